from pathlib import Path

from xlinkflow.pipeline.analysis import analysis_from
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.report.page import write_report
from xlinkflow.study.sections.outputs import Report

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    analysis = analysis_from(job.root, settings["analysis"])
    record = write_report(analysis, Report.model_validate(settings["report"]), Path(snakemake.output.page))
    save_records(snakemake.output.records, record)
