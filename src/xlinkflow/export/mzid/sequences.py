"""Proteins, peptides and the evidence that joins them. Each is written once, when it is first needed."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, Any, NamedTuple

from psims.mzid import MzIdentMLWriter

from xlinkflow.analysis import Analysis
from xlinkflow.cells import modifications, rows
from xlinkflow.chemistry.formulas import peptide_mass
from xlinkflow.export.mzid.terms import as_xml, modification_parameter, parameter, reagent_parameter, term
from xlinkflow.export.text import xml_characters, xml_text

DECOY_PREFIX = "decoy_"


@dataclass
class Protein:
    """`items` lists the identification items of each of its peptide evidences."""

    id: str
    sequence: str
    passes: bool = False
    items: dict[str, list[str]] = field(default_factory=dict)


class Side(NamedTuple):
    """One peptide of a match."""

    sequence: str
    mods: str
    site: int
    proteins: str
    starts: str
    decoy: bool


def sides_of(match: Any) -> list[Side]:
    a = Side(match.peptide_a, match.mods_a, match.site_a, match.proteins_a, match.starts_a, match.decoy_a)
    b = Side(match.peptide_b, match.mods_b, match.site_b, match.proteins_b, match.starts_b, match.decoy_b)
    return [a, b] if match.peptide_b else [a]


def protein_key(accession: str, decoy: bool) -> str:
    """The accession in the document. No target starts with the prefix: such FASTA entries are set aside."""
    return DECOY_PREFIX + accession if decoy else accession


class Sequences:
    def __init__(self, analysis: Analysis, peptide_xml: IO[str], evidence_xml: IO[str]) -> None:
        self._table = analysis.proteins
        self._linkers = {linker.name: linker for linker in analysis.chemistry.linkers}
        self._reagents = {name: as_xml(reagent_parameter(linker)) for name, linker in self._linkers.items()}
        self._peptide_xml, self._evidence_xml = peptide_xml, evidence_xml
        self._peptide_numbers: dict[tuple[Any, ...], int] = {}
        self.proteins: dict[str, Protein] = {}
        self.shared_peptides: set[tuple[str, ...]] = set()

    def peptide_ids(self, match: Any, sides: list[Side]) -> list[str]:
        """One id per side. Each distinct linked pair has two peptides of its own."""
        if match.kind == "crosslink":
            donor, acceptor = sides if self._donor_is_a(match, sides) else sides[::-1]
            number, new = self._number(match.linker, donor[:3], acceptor[:3])
            if new:
                self._write(f"peptide_{number}_donor", donor, self._donor(match, donor.site, number))
                self._write(f"peptide_{number}_acceptor", acceptor, _acceptor(acceptor.site, number))
            return [f"peptide_{number}_{'donor' if side is donor else 'acceptor'}" for side in sides]
        ids = []
        for side in sides:
            linked = match.kind in ("monolink", "looplink")
            link = (match.linker, match.mono_link, match.site_a, match.site_b) if linked else ()
            number, new = self._number(side.sequence, side.mods, link)
            if new:
                self._write(f"peptide_{number}", side, self._single_peptide_link(match, number) if linked else "")
            ids.append(f"peptide_{number}")
        return ids

    def evidence_ids(self, peptide_id: str, side: Side, item_id: str, passes: bool) -> list[str]:
        ids = []
        keys = [protein_key(accession, side.decoy) for accession in side.proteins.split(";")]
        self.shared_peptides.add(tuple(keys))
        for key, start in dict.fromkeys(zip(keys, map(int, side.starts.split(";")), strict=True)):
            protein = self.proteins.get(key) or self._add_protein(key, side.decoy)
            protein.passes |= passes
            evidence_id = f"{peptide_id}_in_{protein.id}_at_{start}"
            if evidence_id not in protein.items:
                end = start + len(side.sequence) - 1
                before, after = protein.sequence[max(start - 2, 0) : start - 1], protein.sequence[end : end + 1]
                self._evidence_xml.write(
                    f'<PeptideEvidence id="{evidence_id}" peptide_ref="{peptide_id}" dBSequence_ref="{protein.id}" '
                    f'start="{start}" end="{end}" pre="{before or "-"}" post="{after or "-"}" '
                    f'isDecoy="{xml_text(side.decoy)}"/>\n'
                )
            protein.items.setdefault(evidence_id, []).append(item_id)
            ids.append(evidence_id)
        return ids

    def write_proteins(self, writer: MzIdentMLWriter) -> None:
        accessions = [key.removeprefix(DECOY_PREFIX) for key in self.proteins]
        entries = rows(self._table.loc[accessions, ["name", "description"]], "name description")
        for (key, protein), accession, (name, description) in zip(
            self.proteins.items(), accessions, entries, strict=True
        ):
            decoy = key.startswith(DECOY_PREFIX)
            name = protein_key(name or accession, decoy)
            terms = [parameter("protein description", description)] if description and not decoy else []
            writer.write_db_sequence(
                xml_characters(key), protein.sequence, protein.id, name=xml_characters(name), params=terms
            )

    def _add_protein(self, key: str, decoy: bool) -> Protein:
        sequence = self._table.at[key.removeprefix(DECOY_PREFIX), "decoy_sequence" if decoy else "sequence"]
        return self.proteins.setdefault(key, Protein(f"protein_{len(self.proteins) + 1}", str(sequence)))

    def _number(self, *key: Any) -> tuple[int, bool]:
        known = len(self._peptide_numbers)
        number = self._peptide_numbers.setdefault(key, known + 1)
        return number, number > known

    def _donor_is_a(self, match: Any, sides: list[Side]) -> bool:
        """The linker's first end; for like ends the longer, then heavier, then alphabetically first peptide."""
        first, second = self._linkers[match.linker].ends
        if first != second:
            return bool(match.end_a == 0)
        return _donor_rank(*sides[0][:3]) <= _donor_rank(*sides[1][:3])

    def _donor(self, match: Any, site: int, number: int) -> str:
        return _modification(site, match.linker_mass, self._reagents[match.linker] + term("crosslink donor", number))

    def _single_peptide_link(self, match: Any, number: int) -> str:
        if match.kind == "monolink":
            return _modification(match.site_a, match.linker_mass, self._reagents[match.linker])
        donor, acceptor = (match.site_a, match.site_b) if match.end_a == 0 else (match.site_b, match.site_a)
        return self._donor(match, donor, number) + _acceptor(acceptor, number)

    def _write(self, peptide_id: str, side: Side, link_xml: str) -> None:
        self._peptide_xml.write(
            f'<Peptide id="{peptide_id}"><PeptideSequence>{side.sequence}</PeptideSequence>\n'
            f"{_modifications(side.mods)}{link_xml}</Peptide>\n"
        )


@lru_cache(maxsize=65536)
def _donor_rank(sequence: str, mods: str, site: int) -> tuple[int, float, str, int]:
    mass = peptide_mass(sequence) + sum(one.mass for one in modifications(mods))
    return -len(sequence), -round(mass, 5), sequence, site


@lru_cache(maxsize=65536)
def _modifications(mods: str) -> str:
    return "".join(
        _modification(one.position, one.mass, as_xml(modification_parameter(one.name, one.unimod)))
        for one in modifications(mods)
    )


def _acceptor(site: int, number: int) -> str:
    return _modification(site, 0.0, term("crosslink acceptor", number))


def _modification(location: int, mass: float, terms: str) -> str:
    return f'<Modification location="{location}" monoisotopicMassDelta="{mass:.6f}">\n{terms}</Modification>\n'
