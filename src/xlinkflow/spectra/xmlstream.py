"""Streaming through XML that a stranger wrote, and unpacking the arrays in it."""

import binascii
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from xlinkflow.errors import InputError
from xlinkflow.spectra.scans import MAX_PEAKS, Remarks
from xlinkflow.textfiles import text_blocks

MAX_ELEMENT_BYTES = 256 * 10**6
_MAX_ARRAY_BYTES = 16 * MAX_PEAKS
_FEED_BYTES = 1 << 16  # the tree of so much text stays in the processor's cache


def stream_elements(path: Path, names: tuple[str, ...], remarks: Remarks) -> Iterator[tuple[str, Any]]:
    """The name and element of each of these as it closes, in any namespace. The caller `discard`s what is done."""
    parser = etree.XMLPullParser(
        events=("end",),
        tag=[f"{{*}}{name}" for name in names],
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        collect_ids=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    pending_bytes, tail = 0, b""
    try:
        for block in text_blocks(path, remarks.warnings):
            block = block if tail else block.lstrip()
            if b"!" in (seen := tail + block) and (b"<!DOCTYPE" in seen or b"<!ENTITY" in seen):
                raise InputError(
                    f"{path} declares a DOCTYPE or XML entities. Spectrum files need neither, so it is refused. "
                    "Convert the run again"
                )
            tail = seen[-16:]
            for start in range(0, len(block), _FEED_BYTES):
                parser.feed(block[start : start + _FEED_BYTES])
                pending_bytes += _FEED_BYTES
                for _, element in parser.read_events():
                    pending_bytes = 0
                    yield element.tag.rpartition("}")[2], element
            if pending_bytes > MAX_ELEMENT_BYTES:
                raise InputError(
                    f"{path} has an XML element of over {MAX_ELEMENT_BYTES // 10**6} MB, which is the limit. "
                    "Convert the run again, with centroiding"
                )
        parser.close()
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path} is cut off or damaged ({error.msg}). Copy or convert it again") from None


def discard(element: Any) -> None:
    """Free a finished element, so that the tree does not grow with the file."""
    element.clear()
    previous = element.getprevious()
    if previous is not None and previous.tag == element.tag:
        element.getparent().remove(previous)


def unpack(text: str | None, zlib_compressed: bool) -> bytes:
    """The bytes of a base64 array. Raises ValueError if they are damaged or too many."""
    try:
        data = binascii.a2b_base64(text or "")
        if zlib_compressed and data:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, _MAX_ARRAY_BYTES + 1)
            if not inflater.eof and len(data) <= _MAX_ARRAY_BYTES:
                raise zlib.error("it ends early")
    except (ValueError, zlib.error) as error:
        raise ValueError(f"a peak array is damaged ({error})") from None
    if len(data) > _MAX_ARRAY_BYTES:
        raise ValueError(f"it has over {MAX_PEAKS:,} peaks, which is the limit")
    return data
