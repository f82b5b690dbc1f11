"""From a link to a figure in headless Chromium: filters, pictures, the spectrum viewer, variants and settings."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analyses import MARKUP, simulated, write_structure
from lxml import etree
from matplotlib.image import imread
from report.pages import column, downloaded, saved, wait_for_spectrum

from xlinkflow.pipeline.finish.comparison import changed_links
from xlinkflow.report.page import write_report
from xlinkflow.structure.compare import compare_structures
from xlinkflow.study.model import Study
from xlinkflow.study.sections.outputs import Distances, Report
from xlinkflow.validate.results import write_results
from xlinkflow.validate.tsv import write_tsv

NEWER_COLUMNS = [
    "site_q_value",
    "contaminant",
    *("rival_proforma", "rival_kind", "rival_decoy"),
    *(f"{x}_{y}" for x in ("position_range", "site_evidence") for y in "ab"),
]


def coil(sequence, x):
    """Twenty residues to a turn, so that some links are short and others long."""
    turns = 2 * np.pi * np.arange(len(sequence)) / 20
    points = np.column_stack([x + 12 * np.cos(turns), 12 * np.sin(turns), 0.8 * turns]).round(3)
    return [
        (letter, str(number), at) for number, (letter, at) in enumerate(zip(sequence, points.tolist(), strict=True), 1)
    ]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The simulated study with genes, a compact structure, a variant, and made-up values in the optional columns."""
    plain, folder = simulated(tmp_path_factory), tmp_path_factory.mktemp("explored")
    links, csms = plain.results.residue_pairs.load(), plain.results.csms.load()
    links = links.assign(
        site_q_value=np.where(links.index % 3, links["q_value"], 0.5),
        position_range_a=[";".join(f"{at}-{int(at) + 2}" for at in cell.split(";")) for cell in links["positions_a"]],
        position_range_b=[";".join(f"{at}-{at}" for at in cell.split(";")) for cell in links["positions_b"]],
        contaminant=links.index % 4 == 1,
    )
    csms = csms.assign(
        site_evidence_a=[json.dumps([[site, 0.0], [2 if site == 1 else 1, -2.5]]) for site in csms["site_a"]],
        site_evidence_b="[]",
        rival_proforma=csms["proforma"].str.replace(r"//.*", "//AM[Oxidation]K[#XL1]R", regex=True),
        rival_kind="crosslink",
        rival_decoy="TD",
        contaminant=csms["residue_pair_id"].isin(links.loc[links["contaminant"], "residue_pair_id"]),
    )
    write_results(replace(plain.results.load(), residue_pairs=links, csms=csms), folder)
    chains = {name: coil(plain.proteins["sequence"].iloc[row], 40 * row) for row, name in enumerate("AB")}
    analysis = replace(plain, folder=folder, structures=[write_structure(folder / "coils.cif", chains)])
    compare_structures(folder, analysis.database, analysis.chemistry, analysis.structures, Distances())
    analysis.proteins["description"] = [f"Protein {n} OS=None GN=gene{n}x" for n in range(len(analysis.proteins))]

    summary = json.loads((plain.folder / "summary.json").read_text())
    summary["settings"] = Study(fasta=["/somewhere/p.fasta"], fdr=plain.fdr, variants={"NA": {}}).settings()
    summary["warnings"] = ["Too few decoys to count the error of these short lists: PPIs (3 between)."]
    (folder / "summary.json").write_text(json.dumps(summary))
    (folder / "methods.md").write_text(f"Searched with {MARKUP}.")
    (folder / "variants/NA").mkdir(parents=True)
    summary["settings"]["steps"]["calibration"] = "none"
    (folder / "variants/NA/summary.json").write_text(json.dumps(summary))
    write_tsv(changed_links(links, links.iloc[1:]), folder / "variants/NA/changed_links.tsv")
    levels = ("csms", "peptide_pairs", "residue_pairs", "ppis")
    counts = {"variant": ["main", "NA"], "seconds": 1} | {level: [10, 9] for level in levels}
    write_tsv(pd.DataFrame(counts | {f"shared_{level}": [10, 7] for level in levels}), folder / "variants.tsv")
    write_report(analysis, Report(), folder / "report.html")
    return analysis


@pytest.fixture
def page(open_page, study):
    return open_page(study.folder / "report.html")


@pytest.fixture(scope="module")
def links(study):
    """The accepted links, with their verdict in the structure and their runs."""
    verdicts = {link["residue_pair_id"]: link["within_limit"] for link in study.comparisons[0]["links"]}
    in_first = study.results.by_sample.load().query("level == 'residue_pair' and sample == 'first'")["id"]
    table = study.results.residue_pairs.load().query("accepted")
    ids = table["residue_pair_id"]
    return table.assign(within=ids.map(verdicts).astype(str), in_first=ids.isin(in_first))


def best_csm(study, link):
    return study.results.csms.load().set_index("csm_id").loc[link["best_csm_id"]]


def show_structure(page):
    page.locator("#structure").scroll_into_view_if_needed()
    page.wait_for_selector("#contacts svg")


def ends(table):
    return table[["positions_a", "positions_b"]].to_numpy().tolist()


def test_each_filter_leaves_its_links_in_the_download(page, links, study):
    accession = study.proteins.index[2]
    limit = float(f"{100 * links['q_value'].median():.2g}")
    cases = [
        ("link_class", "between", links["link_class"] == "between"),
        ("q_value", str(limit), links["q_value"] <= limit / 100),
        ("csms", "2", links["csms"] >= 2),
        ("origin", "Sample first", links["in_first"]),
        ("distance", "over", links["within"] == "False"),
        ("localised", True, links["site_q_value"] <= 0.05),
        ("contaminant", True, ~links["contaminant"]),
        ("proteins", "nothing, GENE2X", (links["proteins_a"] == accession) | (links["proteins_b"] == accession)),
    ]
    assert not page.is_visible("#filters-warning")
    for name, value, expected in cases:
        field = page.locator(f"#filters [name={name}]")
        is_choice = name in ("link_class", "origin", "distance")
        (field.select_option if is_choice else field.set_checked if value is True else field.fill)(value)
        assert 0 < expected.sum() < len(links), name
        assert ends(downloaded(page, "links")) == ends(links[expected]), name
        assert "no longer has its stated FDR" in page.inner_text("#table-caution")
        page.click("#filters-clear")
    assert page.inner_text("#tab-links small") == str(len(links)) and not page.is_visible("#filters-warning")


def test_a_filter_acts_on_every_view(page, links, study):
    page.select_option("[name=distance]", "over")
    show_structure(page)
    long = links.query("within == 'False'")
    csms = study.results.csms.load().query("accepted and residue_pair_id in @long.residue_pair_id")
    assert page.inner_text("#tab-csms small") == str(len(csms))
    assert page.inner_text("#tab-pairs small") == str(
        len(study.results.peptide_pairs.load().query("accepted and peptide_pair_id in @csms.peptide_pair_id"))
    )
    assert page.locator("#network .edge").count() == len(
        study.results.ppis.load().query("accepted and ppi_id in @long.ppi_id")
    )
    assert page.locator("#contacts .link").count() == 2 * len(long)
    assert page.evaluate("explorer.structure.viewer.shapes.length") == len(long)
    assert page.locator("#residues .edge").count() == page.locator("#residues .edge[stroke-dasharray]").count() > 0
    wait_for_spectrum(page, csms.iloc[0])

    page.fill("[name=proteins]", "no such protein")
    page.wait_for_selector("#spectrum .absent")
    assert page.locator(".edge, #network .node, #contacts .link").count() == 0
    assert saved(page, "#download").suggested_filename.endswith("_filtered.tsv")


def test_tables_name_genes_residues_ranges_and_short_lists(page, links, study):
    table, first = downloaded(page, "links"), links.iloc[0]
    accession, position = first["proteins_a"].split(";")[0], int(first["positions_a"].split(";")[0])
    number, letter = study.proteins.index.get_loc(accession), study.proteins.at[accession, "sequence"][position - 1]
    assert f"gene{number}x · Protein {number}" in column(page, "Protein \N{GREEK SMALL LETTER ALPHA}")[0]
    residue = column(page, "Residue")[0]
    assert residue.startswith(f"{letter}{position}") and f" {position}\N{EN DASH}{position + 2}" in residue
    assert set(table["range_b"]) == {""} and f"'{MARKUP}" in set(table["proteins_a"])
    assert table["q_value"].astype(float).tolist() == pytest.approx(links["q_value"].tolist(), rel=1e-3)
    assert f"{(links['site_q_value'] <= 0.05).sum()}\N{NO-BREAK SPACE}localised" in page.inner_text(".counts")

    page.click("#tab-ppis")
    short = f"Too few decoys to count the error of: {study.results.ppis.load()['accepted'].sum()} PPIs."
    assert page.inner_text("#table-caution") == page.locator(".count .caution").first.inner_text() == short
    assert page.locator(".notice.warning").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_results_without_the_newer_columns_offer_no_filter_for_them(open_report, study, tmp_path):
    older = {
        name: getattr(study.results.load(), name).drop(columns=NEWER_COLUMNS, errors="ignore")
        for name in ("csms", "residue_pairs", "ppis")
    }
    write_results(replace(study.results.load(), **older), tmp_path)
    (tmp_path / "summary.json").write_bytes((study.folder / "summary.json").read_bytes())
    page = open_report(replace(study, folder=tmp_path, structures=[]))
    page.wait_for_selector("#rival")
    assert not any(page.is_visible(f"[name={name}]") for name in ("localised", "contaminant", "distance"))
    page.click("#tab-links")
    assert column(page, "Site certainty") and page.locator("#structure, .site, .spelled").count() == 0


def test_a_click_on_the_structure_leads_to_the_spectrum_and_the_view_saves(page, links, study):
    show_structure(page)
    picture = imread(saved(page, "#structure-save").path(), "png")[..., :3]
    red, _, blue = picture.reshape(-1, 3).T
    assert (red > blue + 0.2).sum() > 50 and (blue > red + 0.2).sum() > 50

    # The end that reaches furthest from all other links on the screen is surely that link's own.
    ends = page.evaluate("""explorer.structure.model.links.map(
        (link) => explorer.structure.viewer.modelToScreen(link.ends.map((end) => end.point))
            .map(({x, y}) => [x, y - scrollY]))""")
    share = np.linspace(0, 1, 41)[:, None]
    points = np.array([np.array(a) * (1 - share) + np.array(b) * share for a, b in ends])
    room = [
        np.linalg.norm(own[:, None] - np.delete(points, n, 0).reshape(-1, 2), axis=2).min(1)
        for n, own in enumerate(points)
    ]
    number, along = np.unravel_index(np.argmax(room), points.shape[:2])
    page.mouse.click(*points[number, along])
    wait_for_spectrum(page, best_csm(study, links.query("within in ('True', 'False')").iloc[number]))


def test_the_contact_map_has_the_contacts_and_the_links_at_their_residues(page, links, study):
    show_structure(page)
    model = page.evaluate("explorer.structure.model")
    sequence = study.proteins["sequence"].iloc[0]
    points = np.array([at for _, _, at in coil(sequence, 0)])
    close = np.triu(np.linalg.norm(points[:, None] - points, axis=2) <= 12, 1)
    contacts = np.reshape(model["contacts"], (-1, 2))
    assert contacts[contacts.max(axis=1) < len(sequence)].tolist() == np.argwhere(close).tolist()
    _, second, twin = (protein["start"] for protein in model["proteins"])
    assert not ((second <= contacts[:, 0]) & (contacts[:, 0] < twin) & (twin <= contacts[:, 1])).any()

    link = links.query("proteins_a == @MARKUP and proteins_b == @MARKUP and within in ('True', 'False')").iloc[0]
    figure = etree.parse(saved(page, "#contacts-save").path())
    pixels = (548 - 62) / sum(protein["length"] for protein in model["proteins"])
    x, y = (edge + (int(link[f"positions_{side}"]) - 0.5) * pixels for edge, side in ((62, "a"), (22, "b")))
    dots = [(float(dot.get("cx")), float(dot.get("cy"))) for dot in figure.iter("{*}circle")]
    page.locator("#contacts .link").nth(dots.index(pytest.approx((x, y)))).dispatch_event("click")
    wait_for_spectrum(page, best_csm(study, link))


def test_bars_show_the_named_proteins_and_save_like_the_circle(page, links, study):
    page.fill("[name=proteins]", "gene2x, gene3x")
    named = study.proteins.index[[2, 3]]
    among = links[links["proteins_a"].isin(named) & links["proteins_b"].isin(named)]
    bars = etree.parse(saved(page, "#residues-save").path())
    widths = sorted(float(bar.get("width")) for bar in bars.iter("{*}rect"))
    lengths = sorted(study.proteins.loc[named, "sequence"].str.len() - 1)
    assert len(widths) == 2 and widths[0] / widths[1] == pytest.approx(lengths[0] / lengths[1])
    assert len(bars.findall(".//{*}path")) == len(among) > 0
    page.select_option("#residues-shape", "circle")
    assert len(etree.parse(saved(page, "#residues-save").path()).findall(".//{*}path[@class='edge']")) == len(among)
    assert etree.parse(saved(page, "#network-save").path()).findall(".//{*}circle")


def test_the_spectrum_follows_the_choice_and_the_keys(page, links, study):
    accepted = study.results.csms.load().query("accepted")
    ppi = study.results.ppis.load().query("accepted").sort_values("csms", ascending=False, kind="stable").iloc[0]
    own = accepted[accepted["residue_pair_id"].isin(links.loc[links["ppi_id"] == ppi["ppi_id"], "residue_pair_id"])]
    page.locator("#network .edge").first.dispatch_event("click")
    wait_for_spectrum(page, own.iloc[0])
    for key, row in (("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1)):
        page.keyboard.press(key)
        wait_for_spectrum(page, own.iloc[row])

    page.click("#show-all")
    page.locator("#table tbody tr").nth(1).click()
    wait_for_spectrum(page, best_csm(study, links.iloc[1]))
    box = page.locator("#spectrum svg").bounding_box()
    assert 0 < box["y"] < box["y"] + box["height"] < 720
    page.keyboard.press("Shift+ArrowRight")
    csm = best_csm(study, links.iloc[2])
    wait_for_spectrum(page, csm)

    position = csm["positions_a"].split(";")[0]
    assert page.inner_text(".site.best") == f"{csm['peptide_a'][csm['site_a'] - 1]}{position} 0.0"
    assert page.inner_text(".site:not(.best)").endswith(" -2.5")
    assert f"{csm['lead']:.1f} behind" in page.inner_text("#rival")


def test_the_rivals_peptides_stand_beside_the_winners(page, study):
    page.wait_for_selector("#rival")
    csm = study.results.csms.load().query("accepted").iloc[0]
    texts = {name: page.locator(name).all_inner_texts() for name in ("#winner-peptides .spelled", ".differs", "u")}
    assert texts["#winner-peptides .spelled"] == [csm["peptide_a"], csm["peptide_b"]]
    assert texts[".differs"] == [csm["peptide_b"], "AMKR"]
    a, b = (csm[f"peptide_{side}"][csm[f"site_{side}"] - 1] for side in "ab")
    assert texts["u"] == [a, b, a, "K"]
    assert page.inner_text("#rival-peptides .differs [title=Oxidation]") == "M"
    assert "a decoy crosslink" in page.inner_text("#rival")


def test_a_second_match_of_a_scan_is_listed_marked_and_counted_apart(open_report, study, tmp_path):
    csms = study.results.csms.load()
    first, other = csms.query("accepted").iloc[0], csms.query("accepted").iloc[[1]]
    second = other.assign(csm_id=csms["csm_id"].max() + 1, **first[["run", "spectrum_index", "scan"]], title="Twice")
    write_results(replace(study.results.load(), second_csms=second), tmp_path)
    (tmp_path / "summary.json").write_bytes((study.folder / "summary.json").read_bytes())
    page = open_report(replace(study, folder=tmp_path, structures=[]))
    count = page.inner_text(".count:has-text('CSMs')")
    assert count.startswith(f"{csms['accepted'].sum()} CSMs") and "also 1\N{NO-BREAK SPACE}second match" in count
    wait_for_spectrum(page, first)
    assert "second" not in page.get_attribute("#spectrum svg", "aria-label")
    page.click("#tab-csms")
    page.fill("#search", "twice")
    assert column(page, "Scan") == [f"{first['scan']} second"]
    page.click("#table tbody tr")
    wait_for_spectrum(page, second.iloc[0])
    assert f"scan {first['scan']}, second match" in page.get_attribute("#spectrum svg", "aria-label")


def test_variants_settings_and_methods_are_in_the_page(page, links):
    variants = page.inner_text("#variants").replace("\N{NO-BREAK SPACE}", " ")
    assert "NA\tsteps.calibration: forest → none\t9 (+2, \N{MINUS SIGN}3)" in variants
    assert f"lost\t{links['proteins_a'].iloc[0]} {links['positions_a'].iloc[0]}\t" in variants
    settings = page.inner_text("#settings")
    assert "fdr.ppi\t0.1\t0.01" in settings and "digestion.enzyme\ttrypsin" in settings
    assert "p.fasta" in settings and "somewhere" not in settings
    assert page.inner_text("#methods") == f"Searched with {MARKUP}."
