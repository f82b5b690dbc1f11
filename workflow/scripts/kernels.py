import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.kernel_cache import compiled_mark
from xlinkflow.pipeline.jobs.running import running

with running(snakemake, dispensable=True) as job:
    if not (mark := compiled_mark("search", "database", "preprocess")).exists():
        from xlinkflow.preprocess import warmup as preprocess
        from xlinkflow.search import warmup as search

        job.status = "compiling takes long only the first time"
        preprocess.compile_kernels()  # first, so that the database job may spare the search its kernels
        search.compile_kernels()
        mark.touch()
        job.status = ""
    job.save()
