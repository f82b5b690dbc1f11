import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import load_tables, save_tables
from xlinkflow.validate.levels import build_levels, describe_aggregation

with running(snakemake) as job:
    csms, evidence = load_tables(job.input.scored, "csms", "evidence")
    save_tables(job.output.levels, build_levels(csms, job["statistics"], evidence)._asdict())
    job.save(describe_aggregation(job["statistics"]))
