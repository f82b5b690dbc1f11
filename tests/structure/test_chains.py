import gzip

import numpy as np
import pytest
from analyses import straight_chain, write_structure

from xlinkflow.errors import InputError
from xlinkflow.structure.chains import place_chains, read_chains


def random_sequence(length, seed):
    return "".join(np.random.default_rng(seed).choice(list("ACDEFGHIKLMNPQRSTVWY"), length))


PROTEIN = random_sequence(150, 0)


def labels(placement):
    """The structure's residue number by protein position."""
    return {index + 1: placement.chain.labels[row] for index, row in enumerate(placement.rows) if row >= 0}


def place(tmp_path, residues, sequences=None, min_identity=0.9, name="model.pdb"):
    chains = read_chains(write_structure(tmp_path / name, {"A": residues}))
    return place_chains(chains, sequences or {"P": PROTEIN}, min_identity)


@pytest.mark.parametrize("name", ["model.pdb", "model.cif"])
def test_alignment_ignores_the_files_numbers_and_skips_missing_loops(tmp_path, name):
    whole = straight_chain(PROTEIN, first_number=-30)
    (placement,) = place(tmp_path, whole[24:60] + whole[70:140], name=name)
    assert labels(placement) == {position: str(position - 31) for position in (*range(25, 61), *range(71, 141))}


def test_a_chain_break_settles_a_gap_among_repeated_residues(tmp_path):
    sequence = PROTEIN[:40] + "KKKKKK" + PROTEIN[40:]
    whole = straight_chain(sequence)
    for missing in (41, 42, 43):
        (placement,) = place(tmp_path, whole[:missing] + whole[missing + 2 :], {"P": sequence})
        assert all(label == str(position) for position, label in labels(placement).items())


def test_tags_and_fusion_partners_are_not_taken_for_the_protein(tmp_path):
    (placement,) = place(tmp_path, straight_chain(random_sequence(200, 1) + "HHHHHH" + PROTEIN[30:120] + "WWWWWWWW"))
    assert labels(placement) == {position: str(position + 176) for position in range(31, 121)}


def test_selenomethionine_and_insertion_codes(tmp_path):
    residues = [("MSE" if letter == "M" else letter, number, at) for letter, number, at in straight_chain(PROTEIN)]
    residues[10] = (residues[10][0], "10A", residues[10][2])
    (placement,) = place(tmp_path, residues)
    assert placement.identity == 1
    assert labels(placement)[11] == "10A"


def test_min_identity_admits_a_homologue_but_the_better_match_keeps_the_chain(tmp_path):
    homologue = "".join("W" if index % 7 == 3 else letter for index, letter in enumerate(PROTEIN))
    residues = straight_chain(PROTEIN)
    assert place(tmp_path, residues, {"H": homologue, "unrelated": random_sequence(300, 2)}) == []
    assert [one.accession for one in place(tmp_path, residues, {"H": homologue}, 0.8)] == ["H"]
    assert [one.accession for one in place(tmp_path, residues, {"H": homologue, "P": PROTEIN}, 0.8)] == ["P"]


def test_gzip_and_a_misleading_extension(tmp_path):
    text = write_structure(tmp_path / "model.cif", {"A": straight_chain(PROTEIN)}).read_bytes()
    (tmp_path / "MODEL.PDB.GZ").write_bytes(gzip.compress(b"# a comment\n" + text))
    assert read_chains(tmp_path / "MODEL.PDB.GZ")[0].sequence == PROTEIN


@pytest.mark.parametrize("text", [">P\nMKR\n", "data_x\nloop_\n_a.b\n_a.c\n1\n", "data_x\n_a.b 1\n", "ATOM  1\n"])
def test_a_file_without_a_structure_is_named(tmp_path, text):
    (tmp_path / "wrong.pdb").write_text(text)
    with pytest.raises(InputError, match=r"wrong\.pdb"):
        read_chains(tmp_path / "wrong.pdb")


def test_albumin_is_numbered_from_after_its_propeptide(shared):
    sequence = "".join((shared / "data/fasta/bsa.fasta").read_text().split(">")[1].splitlines()[1:])
    placements = place_chains(read_chains(shared / "data/structures/4f5s.pdb"), {"BSA": sequence}, 0.9)
    assert [one.chain.name for one in placements] == ["A", "B"]
    offset = sequence.index("DTHKSEIAHR")
    assert labels(placements[0]) == {offset + number: str(number) for number in range(1, 584)}
