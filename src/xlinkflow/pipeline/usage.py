"""What a job has cost. Snakemake measures the command that it starts, and for a forked job that is only a stand-in."""

import logging
import resource
from contextlib import suppress
from pathlib import Path

from xlinkflow.pipeline.layout import read_json, write_text

_BLOCKS_PER_MB = 2048
_UNMEASURED = ("max_vms", "max_uss", "max_pss")


def own_usage() -> dict[str, float]:
    """Of this process and the programs that it has run, in the names of Snakemake's benchmarks and Linux's units."""
    both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return {
        "max_rss": sum(one.ru_maxrss for one in both) / 1024,
        "io_in": sum(one.ru_inblock for one in both) / _BLOCKS_PER_MB,
        "io_out": sum(one.ru_oublock for one in both) / _BLOCKS_PER_MB,
        "cpu_time": sum(one.ru_utime + one.ru_stime for one in both),
    }


class TrueBenchmarks(logging.Filter):
    """Add it to Snakemake's logger. As each job ends, it puts the job's own figures into its benchmark."""

    def __init__(self, root: Path) -> None:
        super().__init__()
        self.root = root
        self.records: dict[int, str] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        match fields.get("event"):
            case "job_info" if fields["benchmark"]:
                self.records[fields["jobid"]] = fields["output"][-1]  # every rule names its record last
            case "job_finished" if fields.get("job_id") in self.records:
                with suppress(OSError):  # on a full disk, the next job says so
                    self._amend(self.root / self.records.pop(fields["job_id"]))
        return True

    def _amend(self, record: Path) -> None:
        job = read_json(record)
        path = self.root / job["benchmark"]
        names, values = (line.split("\t") for line in path.read_text().splitlines())
        usage = job["usage"] | {"mean_load": 100 * job["usage"]["cpu_time"] / max(float(values[0]), 0.01)}
        own = dict.fromkeys(_UNMEASURED, "NA") | {name: f"{value:.2f}" for name, value in usage.items()}
        values = list(map(own.get, names, values))
        write_text(path, "".join("\t".join(row) + "\n" for row in (names, values)))
