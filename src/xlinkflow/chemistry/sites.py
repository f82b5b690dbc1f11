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
_RESIDUE_NAMES = {
    "A": "ala|alanine", "C": "cys|cysteine", "D": "asp|aspartate|aspartic acid", "E": "glu|glutamate|glutamic acid",
    "F": "phe|phenylalanine", "G": "gly|glycine", "H": "his|histidine", "I": "ile|isoleucine", "K": "lys|lysine",
    "L": "leu|leucine", "M": "met|methionine", "N": "asn|asparagine", "O": "pyl|pyrrolysine", "P": "pro|proline",
    "Q": "gln|glutamine", "R": "arg|arginine", "S": "ser|serine", "T": "thr|threonine", "U": "sec|selenocysteine",
    "V": "val|valine", "W": "trp|tryptophan", "Y": "tyr|tyrosine",
}  # fmt: skip
_NAME = "|".join(name for names in _RESIDUE_NAMES.values() for name in reversed(names.split("|")))
_NAMED_RESIDUES = re.compile(rf"\b((?:{_NAME})+)(?:(?<=ine|ate|cid)s)?\b", re.IGNORECASE)
_LETTER_OF = {name: letter for letter, names in _RESIDUE_NAMES.items() for name in names.split("|")}
_CONJUNCTION = re.compile(r"\b(?:and|or)\b", re.IGNORECASE)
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


def _as_letters(found: re.Match[str]) -> str:
    return ",".join(_LETTER_OF[name] for name in re.findall(_NAME, found[1].lower()))


def parse_sites(text: str) -> tuple[Site, ...]:
    """Read `K`, `STY`, `Lys`, `K, protein N-term`, `N-term Q`, `any` or a group such as `amine`."""
    sites: list[Site] = []
    plain = _NAMED_RESIDUES.sub(_as_letters, _CONJUNCTION.sub(",", text))
    for scope, terminus, ending, word in _TOKEN.findall(plain):
        if terminus:
            sites.append(Site(ending, "N" if terminus in "Nn" else "C", scope.lower() == "protein"))
        elif word.lower() in _GROUPS:
            sites += parse_sites(_GROUPS[word.lower()])
        elif word.lower() in ("any", "all", ANY_RESIDUE):
            sites.append(Site(ANY_RESIDUE))
        elif word == "n" or len(set(word)) < len(word):  # other programs' N-terminus, or a word such as COOH
            sites.append(Site("?"))
        else:
            sites += map(Site, word.upper() if len(word) == 1 else word)
    unread = _TOKEN.sub("", plain).strip(" ,;/|")
    if not sites or unread or any(site.residue not in (*RESIDUE_LETTERS, ANY_RESIDUE, "") for site in sites):
        raise InputError(
            f"cannot read the sites '{text}'. Use capital residue letters, names such as Lys, N-term, C-term, "
            f"protein N-term, protein C-term, any, or one of {', '.join(_GROUPS)}"
        )
    return tuple(dict.fromkeys(sites))
