"""Scans that hold two crosslinks. All spectra here are simulated."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from preprocess.synthetic import write_store
from search import toy
from validate.match_tables import match_table, validate

from xlinkflow.pipeline.jobs.searching import search_part
from xlinkflow.preprocess.files import write_table
from xlinkflow.search.engine import Searcher
from xlinkflow.study.sections.preprocess import Precursors
from xlinkflow.study.sections.search import Search
from xlinkflow.validate.results import read_results, write_results

GAMMA, DELTA = "LLEAKDNSGVFTMR", "WTDSKQVEGAYR"
FIRST, SECOND = toy.crosslink(), toy.crosslink(GAMMA, 5, DELTA, 5)
FIRST_MZ, SECOND_MZ = FIRST[0] / 4 + toy.PROTON, SECOND[0] / 4 + toy.PROTON


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return toy.database(tmp_path_factory.mktemp("second"), toy.hosts(toy.ALPHA, toy.BETA, GAMMA, DELTA))


def feature(mz=SECOND_MZ, **changes):
    box = {"first_seconds": 90.0, "last_seconds": 110.0, "lowest_mz": mz, "highest_mz": mz + 0.75}
    return {"mz": mz, "charge": 4, "rt_seconds": 100.0, "intensity": 1e6, "faims_volts": np.inf, **box, **changes}


def searched(folder, database, features, fragments=FIRST[1] + SECOND[1], **settings):
    window = 2 * abs(SECOND_MZ - FIRST_MZ) + 0.2
    scan = {"precursor_mz": FIRST_MZ, "charge_mask": 1 << 4, "rt_seconds": 100.0, "isolation_width_mz": window}
    files = write_store(folder / "store", [scan | {"peaks": toy.peak_lists([fragments])[1:]}])
    write_table(folder / "features", "features", pd.DataFrame([feature(FIRST_MZ, intensity=1e9), *features]))
    files, search = replace(files, features=folder / "features"), Search(**settings)
    searcher = partial(Searcher, database, search)
    records = search_part(files, searcher, database.chemistry, search, Precursors(), folder / "matches")
    return pd.read_parquet(folder / "matches"), records[-1].figures


def test_the_strongest_other_feature_gets_a_match_of_its_own(tmp_path, database):
    matches, figures = searched(tmp_path, database, [feature(SECOND_MZ - 0.07, intensity=10.0), feature()])
    first, second = matches.itertuples()
    assert (toy.ends(first), first.second_match) == ({(toy.ALPHA, 7), (toy.BETA, 6)}, False)
    assert (toy.ends(second), second.second_match) == ({(GAMMA, 5), (DELTA, 5)}, True)
    assert abs(second.precursor_ppm) < 0.1 and second.explained_intensity > 0.9, "the first match's peaks are gone"
    assert [figures[name] for name in ("spectra", "crosslink", "second_precursors", "second_crosslinks")] == [1] * 4


@pytest.mark.parametrize(
    "other",
    [
        feature(last_seconds=99.0),
        feature(faims_volts=-50.0),
        feature(charge=2),
        feature(max(FIRST_MZ, SECOND_MZ) + abs(SECOND_MZ - FIRST_MZ) + 0.37),
        feature(FIRST_MZ - toy.CARBON_13 / 4),
    ],
    ids=["gone by then", "another voltage", "too few charges", "outside the window", "the precursor itself"],
)
def test_features_that_are_no_second_precursor(tmp_path, database, other):
    matches, figures = searched(tmp_path, database, [other])
    assert len(matches) == 1 and "second_precursors" not in figures


def test_it_can_be_switched_off(tmp_path, database):
    assert len(searched(tmp_path, database, [feature()], second_matches=False)[0]) == 1


def test_a_feature_that_left_no_fragments_gives_nothing_sure(tmp_path, database):
    matches, figures = searched(tmp_path, database, [feature()], fragments=FIRST[1])
    assert figures["second_precursors"] == 1 and (matches.search_score[matches.second_match] < 0).all()


def test_second_matches_have_their_own_table_and_count_in_links(tmp_path):
    rows = [{"search_score": 40.0, "starts_a": str(10 * number), "second_match": False} for number in range(1, 9)]
    alone = validate(match_table(rows))
    rows += [rows[0] | {"second_match": True}, rows[0] | {"second_match": True, "starts_a": "300"}]
    rows += [rows[-1] | {"decoy_b": True, "search_score": 1.0}]
    write_results(validate(match_table(rows).assign(spectrum_index=[*range(8), 1, 2, 3])), tmp_path)
    results = read_results(tmp_path)
    assert results.csms.q_value.tolist() == alone.csms.q_value.tolist()
    assert pd.read_csv(tmp_path / "unfiltered/csms.tsv", sep="\t").spectrum_index.is_unique
    assert pd.read_csv(tmp_path / "second_csms.tsv", sep="\t").spectrum_index.tolist() == [1, 2]
    links = results.residue_pairs.query("accepted")
    assert sorted(links.csms) == [1] * 8 + [2] and links.best_csm_id.isin(results.all_csms.csm_id).all()
