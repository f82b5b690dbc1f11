import json

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass
from search import toy

from xlinkflow.compiled import kernel
from xlinkflow.database import index
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.build import build_database
from xlinkflow.database.layout import ENTRIES, MANIFEST, database_key, is_intact
from xlinkflow.database.size import check_size, estimate_size
from xlinkflow.errors import InputError
from xlinkflow.search.arrays import REQUEST, SPAN
from xlinkflow.search.candidates.coarse import count_hits
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry

PLAIN = {"fixed": [], "variable": []}


@kernel
def count(partition, requests, lookups, counts):
    count_hits(partition, requests, lookups, lookups.copy(), counts)


def indexable_fragments(database, linked_too):
    letters, forms, found = np.array(Alphabet(database.chemistry).letters), database.forms, []
    for number, form in enumerate(forms.records[: forms.linkable]):
        peptide = "".join(letters[forms.codes[form["offset"] :][: form["length"]]])
        for cut in range(1, len(peptide)):
            if cut >= 3 and (linked_too or form["last_site"] >= cut):
                found.append((number, mass.fast_mass(peptide[:cut], ion_type="b")))
            if len(peptide) - cut >= 3 and (linked_too or form["first_site"] < cut):
                found.append((number, mass.fast_mass(peptide[cut:], ion_type="y")))
    return np.array(found).T


@pytest.mark.parametrize(("linker", "seed"), [("DSS", 1), ("DSSO", 2), ("EDC", 3)])
def test_lookups_equal_brute_force(tmp_path, linker, seed):
    database = toy.database(tmp_path, toy.random_proteins(seed, 8), [linker], modifications=PLAIN, block_size=100)
    owners, fragments = indexable_fragments(database, linker == "DSSO")
    rng = np.random.default_rng(seed)
    centres = np.log(rng.choice(fragments[fragments < 5000], 60) / index.MIN_MASS) * index.BINS_PER_LOG_MASS
    lookups = np.zeros(60, SPAN)
    lookups["first"], lookups["stop"] = centres - rng.integers(0, 50, 60), centres + rng.integers(1, 50, 60)
    lookups["weight"] = rng.integers(1, 4, 60)
    lookups[0] = 0, index.BIN_COUNT // 2, 30  # a long list, which fills some counters

    forms = database.forms.linkable
    requests, expected = np.array([(0, 40, forms), (40, 60, forms)], REQUEST), np.zeros((2, forms), int)
    for row, lookup in zip(np.arange(60) // 40, lookups, strict=True):
        low, high = (index.MIN_MASS * np.exp(lookup[end] / index.BINS_PER_LOG_MASS) for end in ("first", "stop"))
        np.add.at(expected[row], owners[(low <= fragments) & (fragments < high)].astype(int), lookup["weight"])
    counts = np.full((2, forms), 99, np.uint8)
    count(database.partition(*database.plan_partitions(np.inf)), requests, lookups, counts)
    assert expected[0].min() < 255 < expected[0].max()
    assert expected[1].sum() > 20
    assert counts.tolist() == np.minimum(expected, 255).tolist()


def test_damage_and_age_are_noticed(tmp_path):
    folder = toy.database(tmp_path, toy.random_proteins(1, 3)).folder
    assert is_intact(folder)
    for name, spoil in {
        ENTRIES: lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:],
        "masses.npy": lambda data: data[:-8],
        MANIFEST: lambda data: json.dumps(json.loads(data) | {"format_version": 0}).encode(),
    }.items():
        whole = (folder / name).read_bytes()
        (folder / name).write_bytes(spoil(whole))
        assert not is_intact(folder)
        (folder / name).write_bytes(whole)
    assert not is_intact(tmp_path / "absent")


def test_the_key_follows_the_content_but_not_the_file():
    proteins, dss = (
        pd.DataFrame({"accession": ["A"], "sequence": ["PEPTKIDE"], "source": "a"}),
        resolve_chemistry(["DSS"]),
    )
    assert database_key(proteins, dss) == database_key(proteins.assign(source="b"), dss)
    assert database_key(proteins, dss) != database_key(proteins.assign(sequence="PEPTKIDD"), dss)
    assert database_key(proteins, dss) != database_key(proteins, resolve_chemistry(["DSSO"]))


def test_the_size_is_known_beforehand(tmp_path):
    proteins = toy.random_proteins(4, 400, 600)
    database = toy.database(tmp_path, proteins)
    assert estimate_size(proteins, database.chemistry).forms == pytest.approx(len(database.forms.masses), rel=0.15)


def test_a_search_that_cannot_fit_is_refused_with_cures():
    modifications = Modifications(variable=["Phospho (STY)", "Methyl (DE)"], max_variable=5)
    chemistry = resolve_chemistry(["DSS"], Digestion(specificity="semi"), modifications)
    with pytest.raises(InputError, match=r"needs about .* MB.*specificity to full.*max_variable"):
        check_size(toy.random_proteins(5, 30), chemistry, 600)


def test_what_cannot_be_searched_is_reported(tmp_path):
    proteins = pd.DataFrame({"accession": ["A"], "sequence": ["AAXAAKGGSGGKTTTTTR"]})
    linker = resolve_chemistry(["CDI"], modifications=Modifications(fixed=["Acetyl (protein N-term)"]))
    warnings = " ".join(build_database(proteins, linker, tmp_path / "one").warnings)
    assert "1 proteins hold B, X or Z" in warnings
    assert "keeps CDI at protein N-term from linking" in warnings
    with pytest.raises(InputError, match="no peptide of the 1 proteins can take BMOE"):
        build_database(proteins, resolve_chemistry(["BMOE"]), tmp_path / "two")
    assert [path.name for path in tmp_path.iterdir()] == ["one"]
