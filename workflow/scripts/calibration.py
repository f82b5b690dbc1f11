from pathlib import Path

from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.stepfiles import run_files
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    record = calibrate(
        run_files(snakemake.input),
        index_folder(job.root, snakemake.input.database),
        Path(snakemake.output.table),
        settings["choice"],
        Calibration.model_validate(settings["calibration"]),
        Search.model_validate(settings["search"]),
        Precursors.model_validate(settings["precursors"]),
        settings["linkers"],
        snakemake.threads,
        settings["memory_mb"],
    )
    save_records(snakemake.output.records, record)
