"""The places on a peptide that a modification or a linker can take."""

import re
from typing import Literal, NamedTuple

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS
from xlinkflow.errors import InputError

ANY_RESIDUE = "*"
_GROUPS = {
    "amine": "K, protein N-term",
    "carboxyl": "D, E, protein C-term",
    "sulfhydryl": "C",
    "thiol": "C",
    "hydroxyl": "S, T, Y",
}
_TOKEN = re.compile(
    r"(?i:(protein|peptide|any)[ _-]*)?(?i:([NC])[ _-]?term(?:inus|inal)?)(?: +([A-Z])\b)?|([A-Za-z]+|\*)"
)


class Site(NamedTuple):
    """A side chain, or a terminus. A terminus with a residue applies only where that residue ends the peptide."""

    residue: str = ""
    terminus: Literal["", "N", "C"] = ""
    protein_only: bool = False

    def __str__(self) -> str:
        if not self.terminus:
            return "any" if self.residue == ANY_RESIDUE else self.residue
        return f"{'protein ' if self.protein_only else ''}{self.terminus}-term {self.residue}".strip()


def parse_sites(text: str) -> tuple[Site, ...]:
    """Read `K`, `STY`, `K, protein N-term`, `N-term Q`, `any` or a group such as `amine`."""
    sites: list[Site] = []
    for scope, terminus, ending, word in _TOKEN.findall(text):
        if terminus:
            sites.append(Site(ending, "N" if terminus in "Nn" else "C", scope.lower() == "protein"))
        elif word.lower() in _GROUPS:
            sites += parse_sites(_GROUPS[word.lower()])
        elif word in ("any", "Any", ANY_RESIDUE):
            sites.append(Site(ANY_RESIDUE))
        else:
            sites += map(Site, word.upper() if len(word) == 1 else word)
    unread = _TOKEN.sub("", text).strip(" ,;/|")
    if not sites or unread or any(site.residue not in (*RESIDUE_LETTERS, ANY_RESIDUE, "") for site in sites):
        raise InputError(
            f"cannot read the sites '{text}'. Use capital residue letters, N-term, C-term, protein N-term, "
            f"protein C-term, any, or one of {', '.join(_GROUPS)}"
        )
    return tuple(dict.fromkeys(sites))
