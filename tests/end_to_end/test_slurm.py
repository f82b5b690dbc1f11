import os
import re
from pathlib import Path

import pytest
from end_to_end.commands import call, run, run_command, tables

from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study

pytestmark = pytest.mark.slurm

# The test cluster keeps no accounts, and its jobs end sooner than the plugin's first look at them.
SMALL_CLUSTER = ["--slurm-no-account", "--slurm-status-command", "squeue"]
SMALL_CLUSTER += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]


def test_a_cluster_gives_the_local_tables(tmp_path):
    completed = Path(os.environ["SLURM_CONF"]).with_name("completed.txt")
    study = simulate_study(tmp_path / "study", Simulation(runs=2, spectra_per_run=200, ms1_scans=100))
    command = run_command(study, tmp_path / "cluster", "jobs.max_spectra=100", "jobs.max_threads=2")
    call(*command, "--slurm", "--", *SMALL_CLUSTER)
    run(study, tmp_path / "local", cores=2)
    assert tables(tmp_path / "cluster") == tables(tmp_path / "local")

    jobs = completed.read_text().splitlines()
    assert all("JobState=COMPLETED" in job for job in jobs)
    # The index, two of kernels, validation, the diagnosis and the last steps. For each run: reading, the peak filter,
    # one job for features up to calibration, and two searches.
    assert len(jobs) == 6 + 2 * 5
    assert len({re.search(r"TimeLimit=(\d+)", job)[1] for job in jobs}) > 2
