"""Each structure as the 3D view and the contact map need it: its backbone, its contacts and its measured links."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import gemmi
import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.errors import InputError
from xlinkflow.structure.chains import Placement, read_structure
from xlinkflow.structure.compare import copies_in
from xlinkflow.structure.distances import Copies, residues

CONTACT_ANGSTROM = 12.0
_BACKBONE = ("N", "CA", "C", "O")


def structure_models(analysis: Analysis, links: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """One for each structure with a measured link. `links` are the page's, and a link's `row` counts among them.

    Residues are numbered through all `proteins` of a model, from 0.
    """
    row_of = {link: row for row, link in enumerate(links["residue_pair_id"].tolist())}
    for path, comparison in zip(analysis.structures, analysis.comparisons, strict=True):
        measured = [
            one for one in comparison["links"] if one["status"] == "measured" and one["residue_pair_id"] in row_of
        ]
        if not measured:
            continue
        sequences = {one["protein"]: analysis.proteins["sequence"][one["protein"]] for one in comparison["chains"]}
        copies = copies_in(path, sequences, analysis.distances)
        lengths = [len(sequences[accession]) for accession in copies]
        starts = dict(zip(copies, np.cumsum([0, *lengths]).tolist(), strict=False))
        protein_of = {copy.chain.name: number for number, own in enumerate(copies.values()) for copy in own}
        yield {
            "name": comparison["name"],
            "proteins": [{"accession": one, "start": starts[one], "length": len(sequences[one])} for one in copies],
            "chains": [chain | {"protein": protein_of.get(name, -1)} for name, chain in _backbones(path)],
            "contact_angstrom": CONTACT_ANGSTROM,
            "contacts": _contacts(copies, starts).ravel().tolist(),
            "links": [
                {"row": row_of[link["residue_pair_id"]], "distance": link["distance_angstrom"]}
                | {"within": link["within_limit"], "ends": [_end(link, side, copies, starts) for side in "ab"]}
                for link in measured
            ],
        }


def _backbones(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each chain as a PDB file of its own, since that format has no room for long chain names or many atoms."""
    structure = read_structure(path)
    structure.merge_chain_parts()
    for chain in structure[0]:
        plain = gemmi.Chain("A")
        for residue in chain.first_conformer():
            atoms = [atom for name in _BACKBONE if (atom := residue.find_atom(name, "*"))]
            if any(atom.name == "CA" and atom.element.name != "Ca" for atom in atoms):
                kept = gemmi.Residue()
                kept.name, kept.seqid, kept.het_flag = "ALA", residue.seqid, "A"
                for atom in atoms:
                    kept.add_atom(atom).altloc = "\0"
                plain.add_residue(kept)
        if len(plain):
            model, alone = gemmi.Model(1), gemmi.Structure()
            model.add_chain(plain)
            alone.add_model(model)
            atom_lines = [line for line in alone.make_pdb_string().splitlines() if line.startswith("ATOM")]
            yield chain.name, {"pdb": "\n".join(atom_lines), "only_c_alpha": len(atom_lines) < 2 * len(plain)}


def _contacts(copies: Copies, starts: Mapping[str, int]) -> np.ndarray:
    """Pairs of residues whose C-alpha atoms are close in any copy, the lower first."""
    from scipy.spatial import KDTree  # slow to import, and most studies have no structure

    placements = [placement for own in copies.values() for placement in own]
    resolved = [np.flatnonzero(one.rows >= 0) for one in placements]
    numbers = np.concatenate([starts[one.accession] + at for one, at in zip(placements, resolved, strict=True)])
    points = np.concatenate([one.coordinates(at + 1) for one, at in zip(placements, resolved, strict=True)])
    close = KDTree(points).query_pairs(CONTACT_ANGSTROM, output_type="ndarray")
    # Proteins that the structure cannot tell apart lie on the same atoms, which is no contact between them.
    owners = np.repeat(np.arange(len(placements)), list(map(len, resolved)))[close]
    coincide = np.zeros((len(placements), len(placements)), bool)
    coincide[*owners[(points[close[:, 0]] == points[close[:, 1]]).all(axis=1)].T] = True
    return np.unique(np.sort(numbers[close[~coincide[*owners.T]]], axis=1), axis=0)


def _end(link: Mapping[str, Any], side: str, copies: Copies, starts: Mapping[str, int]) -> dict[str, Any]:
    """The atom that was measured, among those that an ambiguous end could be."""

    def is_measured(copy: Placement, row: int) -> bool:
        return row >= 0 and (copy.chain.name, copy.chain.labels[row]) == (
            link[f"chain_{side}"],
            link[f"residue_{side}"],
        )

    for accession, position in residues(link[f"proteins_{side}"], link[f"positions_{side}"]):
        for copy in copies.get(accession, ()):
            if is_measured(copy, row := int(copy.rows[position - 1])):
                point = dict(zip("xyz", copy.chain.coordinates[row].round(3).tolist(), strict=True))
                return {"residue": starts[accession] + position - 1, "point": point}
    raise InputError("a structure has changed since its links were measured. Run the study again")
