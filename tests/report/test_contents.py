import json
from dataclasses import replace

import numpy as np
import pytest
from analyses import MARKUP, copied, simulated
from lxml import etree
from pyteomics import mass

from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.report.advice import why_empty
from xlinkflow.report.drawing import draw_spectrum
from xlinkflow.report.error_control import error_control_panels
from xlinkflow.report.measurement import measurement_panels
from xlinkflow.report.page import write_report
from xlinkflow.report.runs import run_panels, workflow_panels
from xlinkflow.report.selection import select
from xlinkflow.report.spectra import MAX_LEAD, annotated_spectra, marked_peptides
from xlinkflow.report.verdict import in_brief
from xlinkflow.study.sections.outputs import Report
from xlinkflow.study.sections.statistics import Fdr


@pytest.fixture
def analysis(tmp_path_factory):
    return simulated(tmp_path_factory)


@pytest.fixture
def summary(analysis):
    return json.loads((analysis.folder / "summary.json").read_text())


def by_title(panels):
    return {panel.title: panel for panel in panels}


def test_the_same_results_give_the_same_page(analysis, tmp_path):
    for name in "ab":
        write_report(replace(analysis), Report(), tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_every_link_gets_a_spectrum_before_any_gets_two(analysis):
    links = analysis.results.residue_pairs.load().query("accepted")
    chosen = select(analysis.results, Report(max_spectra=len(links) + analysis.results.ppis["accepted"].sum()))
    drawn = chosen.csms.query("spectrum >= 0")
    assert len(drawn) < len(chosen.csms)
    assert set(links["best_csm_id"]) <= set(drawn["csm_id"])


def test_cleavage_marks_stand_where_pyteomics_finds_the_ions(analysis):
    csms = analysis.results.csms.load().query("accepted and mods_a == '[]'").head(10)
    checked = 0
    for label, spectrum in annotated_spectra(analysis, csms, max_unexplained=3):
        peptide, site = csms.at[label, "peptide_a"], csms.at[label, "site_a"]
        peaks = np.array(spectrum["peaks"]["mz"])
        assert len(peaks) <= len(set(spectrum["ions"]["peak"])) + 3
        own = peaks[spectrum["ions"]["peak"]][np.array(spectrum["ions"]["side"]) == "a"]
        for bond in range(1, len(peptide)):
            ion, piece, key = (
                ("b", peptide[:bond], "prefix_cuts") if bond < site else ("y", peptide[bond:], "suffix_cuts")
            )
            if np.isclose(own, mass.fast_mass(piece, ion_type=ion, charge=1), rtol=10e-6, atol=0).any():
                assert bond in spectrum["peptides"][0][key]
                checked += 1
    assert checked > 30


def test_the_unbroken_precursor_is_named_and_not_counted_as_a_fragment(analysis):
    csm = analysis.results.csms.load().query("accepted and not same_peptide and run == 'first'").head(1)
    [queries] = analysis.runs["first"].load(csm["spectrum_index"].to_numpy())
    precursor, charge = csm["precursor_mz"].item(), csm["charge"].item()
    added = precursor + np.array([0, 1.00335, -18.01056, -30]) / charge
    mz = np.sort(np.concatenate([added, [150.0]]))
    peaks = Peaks(np.array([0, 5]), mz, np.ones(5, np.float32))
    source = replace(analysis.runs["first"], load=lambda _: [replace(queries, peaks=peaks)])
    [(_, spectrum)] = annotated_spectra(replace(analysis, runs={"first": source}), csm)
    ions = {
        spectrum["peaks"]["mz"][peak]: label
        for peak, label in zip(*map(spectrum["ions"].get, ("peak", "label")), strict=True)
    }
    raised = "⁰¹²³⁴⁵⁶⁷⁸⁹"[charge] + "⁺"
    assert [ions.get(round(one, 4)) for one in added] == [f"M{raised}", "", f"M-H₂O{raised}", None]
    assert "Fragments explain 0% of the intensity, and the unbroken precursor 60%." in spectrum["note"]


def test_the_rival_is_described_as_the_search_scored_it(analysis):
    csms = analysis.results.csms.load()
    assert csms["lead"].max() == MAX_LEAD
    close = csms.query("lead < @MAX_LEAD").head(5)
    for label, spectrum in annotated_spectra(analysis, close):
        assert spectrum["rival"]["lead"] == pytest.approx(close.at[label, "lead"], abs=0.051)
        assert spectrum["rival"]["kind"] and not spectrum["rival"]["at_least"]
    assert len(close) == 5


@pytest.mark.parametrize(
    ("proforma", "peptides"),
    [
        (
            "[Acetyl]-AK[XLMOD:02001#XL1]R//M[+15.994915][#XL1]K",
            [("AKR", [2], {1: "Acetyl"}), ("MK", [1], {1: "+15.994915"})],
        ),
        ("[+138.068080]?AK+GR-[Amidated]", [("AK", [], {}), ("GR", [], {2: "Amidated"})]),
        ("K[X:DSS#XL1]AK[#XL1]R", [("KAKR", [1, 3], {})]),
    ],
)
def test_proforma_is_spelled_for_reading(proforma, peptides):
    assert [tuple(peptide.values()) for peptide in marked_peptides(proforma)] == peptides


def test_only_a_page_with_a_structure_carries_the_3d_viewer_and_its_licence(analysis, tmp_path):
    write_report(analysis, Report(max_spectra=0), tmp_path / "with")
    write_report(replace(analysis, structures=[]), Report(max_spectra=0), tmp_path / "without")
    assert "University of Pittsburgh" in (tmp_path / "with").read_text()
    assert (tmp_path / "with").stat().st_size > (tmp_path / "without").stat().st_size + 500_000


def test_charts_count_what_the_tables_hold(analysis, summary):
    csms, links = analysis.results.csms.load(), analysis.results.residue_pairs.load()
    panels = by_title(
        [*error_control_panels(analysis, summary), *measurement_panels(analysis, summary), *run_panels(analysis)]
    )
    classes = csms.query("link_class == 'between'")["decoy"].tolist()
    assert [sum(one.values) for one in panels["Scores of between CSMs"].series] == [
        classes.count(x) for x in ("TT", "TD", "DD")
    ]
    curves = panels["CSMs against FDR"]
    assert sum(one.values[curves.x.index(5)] for one in curves.series) == csms["accepted"].sum()
    for title in ("Precursor mass error", "Isotope errors", "Charges"):
        assert sum(panels[title].series[-1].values) == csms["accepted"].sum()
    assert panels["Overlap of replicates"].series[0].values == [
        (links.query("accepted")["runs"] == n).sum() for n in (1, 2)
    ]


def test_panels_that_only_some_studies_have(analysis, summary):
    for edges, steps in zip(([-4, 0, 4], [0, 4, 8]), summary["runs"].values(), strict=True):
        histogram = {"edges_ppm": edges, "before": [0, 30], "after": [30, 0]}
        steps["calibration"] = {"figures": {"fragment": {"histogram": histogram}}}
    before, after = by_title(measurement_panels(analysis, summary))["Fragment mass error"].series
    assert (sum(before.values[:13]), sum(after.values[27:])) == (0, 0)
    assert sum(before.values) == pytest.approx(60, abs=2)

    level = {"level": "ppi", "category": "between", "nominal": 0.01, "accepted": 100, "one_end": 5, "both_ends": 0}
    summary["steps"]["entrapment"]["figures"] = {"levels": [level | {"lower_bound": 0.05, "estimate": 0.1}]}
    summary["steps"]["rescoring"]["figures"] = {"weights": {"lead": 1.0, "mass_error": -2.0}}
    panels = by_title(error_control_panels(analysis, summary))
    assert panels["Error measured by entrapment"].rows == [["PPIs", "100", "1%", "5%", "10%"]]
    assert panels["Rescoring weights"].x == ["mass error", "lead"]


def test_the_learner_that_was_used_is_named(analysis, summary):
    figures = {"weights": {"lead": 1.0}, "learner": "logistic", "percolator_skipped": "too few decoys"}
    summary["steps"]["rescoring"] |= {"choice": "percolator", "skipped": None, "figures": figures}
    assert "logistic" in by_title(error_control_panels(analysis, summary))["Rescoring weights"].caption
    steps = dict(by_title(workflow_panels(summary))["Steps"].rows)
    assert steps["rescoring"] == "logistic, in place of Percolator: too few decoys"


@pytest.mark.parametrize(
    ("site_q_value", "words"), [(0.0, "{0} of the {0} are localised"), (0.5, "No link is localised")]
)
def test_the_verdict_says_how_many_links_are_localised(analysis, tmp_path, site_q_value, words):
    own = copied(analysis, tmp_path)
    links = own.results.residue_pairs.assign(site_q_value=site_q_value)
    vars(own)["results"] = replace(own.results, residue_pairs=links)
    assert list(in_brief(own))[1].startswith(words.format(links["accepted"].sum()))


def test_links_that_miss_a_strict_limit_are_pointed_out(analysis, summary, tmp_path):
    assert why_empty(analysis, summary) == []
    causes = why_empty(copied(analysis, tmp_path, fdr=Fdr(csm=1e-300)), summary)
    assert "FDR of 5% would accept" in causes[0].finding and "probably real" in causes[1].finding


def test_any_spectrum_can_be_drawn(analysis, tmp_path):
    rejected = analysis.results.csms.load().query("not accepted and run == @MARKUP").iloc[0]
    draw_spectrum(analysis, tmp_path / "a.svg", MARKUP, spectrum_index=rejected["spectrum_index"])
    text = "".join(one.text for one in etree.parse(tmp_path / "a.svg").iter("{*}text"))
    assert rejected["peptide_a"] in text and rejected["peptide_b"] in text and MARKUP in text

    loop = analysis.results.psms.load().query("kind == 'looplink' and run == 'first'").iloc[0]
    draw_spectrum(analysis, tmp_path / "a.PNG", "first", scan=loop["scan"])
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [
        ("a.doc", {"run": "first", "scan": 1}, r"\.svg"),
        ("a.svg", {"scan": 1}, "name one of its runs: first"),
        ("a.svg", {"run": "first"}, "index or its scan"),
        ("a.svg", {"run": "first", "scan": 10**6}, "no match with scan"),
    ],
)
def test_drawing_mistakes_are_explained(analysis, tmp_path, name, where, message):
    with pytest.raises(InputError, match=message):
        draw_spectrum(analysis, tmp_path / name, **where)
