rule rescore:
    """Give the matches of all runs their final score."""
    input:
        surveyed,
        forced_with_validate,
        matches=each_run("<work>/search/{variant}/{run}.{part}.parquet"),
        database=shared("<work>/database/{variant}.json"),
    output:
        scored=directory("<work>/rescore/{variant}.tables"),
        record="<work>/rescore/{variant}.json",
    log:
        "<logs>/rescore/{variant}.log",
    benchmark:
        "<benchmarks>/rescore/{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("rescore", "steps.rescoring", "statistics", "runs"),
    script:
        "../scripts/rescore.py"


rule aggregate:
    """Gather the matches into peptide pairs, residue pairs and protein interactions."""
    input:
        scored=shared("<work>/rescore/{variant}.tables"),
    output:
        levels=directory("<work>/aggregate/{variant}.tables"),
        record="<work>/aggregate/{variant}.json",
    log:
        "<logs>/aggregate/{variant}.log",
    benchmark:
        "<benchmarks>/aggregate/{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("aggregate", "statistics"),
    script:
        "../scripts/aggregate.py"


rule fdr:
    """Estimate the error at each level, and write the tables with their names and distances."""
    input:
        lambda wildcards: made_by_rules(STUDY.structures),
        scored=shared("<work>/rescore/{variant}.tables"),
        levels=shared("<work>/aggregate/{variant}.tables"),
        database=shared("<work>/database/{variant}.json"),
    output:
        tables=[result(name) for name in RESULT_FILES],
        record="<work>/fdr/main.json",
    log:
        "<logs>/fdr/main.log",
    benchmark:
        "<benchmarks>/fdr/main.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("fdr", "fdr", "structures", "distances"),
        structures=unwatched(lambda wildcards: list(map(str, STUDY.structures))),
    script:
        "../scripts/fdr.py"


use rule fdr as validate_variant with:
    output:
        tables=[result(name, "{variant}") for name in RESULT_FILES],
        record="<work>/fdr/{variant}.json",
    log:
        "<logs>/fdr/{variant}.log",
    benchmark:
        "<benchmarks>/fdr/{variant}.tsv"
    wildcard_constraints:
        variant="(?!main[./])[A-Za-z0-9_.-]+",


rule validate:
    """A name for rescore, aggregate and fdr together."""
    input:
        [result(name, variant) for variant in VARIANTS for name in RESULT_FILES],
    output:
        touch("<work>/state/validated"),
    localrule: True


rule compare:
    """Set the variants beside the study."""
    input:
        tables=expand("<work>/fdr/{variant}.json", variant=VARIANTS),
    output:
        table=result("variants.tsv"),
        links=[result("changed_links.tsv", variant) for variant in VARIANTS[1:]],
        record="<work>/compare/study.json",
    log:
        "<logs>/compare/study.log",
    benchmark:
        "<benchmarks>/compare/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("compare"),
    script:
        "../scripts/compare.py"
