from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.preprocess.centroid.step import centroid_run

with running(snakemake.log[0]):
    choice = snakemake.params.settings["choice"]
    record = centroid_run(Path(snakemake.input.store), Path(snakemake.output.store), choice)
    save_records(snakemake.output.records, record)
