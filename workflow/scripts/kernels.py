from xlinkflow.pipeline.job import running, save_records
from xlinkflow.preprocess import warmup as preprocess
from xlinkflow.search import warmup as search

with running(snakemake.log[0], dispensable=True) as job:
    job.status = "compiling takes long only the first time"
    search.compile_kernels()
    preprocess.compile_kernels()
    job.status = ""
    save_records(snakemake.output.records)
