from xlinkflow.diagnose import ladders
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess import warmup as preprocess
from xlinkflow.quantify.measure import extraction
from xlinkflow.search import warmup as search

with running(snakemake, dispensable=True) as job:
    job.status = "compiling takes long only the first time"
    search.compile_kernels()
    preprocess.compile_kernels()
    extraction.compile_kernels()
    ladders.compile_kernels()
    job.status = ""
    job.save()
