"""The study's `fdr` and `statistics` sections, and the choices of `steps.rescoring`."""

from typing import Annotated, Literal

from pydantic import Field

from xlinkflow.study.sections.base import Fraction, Section

Rescoring = Literal["percolator", "logistic", "clam", "none"]
Estimator = Literal["tail", "plain", "pooled"]
Aggregation = Literal["best", "quadrature", "crimp"]
Propagation = Literal["none", "condition", "study"]
ErrorRate = Annotated[Fraction, Field(gt=0, le=1)]


class Fdr(Section):
    """Each level is estimated from all matches of the study, so no level's limit changes another's q-values."""

    csm: ErrorRate = Field(
        default=0.01, description="Largest q-value of an accepted crosslink spectrum match, as 0.01 or 1%"
    )
    peptide_pair: ErrorRate = Field(default=0.01, description="Largest q-value of an accepted peptide pair")
    residue_pair: ErrorRate = Field(default=0.01, description="Largest q-value of an accepted residue pair")
    ppi: ErrorRate = Field(default=0.01, description="Largest q-value of an accepted protein-protein interaction")
    psm: ErrorRate = Field(
        default=0.01, description="Largest q-value of an accepted linear, mono-link or loop-link match"
    )
    estimator: Estimator = Field(
        default="tail",
        description="tail (decoy counts plus a model of their tail), plain ((TD - DD) / TT) or pooled (CRIMP's)",
    )


class Statistics(Section):
    aggregation: Aggregation = Field(
        default="best",
        description="A link's or PPI's score: best (its best match), quadrature (root sum of squares) or crimp",
    )
    ppi_score: Literal["links", "composition"] = Field(
        default="links",
        description="links (between links alone) or composition (CRIMP's: also the evidence for both proteins)",
    )
    propagation: Propagation = Field(
        default="study",
        description="Favour proteins identified in other runs: study, condition (runs of one condition) or none",
    )
    seed: int = Field(default=1, ge=1, le=20000, description="Seed of the rescorer's cross-validation folds")
