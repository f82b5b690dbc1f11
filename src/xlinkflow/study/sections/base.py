"""What all sections of a study share."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator

from xlinkflow.chemistry.tolerance import Tolerance

Item = TypeVar("Item")


class Section(BaseModel):
    """Every field has a one-line description: `config.yaml` and the settings reference are written from them."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False)


def _as_list(value: Any) -> Any:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _as_fraction(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().replace(",", ".")
    return float(text[:-1]) / 100 if text.endswith("%") else text


OneOrMany = Annotated[list[Item], BeforeValidator(_as_list)]
Fraction = Annotated[float, BeforeValidator(_as_fraction)]
ToleranceSetting = Annotated[Tolerance, PlainValidator(Tolerance.parse), PlainSerializer(str)]
