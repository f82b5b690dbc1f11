rule download:
    """Fetch a public file. It is not the rule's output, since Snakemake would delete what a retry can resume."""
    output:
        records=LAYOUT.records("download"),
    log:
        LAYOUT.log("download"),
    benchmark:
        LAYOUT.benchmark("download")
    priority: 2
    localrule: True  # cluster nodes often have no way out
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("download"),
        runtime=minutes_of("download"),
    params:
        settings=settings_of("download"),
        # Snakemake repeats no job over a parameter that takes `output`.
        attempts=lambda wildcards, output: SESSION.study.download.attempts,
    script:
        "../scripts/download.py"


rule read:
    """Parse a spectrum file, once."""
    input:
        unpack(inputs_of("read")),
    output:
        store=directory(LAYOUT.data("read")),
        facts=LAYOUT.facts("read"),
        records=LAYOUT.records("read"),
    log:
        LAYOUT.log("read"),
    benchmark:
        LAYOUT.benchmark("read")
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("read"),
        runtime=minutes_of("read"),
    params:
        settings=settings_of("read"),
    script:
        "../scripts/read.py"


rule tool:
    """Run the user's own program from mzML to mzML."""
    input:
        unpack(inputs_of("tool")),
    output:
        store=directory(LAYOUT.data("tool")),
        facts=LAYOUT.facts("tool"),
        records=LAYOUT.records("tool"),
    log:
        LAYOUT.log("tool"),
    benchmark:
        LAYOUT.benchmark("tool")
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("tool"),
        runtime=minutes_of("tool"),
    params:
        settings=settings_of("tool"),
    script:
        "../scripts/tool.py"


checkpoint survey:
    """Learn which steps apply to which run. The plan of all later jobs depends on it."""
    input:
        unpack(inputs_of("survey")),
    output:
        LAYOUT.data("survey", STUDY),
    log:
        LAYOUT.log("survey", STUDY),
    benchmark:
        LAYOUT.benchmark("survey", STUDY)
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("survey"),
        runtime=minutes_of("survey"),
    params:
        settings=settings_of("survey"),
    script:
        "../scripts/survey.py"


rule database:
    """Digest the proteins and their decoys, and index the fragments."""
    input:
        unpack(inputs_of("database")),
    output:
        pointer=LAYOUT.data("database"),
        records=LAYOUT.records("database"),
    log:
        LAYOUT.log("database"),
    benchmark:
        LAYOUT.benchmark("database")
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("database"),
        runtime=minutes_of("database"),
    params:
        settings=settings_of("database"),
    script:
        "../scripts/database.py"


rule kernels:
    """Compile the numba kernels once, before the jobs that use them fan out."""
    input:
        unpack(inputs_of("kernels")),
    output:
        records=LAYOUT.records("kernels", STUDY),
    log:
        LAYOUT.log("kernels", STUDY),
    benchmark:
        LAYOUT.benchmark("kernels", STUDY)
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_of("kernels"),
        runtime=minutes_of("kernels"),
    params:
        settings=settings_of("kernels"),
    script:
        "../scripts/kernels.py"
