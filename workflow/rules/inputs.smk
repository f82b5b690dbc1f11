rule download:
    """Fetch a public file. It is not the rule's output, since Snakemake would delete what a retry can resume."""
    output:
        record="<work>/download/{file}.json",
    log:
        "<logs>/download/{file}.log",
    benchmark:
        "<benchmarks>/download/{file}.tsv"
    priority: 3
    localrule: True  # cluster nodes often have no way out
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000),
        runtime=sized(120, per_file_mb=0.02),
    params:
        remote=lambda wildcards: vars(PROJECT.sources.downloads[download_of(wildcards)]),
        sha256=lambda wildcards: PROJECT.sources.recorded_sha256(download_of(wildcards)),
        attempts=unwatched(lambda wildcards: STUDY.download.attempts),
    script:
        "../scripts/download.py"


rule read:
    """Parse a spectrum file, once."""
    input:
        lambda wildcards: made_by_rules([PROJECT.runs[wildcards.run].path]),
    output:
        store=directory("<work>/read/{run}.store"),
        record="<work>/read/{run}.json",
    log:
        "<logs>/read/{run}.log",
    benchmark:
        "<benchmarks>/read/{run}.tsv"
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_file_mb=3),  # Thermo's library holds a whole run
        runtime=sized(5, per_file_mb=0.01),
    params:
        settings=settings("read", "run.spectra"),
        file=unwatched(lambda wildcards: str(PROJECT.runs[wildcards.run].path)),
        sha256=lambda wildcards: PROJECT.sources.recorded_sha256(PROJECT.runs[wildcards.run].path),
    script:
        "../scripts/read.py"


rule tool:
    """Run the user's own program from mzML to mzML."""
    input:
        store=shared("<work>/read/{run}.store"),
    output:
        store=directory("<work>/tool/{variant}/{run}.store"),
        record="<work>/tool/{variant}/{run}.json",
    log:
        "<logs>/tool/{run}.{variant}.log",
    benchmark:
        "<benchmarks>/tool/{run}.{variant}.tsv"
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(2000, per_file_mb=2),
        runtime=sized(30, per_file_mb=0.1),
    params:
        settings=settings("tool", "tool"),
        file=unwatched(lambda wildcards: str(PROJECT.runs[wildcards.run].path)),
    script:
        "../scripts/tool.py"


checkpoint survey:
    """Stop if a run is unreadable. Once all are read, it is known which steps apply to which."""
    input:
        runs=expand("<work>/read/{run}.json", run=RUNS),
        tools=tool_records,
    output:
        record="<work>/survey/study.json",
    log:
        "<logs>/survey/study.log",
    benchmark:
        "<benchmarks>/survey/study.tsv"
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000),
        runtime=sized(10),
    params:
        settings=settings("survey", "skip_unreadable"),
    script:
        "../scripts/survey.py"


rule database:
    """Digest the proteins and their decoys, and index the fragments. The record points to each enzyme's index."""
    input:
        lambda wildcards: made_by_rules(flatten(list(proteins(wildcards).values()))),
        linker=shared("<work>/linker/{variant}.json"),
    output:
        record="<work>/database/{variant}.json",
    log:
        "<logs>/database/{variant}.log",
    benchmark:
        "<benchmarks>/database/{variant}.tsv"
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000, per_fasta_mb=300),
        runtime=sized(10, per_fasta_mb=1),
    params:
        settings=settings(
            "database",
            "fasta",
            "entrapment",
            "contaminants",
            "linkers",
            "digestion",
            "modifications",
            "labels",
            "run.enzyme",
            "index.memory_mb",
        ),
        files=unwatched(proteins),
        cache=unwatched(lambda wildcards: STUDY.index.cache),
    script:
        "../scripts/database.py"


rule kernels:
    """Compile the search's numba kernels once, before the jobs that use them fan out.

    Its record must be no `ancient` input: while this job is due and the file is there, Snakemake plans no later job.
    """
    output:
        record="<work>/kernels/study.json",
    log:
        "<logs>/kernels/study.log",
    benchmark:
        "<benchmarks>/kernels/study.tsv"
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000),
        runtime=sized(10),
    params:
        settings=settings("kernels"),
        group="search",
    script:
        "../scripts/kernels.py"


rule step_kernels:
    """The same for the other steps, on a core that would else wait for the search's."""
    output:
        record="<work>/step_kernels/study.json",
    log:
        "<logs>/step_kernels/study.log",
    benchmark:
        "<benchmarks>/step_kernels/study.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sized(1000),
        runtime=sized(10),
    params:
        settings=settings("step_kernels"),
        group="steps",
    script:
        "../scripts/kernels.py"
