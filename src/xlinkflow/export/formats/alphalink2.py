"""AlphaLink2 restraints: for each complex a FASTA file and the links between its chains."""

from collections import Counter
from pathlib import Path
from string import ascii_uppercase

from xlinkflow.analysis import Analysis
from xlinkflow.cells import rows
from xlinkflow.export.groups import connected_groups
from xlinkflow.export.text import file_stems
from xlinkflow.records import StepRecord
from xlinkflow.structure.distances import Residue, positions_in, residues

_WIDEST_RANGE = 3
Restraint = tuple[Residue, Residue, float]


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """A complex is a connected part of the network; one with more proteins than chain letters is split into pairs."""
    restraints, left_out = _restraints(analysis)
    complexes = []
    for group in connected_groups(restraints):
        if len(group) <= len(ascii_uppercase):
            complexes.append(group)
        else:
            complexes += [[a, b] for a, b in restraints if a != b and a in group]
    stems = file_stems("-".join(group[:3]) + ("-and-more" if len(group) > 3 else "") for group in complexes)
    for group, stem in zip(complexes, stems, strict=True):
        chains = dict(zip(group, ascii_uppercase, strict=False))
        entries = (f">{accession}\n{analysis.proteins.at[accession, 'sequence']!s}\n" for accession in chains)
        (folder / f"{stem}.fasta").write_text("".join(entries), encoding="utf-8")
        lines = (
            f"{a.position} {chains[a.accession]} {b.position} {chains[b.accession]} {error:.3g}\n"
            for first in chains
            for second in chains
            for a, b, error in restraints.get((first, second), ())
        )
        (folder / f"{stem}.csv").write_text("".join(lines), encoding="utf-8")
    figures = {"complexes": len(complexes), "links": sum(map(len, restraints.values())), "left_out": dict(left_out)}
    return StepRecord("alphalink2", figures=figures)


def _restraints(analysis: Analysis) -> tuple[dict[tuple[str, str], list[Restraint]], Counter[str]]:
    links, ppis = analysis.results.residue_pairs, analysis.results.ppis
    accepted_ppis = set(ppis["ppi_id"][ppis["accepted"]])
    restraints: dict[tuple[str, str], list[Restraint]] = {}
    left_out: Counter[str] = Counter()
    columns = "proteins_a positions_a proteins_b positions_b position_range_a position_range_b"
    for link in rows(links[links["accepted"]], f"{columns} link_class ppi_id site_q_value"):
        ends = sorted(residues(link.proteins_a, link.positions_a) + residues(link.proteins_b, link.positions_b))
        if len(ends) > 2:
            left_out["ambiguous"] += 1
        elif ends[0] == ends[1]:
            left_out["needs two copies"] += 1
        elif link.link_class == "between" and link.ppi_id not in accepted_ppis:
            left_out["PPI not accepted"] += 1
        elif max(len(positions_in(cell)) for cell in (link.position_range_a, link.position_range_b)) > _WIDEST_RANGE:
            left_out["sites not told apart"] += 1
        else:
            error = max(analysis.fdr.residue_pair, link.site_q_value)
            restraints.setdefault((ends[0].accession, ends[1].accession), []).append((ends[0], ends[1], error))
    return restraints, left_out
