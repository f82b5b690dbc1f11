rule centroid:
    """Pick the peaks of profile scans."""
    input:
        unpack(inputs_of("centroid")),
    output:
        store=directory(LAYOUT.data("centroid")),
        records=LAYOUT.records("centroid"),
    log:
        LAYOUT.log("centroid"),
    benchmark:
        LAYOUT.benchmark("centroid")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("centroid"),
        runtime=minutes_of("centroid"),
    params:
        settings=settings_of("centroid"),
    script:
        "../scripts/centroid.py"


rule precursors:
    """Find each precursor's monoisotopic peak, charge and intensity in the MS1 scans."""
    input:
        unpack(inputs_of("precursors")),
    output:
        table=LAYOUT.data("precursors"),
        records=LAYOUT.records("precursors"),
    log:
        LAYOUT.log("precursors"),
    benchmark:
        LAYOUT.benchmark("precursors")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("precursors"),
        runtime=minutes_of("precursors"),
    params:
        settings=settings_of("precursors"),
    script:
        "../scripts/precursors.py"


rule mass_range:
    """Keep only the isotope errors that the MS1 peaks allow."""
    input:
        unpack(inputs_of("mass_range")),
    output:
        table=LAYOUT.data("mass_range"),
        records=LAYOUT.records("mass_range"),
    log:
        LAYOUT.log("mass_range"),
    benchmark:
        LAYOUT.benchmark("mass_range")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("mass_range"),
        runtime=minutes_of("mass_range"),
    params:
        settings=settings_of("mass_range"),
    script:
        "../scripts/mass_range.py"


rule calibration:
    """Learn the systematic mass error from a first search."""
    input:
        unpack(inputs_of("calibration")),
    output:
        table=LAYOUT.data("calibration"),
        records=LAYOUT.records("calibration"),
    log:
        LAYOUT.log("calibration"),
    benchmark:
        LAYOUT.benchmark("calibration")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("calibration"),
        runtime=minutes_of("calibration"),
    params:
        settings=settings_of("calibration"),
    script:
        "../scripts/calibration.py"


rule peak_filter:
    """Mark the weak fragment peaks."""
    input:
        unpack(inputs_of("peak_filter")),
    output:
        table=LAYOUT.data("peak_filter"),
        records=LAYOUT.records("peak_filter"),
    log:
        LAYOUT.log("peak_filter"),
    benchmark:
        LAYOUT.benchmark("peak_filter")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("peak_filter"),
        runtime=minutes_of("peak_filter"),
    params:
        settings=settings_of("peak_filter"),
    script:
        "../scripts/peak_filter.py"
