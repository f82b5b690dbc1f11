"""Ion series, stubs, MS3 and the annotation of peaks."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from search import toy
from search.toy import ALPHA, BETA, DSS, PROTON, best, crosslink, ends, ions, queries, weight

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.peaks import Peaks
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.engine import Searcher
from xlinkflow.study.sections.search import Search

TRUE_ENDS = {(ALPHA, 7), (BETA, 6)}
DSSO, ALKENE, THIOL = 158.003765, 54.010565, 85.982635


def annotated(database, asked, **settings):
    search = Search(**settings)
    matches = Searcher(database, search).search(asked)
    return matches.iloc[0], annotate_matches(matches, asked, database.chemistry, search)


@pytest.fixture(scope="module")
def dsso(tmp_path_factory):
    return toy.database(tmp_path_factory.mktemp("dsso"), toy.hosts(ALPHA, BETA), ["DSSO"])


def test_fragment_masses_agree_with_pyopenms(dss, repository):
    """The crosslink generator of pyopenms 3.6 takes no peptide, so an older release answers in another process."""
    older = repository / ".venv" / "older-pyopenms"
    if not older.is_dir():
        pytest.skip("needs the older pyopenms that make test installs")
    precursor = weight(ALPHA) + weight(BETA) + DSS
    command = [sys.executable, Path(__file__).with_name("pyopenms_ions.py"), str(precursor), f"{ALPHA}:7", f"{BETA}:6"]
    answer = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(older)}, capture_output=True, check=True)
    mz = np.unique(np.round(json.loads(answer.stdout.splitlines()[-1]), 6))
    peaks = Peaks(np.array([0, len(mz)]), mz, np.ones(len(mz), np.float32))

    match, found = annotated(dss, replace(queries((precursor, [100.0])), peaks=peaks))
    assert ends(match) == TRUE_ENDS
    assert len(mz) > 40
    assert found["theoretical_mz"].to_numpy() == pytest.approx(mz, abs=2e-5)
    assert set(found["series"]) == {"b", "y"}
    assert (found["linked"] == (found["charge"] == 2)).all()


def test_annotation_lists_what_was_scored_and_its_losses(dss):
    precursor, fragments = crosslink()
    y5, b3 = weight("EQNWR"), weight("GYE") - 18.010565
    match, found = annotated(dss, queries((precursor, [*fragments, y5 - 17.026549, b3 - 27.994915, precursor])))
    primary = found[found["primary"] & (found["isotope"] == 0)]
    assert primary["side"].value_counts().to_dict() == {"a": match.fragments_a, "b": match.fragments_b}
    lesser = found[~found["primary"] & (found["isotope"] == 0)]
    assert set(zip(lesser["side"], lesser["label"], strict=True)) == {("a", "y5-NH3"), ("b", "a3"), ("a", "M^2+")}
    assert {"y7", "b7+P^2+"} <= set(found["label"])
    assert found["error_ppm"].abs().max() < 0.1


@pytest.mark.parametrize(
    ("method", "series"), [("HCD", "by"), ("CID", "by"), ("ETD", "cz"), ("EThcD", "bcyz"), ("ETciD", "bcyz")]
)
def test_each_method_has_its_ion_series(dss, method, series):
    match, found = annotated(dss, queries(crosslink(series="bycz"), activation=Activation[method]))
    assert (ends(match), match.activation) == (TRUE_ENDS, method)
    assert "".join(sorted(set(found["series"][found["primary"]]))) == series


def test_the_method_can_be_overridden(dss):
    asked = queries(crosslink(series="cz"), activation=Activation.UNKNOWN)
    assert best(dss, asked, fragmentation="etd").search_score > 20
    assert (Searcher(dss, Search()).search(asked)["search_score"] < 5).all()


@pytest.mark.parametrize("signature_ions", range(5))
def test_stubs_identify_a_pair_with_or_without_doublets(dsso, signature_ions):
    signature = [weight(peptide) + stub for peptide in (ALPHA, BETA) for stub in (ALKENE, THIOL)][:signature_ions]
    stubbed = [x for x in ions(ALPHA, {7: ALKENE}) + ions(BETA, {6: THIOL}) if x not in ions(ALPHA) + ions(BETA)]
    match, found = annotated(dsso, queries((weight(ALPHA) + weight(BETA) + DSSO, stubbed + signature)))
    assert (ends(match), match.signature_ions) == (TRUE_ENDS, signature_ions)
    assert set(found["stub"]) == {"A", "T"}


def test_ms3_scans_add_evidence_to_the_peptide_that_they_isolated(dsso):
    parent = queries((weight(ALPHA) + weight(BETA) + DSSO, [*ions(ALPHA, {7: ALKENE}), weight(BETA) + THIOL]))
    blurred = toy.peak_lists([np.array(ions(BETA, {6: THIOL})) + 0.05])

    def with_ms3(isolated_mass):
        scans = pd.DataFrame({"parent_row": [0], "precursor_mz": [isolated_mass / 2 + PROTON], "ion_trap": [True]})
        return replace(parent, ms3=scans, ms3_peaks=blurred)

    match, found = annotated(dsso, with_ms3(weight(BETA) + THIOL))
    assert ends(match) == TRUE_ENDS
    assert match.search_score > best(dsso, parent).search_score + 10
    assert set(found["side"][found["ms3"]]) == {"b" if match.peptide_b == BETA else "a"}
    assert best(dsso, with_ms3(900.0)).weak_evidence < 0
    assert best(dsso, with_ms3(weight(BETA) + THIOL), ms3_ion_trap_tolerance="0.01 Da").weak_evidence < 0


def test_ion_trap_spectra_need_a_tolerance_in_da(dss):
    precursor, fragments = crosslink()
    asked = queries(
        (precursor, fragments + np.random.default_rng(1).choice([-0.1, 0.1], len(fragments))), ion_trap=True
    )
    for tolerance, is_found in (("0.3 Da", True), ("20 ppm", False)):
        searcher = Searcher(dss, Search(fragment_tolerance=tolerance))
        assert (searcher.search(asked)["search_score"] > 8).any() == is_found
        assert any("ion trap" in warning for warning in searcher.record().warnings) != is_found


def test_internal_ions_and_y1_are_options(dss):
    precursor, fragments = crosslink()
    asked = queries((precursor, [*fragments, weight("FEQ") - 18.010565, weight("DLS") - 18.010565]))
    usual, usual_ions = annotated(dss, asked)
    internal, internal_ions = annotated(dss, asked, internal_ions=True)
    assert set(internal_ions["label"]) - set(usual_ions["label"]) == {"i9-11", "i3-5"}
    assert internal.total_evidence > usual.total_evidence
    assert "y1" in set(usual_ions["label"]) - set(annotated(dss, asked, exclude_y1=True)[1]["label"])
