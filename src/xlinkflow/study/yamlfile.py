"""YAML as people write it in a study: names stay text, and a repeated key is a mistake."""

import re
from typing import Any

import yaml

from xlinkflow.errors import InputError

_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*|\d*\.\d+|\d+\.)([eE][-+]?\d+)?")


class _Loader(yaml.SafeLoader):
    def construct_number(self, node: yaml.ScalarNode) -> float | str:
        # YAML 1.1 reads 010 as 8 and 1_2 as 12. As text they stay names, and still convert where a number is due.
        if not _PLAIN_NUMBER.fullmatch(node.value):
            return str(node.value)
        return int(node.value) if node.tag.endswith("int") else float(node.value)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and not key.tag.endswith("merge"):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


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
