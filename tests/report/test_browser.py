"""Tables, network and spectrum in headless Chromium."""

import json
from dataclasses import asdict

from analyses import MARKUP, copied, simulated
from lxml import etree
from report.pages import column

from xlinkflow.records import StepRecord


def test_from_a_ppi_to_a_spectrum(open_report, tmp_path_factory):
    analysis = simulated(tmp_path_factory, "DSSO")
    results, page = analysis.results.load(), open_report(analysis)
    ppi = results.ppis.query("accepted").iloc[1]
    page.locator("#table tbody tr").nth(1).click()

    links = results.residue_pairs[results.residue_pairs["ppi_id"] == ppi["ppi_id"]].query("accepted")
    assert column(page, "Score") == [f"{score:.2f}" for score in links["score"].head(12).round(2)]
    page.locator("#table tbody tr").first.click()

    csms = results.csms[results.csms["residue_pair_id"] == links["residue_pair_id"].iloc[0]].query("accepted")
    assert column(page, "Score") == [f"{score:.2f}" for score in csms["score"].head(12).round(2)]
    csm = csms.head(12).iloc[-1]
    page.locator("#table tbody tr").last.click()
    page.wait_for_selector(f"#spectrum svg[aria-label*='m/z {csm['precursor_mz']:.4f}']")
    letters = ["".join(filter(str.isalpha, text)) for text in page.locator("#spectrum .peptide").all_text_contents()]
    assert letters[0].startswith(csm["peptide_a"][:1]) and len(letters) == 2
    assert page.locator("#spectrum .ion").count() >= csm["fragments_a"]
    assert "Signature ion" in page.text_content("#spectrum")

    with page.expect_download() as download:
        page.click("#spectrum-save")
    saved = etree.parse(download.value.path()).getroot()
    assert saved.tag == "{http://www.w3.org/2000/svg}svg"
    peptides = [group for group in saved.iter("{*}g") if group.get("class") == "peptide"]
    for group, peptide in zip(peptides, (csm["peptide_a"], csm["peptide_b"]), strict=True):
        assert "".join(text.text for text in group.iter("{*}text")).startswith(peptide)


def test_search_sort_network_and_zoom(open_report, tmp_path_factory):
    analysis = simulated(tmp_path_factory)
    page, csms = open_report(analysis), analysis.results.csms.load().query("accepted")
    assert page.locator("#network .edge").count() == analysis.results.ppis["accepted"].sum()
    assert page.locator("#residues .mono-link").count() > 0
    assert page.locator("[data-chart] svg").count() == page.locator("[data-chart]").count() >= 10

    page.click("#tab-csms")
    page.click("#table th:has-text('ppm') button")
    assert list(map(float, column(page, "ppm"))) == sorted(csms["precursor_ppm"].round(1))[:12]
    peptide = csms["peptide_a"].iloc[0]
    page.fill("#search", peptide.lower())
    hits = csms["peptide_a"].str.contains(peptide) | csms["peptide_b"].str.contains(peptide)
    assert f"of {hits.sum()}" in page.inner_text(".pager")

    page.locator("#network .node circle").first.click()
    assert page.inner_text("#table-help").startswith("Links of ")
    page.click("#show-all")
    assert f"of {analysis.results.residue_pairs.load()['accepted'].sum()}" in page.inner_text(".pager")

    page.wait_for_selector(f"#spectrum-place:text-is('CSMs: 1 of {len(csms)}')")
    ions = page.locator("#spectrum .ion").count()
    figure = page.locator("#spectrum svg")
    figure.drag_to(figure, source_position={"x": 300, "y": 300}, target_position={"x": 500, "y": 300})
    assert page.locator("#spectrum .ion").count() < ions


def test_users_text_stays_text(open_report, tmp_path_factory):
    page = open_report(simulated(tmp_path_factory), title=MARKUP)
    page.click("#tab-proteins")
    assert MARKUP in column(page, "Protein")
    assert page.inner_text("h1") == page.title() == MARKUP
    assert page.locator("img").count() == 0


def test_the_page_says_what_it_left_out(open_report, tmp_path_factory):
    analysis = simulated(tmp_path_factory)
    page, accepted = open_report(analysis, max_rows=10, max_spectra=2), analysis.results.csms["accepted"].sum()
    assert f"of {accepted} CSMs (report.max_rows)" in page.inner_text("#left-out")
    assert "the spectra of 8 of the 10 listed CSMs" in page.inner_text("#left-out")
    page.click("#tab-psms")
    page.locator("#table tbody tr").first.click()
    assert "xlinkflow spectrum" in page.inner_text("#spectrum .absent")


def test_the_diagnosis_stands_first_with_the_line_to_paste(open_report, tmp_path_factory, tmp_path):
    analysis = copied(simulated(tmp_path_factory), tmp_path, lambda matches: matches[matches["kind"] == "linear"])
    summary = json.loads((analysis.folder / "summary.json").read_text())
    summary["counts"]["csms"] = 0
    summary["suggestions"] = [{"key": "linkers", "value": ["DSSO"], "reason": MARKUP}]
    summary["steps"]["diagnosis"] = asdict(StepRecord("diagnosis", "trials", figures={"findings": ["A cause."]}))
    (analysis.folder / "summary.json").write_text(json.dumps(summary))
    first = open_report(analysis).locator("main section").first.inner_text()
    assert "A cause." in first and MARKUP in first and """--set 'linkers=["DSSO"]'""" in first
