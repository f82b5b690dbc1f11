from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.stepfiles import run_files
from xlinkflow.preprocess.mass_range.step import narrow_mass_range
from xlinkflow.study.sections.preprocess import Precursors

with running(snakemake.log[0]):
    settings = snakemake.params.settings
    record = narrow_mass_range(
        run_files(snakemake.input),
        Path(snakemake.output.table),
        settings["choice"],
        Precursors.model_validate(settings["precursors"]),
        settings["max_isotope_error"],
        settings["enrichment_18o"],
    )
    save_records(snakemake.output.records, record)
