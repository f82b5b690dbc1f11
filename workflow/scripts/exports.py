from xlinkflow.export.registry import write_export
from xlinkflow.pipeline.analysis import analysis_from
from xlinkflow.pipeline.job import running, save_records

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    analysis = analysis_from(job.root, settings["analysis"])
    names = [name for name in settings["exports"] if name != "featurexml"]
    save_records(snakemake.output.records, *(write_export(name, analysis) for name in names))
