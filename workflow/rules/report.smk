rule structures:
    """Measure the links on the study's structures."""
    input:
        lambda wildcards: made_by_rules(STUDY.structures),
        tables="<work>/fdr/main.json",
    output:
        distances=result("structures/distances.tsv"),
        comparison=result("structures/comparison.json"),
        record="<work>/structures/study.json",
    log:
        "<logs>/structures/study.log",
    benchmark:
        "<benchmarks>/structures/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("structures", "structures", "distances"),
        study=unwatched(lambda wildcards: PROJECT.description()),
    script:
        "../scripts/structures.py"


rule exports:
    """Write the results in other programs' formats."""
    input:
        surveyed,
        tables="<work>/fdr/main.json",
        structures="<work>/structures/study.json" if STUDY.structures else [],
        quantities="<work>/quantify/study.json" if "msstats" in STUDY.exports else [],
        features=each_run("<work>/features/{variant}/{run}.arrow") if "featurexml" in STUDY.exports else [],
    output:
        files=[result("results.mzid")] if "mzidentml" in STUDY.exports else [],
        folders=[directory(result(f"exports/{name}")) for name in STUDY.exports],
        record="<work>/exports/study.json",
    log:
        "<logs>/exports/study.log",
    benchmark:
        "<benchmarks>/exports/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("exports", "exports"),
        study=unwatched(lambda wildcards: PROJECT.description()),
    script:
        "../scripts/exports.py"


rule summary:
    """Write summary.json, the methods paragraph and the provenance record."""
    input:
        surveyed,
        survey="<work>/survey/study.json",
        tables=expand("<work>/fdr/{variant}.json", variant=VARIANTS),
        quantities="<work>/quantify/study.json",
        diagnosis="<work>/diagnose/main.json" if STUDY.steps.diagnosis != "none" else [],
        structures="<work>/structures/study.json" if STUDY.structures else [],
        exports="<work>/exports/study.json" if STUDY.exports else [],
        comparison="<work>/compare/study.json" if STUDY.variants else [],
    output:
        descriptions=[result(name, variant) for variant in VARIANTS for name in ("summary.json", "methods.md")],
        provenance=result("provenance.yaml"),
        analysis="<work>/analysis.json",
        record="<work>/summary/study.json",
    log:
        "<logs>/summary/study.log",
    benchmark:
        "<benchmarks>/summary/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_spectrum=0.0008),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("summary"),
        studies=lambda wildcards: {variant: PROJECT.description(variant) for variant in VARIANTS},
        as_written=lambda wildcards: STUDY.settings("fasta", "linkers"),
        sheet=lambda wildcards: list(map(vars, PROJECT.sources.records)),
    script:
        "../scripts/summary.py"


rule report:
    """Write report.html."""
    input:
        tables="<work>/fdr/main.json",
        described="<work>/summary/study.json",
        summary=result("summary.json"),
    output:
        page=result("report.html"),
        record="<work>/report/study.json",
    log:
        "<logs>/report/study.log",
    benchmark:
        "<benchmarks>/report/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1500, per_spectrum=0.005),
        runtime=sized(10, per_spectrum=0.0003),
    params:
        settings=settings("report", "report"),
    script:
        "../scripts/report.py"
