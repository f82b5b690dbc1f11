from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.stepfiles import run_files
from xlinkflow.preprocess.peak_filter.step import filter_peaks
from xlinkflow.study.sections.preprocess import PeakFilter

with running(snakemake.log[0]):
    settings = snakemake.params.settings
    record = filter_peaks(
        run_files(snakemake.input),
        Path(snakemake.output.table),
        settings["choice"],
        PeakFilter.model_validate(settings["peak_filter"]),
    )
    save_records(snakemake.output.records, record)
