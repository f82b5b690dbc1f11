from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.stepfiles import run_files
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.study.sections.preprocess import Precursors

with running(snakemake.log[0]):
    settings = snakemake.params.settings
    record = correct_precursors(
        run_files(snakemake.input),
        Path(snakemake.output.table),
        settings["choice"],
        Precursors.model_validate(settings["precursors"]),
        settings["enrichment_18o"],
    )
    save_records(snakemake.output.records, record)
