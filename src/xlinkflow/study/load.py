"""From a study file, and changes to it, to a checked study with absolute paths."""

import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from xlinkflow.errors import InputError
from xlinkflow.study.mistakes import describe
from xlinkflow.study.model import Study
from xlinkflow.study.paths import with_paths
from xlinkflow.study.sections.statistics import Fdr
from xlinkflow.study.sheets.sdrf_settings import with_sdrf_settings
from xlinkflow.study.yamlfile import parse_yaml
from xlinkflow.textfiles import read_text

MAIN = "main"
"""What the study itself is called beside its variants."""

_MAX_STUDY_BYTES = 20 * 10**6
_VARIANT_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,59}")
_VARIABLE_KEYS = (
    *(
        "fasta",
        "entrapment",
        "contaminants",
        "labels",
        "linkers",
        "digestion",
        "modifications",
        "search",
        "steps",
        "tool",
    ),
    *("precursors", "calibration", "peak_filter", "fdr", "statistics"),
)


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with `changes` laid over them. A key of `changes` may be a path such as `fdr.csm`.

    A single rate for `fdr` stands for every level.
    """
    if isinstance(rate := changes.get("fdr"), str | int | float):
        changes = {**changes, "fdr": {level: rate for level in Fdr.model_fields if level != "estimator"}}
    return _overlaid(settings, changes)


def _overlaid(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(settings)
    for path, value in changes.items():
        key, dot, rest = str(path).partition(".")
        if key in ("variants", "provenance") and not dot:  # their own keys may hold dots
            result[key] = value
        elif dot or isinstance(value, Mapping):
            before = result.get(key)
            result[key] = _overlaid(before if isinstance(before, Mapping) else {}, {rest: value} if dot else value)
        else:
            result[key] = value
    return result


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY.PATH=VALUE` texts, whose values are YAML, as changes for `merged`."""
    changes = {}
    for assignment in assignments:
        path, equals, value = assignment.partition("=")
        if not (equals and path.strip()):
            raise InputError(f"--set {assignment}: write KEY.PATH=VALUE, as in --set fdr.csm=0.05")
        changes[path.strip()] = parse_yaml(value, f"--set {path}")
    return changes


def read_settings(path: Path) -> dict[str, Any]:
    warnings: list[str] = []
    settings = parse_yaml(read_text(path, warnings, _MAX_STUDY_BYTES), str(path))
    for warning in warnings:
        logging.getLogger(__name__).warning("Warning: %s", warning)
    if not isinstance(settings, dict):
        raise InputError(f"{path} is no study: it should hold the keys spectra, fasta and linkers. Try xlinkflow init")
    return settings


def _absolute(path: Path, folder: Path) -> Path:
    joined = folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
    # The last part stays as it is: a link's name, not its target's, names the run.
    return joined.resolve() if joined.name in ("", "..") else joined.parent.resolve() / joined.name


def _anchored(study: Study, folder: Path) -> Study:
    """A provenance record that was taken out of its folder finds its files from where it was written."""
    origin = study.provenance and study.provenance.written_in

    def anchor(name: str) -> str:
        path = _absolute(Path(name), folder)
        if origin and not path.exists() and (original := _absolute(Path(name), origin)).exists():
            path = original
        return str(path)

    output = _absolute(study.output, folder).resolve()
    # A variant's paths are anchored when it is resolved.
    settings = with_paths(study.settings() | {"variants": {}}, anchor)
    return Study.model_validate(settings | {"output": output, "variants": study.variants})


def _checked(settings: Mapping[str, Any], folder: Path, source: str) -> Study:
    try:
        study = Study.model_validate(merged({}, settings))
    except ValidationError as error:
        raise InputError(describe(error, Study, source)) from None
    given = [key for key in ("spectra", "samples", "runs") if getattr(study, key)]
    if len(given) > 1:
        raise InputError(f"{source} has both {given[0]} and {given[1]}. Keep one")
    fetches = study.download.pride or study.download.urls
    if not given and not fetches:
        raise InputError(f"{source} names no spectra. Add spectra: [run1.mzML], or samples: samples.tsv")
    if not (study.fasta or fetches or study.download.uniprot):
        raise InputError(f"{source} names no proteins. Add fasta: [proteins.fasta]")
    return _anchored(study, folder)


def variant_of(study: Study, name: str, folder: Path = Path(), source: str = "the study") -> Study:
    """The study with one variant's changes. `folder` matters only while their paths are still relative."""
    changes = merged({}, study.variants[name])
    if not _VARIANT_NAME.fullmatch(name) or name.lower() == MAIN:
        raise InputError(f"{source}: name the variant '{name}' with letters, digits, _, - and . only, and not {MAIN}")
    if fixed := [key for key in changes if key in Study.model_fields and key not in _VARIABLE_KEYS]:
        raise InputError(f"{source}: variant {name} cannot change {fixed[0]}, only {', '.join(_VARIABLE_KEYS)}")
    return _checked(merged(study.settings(), changes) | {"variants": {}}, folder, f"{source}, variant {name}")


def study_from(settings: Mapping[str, Any], folder: Path, source: str = "the study") -> Study:
    """Paths in `settings` are relative to `folder`. `source` is what messages call them."""
    folder = folder.absolute()
    study = _checked(settings, folder, source)
    if study.samples:
        study = _checked(with_sdrf_settings(merged({}, settings), study.samples), folder, source)
    if len({name.lower() for name in study.variants}) < len(study.variants):
        raise InputError(f"{source}: two variants differ only in case, and would share a folder. Rename one")
    variants = {}
    for name, changes in study.variants.items():
        # Whole sections, as resolved, so that the study can be read from any folder.
        keys = merged({}, changes)
        variant = variant_of(study, name, folder, source)
        variants[name] = variant.settings(*keys) if keys else {}
    return study.model_copy(update={"variants": variants})


def load_study(path: Path, changes: Mapping[str, Any] | None = None) -> Study:
    return study_from(merged(merged({}, read_settings(path)), changes or {}), path.absolute().parent, str(path))
