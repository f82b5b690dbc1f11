"""The study's `quantify` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from xlinkflow.study.sections.base import Fraction, OneOrMany, Section


class Quantify(Section):
    reference: str = Field(default="", description="The condition that others are compared with; empty takes the first")
    match_between_runs: bool = Field(default=True, description="Measure an ion in runs that did not identify it")
    transfer_fdr: Fraction = Field(default=0.01, gt=0, le=1, description="Share of wrong peaks among such transfers")
    normalise: Literal["all", "linear", "none"] = Field(
        default="all", description="The ions whose steadier half evens out the loading: all | linear | none"
    )
    light: str = Field(default="", description="Labelled pairs: the condition that carries the light form")
    heavy: str = Field(default="", description="Labelled pairs: the condition that carries the heavy form")
    swapped: OneOrMany[str] = Field(default=[], description="Samples in which these two carry each other's label")

    @model_validator(mode="after")
    def _two_channels(self) -> Self:
        if (self.light or self.heavy or self.swapped) and len({self.light, self.heavy} - {""}) < 2:
            raise ValueError("light and heavy must name two different conditions")
        return self
