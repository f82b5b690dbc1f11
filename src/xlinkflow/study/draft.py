"""A first study file and sample sheet, drafted from the files in a folder."""

import csv
import io
import json
import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow.chemistry.linkers import preset_groups, presets
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.study.load import merged
from xlinkflow.study.samples import FASTA_SUFFIXES, SPECTRUM_SUFFIXES, format_suffix, run_name, runs_from_paths
from xlinkflow.study.sheets.plain import COLUMNS
from xlinkflow.study.sheets.read import read_samples

_STRUCTURE_SUFFIXES = (".pdb", ".ent", ".cif", ".mmcif")
_VENDOR_FOLDERS = (".d", ".raw")
_SHEET_NAMES = ("samples.tsv", "samples.csv", "samples.xlsx")
_MAX_DEPTH = 4
_TEMPLATE = """\
# Run this study with: xlinkflow run study.yaml
# Paths are relative to this file.

# One row per spectrum file, with its sample, condition, replicate and fraction.
samples: {samples}

# The proteins that may be in the samples. Decoys are made for you.
fasta: {fasta}

# {linker_advice}
linkers: {linkers}

# PDB or mmCIF files on which the links are measured.
structures: {structures}

# The settings that most often need a change, with their defaults. Remove the # to use one.
# output: results
# digestion: {{enzyme: trypsin, missed_cleavages: 2}}
# modifications: {{fixed: ["Carbamidomethyl (C)"], variable: ["Oxidation (M)"]}}
# search: {{precursor_tolerance: 10 ppm, fragment_tolerance: 20 ppm}}  # ion-trap MS2 needs about 0.4 Da
# fdr: {{csm: 0.01, peptide_pair: 0.01, residue_pair: 0.01, ppi: 0.01}}
"""


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _files(folder: Path, warnings: list[str]) -> list[Path]:
    found = []
    for top, subfolders, names in os.walk(folder):
        here = Path(top)
        # Result folders hold exported spectra and sequences.
        is_result = here != folder and ("summary.json" in names or ".snakemake" in subfolders)
        for name in subfolders:
            if name.lower().endswith(".d") and (here / name / "analysis.tdf").exists():
                found.append(here / name)
            elif name.lower().endswith(_VENDOR_FOLDERS):
                warnings.append(f"{name} is a vendor folder and was left out. Convert it to mzML with msconvert")
        subfolders[:] = [name for name in subfolders if name[0] != "." and not name.lower().endswith(_VENDOR_FOLDERS)]
        if subfolders and not is_result and len(here.relative_to(folder).parts) >= _MAX_DEPTH:
            warnings.append(f"the folders below {here.relative_to(folder)} were not searched")
            subfolders.clear()
        if is_result:
            subfolders.clear()
        else:
            found += [here / name for name in names if not name.startswith((".", "~$")) and name[-2:] != ".d"]
    return sorted(found, key=_natural_order)


def _one_format_per_run(spectra: list[Path], warnings: list[str]) -> list[Path]:
    best: dict[tuple[Path, str], Path] = {}
    for path in sorted(spectra, key=lambda path: SPECTRUM_SUFFIXES.index(format_suffix(path.name))):
        if (kept := best.setdefault((path.parent, run_name(path)), path)) != path:
            warnings.append(f"{path.name} was left out, as {kept.name} looks like the same run")
    return sorted(best.values(), key=_natural_order)


def _linkers_in(name: str) -> list[str]:
    known = sorted([*presets(), *preset_groups()], key=len, reverse=True)
    found = re.findall(rf"(?<![a-z0-9])({'|'.join(map(re.escape, known))})(?![a-z0-9])", name, re.IGNORECASE)
    return [linker for linker in known if linker.lower() in map(str.lower, found)]


def _sheet(folder: Path, spectra: list[Path], linkers: dict[Path, list[str]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(COLUMNS), delimiter="\t", lineterminator="\n")
    writer.writeheader()
    for run in runs_from_paths(spectra):
        # Where ./ leads, no name can pass for a comment or a spreadsheet formula.
        file = os.path.relpath(run.path, folder)
        name = run.name if run.name[0].isalnum() else ""
        row = {"file": file if file[0].isalnum() else f"./{file}", "run": name, "sample": name}
        writer.writerow(row | {"linker": ", ".join(linkers.get(run.path, ()))})
    return text.getvalue()


def draft_study(folder: Path, into: Path | None = None) -> StepRecord:
    """Write study.yaml and, unless the folder has a sheet, samples.tsv. The warnings say what to check or fill in."""
    folder = Path(folder).absolute()
    into = into.resolve() if into else folder
    study = into / "study.yaml"
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name the one that holds your spectra and FASTA files")
    if study.exists():
        raise InputError(f"{study} exists already. Edit it, or remove it to start again")
    warnings: list[str] = []
    files = _files(folder, warnings)

    def having(suffixes: tuple[str, ...]) -> list[Path]:
        return [path for path in files if format_suffix(path.name) in suffixes]

    def listed(paths: list[Path]) -> str:
        return json.dumps([os.path.relpath(path, into) for path in paths], ensure_ascii=False)

    sheets = [
        path for path in files if path.parent == folder and path.name.lower().endswith((*_SHEET_NAMES, "sdrf.tsv"))
    ]
    texts = {}
    if sheets:
        runs, record = read_samples(sheets[0])
        warnings += [f"{sheets[0].name} is used as the sample sheet", *record.warnings]
        spectra, needs_linker = [run.path for run in runs], not all(run.linkers for run in runs)
    else:
        spectra, needs_linker = _one_format_per_run(having(SPECTRUM_SUFFIXES), warnings), True
    if not spectra:
        raise InputError(
            " ".join([f"{folder} holds no mzML, mzXML, RAW, MGF or MS2 file, and no timsTOF folder.", *warnings[:1]])
        )
    guessed = {path: _linkers_in(path.name) for path in spectra if needs_linker}
    linkers = list(dict.fromkeys(name for names in guessed.values() for name in names))
    if not sheets:
        texts[into / _SHEET_NAMES[0]] = _sheet(into, spectra, guessed if len(linkers) > 1 else {})
    advice = "The sample sheet names the linker of each run."
    if needs_linker:
        advice = "Guessed from the file names: check it." if linkers else "Fill this in, such as [BS3]."
        advice += " `xlinkflow linkers` lists the presets."
        warnings.append(f"linkers: {json.dumps(linkers)}. {advice}")
    if not having(FASTA_SUFFIXES):
        warnings.append("no FASTA file was found. Name one under fasta")
    texts[study] = _TEMPLATE.format(
        samples=json.dumps(os.path.relpath(sheets[0], into) if sheets else _SHEET_NAMES[0], ensure_ascii=False),
        fasta=listed(having(FASTA_SUFFIXES)),
        structures=listed(having(_STRUCTURE_SUFFIXES)),
        linkers=json.dumps(linkers),
        linker_advice=advice,
    )
    try:
        into.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write in {into} ({error.strerror}). Link the files into a folder of yours") from None
    figures = {"written": [str(path) for path in texts], "runs": len(spectra), "fasta": len(having(FASTA_SUFFIXES))}
    return StepRecord("init", figures=figures, warnings=warnings)


def write_findings(study: Path, findings: Sequence[Mapping[str, Any]]) -> None:
    """Puts each {key, value, reason} into a draft, in the place of its section's guess or commented defaults."""
    text = study.read_text(encoding="utf-8")
    for section, value in merged({}, {one["key"]: one["value"] for one in findings}).items():
        reasons = dict.fromkeys(one["reason"] for one in findings if one["key"].partition(".")[0] == section)
        comment = textwrap.indent(textwrap.fill(f"From the spectra. {' '.join(reasons)}", 116), "# ")
        old = re.search(rf"^(# {section}:|#.*\n{section}:).*\n", text, re.MULTILINE)
        start, end = old.span() if old else (len(text), len(text))
        text = f"{text[:start]}{comment}\n{section}: {json.dumps(value, ensure_ascii=False)}\n{text[end:]}"
    study.write_text(text, encoding="utf-8")
