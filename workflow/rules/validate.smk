rule validate:
    """Rescore the matches of all runs, and control the error at each level."""
    input:
        unpack(inputs_of("validate")),
    output:
        tables=result_tables(),
        typed=directory(LAYOUT.result("unfiltered/typed")),
        records=LAYOUT.records("validate", STUDY),
    log:
        LAYOUT.log("validate", STUDY),
    benchmark:
        LAYOUT.benchmark("validate", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("validate"),
        runtime=minutes_of("validate"),
    params:
        settings=settings_of("validate"),
    script:
        "../scripts/validate.py"


rule validate_variant:
    """The same for a variant."""
    input:
        unpack(inputs_of("validate_variant")),
    output:
        tables=result_tables("{job}"),
        typed=directory(LAYOUT.result("unfiltered/typed", "{job}")),
        records=LAYOUT.records("validate_variant"),
    log:
        LAYOUT.log("validate_variant"),
    benchmark:
        LAYOUT.benchmark("validate_variant")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("validate_variant"),
        runtime=minutes_of("validate_variant"),
    params:
        settings=settings_of("validate_variant"),
    script:
        "../scripts/validate.py"


rule compare:
    """Set the variants beside the study."""
    input:
        unpack(inputs_of("compare")),
    output:
        table=LAYOUT.result("variants.tsv"),
        records=LAYOUT.records("compare", STUDY),
    log:
        LAYOUT.log("compare", STUDY),
    benchmark:
        LAYOUT.benchmark("compare", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("compare"),
        runtime=minutes_of("compare"),
    params:
        settings=settings_of("compare"),
    script:
        "../scripts/compare.py"
