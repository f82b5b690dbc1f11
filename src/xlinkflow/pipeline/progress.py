"""How far a run has come and how long it may still take, from the events that Snakemake logs."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from statistics import mean

COMPILING_SECONDS = 40.0
_LOADING_SECONDS = 10.0
"""A `kernels` job that takes longer than this is compiling."""
_COMPILERS = ("kernels", "step_kernels")
_FIRST_GUESS_SECONDS = 3.0
_UNPLANNED = "unplanned"
"""Stands for the jobs that Snakemake adds once the runs are read, whose rules it does not announce."""
_COSTS = {"all": 0.0, "validate": 0.0, "survey": 0.3, "features": 3.0, "search": 3.0, _UNPLANNED: 2.0}
"""Rough times beside that of any other job. They hold for a rule until one of its jobs has ended."""


class Progress(logging.Filter):
    """Add it to Snakemake's logger. It lets every record pass."""

    def __init__(self, cores: int, must_compile: bool, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self.cores, self.must_compile, self.clock = cores, must_compile, clock
        self.done = self.total = 0
        self.waiting: Counter[str] = Counter()
        self.running: dict[int, tuple[str, float]] = {}
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        match fields.get("event"):
            case "run_info" if "stats" in fields:
                self.waiting = Counter({rule: count for rule, count in fields["stats"].items() if rule != "total"})
                self.total = self.waiting.total()
            case "job_info":
                self.running[fields["jobid"]] = (fields["rule_name"], self.clock())
                self.waiting -= Counter([fields["rule_name"]])
            case "job_finished" if fields.get("job_id") in self.running:
                rule, started = self.running.pop(fields["job_id"])
                self.seconds[rule].append(self.clock() - started)
            case "progress":
                self.done, self.total = fields["done"], fields["total"]
        return True

    def _expected(self, rule: str, elapsed: float = 0.0) -> float:
        if rule == "kernels" and (self.must_compile or elapsed > _LOADING_SECONDS):
            return COMPILING_SECONDS
        seconds = {name: times for name, times in list(self.seconds.items()) if times and name not in _COMPILERS}
        if rule in seconds:
            return mean(seconds[rule])
        cost = sum(_COSTS.get(name, 1.0) * len(times) for name, times in seconds.items())
        return _COSTS.get(rule, 1.0) * (sum(map(sum, seconds.values())) / cost if cost else _FIRST_GUESS_SECONDS)

    def seconds_left(self) -> float | None:
        """None until the runs are read, since only then is it known which jobs there are."""
        running, waiting = list(self.running.values()), self.waiting.copy()
        if not self.total or waiting["survey"] or any(rule == "survey" for rule, _ in running):
            return None
        waiting[_UNPLANNED] = max(0, self.total - self.done - len(running) - waiting.total())
        # A job that has outlasted its guess is given a quarter more.
        spent = [(rule, self.clock() - started) for rule, started in running]
        jobs = [(max(self._expected(rule, elapsed) - elapsed, elapsed / 4), 1) for rule, elapsed in spent]
        jobs += [(self._expected(rule), count) for rule, count in waiting.items() if count and rule == _UNPLANNED]
        jobs += [(self._expected(rule), count) for rule, count in waiting.items() if count > 1 and rule != _UNPLANNED]
        side_by_side = sum(seconds * count for seconds, count in jobs) / self.cores
        # The jobs of the whole study wait for one another.
        in_turn = sum(self._expected(rule) for rule, count in waiting.items() if count == 1 and rule != _UNPLANNED)
        return max(side_by_side, *(seconds for seconds, _ in jobs), 0.0) + in_turn

    def text(self) -> str:
        """Such as `5 of 13 jobs, about 40 s left: search`."""
        if not self.total:
            return "planning"
        left = self.seconds_left()
        doing = dict.fromkeys(
            "compiling (first run only)" if self._is_compiling(rule, started) else rule
            for rule, started in list(self.running.values())
        )
        outlook = "time left not yet known" if left is None else f"about {_rounded(left)} left"
        return f"{self.done} of {self.total} jobs, {outlook}" + (f": {', '.join(doing)}" if doing else "")

    def _is_compiling(self, rule: str, started: float) -> bool:
        return rule in _COMPILERS and (self.must_compile or self.clock() - started > _LOADING_SECONDS)


def _rounded(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
