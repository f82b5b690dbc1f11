# per run:    read -> tool -> centroid -> features -> precursors -> mass_range -> calibration -> search
#                                      -> peak_filter ------------------------------------------^
# per study:  linker (for `auto`) -> database -> calibration and search
#             all matches -> rescore -> aggregate -> fdr -> quantify, structures -> exports -> summary -> report
#             a sample of spectra and matches -> diagnose --------------------------------------^
#
# To add a step, write its rule like `mass_range` in preprocess.smk, with a script of a few lines, and name its
# output among the inputs of the rule that follows. common.smk explains the helpers.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/internals.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/preprocess.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/diagnose.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/quantify.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        # Every result by name, so that one that was deleted is made again.
        each_variant("<work>/database/{variant}.json") if PROJECT else [],
        [rules.validate.input, rules.validate.output, rules.summary.output, rules.report.output] if PROJECT else [],
        rules.quantify.output if PROJECT else [],
        rules.structures.output if STUDY.structures else [],
        rules.exports.output if PROJECT and STUDY.exports else [],
        rules.compare.output if STUDY.variants else [],


onstart:
    greet()
    lift_default_rate_limit()


onsuccess:
    say_goodbye()
