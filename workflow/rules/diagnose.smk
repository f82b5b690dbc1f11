TRIAL_SETTINGS = (
    "digestion",
    "modifications",
    "labels",
    "search",
    "precursors",
    "steps.calibration",
    "index.memory_mb",
)


rule linker:
    """For `linkers: [auto]`: find the linker in a sample of the spectra, or stop and list the candidates."""
    input:
        surveyed,
        lambda wildcards: made_by_rules(flatten(list(proteins(wildcards).values()))),
        store=each_sampled(spectra(), without_linker=True),
        precursors=each_sampled(shared("<work>/precursors/{variant}/{run}.arrow"), without_linker=True),
        mass_range=each_sampled(shared("<work>/mass_range/{variant}/{run}.arrow"), without_linker=True),
        kernels="<work>/kernels/study.json",
        step_kernels="<work>/step_kernels/study.json",
    output:
        record="<work>/linker/{variant}.json",
    log:
        "<logs>/linker/{variant}.log",
    benchmark:
        "<benchmarks>/linker/{variant}.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_fasta_mb=100),
        runtime=sized(20),
    params:
        settings=settings("linker", "fasta", "entrapment", "contaminants", *TRIAL_SETTINGS),
        runs=lambda wildcards: sampled_runs(wildcards, without_linker=True),
        files=unwatched(proteins),
    script:
        "../scripts/linker.py"


rule diagnose:
    """Look for wrong settings in a sample of the spectra, and try the cures. It changes no result."""
    input:
        surveyed,
        store=each_sampled(spectra()),
        precursors=each_sampled(shared("<work>/precursors/{variant}/{run}.arrow")),
        mass_range=each_sampled(shared("<work>/mass_range/{variant}/{run}.arrow")),
        calibration=each_sampled(shared("<work>/calibration/{variant}/{run}.arrow")),
        peak_filter=each_sampled(shared("<work>/peak_filter/{variant}/{run}.arrow")),
        matches=each_run("<work>/search/{variant}/{run}.{part}.parquet", sampled_runs),
        database=shared("<work>/database/{variant}.json"),
        kernels="<work>/kernels/study.json",
        step_kernels="<work>/step_kernels/study.json",
    output:
        record="<work>/diagnose/main.json",
    log:
        "<logs>/diagnose/main.log",
    benchmark:
        "<benchmarks>/diagnose/main.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_fasta_mb=100),
        runtime=sized(20),
    params:
        settings=settings("diagnose", "linkers", *TRIAL_SETTINGS),
        runs=lambda wildcards: sampled_runs(wildcards),
    script:
        "../scripts/diagnose.py"
