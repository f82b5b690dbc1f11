"""The exports by name. Each is a module with `write(analysis, folder) -> StepRecord`."""

import shutil
from importlib import import_module

from xlinkflow.analysis import Analysis
from xlinkflow.records import StepRecord
from xlinkflow.study.sections.outputs import ExportName


def write_export(name: ExportName, analysis: Analysis) -> StepRecord:
    """Replaces `exports/NAME` in the result folder. It stays empty when the record says why the export cannot apply."""
    module = import_module(f"xlinkflow.export.formats.{name}")
    folder = analysis.folder / "exports" / name
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    record: StepRecord = module.write(analysis, folder)
    return record
