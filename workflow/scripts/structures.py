import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.finish.analysis import analysis_of
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.structure.compare import compare_structures

with running(snakemake) as job:
    analysis = analysis_of(job)
    job.save(compare_structures(job.root, analysis.database, analysis.chemistry, analysis.structures, job["distances"]))
