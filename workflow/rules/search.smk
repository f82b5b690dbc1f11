rule search:
    """Explain each spectrum of a run, or of one part of a large run."""
    input:
        surveyed,
        store=spectra(),
        features=shared("<work>/features/{variant}/{run}.arrow"),
        precursors=shared("<work>/precursors/{variant}/{run}.arrow"),
        mass_range=shared("<work>/mass_range/{variant}/{run}.arrow"),
        calibration=shared("<work>/calibration/{variant}/{run}.arrow"),
        peak_filter=shared("<work>/peak_filter/{variant}/{run}.arrow"),
        database=shared("<work>/database/{variant}.json"),
        kernels="<work>/kernels/study.json",
    output:
        matches="<work>/search/{variant}/{run}.{part}.parquet",
        record="<work>/search/{variant}/{run}.{part}.json",
    log:
        "<logs>/search/{run}.{variant}.{part}.log",
    benchmark:
        "<benchmarks>/search/{run}.{variant}.{part}.tsv"
    conda:
        ENVIRONMENT
    threads: search_threads
    resources:
        mem_mb=sized(1000, per_spectrum=0.01, per_fasta_mb=200),
        runtime=sized(10, per_spectrum=0.001, per_fasta_mb=3),
    params:
        settings=settings("search", "search", "precursors", "run.linkers", "run.enzyme", "index.memory_mb"),
        parts=lambda wildcards: parts_of(wildcards.variant, wildcards.run),
    script:
        "../scripts/search.py"
