"""What Snakemake plans, seen in dry runs. These also fail if workflow/rules/internals.smk loses its hold."""

import re
import subprocess
from collections import Counter

import pytest
import yaml
from end_to_end.commands import SNAKEMAKE, call, run_command

AFTER_FDR = {"validate", "quantify", "summary", "report", "all"}


def planned(ended):
    """Each job's rule, and what Snakemake prints about it."""
    return re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):\n((?: +.*\n)+)", ended.stdout + ended.stderr, re.M)


def dry_run(study, output, *arguments, settings=()):
    return planned(call(*run_command(study, output, *settings), "--", "--dry-run", *arguments))


def rules_of(jobs):
    return Counter(rule for rule, _ in jobs)


@pytest.fixture
def unread(tmp_path, repository):
    """Plans a study of two mzML files and an MGF file with plain Snakemake."""
    for name in ("a.mzML", "b.mzML", "c.mgf", "p.fasta", "s.pdb"):
        (tmp_path / name).write_text(name)

    def unread(*arguments, **settings):
        study = {"spectra": ["*.mzML", "c.mgf"], "fasta": "p.fasta", "linkers": "BS3", **settings}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        command = [*SNAKEMAKE, "-s", repository / "Snakefile", "--configfile", "study.yaml", "--dry-run"]
        return planned(call(*command, *arguments, cwd=tmp_path))

    return unread


def test_a_dry_run_of_a_new_study_lists_every_step_in_order(unread):
    jobs = unread()
    order = [rule for rule, _ in jobs if rule in ("search", "rescore", "aggregate", "fdr")]
    assert order == ["search"] * 3 + ["rescore", "aggregate", "fdr"]
    assert [rules_of(jobs)[rule] for rule in ("read", "features", "precursors", "calibration")] == [3, 2, 2, 3]


def test_variants_add_only_the_jobs_in_which_they_differ(unread):
    variants = {
        "envelope": {"steps.precursors": "envelope"},  # means nothing to the MGF file
        "loose": {"steps.precursors": "envelope", "fdr.csm": 0.05},
        "best": {"peak_filter.top_n": 50},
    }
    added = rules_of(unread(variants=variants)) - rules_of(unread())
    assert added == Counter(precursors=2, mass_range=2, calibration=2, peak_filter=3, search=5) + Counter(
        rescore=2, aggregate=2, validate_variant=3, compare=1
    )


def test_every_released_rule_name_is_still_a_target_or_takes_flags(unread):
    whole = ["survey", "kernels", "validate", "compare", "structures", "exports", "summary", "report", "all"]
    each = ["read", "tool", "database", "centroid", "precursors", "mass_range", "calibration", "peak_filter", "search"]
    each += ["validate_variant"]
    study = {"structures": "s.pdb", "tool": "cp {input} {output}", "variants": {"x": {"fdr.csm": 0.1}}}
    flags = [f"{rule}:mem_mb=4321" for rule in whole + each + ["download"]]
    jobs = unread(*whole, "--forcerun", *each, "download", "--set-resources", *flags, **study)
    others = {"step_kernels", "features", "quantify", "diagnose"}
    assert set(rules_of(jobs)) == {*whole, *each, *others, "rescore", "aggregate", "fdr"}
    assert {rule for rule, text in jobs if "mem_mb=4321" not in text} == others
    early = {"read", "step_kernels", "centroid", "features", "precursors"}
    assert set(rules_of(unread("--until", "precursors"))) == early
    assert {"fdr", "summary"} & set(rules_of(unread("--until", "validate"))) == {"fdr"}


def test_forcing_validate_repeats_its_three_rules(small_study, finished):
    jobs = dry_run(small_study, finished, "--forcerun", "validate")
    assert set(rules_of(jobs)) == {"rescore", "aggregate", "fdr"} | AFTER_FDR


@pytest.mark.parametrize(
    ("setting", "repeated"),
    [
        ("quantify.normalise=none", set()),
        ("fdr.estimator=plain", {"fdr"}),
        ("steps.rescoring=clam", {"rescore", "aggregate", "fdr"}),
        ("search.top_peptides=3", {"search", "rescore", "aggregate", "fdr"}),
        ("steps.peak_filter=top_n", {"step_kernels", "peak_filter", "search", "rescore", "aggregate", "fdr"}),
        ("digestion.min_length=6", {"database", "search", "rescore", "aggregate", "fdr"}),
    ],
)
def test_a_setting_reaches_only_the_jobs_that_use_it(small_study, finished, setting, repeated):
    after = AFTER_FDR if repeated else AFTER_FDR - {"validate"}
    assert set(rules_of(dry_run(small_study, finished, settings=[setting]))) == repeated | after
    assert not (finished / "previous").exists()


def test_the_scheduler_has_no_rate_limit_and_so_no_timers(repository, tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"include: {str(repository / 'workflow/rules/internals.smk')!r}\n"
        "rule only:\n    run:\n        print('limit:', workflow.scheduler.job_rate_limiter)\n"
        "onstart:\n    assert workflow.scheduler.job_rate_limiter\n    lift_default_rate_limit()\n"
    )
    ended = subprocess.run([*SNAKEMAKE, "--cores", "1", "--force-use-threads"], cwd=tmp_path, capture_output=True)
    assert b"limit: None" in ended.stdout, ended.stderr


def test_a_kernels_job_whose_record_is_there_hides_no_other_job(small_study, finished):
    """So it stands when it ends just as `survey` has Snakemake plan again."""
    jobs = dry_run(small_study, finished, "--forcerun", "kernels", settings=["fdr.estimator=plain"])
    assert {"kernels", "fdr", *AFTER_FDR} <= set(rules_of(jobs))
