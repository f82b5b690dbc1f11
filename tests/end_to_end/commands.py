"""Runs the commands as a user would, and reads what they did."""

import json
import re
import subprocess
import sys

XLINKFLOW = [sys.executable, "-m", "xlinkflow"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
TIMEOUT_SECONDS = 1800


def call(*command, status=0, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=TIMEOUT_SECONDS, **options)
    assert ended.returncode == status, ended.stdout + ended.stderr
    assert "Traceback" not in ended.stdout + ended.stderr
    return ended


def run_command(study, output, *settings, cores=1):
    changes = [word for setting in settings for word in ("--set", setting)]
    return [*XLINKFLOW, "run", str(study), "--output", str(output), "--cores", str(cores), *changes]


def run(study, output, *settings, cores=1, **options):
    return call(*run_command(study, output, *settings, cores=cores), **options)


def jobs_of(ended, rule=""):
    """The jobs that the command reported as done, such as `search control_1`."""
    return sorted(name for name in re.findall(r"^(.+): done in ", ended.stdout, re.MULTILINE) if name.startswith(rule))


def the_error(ended):
    """The one message of a failed command."""
    assert ended.stderr.startswith("Error: ") and ended.stderr.count("Error: ") == 1, ended.stderr
    return ended.stderr


def tables(folder):
    paths = [*folder.glob("*.tsv"), *folder.glob("unfiltered/*.tsv")]
    found = {str(path.relative_to(folder)): path.read_bytes() for path in paths if path.name != "variants.tsv"}
    assert found["csms.tsv"].count(b"\n") > 10
    return found


def summary(folder):
    return json.loads((folder / "summary.json").read_text())
