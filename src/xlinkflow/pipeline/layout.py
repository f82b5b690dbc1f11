"""Where things lie in a result folder."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

STUDY = "study"
"""The name of a job that serves all runs."""

DOWNLOADS = "downloads"

_DATA_SUFFIX = {
    "read": ".store",
    "tool": ".store",
    "centroid": ".store",
    "precursors": ".arrow",
    "mass_range": ".arrow",
    "calibration": ".arrow",
    "peak_filter": ".arrow",
    "database": ".index.json",
    "survey": ".runs.json",
    "search": ".parquet",
}
_UNSAFE = re.compile(r"[^A-Za-z0-9_-]")
_MAX_SLUG_LENGTH = 80


def slug(name: str) -> str:
    """A user's name as part of a file name. Different names stay different, and a slug has no dot."""
    safe = _UNSAFE.sub("_", name)[:_MAX_SLUG_LENGTH]
    if safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='surrogateescape')).hexdigest()[:8]}"


@dataclass(frozen=True)
class Layout:
    """`job` defaults to the wildcard, so that the rules and the plan spell a path in one place."""

    root: Path = Path()

    def result(self, name: str, variant: str | None = None) -> str:
        return str(self.root / name if variant is None else self.root / "variants" / variant / name)

    @staticmethod
    def has_data(rule: str) -> bool:
        return rule in _DATA_SUFFIX

    def data(self, rule: str, job: str = "{job}") -> str:
        return self.result(f"work/{rule}/{job}{_DATA_SUFFIX[rule]}")

    def records(self, rule: str, job: str = "{job}") -> str:
        return self.result(f"work/{rule}/{job}.records.json")

    def facts(self, rule: str, job: str = "{job}") -> str:
        return self.result(f"work/{rule}/{job}.facts.json")

    def log(self, rule: str, job: str = "{job}") -> str:
        return self.result(f"logs/{rule}/{job}.log")

    def benchmark(self, rule: str, job: str = "{job}") -> str:
        return self.result(f"benchmarks/{rule}/{job}.tsv")

    @property
    def analysis(self) -> str:
        """Says where a finished analysis has its spectra and its index."""
        return self.result("work/analysis.json")

    @property
    def state(self) -> Path:
        """Locks and notes about the run in progress."""
        return self.root / "work" / "state"

    def unfinished(self) -> list[Path]:
        """The files of jobs that wrote data but not their records, which come last. The survey has no records."""
        found = []
        for rule, suffix in _DATA_SUFFIX.items():
            for data in (self.root / "work" / rule).glob(f"*{suffix}"):
                last = data if rule == "survey" else Path(self.records(rule, data.name.removesuffix(suffix)))
                if not (last.exists() and last.stat().st_size):
                    found += [data, last]
        return found

    @classmethod
    def of_log(cls, log: Path) -> "Layout":
        return cls(log.parents[2])
