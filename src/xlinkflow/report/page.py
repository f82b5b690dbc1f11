"""Assembles `report.html`: one file, with its data, scripts and styles inside."""

import base64
import gzip
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from xlinkflow import __version__
from xlinkflow.analysis import Analysis
from xlinkflow.records import StepRecord
from xlinkflow.report.advice import advise, why_empty
from xlinkflow.report.charts import COLOURS, Chart, percent, plain_name
from xlinkflow.report.error_control import error_control_panels
from xlinkflow.report.measurement import measurement_panels
from xlinkflow.report.runs import run_panels, workflow_panels
from xlinkflow.report.selection import Selection, select
from xlinkflow.report.spectra import annotated_spectra
from xlinkflow.report.structures import structure_panels
from xlinkflow.report.tables import table_data
from xlinkflow.report.verdict import in_brief
from xlinkflow.study.sections.outputs import Report

SPECTRA_PER_BLOCK = 50
MAX_UNEXPLAINED_PEAKS = 200
_STYLES = ("page", "panels", "tables")
_SCRIPTS = (
    *("dom", "data", "axes", "charts", "table", "layout", "network", "residues", "sequences", "spectrum"),
    *("explorer", "main"),
)


def write_report(analysis: Analysis, settings: Report, path: Path) -> StepRecord:
    """Needs `summary.json` in the result folder."""
    summary = json.loads((analysis.folder / "summary.json").read_text(encoding="utf-8"))
    chosen = select(analysis.results, settings)
    groups = {
        "Error control": list(error_control_panels(analysis, summary)),
        "Structures": list(structure_panels(analysis)),
        "Mass accuracy and precursors": list(measurement_panels(analysis, summary)),
        "Runs": list(run_panels(analysis)),
        "The workflow": list(workflow_panels(analysis, summary)),
    }
    charts = {one.title: asdict(one) for group in groups.values() for one in group if isinstance(one, Chart)}
    tables = table_data(analysis, chosen)
    data = tables | {"charts": charts, "colours": COLOURS, "spectraPerBlock": SPECTRA_PER_BLOCK}
    spectra = _spectra(analysis, chosen)
    blocks = {"data": _packed(_json(data))}
    for number, start in enumerate(range(0, len(spectra), SPECTRA_PER_BLOCK)):
        blocks[f"spectra-{number}"] = _packed(f"[{','.join(spectra[start : start + SPECTRA_PER_BLOCK])}]")
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters.update(percent=percent, thousands="{:,}".format)
    page = templates.get_template("page.html").render(
        title=settings.title or "Crosslinking report",
        version=__version__,
        summary=summary,
        analysis=analysis,
        counts=_counts(analysis),
        in_brief=list(in_brief(analysis)),
        why_empty=why_empty(analysis, summary),
        advice=advise(analysis, summary),
        left_out=chosen.left_out,
        linked_proteins=tables["tables"]["proteins"]["length"],
        has_rows=any(len(table) for table in (chosen.csms, chosen.psms)),
        groups=groups,
        colours=COLOURS,
        blocks=blocks,
        style="\n".join(_asset(f"{name}.css") for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return StepRecord(
        "report", figures={"bytes": path.stat().st_size, "spectra": len(spectra), "left_out": chosen.left_out}
    )


def _counts(analysis: Analysis) -> list[Mapping[str, Any]]:
    results, fdr = analysis.results, analysis.fdr
    levels = [
        ("PPIs", "protein-protein interactions", results.ppis, fdr.ppi, None),
        ("links", "pairs of linked residues", results.residue_pairs, fdr.residue_pair, "link_class"),
        ("peptide pairs", "with their sites", results.peptide_pairs, fdr.peptide_pair, "link_class"),
        ("CSMs", "crosslink spectrum matches", results.csms, fdr.csm, "link_class"),
        ("PSMs", "spectra of single peptides", results.psms, fdr.psm, "kind"),
    ]
    counts: list[Mapping[str, Any]] = []
    for name, meaning, table, limit, split in levels:
        kinds = table.loc[table["accepted"], split].value_counts().items() if split else ()
        parts = ", ".join(f"{count:,}\N{NO-BREAK SPACE}{plain_name(str(kind))}" for kind, count in kinds)
        counts.append(
            {"name": name, "meaning": meaning, "count": table["accepted"].sum(), "limit": limit, "parts": parts}
        )
    return counts


def _spectra(analysis: Analysis, chosen: Selection) -> list[str]:
    """As JSON, in the order of their `spectrum` numbers."""
    texts = {}
    for table in (chosen.csms, chosen.psms):
        matches = table[table["spectrum"] >= 0].set_index("spectrum")
        for number, spectrum in annotated_spectra(analysis, matches, MAX_UNEXPLAINED_PEAKS):
            texts[number] = _json(spectrum)
    return [texts[number] for number in range(len(texts))]


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _packed(text: str) -> str:
    # Base64 also keeps users' text from closing the element that holds it.
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _asset(name: str) -> str:
    return files("xlinkflow.report").joinpath("assets", name).read_text(encoding="utf-8")
