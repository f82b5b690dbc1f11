rule quantify:
    """Measure the accepted ions in every run, one run at a time, and compare the conditions."""
    input:
        surveyed,
        tables="<work>/fdr/main.json",
        features=each_run("<work>/features/{variant}/{run}.arrow"),
    output:
        tables=[result(name) for name in QUANTITY_FILES],
        record="<work>/quantify/study.json",
    log:
        "<logs>/quantify/study.log",
    benchmark:
        "<benchmarks>/quantify/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.005),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("quantify", "quantify", "precursors"),
        study=unwatched(lambda wildcards: PROJECT.description()),
    script:
        "../scripts/quantify.py"
