"""The study, its variants and its runs, as the rules ask about them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xlinkflow.pipeline.layout import slug
from xlinkflow.pipeline.start.sources import Sources
from xlinkflow.study.load import MAIN, merged, read_settings, study_from, variant_of
from xlinkflow.study.model import Study
from xlinkflow.study.runs import linker_names, own_enzyme, with_enzyme_of, with_linkers_of

FILE_KEYS = ("fasta", "entrapment", "contaminants", "structures")


def configured_study(files: Sequence[Path], changes: Mapping[str, Any]) -> Study | None:
    """Later files change earlier ones, and paths are relative to the first. None if nothing differs from the defaults.

    The files are read anew because Snakemake's own reader takes the name 001 for a number.
    """
    settings: dict[str, Any] = {}
    for layer in (*map(read_settings, files), changes):
        settings = merged(settings, layer)
    if settings in ({}, Study().settings()):
        return None
    return study_from(settings, files[0].parent, str(files[0])) if files else study_from(settings, Path())


class Project:
    """`runs` are keyed by their `{run}` wildcard. `variants` hold the study itself first, as `main`."""

    def __init__(self, study: Study, in_module: bool = False) -> None:
        self.study, self.sources = study, Sources(study, in_module)
        self.runs = {slug(run.name): run for run in self.sources.runs}
        study.quantify.check_names(self.sources.runs)
        self.variants, self._settings, self._linkers, self._enzymes = {}, {}, {}, {}
        for name, written in ({MAIN: study} | {name: variant_of(study, name) for name in study.variants}).items():
            self._linkers[name] = {key: linker_names(written, run) for key, run in self.runs.items()}
            whole = with_enzyme_of(with_linkers_of(written, self.sources.runs), self.sources.runs)
            self._enzymes[name] = {key: own_enzyme(whole, run) for key, run in self.runs.items()}
            whole = self.variants[name] = whole.model_copy(update={"fasta": written.fasta + self.sources.fasta})
            self._settings[name] = whole.settings() | self._without_paths(whole)

    def _without_paths(self, study: Study) -> dict[str, Any]:
        """A file counts by its name and content, so that a project that has moved is still up to date."""
        files: dict[str, Any] = {
            key: [[path.name, self.sources.checksum(path, key)] for path in getattr(study, key)] for key in FILE_KEYS
        }
        folder = os.path.relpath(study.tool.folder, study.output) if study.tool.command else "."
        runs = [asdict(run) | {"path": run.path.name} for run in self.runs.values()]
        return files | {"tool": {"command": study.tool.command, "folder": folder}, "runs": runs}

    def setting(self, key: str, variant: str = MAIN, run: str | None = None) -> Any:
        """The plain value of a study key, such as `fdr` or `steps.centroid`, with the run's own values laid over it.

        More keys describe a run: `run.spectra` changes with its file, `run.linkers` names its linkers, and
        `run.enzyme` its enzyme if that is not the study's. Without a run, the last lists all such enzymes.
        """
        own = self.runs[run] if run else None
        if key == "run.spectra":
            return own and [own.path.suffixes, self.sources.marks.get(own.name, {}).get("content")]
        if key == "run.linkers":
            return self._linkers[variant][run] if run else self._linkers[variant]
        if key == "run.enzyme":
            return self._enzymes[variant][run] if run else sorted(set(self._enzymes[variant].values()) - {""})
        section, _, name = key.partition(".")
        value = self._settings[variant][section]
        if section == "search" and own and own.fragmentation:
            value = value | {"fragmentation": own.fragmentation}
        return value[name] if name else value

    def description(self, variant: str = MAIN) -> dict[str, Any]:
        """All settings with their paths, and the runs written out."""
        return self.variants[variant].model_copy(update={"runs": self.sources.runs}).settings()
