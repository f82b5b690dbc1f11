"""All spectra here are simulated."""

import pandas as pd
import pytest
from search import toy
from search.toy import ALPHA, BETA, best, ions, queries, weight

from xlinkflow.search.engine import Searcher
from xlinkflow.search.matches.formaldehyde import grade, passes_filters
from xlinkflow.study.sections.search import Formaldehyde, Search


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return toy.database(tmp_path_factory.mktemp("formaldehyde"), toy.hosts(ALPHA, BETA), ["formaldehyde"])


def pair(skip=()):
    """b and y ions, and B and Y ions 12 Da heavier, from anywhere."""
    plain = ions(ALPHA) + ions(BETA, skip=skip)
    return queries((weight(ALPHA) + weight(BETA) + 24, plain + [x + 12 for x in plain]))


def test_a_link_has_no_site_and_all_four_series_count(database):
    match = best(database, pair())
    assert (match.linker, {match.peptide_a, match.peptide_b}, match.grade) == ("formaldehyde-24", {ALPHA, BETA}, "high")
    assert (match.fragments_a, match.streak_a, match.site_range_a) == (4 * 13, 13, "1-14")
    assert match.site_probability_a == pytest.approx(1 / 14)


def test_the_12_da_link(database):
    match = best(database, queries(toy.crosslink(linker=12.0)))
    assert (match.linker, {match.peptide_a, match.peptide_b}) == ("formaldehyde-12", {ALPHA, BETA})


@pytest.mark.parametrize(
    "limit", [{"min_fragments": 30}, {"min_peptide_ratio": 2.5}, {"min_pair_ratio": 3.5}, {"min_streak": 6}]
)
def test_each_limit_grades_or_as_a_filter_removes_and_counts(database, limit):
    asked = pair(skip=range(7, 12))
    assert best(database, asked).kind == "crosslink"
    assert best(database, asked, formaldehyde=limit).grade == "poor"
    searcher = Searcher(database, Search(formaldehyde=limit | {"filter": True}))
    assert searcher.search(asked).empty
    assert searcher.record().figures["failed_formaldehyde_filters"] == 1


@pytest.mark.parametrize("limit", [{"linear_min_ratio": 2}, {"linear_min_fragments": 40}])
def test_a_well_covered_linear_peptide_comes_first(tmp_path, limit):
    precursor = weight(ALPHA) + weight(BETA) + 24
    linear = "ELAVSWVFTHENQTLNWVAQVYGLER"  # as heavy as the pair
    database = toy.database(tmp_path, toy.hosts(ALPHA, BETA, linear), ["formaldehyde"], {"missed_cleavages": 1})
    asked = queries((precursor, ions(ALPHA) + ions(BETA) + ions(linear, series="y", skip=range(9))))
    assert best(database, asked).kind == "crosslink"
    assert best(database, asked, formaldehyde={"filter": True}).peptide_a == linear
    assert best(database, asked, formaldehyde=limit | {"filter": True}).kind == "crosslink"


def test_grades():
    matches = pd.DataFrame({"fragments_a": [19, 19, 18, 15], "fragments_b": [19, 19, 30, 30], "peptide_a": "A" * 10})
    matches["peptide_b"] = ["A" * 10, "A" * 16, "A" * 10, "A" * 10]
    assert grade(matches.assign(streak_a=9, streak_b=9), Formaldehyde()).tolist() == ["high", "medium", "medium", "low"]


def test_fragments_may_equal_their_limit_and_the_streak_must_exceed_its_own():
    matches = pd.DataFrame({"fragments_a": [11, 10, 11], "streak_a": [4, 4, 3], "fragments_b": 20, "streak_b": 9})
    limits = Formaldehyde(min_fragments=11, min_streak=3)
    assert passes_filters(matches.assign(peptide_a=ALPHA, peptide_b=BETA), limits).tolist() == [True, False, False]
