"""Metabolic labels: forms in which a whole protein occurs. Reagents added afterwards stay light."""

from dataclasses import replace
from functools import cache

from xlinkflow.chemistry.formulas import elements, formula_mass, residue_formula
from xlinkflow.chemistry.modifications import Modification
from xlinkflow.chemistry.names import fold
from xlinkflow.errors import InputError

LIGHT, HEAVY = LABELS = ("none", "15N")
_SPELLINGS = {
    **dict.fromkeys(("none", "14n", "n14", "light", "unlabelled", "unlabeled"), LIGHT),
    **dict.fromkeys(("15n", "n15"), HEAVY),
}
_UNIMOD_BY_NITROGENS = {1: 994, 2: 995, 3: 996, 4: 897}


def parse_label(text: object) -> str:
    if fold(str(text)) not in _SPELLINGS:
        raise InputError(
            f"'{text}' is no known label. Use {' or '.join(LABELS)}. "
            "A label on single residues, as in SILAC, is a modification, such as Label:13C(6) (K)"
        )
    return _SPELLINGS[fold(str(text))]


@cache
def nitrogen_shift() -> float:
    return formula_mass("[15N]N-1")


def heavy_residue(letter: str, nitrogens_lost: int = 0) -> tuple[Modification, ...]:
    """What 15N adds to a residue."""
    count = elements(residue_formula(letter))["N"] - nitrogens_lost
    unimod = _UNIMOD_BY_NITROGENS.get(count)
    return (Modification(f"Label:15N({count})", count * nitrogen_shift(), (), unimod, is_label=True),) * (count > 0)


def on_heavy_terminus(modification: Modification) -> Modification:
    """One that takes nitrogen from the peptide, as pyroglutamate does, takes 15N."""
    if not modification.nitrogens_lost:
        return modification
    mass = modification.mass - modification.nitrogens_lost * nitrogen_shift()
    return replace(modification, name=f"{modification.name} ({HEAVY})", mass=mass, unimod=None)
