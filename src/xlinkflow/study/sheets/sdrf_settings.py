"""The search settings in an SDRF sheet. They fill what the study leaves open, and never overrule it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.chemistry.modifications import parse_modification
from xlinkflow.errors import InputError
from xlinkflow.study.sections.chemistry import Digestion, Modifications
from xlinkflow.study.sections.search import Search
from xlinkflow.study.sheets.sdrf_cells import cells_under, names_in, pairs_in
from xlinkflow.study.sheets.table import Table, read_table

_SECTIONS: dict[str, Any] = {"digestion": Digestion, "modifications": Modifications, "search": Search}
_MODIFICATIONS = "comment[modification parameters]"
_ENZYMES = "comment[cleavage agent details]"


def _enzymes(cells: list[str]) -> list[str]:
    return [name for cell in cells for name in names_in(cell)]


def _modification(fields: dict[str, str]) -> str:
    position, residues = fields.get("PP", "anywhere"), fields.get("TA", "").strip("[]'\"")
    if "term" not in position.lower():
        sites = residues
    elif residues and "term" not in residues.lower():
        sites = ", ".join(f"{position} {residue.strip()}" for residue in residues.split(","))
    else:
        sites = position
    return f"{fields.get('NT') or fields.get('AC', '')} ({sites})"


def _modifications(kind: str) -> Callable[[list[str]], list[str]]:
    def read(cells: list[str]) -> list[str]:
        entries = (dict(pairs_in(cell)) for cell in cells)
        return [_modification(entry) for entry in entries if entry.get("MT", "variable").lower() == kind]

    return read


def _as_list(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def _same_enzymes(value: Any) -> Any:
    return set(parse_enzyme(_as_list(value)).rules)


def _same_modifications(value: Any) -> Any:
    return {(round(one.mass, 3), site) for one in map(parse_modification, _as_list(value)) for site in one.sites}


class _Setting(NamedTuple):
    heading: str
    read: Callable[[list[str]], Any]
    meaning: Callable[[Any], Any]
    """What two spellings of one value have in common."""


_SETTINGS = {
    "digestion.enzyme": _Setting(_ENZYMES, _enzymes, _same_enzymes),
    "modifications.fixed": _Setting(_MODIFICATIONS, _modifications("fixed"), _same_modifications),
    "modifications.variable": _Setting(_MODIFICATIONS, _modifications("variable"), _same_modifications),
    "search.precursor_tolerance": _Setting("comment[precursor mass tolerance]", " ".join, str),
    "search.fragment_tolerance": _Setting("comment[fragment mass tolerance]", " ".join, str),
}


def _accession_conflicts(table: Table) -> list[str]:
    conflicts = []
    for cell in cells_under(table, (cells for _, cells in table.rows), _MODIFICATIONS):
        fields = dict(pairs_in(cell))
        try:
            named, numbered = (parse_modification(f"{fields[key]} (K)") for key in ("NT", "AC"))
        except (KeyError, InputError):
            continue
        if named.mass != numbered.mass:
            conflicts.append(
                f"{named.name} conflicts with its accession {fields['AC']}, which is {numbered.name}; the name is used"
            )
    return conflicts


def _stated(table: Table) -> tuple[dict[str, Any], list[str]]:
    """The usable settings by their key in a study, and why the others are not."""
    stated, problems = {}, []
    for key, setting in _SETTINGS.items():
        per_row = dict.fromkeys(tuple(sorted(cells_under(table, [cells], setting.heading))) for _, cells in table.rows)
        values = [value for cells in per_row if (value := setting.read(list(cells)))]
        if not values:
            continue
        if any(value != values[0] for value in values):
            if setting.heading != _ENZYMES:  # see `run_enzymes`
                problems.append(f"its rows differ in {key}, which holds for a whole study, so it is not taken")
            continue
        section, _, name = key.partition(".")
        try:
            stated[key] = _SECTIONS[section](**{name: values[0]}).model_dump(mode="json")[name]
        except ValidationError as error:
            problems.append(f"{key} is not taken: {error.errors()[0]['msg'].removeprefix('Value error, ')}")
    return stated, problems


def run_enzymes(table: Table, runs: list[list[list[str]]], settings: Mapping[str, Any], notes: list[str]) -> list[str]:
    """The enzyme of each run, given as its rows. All are empty if they agree, or if the study names yet another."""
    named = [_enzymes(cells_under(table, rows, _ENZYMES)) for rows in runs]
    everywhere = {tuple(sorted(_enzymes(cells_under(table, [cells], _ENZYMES)))) for _, cells in table.rows}
    if len(everywhere - {()}) < 2:
        return [""] * len(runs)
    try:
        enzymes = [parse_enzyme(names).name if names else "" for names in named]
    except InputError as error:
        raise InputError(f"{table.path}, {_ENZYMES}: {error}") from None
    default = Digestion().enzyme
    own = settings.get("digestion", {}).get("enzyme", default)
    if _same_enzymes(own) not in map(_same_enzymes, (default, *filter(None, enzymes))):
        notes.append(f"its enzymes conflict with the study's {own}, which is used")
        return [""] * len(runs)
    return enzymes


def with_sdrf_settings(settings: Mapping[str, Any], sheet: Path) -> dict[str, Any]:
    """A study's settings as the user wrote them, plus those that only its sheet gives, if that is SDRF."""
    table, result = read_table(sheet), dict(settings)
    for key, value in _stated(table)[0].items() if table.is_sdrf else ():
        section, _, name = key.partition(".")
        own = result.get(section) or {}
        if isinstance(own, Mapping):
            result[section] = {name: value, **own}
    return result


def compare_settings(table: Table, settings: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The sheet's settings that are in force in the checked study, and a remark on each that is not."""
    stated, remarks = _stated(table)
    in_force = {}
    for key, value in stated.items():
        section, _, name = key.partition(".")
        own = settings.get(section, {}).get(name, value)
        if _SETTINGS[key].meaning(own) == _SETTINGS[key].meaning(value):
            in_force[key] = value
        else:
            remarks.append(f"its {key} {value} conflicts with the study's {own}, which is used")
    return in_force, _accession_conflicts(table) + remarks
