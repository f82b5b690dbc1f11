"""The whole study: every section, under the key that a study file gives it."""

from typing import Any

from pydantic import ConfigDict, Field, field_validator, model_validator

from xlinkflow.study.samples import Run
from xlinkflow.study.sections.base import OneOrMany, Section
from xlinkflow.study.sections.chemistry import Digestion, Label, LinkerSetting, Modifications
from xlinkflow.study.sections.outputs import DEFAULT_EXPORTS, Distances, ExportList, Report
from xlinkflow.study.sections.preprocess import Calibration, PeakFilter, Precursors, Steps
from xlinkflow.study.sections.quantify import Quantify
from xlinkflow.study.sections.search import Index, Search
from xlinkflow.study.sections.sources import Download
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.study.sections.workflow import Jobs, Provenance, StudyPath, Tool


class Study(Section):
    """With no settings at all it is valid but names no input; `load_study` insists on the required keys."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    spectra: OneOrMany[StudyPath] = Field(
        default=[], description="Spectrum files or patterns: mzML, MGF, mzXML, MS2, Thermo RAW or timsTOF .d"
    )
    samples: StudyPath | None = Field(
        default=None, description="A sample sheet (text or .xlsx) or SDRF file, in place of spectra"
    )
    runs: OneOrMany[Run] = Field(
        default=[], description="A sample sheet's rows written out here, each with at least a name and a path"
    )
    fasta: OneOrMany[StudyPath] = Field(default=[], description="Protein sequences; the workflow makes its own decoys")
    entrapment: OneOrMany[StudyPath] = Field(
        default=[], description="FASTA files of proteins that cannot be in the sample, to measure the real error"
    )
    contaminants: OneOrMany[StudyPath] = Field(
        default=[], description="FASTA files of contaminants, which are searched too, and flagged in the tables"
    )
    labels: OneOrMany[Label] = Field(
        default=["none"], description="The forms in which every protein occurs: none, 15N, or both for a mixture"
    )
    linkers: OneOrMany[LinkerSetting] = Field(
        default=[], description="Preset names (see `xlinkflow linkers`) or definitions; auto takes it from the spectra"
    )
    structures: OneOrMany[StudyPath] = Field(default=[], description="PDB or mmCIF files to measure the links on")
    output: StudyPath = Field(default="results", description="The result folder")  # type: ignore[assignment]
    exports: ExportList = Field(default=list(DEFAULT_EXPORTS), description="Formats to write for other programs")
    skip_unreadable: bool = Field(default=False, description="Go on without a spectrum file that cannot be read")
    download: Download = Field(default=Download(), description="Public spectra and proteins to fetch")
    digestion: Digestion = Field(default=Digestion(), description="How proteins were cut")
    modifications: Modifications = Field(default=Modifications(), description="Modifications other than the linker")
    search: Search = Field(default=Search(), description="The crosslink search")
    steps: Steps = Field(default=Steps(), description="The method of each step; one that cannot apply is skipped")
    tool: Tool = Field(default=Tool(), description="Your own program from mzML to mzML, run before the steps")
    precursors: Precursors = Field(default=Precursors(), description="Precursor correction and mass range")
    calibration: Calibration = Field(default=Calibration(), description="Mass calibration")
    peak_filter: PeakFilter = Field(default=PeakFilter(), description="Removal of weak fragment peaks")
    fdr: Fdr = Field(default=Fdr(), description="False discovery rates")
    statistics: Statistics = Field(default=Statistics(), description="From matches to links and interactions")
    quantify: Quantify = Field(default=Quantify(), description="Amounts of links, and their changes between conditions")
    distances: Distances = Field(default=Distances(), description="Links on structures")
    report: Report = Field(default=Report(), description="report.html")
    index: Index = Field(default=Index(), description="The fragment index")
    jobs: Jobs = Field(default=Jobs(), description="How the work is cut up; the tables do not depend on it")
    variants: dict[str, dict[str, Any]] = Field(
        default={}, description="Named sets of changed settings, run beside the study and compared in variants.tsv"
    )
    provenance: Provenance | None = Field(default=None, description="Written by the workflow into provenance.yaml")

    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, settings: Any) -> Any:
        # A heading whose lines are all commented out reads as nothing.
        if not isinstance(settings, dict):
            return settings
        return {key: value for key, value in settings.items() if value is not None or key not in cls.model_fields}

    @field_validator("steps", mode="before")
    @classmethod
    def _off_means_none(cls, steps: Any) -> Any:
        if not isinstance(steps, dict):
            return steps
        return {step: "none" if str(choice).lower() in ("off", "no") else choice for step, choice in steps.items()}

    def settings(self, *keys: str) -> dict[str, Any]:
        """These keys, or all, as plain JSON values from which the model can be made again."""
        return self.model_dump(mode="json", include=set(keys) or None)
