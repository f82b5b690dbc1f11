from pathlib import Path

from xlinkflow.pipeline.job import running
from xlinkflow.pipeline.reading import read_run

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    job.status = read_run(Path(settings["path"]), settings["recorded_sha256"], snakemake.output)
