from xlinkflow.pipeline.closing import describe_results
from xlinkflow.pipeline.job import running, save_records

with running(snakemake.log[0]) as job:
    describe_results(job.root, snakemake.params.settings)
    save_records(snakemake.output.records)
