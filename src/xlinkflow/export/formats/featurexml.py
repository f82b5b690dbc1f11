"""Each run's MS1 features, for OpenMS' tools."""

from pathlib import Path

from xlinkflow.analysis import Analysis
from xlinkflow.export.text import file_stems
from xlinkflow.preprocess.openms_data import write_feature_xml
from xlinkflow.records import StepRecord


def write(analysis: Analysis, folder: Path) -> StepRecord:
    files = {}
    for (run, source), stem in zip(analysis.runs.items(), file_stems(analysis.runs), strict=True):
        if source.files and source.files.features:
            files[run] = f"{stem}.featureXML"
            write_feature_xml(source.files.table("features").to_pandas(), folder / files[run])
    return StepRecord("featurexml", skipped=None if files else "no run has features", figures={"files": files})
