rule search:
    """Explain each spectrum of a run, or of a part of a large run."""
    input:
        unpack(inputs_of("search")),
    output:
        matches=LAYOUT.data("search"),
        records=LAYOUT.records("search"),
    log:
        LAYOUT.log("search"),
    benchmark:
        LAYOUT.benchmark("search")
    conda:
        ENVIRONMENT
    threads: threads_of("search")
    resources:
        mem_mb=memory_of("search"),
        runtime=minutes_of("search"),
    params:
        settings=settings_of("search"),
    script:
        "../scripts/search.py"
