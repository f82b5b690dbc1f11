"""Panels on the study's settings, and on what each variant changed, gained and lost."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from xlinkflow.report.charts import FigureTable
from xlinkflow.study.model import Study
from xlinkflow.study.paths import with_paths

MAX_CHANGED_LINKS = 500
_NOT_SHOWN = ("output", "runs", "variants", "provenance", "tool.folder")


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if (key := prefix + name) not in _NOT_SHOWN:
            flat |= _flat(value, f"{key}.") if isinstance(value, Mapping) else {key: value}
    return flat


def _texts(settings: Mapping[str, Any]) -> dict[str, str]:
    """Files go by their names alone, since the page may be passed on."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(text, value)) or "none"
        return "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    return {key: text(value) for key, value in _flat(with_paths(settings, os.path.basename)).items()}


def settings_table(summary: Mapping[str, Any]) -> list[FigureTable]:
    """Those that differ from the defaults, and all."""
    own, defaults = _texts(summary["settings"]), _texts(Study().settings())
    changed = [[key, text, defaults.get(key, "")] for key, text in own.items() if text != defaults.get(key)]
    caption = "provenance.yaml holds them all, with the checksums of the inputs, and repeats the analysis."
    return [
        FigureTable("Settings other than the defaults", caption, ["Setting", "Value", "Default"], changed, False),
        FigureTable("All settings", "", ["Setting", "Value"], [list(entry) for entry in own.items()], False),
    ]


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def variant_panels(folder: Path, summary: Mapping[str, Any]) -> Iterator[FigureTable]:
    if not (summary["settings"].get("variants") and (folder / "variants.tsv").exists()):
        return
    table = _read(folder / "variants.tsv")
    changes = {name: _changes(folder / "variants" / name, summary) for name in summary["settings"]["variants"]}
    levels = {"csms": "CSMs", "peptide_pairs": "Peptide pairs", "residue_pairs": "Links", "ppis": "PPIs"}
    main, *others = table.to_dict("records")

    def compared(row: Mapping[Any, str], level: str) -> str:
        own, shared = int(row[level]), int(row[f"shared_{level}"])
        text = f"{own:,} (+{own - shared:,}, \N{MINUS SIGN}{int(main[level]) - shared:,})"
        return text.replace(" ", "\N{NO-BREAK SPACE}")

    rows = [[main["variant"], "", *(f"{int(main[level]):,}" for level in levels), main["seconds"]]]
    rows += [
        [row["variant"], changes[row["variant"]], *(compared(row, level) for level in levels), row["seconds"]]
        for row in others
    ]
    caption = "Accepted rows, with those gained and lost against the main settings. Choosing the variant with the most "
    caption += "links makes its error rate optimistic."
    header = ["Variant", "Changed settings", *levels.values(), "Seconds"]
    yield FigureTable("Variants", caption, header, rows, numeric=False, wide=True)
    for name in changes:
        if (path := folder / "variants" / name / "changed_links.tsv").exists() and len(links := _read(path)):
            yield _changed_links(name, links)


def _changes(folder: Path, summary: Mapping[str, Any]) -> str:
    main, own = summary["settings"], json.loads((folder / "summary.json").read_text(encoding="utf-8"))["settings"]
    before, old, new = _flat(main), _texts(main), _texts(own)
    changed = [key for key, value in _flat(own).items() if value != before.get(key)]
    return "; ".join(f"{key}: {old.get(key, 'none')} \N{RIGHTWARDS ARROW} {new[key]}" for key in changed)


def _changed_links(name: str, links: pd.DataFrame) -> FigureTable:
    def end(link: Mapping[Any, str], side: str) -> str:
        protein = link[f"genes_{side}"].strip(";") or link[f"proteins_{side}"]
        return f"{protein} {link[f'residues_{side}'] or link[f'positions_{side}']}"

    shown = links.groupby("change").head(MAX_CHANGED_LINKS)
    rows = [
        [link["change"], end(link, "a"), end(link, "b"), link["csms"], f"{float(link['q_value']):.2%}"]
        for link in shown.to_dict("records")
    ]
    caption = f"The best {len(shown):,} of {len(links):,}. " * (len(shown) < len(links))
    caption += f"CSMs and q-value are from the side that accepts the link. In full: variants/{name}/changed_links.tsv."
    header = ["Change", "One end", "Other end", "CSMs", "q-value"]
    return FigureTable(f"Links that {name} gained and lost", caption, header, rows, numeric=False)
