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
from pydantic_core import to_json

from xlinkflow import __version__
from xlinkflow.analysis import Analysis
from xlinkflow.diagnose.wording import flags, remarks
from xlinkflow.records import StepRecord
from xlinkflow.report.advice import advise, why_empty
from xlinkflow.report.changes import change_data
from xlinkflow.report.charts import COLOURS, Chart, percent, plain_name
from xlinkflow.report.error_control import error_control_panels
from xlinkflow.report.measurement import measurement_panels
from xlinkflow.report.models import structure_models
from xlinkflow.report.replicates import replicate_panels
from xlinkflow.report.runs import run_panels, workflow_panels
from xlinkflow.report.selection import Selection, select
from xlinkflow.report.settings import settings_table, variant_panels
from xlinkflow.report.spectra import annotated_spectra
from xlinkflow.report.structures import structure_panels
from xlinkflow.report.tables import table_data
from xlinkflow.report.verdict import in_brief, is_localised, too_few_decoys
from xlinkflow.study.sections.outputs import Report

SPECTRA_PER_BLOCK = 50
MAX_UNEXPLAINED_PEAKS = 200
_STYLES = ("page", "panels", "tables")
_SCRIPTS = (
    *("dom", "data", "axes", "charts", "table", "filters", "layout", "network", "residues", "bars", "contacts"),
    *("structure", "sequences", "spectrum", "evidence", "amounts", "changes", "explorer", "main"),
)
_VIEWER = "vendor/3Dmol-min.js"
_SHOWN_WITH_ITS_LIST = "Too few decoys"


def write_report(analysis: Analysis, settings: Report, path: Path) -> StepRecord:
    """Needs `summary.json` in the result folder."""
    summary = json.loads((analysis.folder / "summary.json").read_text(encoding="utf-8"))
    chosen = select(analysis.results, settings)
    groups = {
        "Error control": list(error_control_panels(analysis, summary)),
        "Structures": list(structure_panels(analysis)),
        "Mass accuracy and precursors": list(measurement_panels(analysis, summary)),
        "Quantities": list(replicate_panels(analysis, summary)),
        "Runs": list(run_panels(analysis)),
    }
    workflow = list(workflow_panels(summary))
    panels = [one for group in (*groups.values(), workflow) for one in group]
    charts = {one.title: asdict(one) for one in panels if isinstance(one, Chart)}
    counts = _counts(analysis, summary)
    tables = table_data(analysis, chosen)
    data = tables | {"charts": charts, "colours": COLOURS, "spectraPerBlock": SPECTRA_PER_BLOCK}
    data["cautions"] = {level["table"]: level["caution"] for level in counts}
    data["changes"] = change_data(analysis, chosen)
    spectra = _spectra(analysis, chosen)
    blocks = {"data": _packed(_json(data))}
    for number, start in enumerate(range(0, len(spectra), SPECTRA_PER_BLOCK)):
        blocks[f"spectra-{number}"] = _packed(f"[{','.join(spectra[start : start + SPECTRA_PER_BLOCK])}]")
    models = list(structure_models(analysis, chosen.links))
    blocks |= {f"structure-{number}": _packed(_json(model)) for number, model in enumerate(models)}
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    viewer = f"/*\n{_asset(f'{_VIEWER}.LICENSE.txt').replace('*/', '')}*/\n{_asset(_VIEWER)}" if models else ""
    methods = analysis.folder / "methods.md"
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters.update(percent=percent, flags=flags, json=json.dumps, thousands="{:,}".format)
    page = templates.get_template("page.html").render(
        title=settings.title or "Crosslinking report",
        version=__version__,
        summary=summary,
        analysis=analysis,
        counts=counts,
        warnings=[text for text in summary["warnings"] if not text.startswith(_SHOWN_WITH_ITS_LIST)],
        in_brief=list(in_brief(analysis)),
        remarks=remarks(summary),
        suggestions=summary.get("suggestions", []),
        why_empty=why_empty(analysis, summary),
        advice=advise(analysis, summary),
        left_out=chosen.left_out,
        linked_proteins=tables["tables"]["proteins"]["length"],
        has_rows=any(len(table) for table in (chosen.csms, chosen.psms)),
        groups=groups,
        changes=data["changes"],
        structures=[model["name"] for model in models],
        has_unlimited_links=any(link["within"] is None for model in models for link in model["links"]),
        variants=list(variant_panels(analysis.folder, summary)),
        methods=methods.read_text(encoding="utf-8") if methods.exists() else "",
        settings=settings_table(summary),
        workflow=workflow,
        colours=COLOURS,
        blocks=blocks,
        style="\n".join(_asset(f"{name}.css") for name in _STYLES),
        script=script,
        viewer=viewer,
        script_hashes=[
            base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in (script, viewer) if one
        ],
    )
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return StepRecord(
        "report", figures={"bytes": path.stat().st_size, "spectra": len(spectra), "left_out": chosen.left_out}
    )


def _counts(analysis: Analysis, summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    levels = [
        ("ppi", "ppis", "PPIs", "protein-protein interactions", None),
        ("residue_pair", "links", "links", "pairs of linked residues", "category"),
        ("peptide_pair", "pairs", "peptide pairs", "with their sites", "category"),
        ("csm", "csms", "CSMs", "crosslink spectrum matches", "category"),
        ("psm", "psms", "PSMs", "spectra of single peptides", "kind"),
    ]
    counts: list[Mapping[str, Any]] = []
    for level, key, name, meaning, split in levels:
        table = getattr(analysis.results, f"{level}s")
        accepted = table[table["accepted"]]
        kinds = list(accepted[split].value_counts().items()) if split else []
        parts = ", ".join(f"{count:,}\N{NO-BREAK SPACE}{plain_name(str(kind))}" for kind, count in kinds)
        if key == "links" and len(accepted) and (localised := is_localised(accepted, analysis.fdr)) is not None:
            parts += f"; {localised.sum():,}\N{NO-BREAK SPACE}localised"
        if key == "csms" and (second := analysis.results.second_csms["accepted"].sum()):
            parts += f"; also {second:,}\N{NO-BREAK SPACE}second match{'es' * int(second > 1)}"
        counts.append(
            {"table": key, "name": name, "meaning": meaning, "count": len(accepted), "parts": parts}
            | {"limit": getattr(analysis.fdr, level), "caution": too_few_decoys(summary, level)}
        )
    return counts


def _spectra(analysis: Analysis, chosen: Selection) -> list[str]:
    """As JSON, in the order of their `spectrum` numbers."""
    texts = {}
    for table in (chosen.csms, chosen.psms):
        matches = table[table["spectrum"] >= 0].set_index("spectrum")
        for number, spectrum in annotated_spectra(analysis, matches, MAX_UNEXPLAINED_PEAKS):
            texts[number] = _spectrum_json(spectrum)
    return [texts[number] for number in range(len(texts))]


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _spectrum_json(spectrum: dict[str, Any]) -> str:
    """pydantic writes numbers five times as fast, but lets NaN pass, which no browser would read."""
    text = to_json(spectrum).decode()
    return _json(spectrum) if "NaN" in text or "Infinity" in text else text


def _packed(text: str) -> str:
    # Base64 also keeps users' text from closing the element that holds it.
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _asset(name: str) -> str:
    return files("xlinkflow.report").joinpath("assets", name).read_text(encoding="utf-8")
