"""Turns the study model's complaints into messages that name the key and the cure."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_MAX_SHOWN = 5


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that a field of this type may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _all_keys(model: type[BaseModel], prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (*prefix, name)
        for section in sections_in(field.annotation):
            yield from _all_keys(section, (*prefix, name))


def _unknown_key(place: Sequence[str | int], model: type[BaseModel]) -> str:
    keys = list(_all_keys(model))
    *parents, name = (part for part in place if isinstance(part, str))
    while parents and tuple(parents) not in keys:  # the tag of a union is part of the place, but no key
        parents.pop()
    siblings = [key[-1] for key in keys if list(key[:-1]) == parents]
    misplaced = [".".join(key) for key in keys if key[-1] == name]
    near = (
        misplaced
        or difflib.get_close_matches(name.lower(), siblings, n=1)
        or [".".join(key) for key in keys if difflib.get_close_matches(name.lower(), key[-1:], cutoff=0.8)]
    )
    if near:
        return f"unknown setting. Did you mean {' or '.join(near[:3])}?"
    return f"unknown setting. Known here: {', '.join(siblings)}"


def _problem(error: ErrorDetails, model: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        return _unknown_key(error["loc"], model)
    if error["type"] == "unexpected_keyword_argument":
        return "unknown setting"
    if error["type"] == "missing":
        return "must be given"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    found = repr(error["input"])[:80]
    if error["type"] == "string_type":
        return f"should be text, not {found}. Put it in 'quotes'"
    if error["type"] in ("model_type", "dict_type"):
        return f"should hold settings as `key: value`, not {found}"
    return f"{error['msg'].removeprefix('Input ')}, not {found}"


def describe(error: ValidationError, model: type[BaseModel], source: str) -> str:
    lines = []
    for details in error.errors():
        key = "".join(f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in details["loc"])
        lines.append(": ".join(filter(None, (key.removeprefix("."), _problem(details, model)))))
    if len(lines) == 1:
        return f"{source}: {lines[0]}"
    more = [f"and {len(lines) - _MAX_SHOWN} more"] if len(lines) > _MAX_SHOWN else []
    return "\n  ".join([f"{source} has {len(lines)} mistakes:", *lines[:_MAX_SHOWN], *more])
