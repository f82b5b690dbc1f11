from xlinkflow.pipeline.analysis import analysis_from
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.structure.compare import compare_structures

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    analysis = analysis_from(job.root, settings["analysis"])
    record = compare_structures(
        job.root, analysis.database, analysis.chemistry, analysis.structures, analysis.distances
    )
    save_records(snakemake.output.records, record)
