import gc

from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    gc.disable()  # imports are most of a healthy study's cost, and collecting during them is a fifth of that
    from xlinkflow.pipeline.jobs.diagnosing import diagnose_study

    gc.freeze()
    gc.enable()
    job.save(diagnose_study(job))
