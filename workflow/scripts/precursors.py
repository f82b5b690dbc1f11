from dataclasses import replace
from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.stepfiles import run_files
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.study.sections.preprocess import Precursors

with running(snakemake.log[0]):
    settings = snakemake.params.settings
    files = run_files(snakemake.input)
    if settings["choice"] == "openms":
        files = replace(files, features=Path(f"{snakemake.output.table}.features"))
        find_features(files, files.features, "biosaur", Precursors.model_validate(settings["precursors"]))
    record = correct_precursors(
        files,
        Path(snakemake.output.table),
        settings["choice"],
        Precursors.model_validate(settings["precursors"]),
        settings["enrichment_18o"],
    )
    save_records(snakemake.output.records, record)
