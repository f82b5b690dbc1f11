rule centroid:
    """Pick the peaks of profile scans."""
    input:
        surveyed,
        store=spectra(["tool", "read"]),
        step_kernels="<work>/step_kernels/study.json",
    output:
        store=directory("<work>/centroid/{variant}/{run}.store"),
        record="<work>/centroid/{variant}/{run}.json",
    log:
        "<logs>/centroid/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/centroid/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_spectrum=0.005),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("centroid", "steps.centroid"),
    script:
        "../scripts/centroid.py"


rule features:
    """Find the isotope envelopes that elute in the MS1 scans."""
    input:
        surveyed,
        store=spectra(),
        step_kernels="<work>/step_kernels/study.json",
    output:
        table="<work>/features/{variant}/{run}.arrow",
        record="<work>/features/{variant}/{run}.json",
    log:
        "<logs>/features/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/features/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(2000, per_spectrum=0.01),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("features", "steps.features", "precursors"),
    script:
        "../scripts/features.py"


rule precursors:
    """Find each precursor's monoisotopic peak, charge and intensity in the MS1 scans."""
    input:
        surveyed,
        store=spectra(),
        features=shared("<work>/features/{variant}/{run}.arrow"),
        step_kernels="<work>/step_kernels/study.json",
    output:
        table="<work>/precursors/{variant}/{run}.arrow",
        record="<work>/precursors/{variant}/{run}.json",
    log:
        "<logs>/precursors/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/precursors/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(2000, per_spectrum=0.01),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("precursors", "steps.precursors", "precursors", "search.enrichment_18o"),
    script:
        "../scripts/precursors.py"


rule mass_range:
    """Keep only the isotope errors that the MS1 peaks allow."""
    input:
        surveyed,
        store=spectra(),
        precursors=shared("<work>/precursors/{variant}/{run}.arrow"),
        step_kernels="<work>/step_kernels/study.json",
    output:
        table="<work>/mass_range/{variant}/{run}.arrow",
        record="<work>/mass_range/{variant}/{run}.json",
    log:
        "<logs>/mass_range/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/mass_range/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_spectrum=0.005),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings(
            "mass_range", "steps.mass_range", "precursors", "search.enrichment_18o", "search.max_isotope_error"
        ),
    script:
        "../scripts/mass_range.py"


rule calibration:
    """Learn the systematic mass error from a first search."""
    input:
        surveyed,
        store=spectra(),
        precursors=shared("<work>/precursors/{variant}/{run}.arrow"),
        mass_range=shared("<work>/mass_range/{variant}/{run}.arrow"),
        database=shared("<work>/database/{variant}.json"),
        kernels="<work>/kernels/study.json",
        step_kernels="<work>/step_kernels/study.json",
    output:
        table="<work>/calibration/{variant}/{run}.arrow",
        record="<work>/calibration/{variant}/{run}.json",
    log:
        "<logs>/calibration/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/calibration/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    threads: calibration_threads
    resources:
        mem_mb=sized(1500, per_spectrum=0.01, per_fasta_mb=200),
        runtime=sized(10, per_spectrum=0.0001, per_fasta_mb=1),
    params:
        settings=settings(
            "calibration",
            "steps.calibration",
            "calibration",
            "precursors",
            "search",
            "run.linkers",
            "run.enzyme",
            "index.memory_mb",
        ),
    script:
        "../scripts/calibration.py"


rule peak_filter:
    """Mark the weak fragment peaks."""
    input:
        surveyed,
        store=spectra(),
        step_kernels="<work>/step_kernels/study.json",
    output:
        table="<work>/peak_filter/{variant}/{run}.arrow",
        record="<work>/peak_filter/{variant}/{run}.json",
    log:
        "<logs>/peak_filter/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/peak_filter/{run}.{variant}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_spectrum=0.005),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("peak_filter", "steps.peak_filter", "peak_filter"),
    script:
        "../scripts/peak_filter.py"
