"""YAML as people write it in a study: names stay text, and a repeated key is a mistake."""

import json
from contextlib import suppress
from typing import Any

import yaml

from xlinkflow.errors import InputError


class _Loader(yaml.SafeLoader):
    """YAML 1.1 reads 010 as 8, 1.10 as 1.1 and `no` as false. A value is converted only if it would be written back
    as it was typed; the rest stays text, which the model still converts wherever a number or a switch is due.
    """

    def construct_as_typed(self, node: yaml.ScalarNode) -> Any:
        with suppress(ValueError):
            value = json.loads(node.value.lower())
            if json.dumps(value) == node.value.lower():
                return value
        return node.value

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and not key.tag.endswith("merge"):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


for _kind in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.construct_as_typed)


def parse_yaml(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{source}{place}: {error.problem}. Indent with spaces, and put text that holds *, :, # or {{ in 'quotes'"
        ) from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source}: this is not YAML text") from error
