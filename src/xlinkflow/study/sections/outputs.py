"""Settings of the structure comparison, the exports and the report."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from xlinkflow.study.sections.base import Fraction, OneOrMany, Section


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


ExportName = Literal[
    "mzidentml",
    "xiview",
    "xifdr",
    "pin",
    "proxl",
    "chimerax",
    "pymol",
    "cytoscape",
    "alphalink2",
    "spectra",
    "formaldehyde",
    "msstats",
    "featurexml",
]
ExportList = Annotated[
    OneOrMany[Annotated[ExportName, BeforeValidator(_lower_case)]],
    AfterValidator(lambda names: list(dict.fromkeys(names))),
]
DEFAULT_EXPORTS: tuple[ExportName, ...] = (
    "mzidentml",
    "xiview",
    "xifdr",
    "chimerax",
    "pymol",
    "cytoscape",
    "formaldehyde",
    "msstats",
)


class Distances(Section):
    """How links are measured on the study's `structures`."""

    min_identity: Fraction = Field(
        default=0.9,
        gt=0,
        le=1,
        description="Share of aligned residues that must be identical for a chain to count as a protein",
    )
    max_distance: float | None = Field(
        default=None,
        gt=0,
        description="C-alpha distance limit in angstroms for all links; empty takes each linker's own",
    )


class Report(Section):
    """What `report.html` holds. The tables beside it are always complete."""

    title: str = Field(default="", description="Heading of the report")
    max_spectra: int = Field(
        default=4000, ge=0, description="Most annotated spectra to embed; each link's best comes first"
    )
    max_rows: int = Field(default=50_000, ge=1, description="Most rows to embed from each table, best first")
