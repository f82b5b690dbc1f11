from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/preprocess.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        targets,


onstart:
    insist_on_a_study()
    lift_default_rate_limit()


onsuccess:
    say_goodbye()
