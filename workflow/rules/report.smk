rule structures:
    """Measure the links on the study's structures."""
    input:
        unpack(inputs_of("structures")),
    output:
        distances=LAYOUT.result("structures/distances.tsv"),
        comparison=LAYOUT.result("structures/comparison.json"),
        records=LAYOUT.records("structures", STUDY),
    log:
        LAYOUT.log("structures", STUDY),
    benchmark:
        LAYOUT.benchmark("structures", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("structures"),
        runtime=minutes_of("structures"),
    params:
        settings=settings_of("structures"),
    script:
        "../scripts/structures.py"


rule exports:
    """Write the results in other programs' formats."""
    input:
        unpack(inputs_of("exports")),
    output:
        files=export_files(),
        folders=[directory(folder) for folder in export_folders()],
        records=LAYOUT.records("exports", STUDY),
    log:
        LAYOUT.log("exports", STUDY),
    benchmark:
        LAYOUT.benchmark("exports", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("exports"),
        runtime=minutes_of("exports"),
    params:
        settings=settings_of("exports"),
    script:
        "../scripts/exports.py"


rule summary:
    """Write summary.json, the methods paragraph and the provenance record."""
    input:
        unpack(inputs_of("summary")),
    output:
        descriptions=descriptions(),
        provenance=LAYOUT.result("provenance.yaml"),
        analysis=LAYOUT.analysis,
        records=LAYOUT.records("summary", STUDY),
    log:
        LAYOUT.log("summary", STUDY),
    benchmark:
        LAYOUT.benchmark("summary", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("summary"),
        runtime=minutes_of("summary"),
    params:
        settings=settings_of("summary"),
    script:
        "../scripts/summary.py"


rule report:
    """Write report.html."""
    input:
        unpack(inputs_of("report")),
    output:
        page=LAYOUT.result("report.html"),
        records=LAYOUT.records("report", STUDY),
    log:
        LAYOUT.log("report", STUDY),
    benchmark:
        LAYOUT.benchmark("report", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("report"),
        runtime=minutes_of("report"),
    params:
        settings=settings_of("report"),
    script:
        "../scripts/report.py"
