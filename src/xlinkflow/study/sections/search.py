"""The `search` and `index` sections."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.errors import InputError
from xlinkflow.study.sections.base import Fraction, Section, ToleranceSetting

_METHODS = {name.lower(): name for name in ("auto", "HCD", "CID", "ETD", "EThcD", "ETciD")}
_WIDEST = {"ppm": 2000.0, "Da": 3.0}


def _usual_case(value: Any) -> Any:
    return _METHODS.get(str(value).strip().lower(), value)


Fragmentation = Annotated[Literal["auto", "HCD", "CID", "ETD", "EThcD", "ETciD"], BeforeValidator(_usual_case)]


class Formaldehyde(Section):
    """Grades and filters for links with no fixed site. Fragments are b, y, B and Y ions."""

    filter: bool = Field(
        default=False, description="Apply these limits as the Formaldehyde XL Analyzer does; otherwise they only grade"
    )
    linear_min_ratio: float = Field(
        default=0.5, ge=0, description="A linear peptide with more fragments per residue wins"
    )
    linear_min_fragments: int = Field(default=9, ge=0, description="... provided it has this many fragments")
    min_fragments: int = Field(default=11, ge=0, description="Fewest fragments on each crosslinked peptide")
    min_peptide_ratio: float = Field(
        default=0.3, ge=0, description="Fragments per residue that each peptide must exceed"
    )
    min_pair_ratio: float = Field(default=0.3, ge=0, description="Fragments per residue that the pair must exceed")
    min_streak: int = Field(default=3, ge=0, description="Consecutive fragments that each peptide must exceed")


class Search(Section):
    precursor_tolerance: ToleranceSetting = Field(
        default=Tolerance(10, "ppm"), description="Largest precursor error after calibration, in ppm or Da"
    )
    fragment_tolerance: ToleranceSetting = Field(
        default=Tolerance(20, "ppm"), description="Largest fragment error; ion-trap scans need Da, such as 0.3 Da"
    )
    ms3_ion_trap_tolerance: ToleranceSetting = Field(
        default=Tolerance(0.4, "Da"), description="Largest fragment error in MS3 scans from an ion trap"
    )
    max_isotope_error: int = Field(
        default=4, ge=0, le=8, description="The true precursor may be up to this many isotope peaks lighter"
    )
    fragmentation: Fragmentation = Field(default="auto", description="auto reads each scan's method from the file")
    enrichment_18o: Fraction = Field(default=0.0, ge=0, le=1, description="18O atom excess of the digest, 0 to 1")
    exhaustive: bool = Field(default=False, description="Score every pair that fits the mass; for small databases")
    top_peptides: int = Field(default=10, ge=1, le=200, description="First peptides for which partners are sought")
    first_peptide_cutoff: Fraction = Field(
        default=0.25, ge=0, le=1, description="Share of the best first peptide's score that another needs to be kept"
    )
    second_peptide_cutoff: Fraction = Field(
        default=0.0, ge=0, le=1, description="Share of the best partner's index hits that another needs to be scored"
    )
    second_matches: bool = Field(
        default=True, description="Also search the strongest other MS1 feature in each scan's isolation window"
    )
    internal_ions: bool = Field(default=False, description="Credit fragments that come from two backbone cleavages")
    exclude_y1: bool = Field(default=False, description="Give y1 ions no credit")
    formaldehyde: Formaldehyde = Field(
        default=Formaldehyde(), description="Grades and filters for links with no fixed site"
    )

    @field_validator("precursor_tolerance", "fragment_tolerance", "ms3_ion_trap_tolerance")
    @classmethod
    def _plausible(cls, tolerance: Tolerance) -> Tolerance:
        if tolerance.value > _WIDEST[tolerance.unit]:
            raise InputError(
                f"{tolerance} is wider than the limit of {_WIDEST[tolerance.unit]:g} {tolerance.unit}. Check the unit"
            )
        return tolerance


class Index(Section):
    memory_mb: int | None = Field(
        default=None, ge=512, description="Memory that indexing and searching may use; by default what the machine has"
    )
    cache: Path | None = Field(default=None, description="A folder in which studies share their indexes")
