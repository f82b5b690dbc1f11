# Loads the study and lends the rules its plan. The rules themselves decide nothing.

import os
import sys
from pathlib import Path

from snakemake.exceptions import IncompleteCheckpointException

from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import STUDY, Layout
from xlinkflow.pipeline.resources import Size, estimate
from xlinkflow.pipeline.session import Session, configured_study
from xlinkflow.pipeline.summary import closing_text

IN_MODULE = not workflow.modifier.is_main_snakefile()
ENVIRONMENT = "../../envs/xlinkflow.yaml"
TABLES = ["csms", "peptide_pairs", "residue_pairs", "ppis", "psms"]


def open_session():
    """None without a study: `--lint` must load the workflow as it is."""
    given = workflow.config_settings
    files = given.configfiles or [Path(workflow.basedir, "config.yaml")]
    try:
        if IN_MODULE:
            study = configured_study([], config)
        else:
            study = configured_study(files, given.config)
        in_charge = workflow.is_main_process and not workflow.output_settings.dryrun
        return study and Session(study, IN_MODULE, in_charge)
    except InputError as error:
        sys.exit(f"Error: {error}")  # Snakemake would add a traceback to an exception


SESSION = open_session()

if SESSION and not IN_MODULE:

    # Snakemake's own state then lies in the result folder, and no rule has to spell that folder's name.
    workdir: SESSION.study.output


LAYOUT = Layout(Path(os.path.relpath(SESSION.study.output if SESSION else ".")))
EXPORTS = SESSION.study.exports if SESSION else []
VARIANTS = list(SESSION.study.variants) if SESSION else []


wildcard_constraints:
    job="[A-Za-z0-9_.-]+",


def planned(rule, wildcards):
    name = wildcards.get("job", STUDY)
    if not SESSION.knows(rule, name):
        if workflow.is_main_process:
            checkpoints.survey.get()
        SESSION.take_survey()
    return SESSION.job(rule, name)


def as_a_rule_names_it(path):
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


def inputs_of(rule):
    def inputs(wildcards):
        job = planned(rule, wildcards)
        named = job.inputs(LAYOUT.root)
        if "kernels" in named:
            named["kernels"] = ancient(named["kernels"])
        # A job's settings track the user's files. Only a module needs them as inputs, since another rule may
        # make them; Snakemake would take braces in their names for wildcards.
        return named | ({"files": list(map(as_a_rule_names_it, job.files))} if IN_MODULE else {})

    return inputs


def settings_of(rule):
    return lambda wildcards: planned(rule, wildcards).settings


def resources_of(rule, wildcards):
    try:
        size = planned(rule, wildcards).size
    except IncompleteCheckpointException:  # a dry run asks before the survey, and cannot take "later" for an answer
        size = Size()
    return estimate(rule, size, SESSION.study.jobs.max_threads)


def threads_of(rule):
    return lambda wildcards: resources_of(rule, wildcards).threads


def memory_of(rule):
    return lambda wildcards, attempt: attempt * resources_of(rule, wildcards).mem_mb


def minutes_of(rule):
    return lambda wildcards, attempt: attempt * resources_of(rule, wildcards).minutes


def result_tables(variant=None):
    names = [f"{folder}{table}.tsv" for folder in ("", "unfiltered/") for table in TABLES]
    return [LAYOUT.result(name, variant) for name in names]


def descriptions():
    names = ("summary.json", "methods.md")
    return [LAYOUT.result(name, variant) for variant in (None, *VARIANTS) for name in names]


def export_files():
    return [LAYOUT.result("results.mzid")] if "mzidentml" in EXPORTS else []


def export_folders():
    return [LAYOUT.result(f"exports/{name}") for name in EXPORTS]


def targets(wildcards):
    """Every result by name, so that one that was deleted is made again."""
    if not SESSION:
        return []
    early = [str(LAYOUT.root / job.product) for job in SESSION.plan.early_jobs]
    tables = [path for variant in (None, *VARIANTS) for path in result_tables(variant)]
    names = ["report.html", "provenance.yaml"] + ["variants.tsv"] * bool(VARIANTS)
    return [*early, *tables, *descriptions(), *export_files(), *export_folders(), *map(LAYOUT.result, names)]


def insist_on_a_study():
    if not SESSION:
        sys.exit("Error: no study is given. Add --configfile STUDY.yaml, or fill in config.yaml")


def lift_default_rate_limit():
    """With a limit, Snakemake 9.27 starts one more endless timer for each finished job, until they fill a core."""
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def say_goodbye():
    if Path(LAYOUT.result("summary.json")).exists():
        print(closing_text(SESSION.study.output))
