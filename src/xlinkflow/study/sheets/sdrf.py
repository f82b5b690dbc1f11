"""Runs from an SDRF-Proteomics sheet, which may lack any column but the data file and may carry wrong accessions."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow.chemistry.linkers import find_linkers, presets, xlmod_names
from xlinkflow.chemistry.names import AUTO, fold
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.study.samples import Run, default_names, format_suffix, is_valid_run_name
from xlinkflow.study.sheets.plain import METHODS
from xlinkflow.study.sheets.sdrf_cells import cells_under, names_in, pairs_in
from xlinkflow.study.sheets.sdrf_settings import compare_settings, run_enzymes
from xlinkflow.study.sheets.table import FileFinder, Table

_FILE, _LINKER, _DISSOCIATION = "comment[data file]", "comment[cross-linker]", "comment[dissociation method]"
_BIOLOGICAL, _TECHNICAL = "characteristics[biological replicate]", "comment[technical replicate]"
_SOURCES = {
    "run": "assay name",
    "sample": "source name",
    "condition": "factor value[",
    "replicate": _BIOLOGICAL,
    "fraction": "comment[fraction identifier]",
    "linker": _LINKER,
    "fragmentation": _DISSOCIATION,
}
_METHODS = METHODS | {
    fold(name): method
    for name, method in {
        "collision-induced dissociation": "CID",
        "beam-type collision-induced dissociation": "HCD",
        "higher energy beam-type collision-induced dissociation": "HCD",
        "electron transfer dissociation": "ETD",
        "electron-transfer/higher-energy collision dissociation": "EThcD",
    }.items()
}
_FORMATS_WITHOUT_ACTIVATION = (".mgf", ".ms2")


def _joined(values: Iterable[str]) -> str:
    return " + ".join(dict.fromkeys(values))


def _preset(table: Table, cell: str, study_linkers: list[str], notes: list[str]) -> str | None:
    """The name counts before the accession, because published sheets copy wrong accessions from the template."""
    name = next(iter(names_in(cell)), "")
    accession = dict(pairs_in(cell)).get("AC", "").upper()
    if name.upper().startswith("XLMOD:"):
        name, accession = "", name.upper()
    by_accession = [preset for preset, linker in presets().items() if linker.xlmod == accession]
    try:
        accessions = {linker.xlmod for linker in find_linkers(name)}
    except InputError:
        if fold(name) in study_linkers:
            return name
        if by_accession and (not name or fold(name) in map(fold, xlmod_names(accession))):
            notes.append(f"the linker '{name}' is no preset, and was taken as {by_accession[0]} by its {accession}")
            return by_accession[0]
        if by_accession and not study_linkers:
            raise InputError(
                f"{table.path}: the linker '{name}' is no preset, and its accession {accession} is that of "
                f"{by_accession[0]}. Name or define the linker that was used under linkers in the study"
            ) from None
        notes.append(f"the linker '{name or accession}' is no preset, so the study's linkers are used")
        return None
    if accession and accession not in accessions and (by_accession or any(accessions)):
        meaning = f"is {by_accession[0]}" if by_accession else "is another linker"
        notes.append(f"the linker {name} conflicts with its accession {accession}, which {meaning}; the name is used")
    return name


def _linkers(table: Table, cells: list[str], study_linkers: list[str], notes: list[str]) -> tuple[str, ...]:
    found = [_preset(table, cell, study_linkers, notes) for cell in cells]
    names = tuple(dict.fromkeys(filter(None, found))) if all(found) else ()
    if study_linkers and (others := [name for name in names if fold(name) not in study_linkers]):
        notes.append(f"the linker {others[0]} conflicts with the study's linkers, which are used instead")
        return ()
    return names


def _fragmentation(cells: list[str], path: Path, notes: list[str]) -> str | None:
    """Only for peak lists: other formats say it per scan, which a sheet cannot."""
    names = [name for cell in cells for name in names_in(cell)]
    if not names or format_suffix(path.name) not in _FORMATS_WITHOUT_ACTIVATION:
        return None
    methods = {_METHODS.get(fold(name)) for name in names}
    if len(methods) > 1 or None in methods:
        notes.append(f"the dissociation method '{_joined(names)}' is not one known method, and is not used")
        return None
    return methods.pop()


def _rows_by_file(table: Table, downloads: Sequence[Path], notes: list[str]) -> dict[Path, list[list[str]]]:
    finder = FileFinder(table.path, downloads)
    rows: dict[Path, list[list[str]]] = {}
    absent = []
    for line, cells in table.rows:
        named = next(iter(cells_under(table, [cells], _FILE)), None)
        if named is None:
            raise table.mistake(line, f"the row names no file under {_FILE}. Name one, or remove the row")
        path = finder.find(named, any_format=True)
        if path is None and downloads:
            absent.append(named)
            continue
        if path and format_suffix(path.name) != format_suffix(named):
            notes.append(f"a {format_suffix(path.name)} file of the same name stands in for the one that is named")
        rows.setdefault(path or finder.as_written(named), []).append(cells)
    if not rows:
        raise InputError(f"{table.path} names none of the downloads, such as {downloads[0].name}. Check the patterns")
    if absent:
        notes.append(f"{len(absent)} rows, such as that of {absent[0]}, are not among the downloads and are left out")
    return rows


def _names(table: Table, rows: dict[Path, list[list[str]]], notes: list[str]) -> list[str]:
    assays = [next(iter(cells_under(table, cells, _SOURCES["run"])), "") for cells in rows.values()]
    if len({name.casefold() for name in assays}) == len(assays) and all(map(is_valid_run_name, assays)):
        return assays
    if any(assays):
        notes.append("assay names are repeated, missing or unfit as file names, so runs are named after their files")
    return default_names(list(rows))


def sdrf_runs(table: Table, settings: Mapping[str, Any], downloads: Sequence[Path]) -> tuple[list[Run], StepRecord]:
    notes: list[str] = []
    everything = [cells for _, cells in table.rows]
    methods = cells_under(table, everything, "comment[proteomics data acquisition method]")
    if methods and all("dataindependent" in fold(method) for method in methods):
        raise InputError(f"{table.path} describes data-independent (DIA) runs. A crosslink search needs DDA runs")
    linkers = [fold(linker if isinstance(linker, str) else linker["name"]) for linker in settings.get("linkers", ())]
    linkers = [name for name in linkers if name != AUTO]
    has_technical = len(cells_under(table, everything, _TECHNICAL)) > 1
    is_open = settings.get("search", {}).get("fragmentation", "auto") == "auto"
    rows = _rows_by_file(table, downloads, notes)
    runs, enzymes = [], run_enzymes(table, list(rows.values()), settings, notes)
    for name, enzyme, (path, cells) in zip(_names(table, rows, notes), enzymes, rows.items(), strict=True):
        stated = {key: cells_under(table, cells, heading) for key, heading in _SOURCES.items()}
        technical = cells_under(table, cells, _TECHNICAL) if has_technical else []
        if len(stated["sample"]) > 1:
            notes.append("the file holds several samples, which are reported together")
        runs.append(
            Run(
                name=name,
                path=path,
                sample=_joined(stated["sample"]) or name,
                condition=_joined(stated["condition"]),
                replicate=".".join(filter(None, (_joined(stated["replicate"]), _joined(technical)))),
                fraction=_joined(stated["fraction"]),
                linkers=_linkers(table, stated["linker"], linkers, notes),
                fragmentation=_fragmentation(stated["fragmentation"], path, notes) if is_open else None,
                enzyme=enzyme,
            )
        )
    found = {key: heading for key, heading in _SOURCES.items() if cells_under(table, everything, heading)}
    taken = {key: heading + "...]" * heading.endswith("[") for key, heading in found.items()}
    if not any(run.fragmentation for run in runs):
        taken.pop("fragmentation", None)
    if any(enzymes):
        taken["enzyme"] = "comment[cleavage agent details]"
    taken_settings, conflicts = compare_settings(table, settings)
    missing = [key for key in _SOURCES if key not in found]
    remarks = [note + f" ({count} rows)" * (count > 1) for note, count in Counter(notes).items()] + conflicts
    summary = ", ".join([*taken, *(f"{key} = {value}" for key, value in taken_settings.items())]) or "only the files"
    remarks.insert(0, f"taken from it: {summary}" + f". It does not give: {', '.join(missing)}" * bool(missing))
    figures = {"runs": len(runs), "taken": taken, "settings_taken": taken_settings, "missing": missing}
    warnings = table.warnings + [f"{table.path.name}: {remark}" for remark in remarks]
    return runs, StepRecord("samples", "SDRF", figures=figures, warnings=warnings)
