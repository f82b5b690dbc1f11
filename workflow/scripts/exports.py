import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.export.registry import write_export
from xlinkflow.pipeline.finish.analysis import analysis_of
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    analysis = analysis_of(job)
    job.save(*(write_export(name, analysis) for name in job["exports"]))
