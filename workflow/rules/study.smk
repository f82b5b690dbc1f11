# Loads the study, and makes its result folder ready.

import os
import sys
from pathlib import Path

from xlinkflow.system import check_system

check_system()  # before an import fails with a traceback

from xlinkflow.errors import InputError
from xlinkflow.pipeline.finish.summary import closing_text
from xlinkflow.pipeline.locks import claim_folder
from xlinkflow.pipeline.start.folder import restore_times, tidy
from xlinkflow.pipeline.start.history import announce_changes
from xlinkflow.pipeline.start.project import Project, configured_study
from xlinkflow.study.model import Study

try:
    if IN_MODULE:
        STUDY = configured_study([], config)
    else:
        STUDY = configured_study(CONFIG_FILES or [Path(workflow.basedir, "config.yaml")], CONFIG_CHANGES)
    # None without a study: `--lint` must load the workflow as it is.
    PROJECT = STUDY and Project(STUDY, IN_MODULE)
    if PROJECT and IN_CHARGE:
        PROJECT.sources.check()
        claim_folder(STUDY.output)
except InputError as error:
    sys.exit(f"Error: {error}")  # Snakemake would add a traceback to an exception

if PROJECT and not IN_MODULE:

    # Snakemake's own state then lies in the result folder too.
    workdir: STUDY.output


STUDY = STUDY or Study(output=".")
ROOT = Path(os.path.relpath(STUDY.output))
RUNS, VARIANTS = (list(PROJECT.runs), list(PROJECT.variants)) if PROJECT else ([], ["main"])

restore_times(ROOT)
if PROJECT and IN_CHARGE:
    tidy(ROOT, PROJECT.sources)
    if IN_MODULE:  # which has no `onstart`
        announce_changes(PROJECT)


pathvars:
    work=str(ROOT / "work"),
    logs=str(ROOT / "logs"),
    benchmarks=str(ROOT / "benchmarks"),


wildcard_constraints:
    run="[A-Za-z0-9_-]+",
    variant="[A-Za-z0-9_.-]+",
    part="[0-9]+",


def greet():
    if not PROJECT:
        sys.exit("Error: no study is given. Add --configfile STUDY.yaml, or fill in config.yaml")
    announce_changes(PROJECT)


def say_goodbye():
    if (ROOT / "summary.json").exists():
        print(closing_text(STUDY.output))
