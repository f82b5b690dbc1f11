"""Enzymes, as rules on the two residues around a cut."""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass

from xlinkflow.chemistry.names import fold, near_names
from xlinkflow.errors import InputError

ENZYMES = {
    "trypsin": "[KR]|{P}",
    "trypsin/P": "[KR]|[X]",
    "Lys-C": "[K]|{P}",
    "Lys-C/P": "[K]|[X]",
    "Lys-N": "[X]|[K]",
    "Arg-C": "[R]|{P}",
    "Asp-N": "[X]|[D]",
    "Glu-C": "[E]|{P}",
    "V8-DE": "[DE]|{P}",
    "chymotrypsin": "[FLWY]|{P}",
    "pepsin": "[FL]|[X]",
    "elastase": "[AILV]|{P}",
    "LysargiNase": "[X]|[KR]",
    "CNBr": "[M]|[X]",
    "unspecific": "[X]|[X]",
}
_SYNONYMS = {"glutamylendopeptidase": "Glu-C", "unspecificcleavage": "unspecific", "pepsina": "pepsin"}
_LETTERS = string.ascii_uppercase
_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"
_RULE = re.compile(rf"{_SIDE}\|{_SIDE}")


@dataclass(frozen=True)
class Enzyme:
    """It cuts between a residue of `before` and one of `after`, for each (before, after) of `rules`."""

    name: str
    rules: tuple[tuple[str, str], ...]

    @property
    def cuts_after(self) -> str:
        """Residues that the enzyme recognises and leaves at a peptide's C-terminus."""
        return "".join(before for before, after in self.rules if len(before) < len(after))

    @property
    def cuts_before(self) -> str:
        """Residues that the enzyme recognises and leaves at a peptide's N-terminus."""
        return "".join(after for before, after in self.rules if len(after) < len(before))

    @property
    def is_unspecific(self) -> bool:
        return (_LETTERS, _LETTERS) in self.rules


def _residues(side: str) -> str:
    listed = _LETTERS if "X" in side else side[1:-1]
    return "".join(letter for letter in _LETTERS if (letter in listed) == (side[0] == "["))


def parse_enzyme(entries: Sequence[str]) -> Enzyme:
    """Enzymes used together, each a name or a rule such as `[KR]|{P}`: brackets list residues, braces exclude them."""
    presets = {fold(name): name for name in ENZYMES} | _SYNONYMS
    names, rules = [], []
    for entry in (part.strip() for text in entries for part in re.split(r"[+,;&]| and ", text)):
        name = presets.get(fold(entry), entry)
        rule = _RULE.fullmatch(ENZYMES.get(name, name))
        if not rule:
            raise InputError(
                f"'{entry}' is no known enzyme.{near_names(entry, ENZYMES)} "
                f"Use one of {', '.join(ENZYMES)}, or a rule such as [KR]|{{P}}"
            )
        names.append(name)
        rules.append((_residues(rule[1]), _residues(rule[2])))
    if not rules:
        raise InputError("no enzyme is named. Name one, such as trypsin, or unspecific")
    return Enzyme(" + ".join(names), tuple(rules))
