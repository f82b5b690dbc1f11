from xlinkflow.pipeline.job import running, write_json
from xlinkflow.pipeline.survey import survey_runs

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    write_json(snakemake.output[0], survey_runs(job.root, settings["facts"], settings["skip_unreadable"]))
