"""The texts that are written from the study model and the linker presets, so that they cannot go stale."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import yaml
from pydantic import BaseModel

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.study.mistakes import sections_in
from xlinkflow.study.model import Study

_CONFIG_HEADER = """\
# Every setting of a study, with its default. Only spectra (or samples), fasta and linkers are required.
# Paths are relative to the study file. Written from the study model by `make generated`.
"""
_PAGE_HEADER = """\
# Settings

A study is one YAML file. Only `spectra` (or `samples`), `fasta` and `linkers` are required:

```yaml
spectra: [run1.mzML, "more/*.mgf"]
fasta: proteins.fasta
linkers: BS3
search: {precursor_tolerance: 5ppm}
fdr.ppi: 5%
```

- Paths are relative to the study file.
- One value may stand for a list, `5%` for 0.05, and `fdr.ppi` for the key `ppi` under `fdr`.
- `xlinkflow run STUDY.yaml --set KEY.PATH=VALUE` changes a setting for one run. The value is YAML.
- An unknown key is an error that offers the nearest known ones.

`make generated` writes this page and `config.yaml` from the study model.
"""


def _flow_style(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**6).strip()[1:-1]
    return json.dumps(value) if "\n" in text else text


def _subsection(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    annotation = model.model_fields[key].annotation
    return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None


def _config_lines(model: type[BaseModel], defaults: Mapping[str, Any]) -> Iterator[str]:
    for key, field in model.model_fields.items():
        if section := _subsection(model, key):
            yield from [""] * (model is Study)
            yield f"{key}: # {field.description}"
            yield from (textwrap.indent(line, "  ") for line in _config_lines(section, defaults[key]))
        else:
            yield from [""] * (key == "variants")
            yield f"{key}: {_flow_style(defaults[key])} # {field.description}"


def config_text() -> str:
    return "\n".join([_CONFIG_HEADER, *_config_lines(Study, Study().settings())]) + "\n"


def _tables(model: type[BaseModel], defaults: Mapping[str, Any], title: str, prefix: str) -> Iterator[str]:
    yield from (f"## {title}", "", "| Key | Default | Meaning |", "|---|---|---|")
    later = []
    for key, field in model.model_fields.items():
        if not (section := _subsection(model, key)):
            shown = "required" if field.is_required() else f"`{_flow_style(defaults.get(key, field.default))}`"
            yield (
                "| "
                + " | ".join(cell.replace("|", r"\|") for cell in (f"`{key}`", shown, field.description or ""))
                + " |"
            )
        for inner in sections_in(field.annotation):
            heading = f"`{prefix}{key}`: {field.description}" if section else f"Keys within `{prefix}{key}`"
            later.append(_tables(inner, defaults[key] if section else {}, heading, f"{prefix}{key}."))
    yield ""
    for table in later:
        yield from table


def settings_page() -> str:
    return "\n".join([_PAGE_HEADER, *_tables(Study, Study().settings(), "The study", "")])


def linker_table(linkers: Mapping[str, Linker]) -> str:
    rows = [("Name", "Adds (Da)", "Formula", "Limit (Å)", "Cleavable", "Sites")]
    for name, linker in linkers.items():
        sites = " with ".join(dict.fromkeys(map(str, linker.ends)))
        limit = f"{linker.max_distance:g}" if linker.max_distance else ""
        rows.append((name, f"{linker.mass:.5f}", linker.formula or "", limit, "yes" if linker.stubs else "", sites))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
