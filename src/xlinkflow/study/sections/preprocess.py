"""The choice for each swappable step, and the settings of the steps before the search."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from xlinkflow.study.sections.base import Fraction, Section

MAX_CHARGE = 15


def _as_choice(value: Any) -> Any:
    # YAML reads `off` and `no` as false, and `null` as nothing.
    if value is None or value is False:
        return "none"
    return value.strip().lower() if isinstance(value, str) else value


def _without_unit(value: Any) -> Any:
    return value.lower().removesuffix("ppm").replace(",", ".").strip() if isinstance(value, str) else value


_Choice = BeforeValidator(_as_choice)
_Ppm = Annotated[float, BeforeValidator(_without_unit)]


class Steps(Section):
    centroid: Annotated[Literal["openms", "none"], _Choice] = Field(
        default="openms", description="Peak picking of profile scans: openms | none"
    )
    features: Annotated[Literal["hills", "biosaur", "openms", "none"], _Choice] = Field(
        default="hills", description="Isotope envelopes that elute in the MS1 scans: hills | biosaur | openms | none"
    )
    precursors: Annotated[Literal["openms", "envelope", "none"], _Choice] = Field(
        default="openms",
        description="Monoisotopic peak, missing charge and intensity from MS1: openms | envelope | none",
    )
    mass_range: Annotated[Literal["ms1", "none"], _Choice] = Field(
        default="ms1", description="Try only the isotope errors that the MS1 peaks allow: ms1 | none"
    )
    calibration: Annotated[Literal["forest", "offset", "none"], _Choice] = Field(
        default="forest", description="Correction of systematic mass error: forest | offset | none"
    )
    peak_filter: Annotated[Literal["top_n", "window_mower", "none"], _Choice] = Field(
        default="top_n", description="Removal of weak fragment peaks: top_n | window_mower | none"
    )
    rescoring: Annotated[Literal["percolator", "logistic", "clam", "none"], _Choice] = Field(
        default="percolator",
        description="The final score of a match: percolator (logistic on small studies) | logistic | clam | none",
    )
    diagnosis: Annotated[Literal["trials", "none"], _Choice] = Field(
        default="trials", description="Look for wrong settings in a sample of the spectra: trials | none"
    )


class Precursors(Section):
    min_charge: int = Field(default=2, ge=1, le=MAX_CHARGE, description="Lowest charge tried where the file gives none")
    max_charge: int = Field(
        default=7, ge=1, le=MAX_CHARGE, description="Highest charge tried where the file gives none"
    )
    ms1_tolerance_ppm: _Ppm = Field(
        default=10.0, gt=0, le=200, description="How far one ion's m/z may differ between MS1 scans or isotope peaks"
    )

    @model_validator(mode="after")
    def _charges_in_order(self) -> Self:
        if self.min_charge > self.max_charge:
            raise ValueError("min_charge is above max_charge")
        return self


class Calibration(Section):
    first_search_ppm: _Ppm = Field(
        default=30.0,
        gt=0,
        le=500,
        description="Tolerances of the first search; it looks 3.5 times as far if that fails",
    )
    max_spectra: int = Field(default=2500, ge=50, description="Most spectra of a run that the first search looks at")
    precursor_ppm: _Ppm | None = Field(
        default=None,
        ge=-1000,
        le=1000,
        description="Known precursor error (measured - true); replaces the first search",
    )
    fragment_ppm: _Ppm | None = Field(
        default=None, ge=-1000, le=1000, description="Known fragment error (measured - true); replaces the first search"
    )


class PeakFilter(Section):
    top_n: int = Field(default=500, ge=1, description="top_n: most intense peaks kept in a spectrum")
    min_ratio: Fraction = Field(
        default=0.001, ge=0, lt=1, description="top_n: least intensity, as a share of the base peak"
    )
    window_mz: float = Field(default=100.0, ge=1, description="window_mower: width of a window")
    peaks_per_window: int = Field(default=20, ge=1, description="window_mower: most intense peaks kept in a window")
