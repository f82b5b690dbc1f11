"""What to simulate. The defaults with a `contrast` are the demo."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from xlinkflow.errors import InputError
from xlinkflow.study.sections.base import OneOrMany, Section

Share = Annotated[float, Field(ge=0, le=1)]


class Mixture(Section):
    """Relative numbers of MS2 scans. A kind that the linker cannot form is left out."""

    self_link: float = Field(default=0.30, ge=0, description="Crosslinks within one protein")
    between_link: float = Field(default=0.16, ge=0, description="Crosslinks between two interacting proteins")
    missing_partner: float = Field(
        default=0.08, ge=0, description="Crosslinks with one peptide that is in no FASTA file"
    )
    noncovalent: float = Field(default=0.02, ge=0, description="Two unlinked peptides that fly together")
    monolink: float = Field(default=0.10, ge=0, description="Peptides with a quenched linker")
    looplink: float = Field(default=0.03, ge=0, description="Peptides with both ends of one linker")
    linear: float = Field(default=0.21, ge=0, description="Plain peptides")
    unknown: float = Field(default=0.10, ge=0, description="Crosslinks of two peptides that are in no FASTA file")


class Contrast(Section):
    """Changes are two-, three- or fourfold, up or down."""

    changed_links: Share = Field(default=0.25, description="Share of links whose amount changes beyond their proteins'")
    absent_links: Share = Field(default=0.08, description="Share of links that one condition lacks")
    changed_proteins: Share = Field(default=0.1, description="Share of proteins whose amount changes")
    replicate_cv: float = Field(default=0.12, ge=0, description="Median scatter of a link's amount between replicates")
    loading_cv: float = Field(default=0.3, ge=0, description="Scatter of the amount loaded in a run")
    drift_seconds: float = Field(default=40.0, ge=0, description="Largest retention shift between two runs")
    fragmented: float = Field(default=0.5, gt=0, le=1, description="Share of its ions that a run fragments")


class Simulation(Section):
    seed: int = Field(default=1, ge=0, description="The same seed and settings give the same files")
    runs: int = Field(default=4, ge=1, description="Runs, which alternate between a control and a treated condition")
    spectra_per_run: int = Field(default=600, ge=1, description="MS2 scans in each run")
    format: Literal["mzML", "mgf"] = Field(default="mzML", description="Only mzML has MS1 scans")
    ms1_scans: int = Field(default=300, ge=10, description="MS1 scans in each run")
    ms1_peaks: int = Field(
        default=150, ge=0, description="MS1 scans are filled to this many peaks with other ions and noise"
    )
    run_seconds: float = Field(default=600.0, gt=0, description="Length of the gradient")

    proteins: int = Field(default=12, ge=2, description="Proteins in the sample")
    absent_proteins: int = Field(default=20, ge=0, description="Further proteins in the FASTA file")
    entrapment_proteins: int = Field(default=0, ge=0, description="Absent proteins that the study names as entrapment")
    homologues: Share = Field(
        default=0.0, description="Share of the present and absent proteins that are 85% identical to a present one"
    )
    abundance_spread: float = Field(default=0.8, ge=0, description="Standard deviation of the proteins' ln amounts")
    protein_length: int = Field(default=350, ge=100, description="Median residues in a protein")
    interactions_per_protein: float = Field(
        default=1.3, gt=0, description="Interacting pairs for each protein in the sample"
    )
    linkers: OneOrMany[str] = Field(default=["DSS"], min_length=1, description="Preset names")
    activation: Literal["HCD", "CID", "ETD", "EThcD", "ETciD"] = Field(default="HCD", description="Of every MS2 scan")
    ion_trap: bool = Field(default=False, description="MS2 scans have unit resolution; search them at 0.4 Da")
    mixture: Mixture = Field(default=Mixture(), description="Relative numbers of MS2 scans of each kind")
    homodimers: bool = Field(default=True, description="Some self links join a peptide to its own copy")
    contrast: Contrast | None = Field(
        default=None, description="Makes the study quantitative: every run holds the same ions, in known amounts"
    )

    signal_to_noise: float = Field(default=4.0, gt=0, description="A median y ion over the detection limit")
    noise_peaks: int = Field(default=60, ge=0, description="Median number of random peaks in an MS2 scan")
    weak_partners: Share = Field(default=0.3, description="Share of pairs in which one peptide fragments poorly")
    chimeric: Share = Field(default=0.15, description="Chance that an MS2 scan also holds another ion's fragments")
    wrong_isotopes: Share = Field(default=0.3, description="Share of precursors that name a heavier isotope peak")
    offset_ppm: float = Field(default=3.0, description="Mean mass error of all peaks")
    drift_ppm: float = Field(default=4.0, description="Change of the mass error from the start of a run to its end")

    @model_validator(mode="after")
    def _something_to_measure(self) -> Self:
        if not any(self.mixture.model_dump().values()):
            raise InputError("every share of the mixture is 0. Raise at least one")
        return self
