"""The quantities in headless Chromium: made-up amounts for the links of a simulated study."""

import json
import shutil
from dataclasses import asdict

import numpy as np
import pytest
from analyses import MARKUP, copied, simulated
from preprocess.synthetic import write_store
from quantify.made_up import EXACT, Study, molecules


def with_quantities(tmp_path_factory, folder, has_ms1=True):
    """Treated samples have four times as much of the first PPI's links, and lack the first self link."""
    analysis = copied(simulated(tmp_path_factory), folder / "results")
    links = analysis.results.residue_pairs.load().query("accepted")
    study = Study(folder, np.random.default_rng(1), **EXACT | {"seconds": 400, "noise": 0.1})
    ions = molecules(study.rng, len(links), 40, 400)
    ions["link"] = np.append(0, links.residue_pair_id)[ions.link]
    risen, gone = links.residue_pair_id[links.ppi_id == 1], links.residue_pair_id[links.ppi_id == 0].iloc[0]
    for number in range(4):
        change = np.where(ions.link.isin(risen), 4, ions.link != gone) if number % 2 else 1
        condition, seen = (MARKUP, ions.link != risen.iloc[0]) if number % 2 else ("control", 1)
        study.add(
            f"r{number}", ions.assign(area=ions.area * change), seen, sample=f"{number}{MARKUP}", condition=condition
        )
        if not has_ms1:
            write_store(folder / f"r{number}", [{}])
    study.ppi_of = dict(zip(links.residue_pair_id, links.ppi_id, strict=True))
    _, record = study.quantified()
    shutil.copytree(folder / "quantification", analysis.folder / "quantification")
    summary = json.loads((analysis.folder / "summary.json").read_text())
    summary["steps"]["quantify"] = asdict(record)
    (analysis.folder / "summary.json").write_text(json.dumps(summary))
    return analysis, risen


def test_from_the_volcano_to_a_link_and_onto_the_network(open_report, tmp_path_factory, tmp_path):
    analysis, risen = with_quantities(tmp_path_factory, tmp_path)
    page = open_report(analysis)
    assert page.locator("#volcano circle").count() == analysis.results.residue_pairs.load().accepted.sum()
    assert page.locator("#volcano circle title", has_text="seen only in control").count() == 1
    point = page.locator(f"#volcano circle[data-row='{risen.iloc[0] - 1}']")
    assert f"times higher in {MARKUP}" in point.text_content()
    point.dispatch_event("click")

    name = page.inner_text("#amounts-name")
    assert point.text_content().startswith(name) and page.inner_text("#table-help") == f"CSMs of {name}"
    bars = page.locator("#amounts .amount").all()
    heights = [float(bar.get_attribute("height")) for bar in bars]
    assert np.array(heights) / heights[0] == pytest.approx([1, 1, 4, 4], rel=0.15)
    assert [bar.get_attribute("fill") == "white" for bar in bars] == [False, False, True, True]
    assert (page.locator("#amounts .trace").count(), page.locator("#amounts .trace[stroke-dasharray]").count()) == (
        4,
        2,
    )

    red = page.locator("#network .edge[stroke='#c62f3e']")
    assert red.count() == 0
    page.check("#changes-network")
    assert red.count() == 1
    assert page.locator("[data-chart='Agreement of replicates'] path").count() == 2


def test_without_ms1_spectra_are_shown_as_counts(open_report, tmp_path_factory, tmp_path):
    page = open_report(with_quantities(tmp_path_factory, tmp_path, has_ms1=False)[0])
    assert page.locator("#volcano").count() == 0
    assert "Spectra (count)" in page.text_content("#amounts") and "not amounts" in page.inner_text("#changes")
