import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from analyses import copied, simulated, straight_chain, write_structure

from xlinkflow.chemistry.linkers import find_linkers
from xlinkflow.structure import distances
from xlinkflow.structure.chains import place_chains, read_chains
from xlinkflow.structure.compare import compare_structure, compare_structures, read_comparisons, with_distances
from xlinkflow.structure.distances import Residue, linkable_distances, measure_link
from xlinkflow.study.sections.chemistry import LinkerDefinition, resolve_linkers
from xlinkflow.study.sections.outputs import Distances

PROTEIN = "MAKGDLKWEPTKYDNHCEKFSQRVIAGKDT"


def copies(tmp_path, **chains):
    return {"P": place_chains(read_chains(write_structure(tmp_path / "m.pdb", chains)), {"P": PROTEIN}, 0.9)}


def moved(residues, x):
    return [(letter, number, (at[0] + x, *at[1:])) for letter, number, at in residues]


def test_the_shortest_distance_may_join_two_chains(tmp_path):
    dimer = copies(tmp_path, A=straight_chain(PROTEIN), B=moved(straight_chain(PROTEIN, y=12), 3.8 * 25 + 5))
    far = measure_link([Residue("P", 3)], [Residue("P", 28)], dimer, False)
    assert (far["distance_angstrom"], far["chain_a"], far["chain_b"]) == (13, "B", "A")
    near = measure_link([Residue("P", 3)], [Residue("P", 7)], dimer, False)
    assert (near["distance_angstrom"], near["chain_a"] == near["chain_b"]) == (15.2, True)
    overlapping = measure_link([Residue("P", 3)], [Residue("P", 7)], dimer, True)
    assert overlapping["distance_angstrom"] == pytest.approx(math.hypot(3.8 * 21 + 5, 12), abs=0.01)


def test_links_that_cannot_be_measured_say_why(tmp_path):
    monomer = copies(tmp_path, A=straight_chain(PROTEIN)[4:])
    partners = {
        Residue("P", 3): "no coordinates",
        Residue("P", 7): "needs two copies",
        Residue("Q", 1): "not in structure",
    }
    for partner, status in partners.items():
        assert measure_link([Residue("P", 7)], [partner], monomer, False) == {"status": status}


@pytest.mark.parametrize(
    ("linker", "one_end", "other_end"),
    [
        ("DSS", {1, 2, 3, 7, 12, 19, 28}, {1, 2, 3, 7, 12, 19, 28}),
        ("EDC", {1, 2, 3, 7, 12, 19, 28}, {5, 9, 14, 18, 29, 30}),
    ],
)
def test_linkable_pairs_equal_brute_force(tmp_path, linker, one_end, other_end):
    a, b = straight_chain(PROTEIN), moved(straight_chain(PROTEIN, y=9), 40)[5:]
    atoms = [(int(number), at) for _, number, at in a + b]
    expected = [
        min(math.dist(p, q) for m, p in atoms if m == i for n, q in atoms if n == j)
        for i, j in combinations(range(1, 31), 2)
        if (i in one_end and j in other_end) or (j in one_end and i in other_end)
    ]
    found = linkable_distances(copies(tmp_path, A=a, B=b), {"P": PROTEIN}, find_linkers(linker))
    assert sorted(found) == pytest.approx(sorted(expected), abs=0.01)


def test_a_sample_stands_for_too_many_pairs(tmp_path, monkeypatch):
    arguments = copies(tmp_path, A=straight_chain(PROTEIN)), {"P": PROTEIN}, find_linkers("formaldehyde")
    every = linkable_distances(*arguments)
    monkeypatch.setattr(distances, "MAX_BACKGROUND_PAIRS", 40)
    sample = linkable_distances(*arguments)
    assert (len(every), len(sample)) == (30 * 29 // 2, 40)
    assert abs(sample.mean() - every.mean()) < 3 * every.std() / math.sqrt(40)


def test_a_study_on_straight_chains(tmp_path_factory, tmp_path):
    analysis = copied(simulated(tmp_path_factory), tmp_path)
    before = (tmp_path / "residue_pairs.tsv").read_bytes()
    record = compare_structures(
        tmp_path, analysis.database, analysis.chemistry, analysis.structures, Distances(max_distance=150)
    )
    table = pd.read_csv(tmp_path / "structures/distances.tsv", sep="\t").query("status == 'measured'")
    across = 10 * (table["chain_a"].map(ord) - table["chain_b"].map(ord))
    expected = np.hypot(3.8 * (table["residue_a"] - table["residue_b"]), across)
    assert len(table) > 10
    assert table["distance_angstrom"].tolist() == pytest.approx(expected.tolist(), abs=0.01)

    (figures,) = record.figures.values()
    assert 0 < figures["within_limit"] == (expected <= 150).sum() < len(table)
    outcomes = ("measured", "no_coordinates", "needs_two_copies", "not_in_structure")
    assert sum(figures[name] for name in outcomes) == analysis.results.residue_pairs["accepted"].sum()
    assert (tmp_path / "residue_pairs.tsv").read_bytes() == before


def test_a_link_breaks_the_limit_only_if_all_its_possible_sites_do(tmp_path):
    sequence = "MK" + "ACDEFGHIL" + "K" + "MNPQSTVWYACDEFGHILMNPQSTVWY" + "KR"
    write_structure(tmp_path / "one.pdb", {"A": straight_chain(sequence)})

    def measured(position_range):
        columns = {"linker": "K only", "proteins_a": "P", "proteins_b": "P"}
        columns |= {"position_range_a": position_range, "position_range_b": "40-40"}
        link = {"columns": columns, "a": [Residue("P", 2)], "b": [Residue("P", 40)], "needs_two_copies": False}
        linkers = resolve_linkers([LinkerDefinition(name="K only", mass=100, sites=["K"])])
        settings = Distances(max_distance=110)
        [row] = compare_structure(tmp_path / "one.pdb", [link], {"P": sequence}, linkers, settings)["links"]
        return round(row["distance_angstrom"] / 3.8), round(row["shortest_angstrom"] / 3.8), row["within_limit"]

    assert [measured("2-2"), measured("2-14")] == [(38, 38, False), (38, 28, True)]


def test_min_identity_decides_whether_a_homologue_is_measured(tmp_path_factory, tmp_path):
    analysis = copied(simulated(tmp_path_factory), tmp_path)
    links = analysis.results.residue_pairs.load().query("accepted and proteins_a == proteins_b")
    links = links[links["proteins_a"].isin(analysis.proteins.index)]
    sequence = analysis.proteins.at[links["proteins_a"].mode()[0], "sequence"]
    homologue = "".join("W" if number % 6 == 5 else letter for number, letter in enumerate(sequence))
    paths = [write_structure(tmp_path / "homologue.pdb", {"A": straight_chain(homologue)})]
    for identity, is_measured in ((0.9, False), (0.7, True)):
        settings = Distances(min_identity=identity)
        record = compare_structures(tmp_path, analysis.database, analysis.chemistry, paths, settings)
        assert (record.figures["homologue.pdb"]["measured"] > 0) == is_measured


def test_the_rank_sum_test_tells_a_fitting_structure_from_a_random_one(tmp_path_factory, tmp_path):
    analysis = copied(simulated(tmp_path_factory), tmp_path)
    links = analysis.results.residue_pairs.load().query(
        "accepted and proteins_a == proteins_b and proteins_a in @analysis.proteins.index"
    )
    accession = links["proteins_a"].mode()[0]
    sequence = analysis.proteins.at[accession, "sequence"]
    linked = set(
        links.loc[links["proteins_a"] == accession, ["positions_a", "positions_b"]].astype(int).to_numpy().flat
    )
    points = np.random.default_rng(0).uniform(-50, 50, (len(sequence), 3))
    paths = []
    for name, shrink in {"random": 1, "fitting": 0.1, "unrelated": 1}.items():
        letters = sequence[::-1] if name == "unrelated" else sequence
        residues = [(x, str(n), points[n - 1] * (shrink if n in linked else 1)) for n, x in enumerate(letters, 1)]
        paths.append(write_structure(tmp_path / f"{name}.pdb", {"A": residues}))
    record = compare_structures(tmp_path, analysis.database, analysis.chemistry, paths, Distances())
    random, fitting, unrelated = (one["figures"]["rank_sum_p"] for one in read_comparisons(tmp_path))
    assert fitting < 0.01 < random
    assert unrelated is None
    assert [warning.split(":")[0] for warning in record.warnings] == ["unrelated.pdb"]


def test_the_table_of_residue_pairs_gets_the_shortest_distance(tmp_path_factory, tmp_path):
    analysis = simulated(tmp_path_factory)
    proteins = analysis.proteins.reset_index()
    accession, sequence = proteins.loc[0, ["accession", "sequence"]]
    squeezed = [(letter, number, (x / 2, y, z)) for letter, number, (x, y, z) in straight_chain(sequence)]
    structures = [*analysis.structures, write_structure(tmp_path / "half.pdb", {"A": squeezed})]
    links = with_distances(analysis.results, proteins, structures, Distances()).residue_pairs.load()
    own = links.query("accepted and proteins_a == @accession and proteins_b == @accession").dropna(
        subset="distance_angstrom"
    )
    apart = (own["positions_a"].astype(int) - own["positions_b"].astype(int)).abs()
    assert len(own) > 2 and own["distance_angstrom"].tolist() == pytest.approx((1.9 * apart).tolist(), abs=0.01), (
        accession
    )
    assert links.loc[~links["accepted"], "distance_angstrom"].isna().all()
    assert with_distances(analysis.results, proteins, [], Distances()).residue_pairs["distance_angstrom"].isna().all()
