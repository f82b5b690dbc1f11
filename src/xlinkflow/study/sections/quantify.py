"""The study's `quantify` section."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from xlinkflow.errors import InputError
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.base import Fraction, OneOrMany, Section


class Quantify(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    reference: str = Field(default="", description="The condition that others are compared with; empty takes the first")
    match_between_runs: bool = Field(default=True, description="Measure an ion in runs that did not identify it")
    transfer_fdr: Fraction = Field(default=0.01, gt=0, le=1, description="Share of wrong peaks among such transfers")
    normalise: Literal["all", "linear", "none"] = Field(
        default="all", description="The ions on which the loading of runs is evened out: all | linear | none"
    )
    light: str = Field(default="", description="Labelled pairs: the condition that carries the light form")
    heavy: str = Field(default="", description="Labelled pairs: the condition that carries the heavy form")
    swapped: OneOrMany[str] = Field(default=[], description="Samples in which these two carry each other's label")

    @model_validator(mode="after")
    def _two_channels(self) -> Self:
        if (self.light or self.heavy or self.swapped) and len({self.light, self.heavy} - {""}) < 2:
            raise ValueError("light and heavy must name two different conditions")
        return self

    def check_names(self, runs: Sequence[Run]) -> None:
        for key, named, known in (
            ("reference", [self.reference] if self.reference else [], [run.condition for run in runs]),
            ("swapped", self.swapped, [run.sample or run.name for run in runs]),
        ):
            if unknown := [name for name in named if name not in known]:
                listed = ", ".join(filter(None, dict.fromkeys(known))) or "none"
                raise InputError(f"quantify.{key}: '{unknown[0]}' is not in the sample sheet, which has {listed}")
