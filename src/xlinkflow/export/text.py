"""Users' text, made harmless for XML and for file names."""

import re
from collections.abc import Iterable

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_PLAIN_IN_XML = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def xml_characters(text: str) -> str:
    """Characters that XML cannot hold become U+FFFD."""
    return _NOT_IN_XML.sub("\ufffd", text)


def xml_text(value: object) -> str:
    """Safe in content and in attributes."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return _NOT_PLAIN_IN_XML.sub(lambda found: _ENTITIES.get(found[0], "\ufffd"), str(value))


def xml_attributes(**attributes: object) -> str:
    """Each with a space before it. None is left out."""
    return "".join(f' {name}="{xml_text(value)}"' for name, value in attributes.items() if value is not None)


def element(tag: str, /, *children: str, **attributes: object) -> str:
    """`children` are XML already."""
    content = "".join(children)
    opening = f"<{tag}{xml_attributes(**attributes)}"
    return f"{opening}>{content}</{tag}>\n" if content else f"{opening}/>\n"


def file_stems(names: Iterable[str]) -> list[str]:
    """Names of ASCII letters, digits, `_` and `-`, distinct even where the file system ignores case."""
    stems: dict[str, str] = {}
    for name in names:
        stem = plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:100] or "file"
        copies = 1
        while stem.lower() in stems:
            copies += 1
            stem = f"{plain}_{copies}"
        stems[stem.lower()] = stem
    return list(stems.values())
