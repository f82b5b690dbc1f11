"""Protein groups, which carry the residue pairs and the PPIs."""

from collections.abc import Iterator

from xlinkflow.analysis import Analysis
from xlinkflow.cells import rows
from xlinkflow.export.groups import connected_groups
from xlinkflow.export.mzid.sequences import Protein, Sequences, protein_key
from xlinkflow.export.mzid.terms import term
from xlinkflow.export.text import xml_text
from xlinkflow.lazy import LazyTable


def protein_groups(analysis: Analysis, csms: LazyTable, sequences: Sequences) -> Iterator[str]:
    """Proteins that share a peptide form one group, because each end of a link may appear in only one."""
    interactions, link_ends = _interactions(analysis, csms, sequences)
    passing = 0
    for number, keys in enumerate(connected_groups([*sequences.shared_peptides, *link_ends]), 1):
        proteins = {key: sequences.proteins[key] for key in keys}
        items = {key: {item for listed in one.items.values() for item in listed} for key, one in proteins.items()}
        yield f'<ProteinAmbiguityGroup id="group_{number}">\n'
        for key, protein in proteins.items():
            subsumed = any(items[key] < other for other in items.values())
            role = term("non-leading protein" if subsumed else "leading protein")
            yield from _hypothesis(protein, role + "".join(interactions.get(key, ())))
        passes = any(protein.passes for protein in proteins.values())
        passing += passes
        yield term("protein group passes threshold", passes) + "</ProteinAmbiguityGroup>\n"
    yield term("count of identified proteins", passing)


def _hypothesis(protein: Protein, terms: str) -> Iterator[str]:
    attributes = f'dBSequence_ref="{protein.id}" passThreshold="{xml_text(protein.passes)}"'
    yield f'<ProteinDetectionHypothesis id="hypothesis_{protein.id}" {attributes}>\n'
    for evidence, items in protein.items.items():
        references = [f'<SpectrumIdentificationItemRef spectrumIdentificationItem_ref="{item}"/>\n' for item in items]
        yield f'<PeptideHypothesis peptideEvidence_ref="{evidence}">\n{"".join(references)}</PeptideHypothesis>\n'
    yield terms + "</ProteinDetectionHypothesis>\n"


def _interactions(
    analysis: Analysis, csms: LazyTable, sequences: Sequences
) -> tuple[dict[str, dict[str, None]], list[list[str]]]:
    """The terms of each protein, in order and without repeats, and the proteins that each end of a link can be."""
    links, ppis = analysis.results.residue_pairs, analysis.results.ppis
    # Ids must differ between the two levels.
    ppis = ppis.assign(id=ppis["ppi_id"] + len(links), positions_a="", positions_b="")
    ppis = ppis[ppis["ppi_id"].isin(csms["ppi_id"])]
    links = links.assign(id=links["residue_pair_id"])[links["residue_pair_id"].isin(csms["residue_pair_id"])]
    levels = (
        (links, "residue-pair-level global FDR", "residue-pair passes threshold"),
        (ppis, "protein-pair-level global FDR", "protein-protein interaction passes threshold"),
    )
    terms: dict[str, dict[str, None]] = {}
    ends = []
    for table, score_name, verdict_name in levels:
        for side in "ab":
            columns = f"id q_value passes proteins_{side} positions_{side} decoy_{side}"
            for number, q_value, passes, accessions, positions, decoy in rows(table, columns):
                keys = [protein_key(accession, decoy) for accession in accessions.split(";")]
                ends.append([key for key in keys if key in sequences.proteins])
                for key, position in zip(
                    keys, positions.split(";") if positions else ["null"] * len(keys), strict=True
                ):
                    score = term(score_name, f"{number}.{side}:{position}:{q_value:.6g}:{xml_text(passes)}")
                    verdict = term(verdict_name, f"{number}:{xml_text(passes)}")
                    terms.setdefault(key, {}).update({score: None, verdict: None})
    return terms, ends
