"""Which jobs a study needs.

    download -> read -> tool -> survey        known from the study alone
    database, kernels
    ------------------------------
    centroid ... search -> validate -> structures -> exports -> summary -> report        known after the survey

The survey says what each run holds, and so which steps apply to it and into how many jobs its search splits.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from xlinkflow.pipeline.graph import Graph, Job, with_ancestors
from xlinkflow.pipeline.layout import DOWNLOADS, STUDY, slug
from xlinkflow.pipeline.resources import Size
from xlinkflow.pipeline.sources import Sources
from xlinkflow.records import StepRecord
from xlinkflow.study.load import variant_of
from xlinkflow.study.model import Study
from xlinkflow.study.runs import linker_names, with_linkers_of
from xlinkflow.study.samples import Run

RUN_ROW = TypeAdapter(Run)
_FOR_ALL_RUNS = ("download", "database", "kernels")
_CHEMISTRY = ("linkers", "digestion", "modifications")


@dataclass
class _Chain:
    """One run on its way through one variant. `files` holds the latest store and each step's table."""

    run: Run
    search: dict[str, Any]
    linkers: list[str]
    files: dict[str, Job]
    read: Job
    source: Job
    skipped: list[StepRecord] = field(default_factory=list)
    searches: list[Job] = field(default_factory=list)
    left_out: str | None = None
    spectra: int = 0


@dataclass
class _Branch:
    """The study itself, whose `variant` is None, or one of its variants."""

    variant: str | None
    study: Study
    database: Job
    chains: list[_Chain]

    @property
    def searched(self) -> list[_Chain]:
        return [chain for chain in self.chains if not chain.left_out]

    @property
    def size(self) -> Size:
        return Size(spectra=sum(chain.spectra for chain in self.searched))


class Plan:
    def __init__(self, study: Study, in_module: bool = False) -> None:
        self.study, self.graph = study, Graph()
        self.sources = Sources(study, in_module)
        self._structures = self.sources.contents(study.structures, "structures")
        self._kernels = self.graph.add("kernels", STUDY, None, {}, {}, Size())
        studies = {None: study} | {name: variant_of(study, name) for name in study.variants}
        self._branches = [self._begin(variant, study) for variant, study in studies.items()]
        stores = list(dict.fromkeys(chain.source for branch in self._branches for chain in branch.chains))
        settings = {"facts": {job.data: job.facts for job in stores}, **study.settings("skip_unreadable")}
        self.survey = self.graph.add("survey", STUDY, None, {"stores": stores}, settings, Size())
        self.databases = list(dict.fromkeys(branch.database for branch in self._branches))
        self.early_jobs = [self.survey, *self.databases, self._kernels]

    def _download(self, path: Path) -> Job:
        remote, target = self.sources.downloads[path], f"{DOWNLOADS}/{path.name}"
        settings = {"remote": asdict(remote), "target": target, "recorded_sha256": self.sources.recorded.get(target)}
        return self.graph.add("download", slug(path.name), None, {}, settings, Size((remote.size or 0) / 1e6))

    def _add_reader(
        self, rule: str, subject: str, variant: str | None, settings: dict[str, Any], size: Size, files: list[Path]
    ) -> Job:
        """A job that reads `files`, after those that fetch them."""
        downloads = [self._download(path) for path in files if path in self.sources.downloads]
        own = [path for path in files if path not in self.sources.downloads]
        return self.graph.add(rule, subject, variant, {"downloads": downloads}, settings, size, own)

    def _begin(self, variant: str | None, study: Study) -> _Branch:
        chains = [self._read(variant, study, run) for run in self.sources.runs]
        study = with_linkers_of(study, self.sources.runs).model_copy(update={"fasta": study.fasta + self.sources.fasta})
        proteins = {key: self.sources.contents(getattr(study, key), key) for key in ("fasta", "entrapment")}
        files = [*study.fasta, *study.entrapment]
        size = Size(fasta_mb=self.sources.megabytes(files))
        settings = proteins | study.settings(*_CHEMISTRY, "index")
        database = self._add_reader("database", STUDY, variant, settings, size, files)
        return _Branch(variant, study, database, chains)

    def _read(self, variant: str | None, study: Study, run: Run) -> _Chain:
        subject, size = slug(run.name), Size(file_mb=self.sources.megabytes([run.path]))
        read = source = self._add_reader("read", subject, variant, self.sources.spectra(run.path), size, [run.path])
        if study.tool.command:
            settings = {"path": str(run.path), "facts": source.facts, **study.settings("tool")}
            source = self.graph.add("tool", subject, variant, {"store": source}, settings, size)
        search = study.settings("search")["search"]
        if run.fragmentation:
            search["fragmentation"] = run.fragmentation
        return _Chain(run, search, linker_names(study, run), {"store": source}, read, source)

    def complete(self, survey: Mapping[str, Any]) -> None:
        """Adds the jobs that come after the survey. Call it once."""
        validations = []
        for branch in self._branches:
            for chain in branch.chains:
                facts = survey[chain.source.data]
                chain.left_out = facts["unreadable"]
                if not chain.left_out:
                    chain.spectra = facts["ms2"]
                    self._preprocess(branch, chain, facts)
                    self._search(branch, chain)
            validations.append(self._validate(branch))
        self._finish(validations)

    def _preprocess(self, branch: _Branch, chain: _Chain, facts: Mapping[str, Any]) -> None:
        study, files = branch.study, chain.files
        size = branch.database.size._replace(spectra=chain.spectra)
        enrichment = {"enrichment_18o": study.search.enrichment_18o}

        def add(step: str, needs: Mapping[str, Job | None], settings: Mapping[str, Any]) -> None:
            choice = getattr(study.steps, step)
            centroided = files["store"] is not chain.source
            reason = "switched off" if choice == "none" else facts["centroided" if centroided else "as_read"][step]
            if reason:
                chain.skipped.append(StepRecord(step, choice, skipped=reason))
                return
            needs = {**needs, "kernels": self._kernels}
            job = self.graph.add(
                step, slug(chain.run.name), branch.variant, needs, {"choice": choice, **settings}, size
            )
            files["store" if step == "centroid" else step] = job

        add("centroid", files, {})
        add("precursors", files, study.settings("precursors") | enrichment)
        isotopes = {"max_isotope_error": study.search.max_isotope_error}
        add("mass_range", files, study.settings("precursors") | enrichment | isotopes)
        add(
            "calibration",
            files | {"database": branch.database},
            study.settings("calibration") | _search_settings(branch, chain),
        )
        add("peak_filter", {"store": files["store"]}, study.settings("peak_filter"))

    def _search(self, branch: _Branch, chain: _Chain) -> None:
        parts = max(1, math.ceil(chain.spectra / branch.study.jobs.max_spectra))
        needs = chain.files | {"database": branch.database, "kernels": self._kernels}
        size = branch.database.size._replace(spectra=chain.spectra // parts)
        for part in range(parts):
            subject = slug(chain.run.name) + (f".{part + 1}of{parts}" if parts > 1 else "")
            settings = _search_settings(branch, chain) | {"part": part, "parts": parts}
            chain.searches.append(self.graph.add("search", subject, branch.variant, needs, settings, size))

    def _validate(self, branch: _Branch) -> Job:
        searches = [job for chain in branch.searched for job in chain.searches]
        settings = branch.study.settings("fdr", "statistics") | {
            "rescoring": branch.study.steps.rescoring,
            "runs": [RUN_ROW.dump_python(chain.run, mode="json") for chain in branch.searched],
            "run_of_matches": [chain.run.name for chain in branch.searched for _ in chain.searches],
        }
        rule, subject = ("validate", STUDY) if branch.variant is None else ("validate_variant", branch.variant)
        needs: dict[str, Job | list[Job]] = {"matches": searches, "database": branch.database}
        return self.graph.add(rule, subject, None, needs, settings, branch.size)

    def _finish(self, validations: list[Job]) -> None:
        study, main = self.study, self._branches[0]

        def add(rule: str, needs: Mapping[str, Job | list[Job] | None], settings: Mapping[str, Any]) -> Job:
            files = study.structures if rule == "structures" else ()
            return self.graph.add(rule, STUDY, None, needs, settings, main.size, files)

        analysis = {"analysis": _analysis(main)}
        needs: dict[str, Job | None] = {"results": validations[0], "database": main.database}
        if study.structures:
            needs["structures"] = add("structures", needs, analysis | {"checksums": self._structures})
        if study.exports:
            needs["exports"] = add("exports", needs, analysis | study.settings("exports"))
        finals = [[job for job in needs.values() if job], *([job] for job in validations[1:])]
        accounts = [self._account(branch, jobs) for branch, jobs in zip(self._branches, finals, strict=True)]
        if study.variants:
            costs = {account["variant"]: account["benchmarks"] for account in accounts[1:]}
            own = [job.benchmark for job in with_ancestors(validations[:1])]
            needs["compare"] = add("compare", {"results": validations}, {"main": own, "variants": costs})
        record = study.settings() | {"runs": [RUN_ROW.dump_python(run, mode="json") for run in self.sources.runs]}
        summary = add("summary", needs, analysis | {"accounts": accounts, "study": record})
        add("report", {"summary": summary, **needs}, analysis | study.settings("report"))

    def _account(self, branch: _Branch, finals: list[Job]) -> dict[str, Any]:
        """Where the summary finds what each step had to say."""
        jobs = with_ancestors(finals)
        runs, per_run = {}, set()
        for chain in branch.searched:
            own = [job for job in with_ancestors(chain.searches) if job.rule not in _FOR_ALL_RUNS]
            runs[chain.run.name] = {
                "records": [job.records for job in own],
                "skipped": list(map(asdict, chain.skipped)),
            }
            per_run.update(own)
        return {
            "variant": branch.variant,
            "settings": branch.study.settings(),
            "runs": runs,
            "left_out": {chain.run.name: chain.left_out for chain in branch.chains if chain.left_out},
            "facts": [chain.source.facts for chain in branch.searched],
            "sheet": list(map(asdict, self.sources.records)),
            "records": [job.records for job in jobs if job not in per_run],
            "benchmarks": [job.benchmark for job in jobs],
            "database": branch.database.data,
        }


def _search_settings(branch: _Branch, chain: _Chain) -> dict[str, Any]:
    return branch.study.settings("precursors") | {
        "search": chain.search,
        "linkers": chain.linkers,
        "memory_mb": branch.study.index.memory_mb,
    }


def _analysis(branch: _Branch) -> dict[str, Any]:
    """All that `finishing.open_analysis` needs."""
    runs = [
        {
            "run": RUN_ROW.dump_python(chain.run, mode="json"),
            "search": chain.search,
            "store_as_read": chain.read.data,
            "files": {step: job.data for step, job in chain.files.items()},
        }
        for chain in branch.searched
    ]
    keys = (*_CHEMISTRY, "search", "precursors", "fdr", "fasta", "entrapment", "structures", "distances")
    return {"study": branch.study.settings(*keys), "database": branch.database.data, "runs": runs}
