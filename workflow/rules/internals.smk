# All that reaches into Snakemake beyond its documented interface, which has no way to do these things.
# pyproject.toml bounds the version, and tests/end_to_end/test_rule_names.py fails if one of them breaks.

IN_MODULE = not workflow.modifier.is_main_snakefile()
# False in a dry run and in a cluster job, which leave the result folder alone.
IN_CHARGE = workflow.is_main_process and not workflow.output_settings.dryrun
DRY_RUN = workflow.output_settings.dryrun
CONFIG_FILES, CONFIG_CHANGES = workflow.config_settings.configfiles, workflow.config_settings.config
VALIDATE_RULES = ("rescore", "aggregate", "fdr")


def share_overrides_of_validate(overrides):
    """--set-resources and --set-threads for `validate` reach the three rules that it stands for."""
    for name in [name for name in overrides if name.endswith("validate")]:
        for part in VALIDATE_RULES:
            overrides.setdefault(name.removesuffix("validate") + part, overrides[name])


share_overrides_of_validate(workflow.resource_settings._parsed_overwrite_resources)
share_overrides_of_validate(workflow.resource_settings._parsed_overwrite_threads)


def forced_with_validate(wildcards):
    """Adds no input, but lets --forcerun validate repeat the three rules. Snakemake calls it once it knows the flag."""
    if workflow.dag.forcerules & {rules.validate.rule}:
        workflow.dag.forcerules.add(rules.rescore.rule)
    return []


def lift_default_rate_limit():
    """With a limit, Snakemake 9.27 starts one more endless timer for each finished job, until they fill a core."""
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
