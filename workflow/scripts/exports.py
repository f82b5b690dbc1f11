from xlinkflow.export.registry import write_export
from xlinkflow.pipeline.analysis import analysis_from
from xlinkflow.pipeline.job import running, save_records

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    analysis = analysis_from(job.root, settings["analysis"])
    save_records(snakemake.output.records, *(write_export(name, analysis) for name in settings["exports"]))
