"""YAML as people write it in a study: names stay text, and a repeated key is a mistake."""

import json
from contextlib import suppress
from itertools import chain
from typing import Any

import yaml

from xlinkflow.errors import InputError

_MAX_REPEATED_CHARACTERS = 200_000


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

    def construct_document(self, node: yaml.Node) -> Any:
        _check_aliases(node)
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and not key.tag.endswith("merge"):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


def _check_aliases(root: yaml.Node) -> None:
    """An alias may repeat a little. A few lines of them can otherwise stand for billions of values, or for no end."""
    sizes: dict[int, int | None] = {}
    repeated = 0

    def size(node: yaml.Node) -> int:
        nonlocal repeated
        if id(node) in sizes:
            known = sizes[id(node)]
            repeated += known or 0
            if known is None or repeated > _MAX_REPEATED_CHARACTERS:
                problem = "an alias (*name) holds itself" if known is None else "aliases (*name) repeat too much"
                raise InputError(f"line {node.start_mark.line + 1}: {problem}. Write the values out")
            return known
        sizes[id(node)] = None
        if isinstance(node, yaml.ScalarNode):
            total = 1 + len(node.value)
        else:
            total = 1 + sum(map(size, chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value))
        sizes[id(node)] = total
        return total

    size(root)


for _kind in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.construct_as_typed)


def _cure(text: str) -> str:
    """Text pasted from a web page brings characters that nobody sees."""
    for number, line in enumerate(text.splitlines(), 1):
        if line.lstrip().startswith("```"):
            return f"Remove the Markdown fence (```) on line {number}, and the one that closes it"
        if "\N{NO-BREAK SPACE}" in line.partition("#")[0]:
            return f"Line {number} holds a no-break space: type an ordinary one in its place"
    return "Indent with spaces, and put text that holds *, :, # or { in 'quotes'"


def parse_yaml(text: str, source: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except InputError as error:
        raise InputError(f"{source}, {error}") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{source}{place}: {error.problem}. {_cure(text)}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source}: this is not YAML text") from error
