import codecs
import gzip
import os
import random

import pytest

from xlinkflow import textfiles
from xlinkflow.errors import InputError
from xlinkflow.textfiles import line_blocks, read_text

TEXT = "first line, plain\nMüller's 5 µg – €\n\nlast"  # noqa: RUF001
SAVED = {
    "utf-8": TEXT.encode(),
    "byte-order mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "gzip in two members": gzip.compress(TEXT[:9].encode()) + gzip.compress(TEXT[9:].encode()),
    "all at once": gzip.compress(TEXT.replace("\n", "\r\n").encode("utf-16")),
}


def saved(folder, content):
    path = folder / "a [b] {c} é.TXT"
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_text(tmp_path, content):
    warnings = []
    assert read_text(saved(tmp_path, content), warnings) == TEXT
    assert warnings == []


def test_a_guessed_code_page_is_reported_and_a_declared_one_is_obeyed(tmp_path):
    warnings = []
    assert read_text(saved(tmp_path, TEXT.encode("cp1252")), warnings) == TEXT
    assert len(warnings) == 1 and "Windows-1252" in warnings[0]
    assert read_text(saved(tmp_path, "Müller".encode() + " café".encode("cp1252"))) == "Müller café"
    xml = '<?xml version="1.0" encoding="windows-1251"?><a>белок</a>'
    assert read_text(saved(tmp_path, xml.encode("cp1251")), warnings) == xml
    assert len(warnings) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_block_boundaries_split_nothing(tmp_path, monkeypatch, encoding):
    rng = random.Random(1)
    for size in range(8, 40):
        monkeypatch.setattr(textfiles, "_BLOCK_BYTES", size)
        text = "".join(rng.choices("ab é€𝛼\n", k=300)) + "\n"  # noqa: RUF001
        blocks = list(line_blocks(saved(tmp_path, text.replace("\n", "\r\n").encode(encoding))))
        assert all(block.endswith(b"\n") for block in blocks)
        assert b"".join(blocks).decode() == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode())[:-12], "cut-off or damaged gzip"),
        (gzip.compress(gzip.compress(b"text")), "gzipped twice"),
        (b"PK\x03\x04rest", "zip archive or an Office document"),
        (b"half written" + bytes(500), "zero bytes"),
        (TEXT.encode("utf-16")[:-1], "cut-off or damaged utf-16"),
    ],
    # gzip writes the time into its bytes, and each test process must see the same ids.
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_what_is_not_text_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(tmp_path, content))


def test_what_is_no_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in {"absent": "does not exist", ".": "is a folder", "pipe": "pipe or device"}.items():
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


def test_a_gzip_bomb_is_refused_early(tmp_path):
    bomb = saved(tmp_path, gzip.compress(b"A\n" * 5_000_000) * 1000)
    produced = 0
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        for block in textfiles.text_blocks(bomb):
            produced += len(block)
    assert produced < 50e6


def test_size_limits(tmp_path, monkeypatch):
    for content in (b"A" * 2000, gzip.compress(b"A" * 2000)):
        with pytest.raises(InputError, match="over the limit"):
            read_text(saved(tmp_path, content), max_bytes=1000)
    monkeypatch.setattr(textfiles, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="has a line of over"):
        list(line_blocks(saved(tmp_path, b"A" * 2000)))
