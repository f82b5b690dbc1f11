"""The one place that opens users' files: gzip, byte-order marks, UTF-16, code pages, newlines and size limits."""

import codecs
import gzip
import io
import re
import stat
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from xlinkflow.errors import InputError

MAX_FILE_BYTES = 500 * 10**9
MAX_TEXT_BYTES = 2 * 10**9
MAX_LINE_BYTES = 16 * 10**6
MAX_GZIP_RATIO = 200
"""Spectra and sequences shrink 2 to 40 times; a gzip bomb about 1,000 times."""

_RATIO_GRACE_BYTES = 32 * 10**6
_BLOCK_BYTES = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_OTHER_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or an Office document. Unpack it, or save it as plain text",
    b"\xd0\xcf\x11\xe0": "an Office document. Save it as plain text",
    b"BZh91AY": "compressed with bzip2. Unpack it; only gzip is read directly",
    b"\xfd7zXZ": "compressed with xz. Unpack it; only gzip is read directly",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it; only gzip is read directly",
    b"7z\xbc\xaf": "a 7z archive. Unpack it; only gzip is read directly",
    b"{\\rtf": "a rich-text document. Save it as plain text",
    _GZIP_MAGIC: "gzipped twice. Unpack it once",
}
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?:windows|cp|iso-8859)-?\d+)", re.IGNORECASE)
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_UNFINISHED_END = re.compile(rb"(?:\r|[\xc0-\xff][\x80-\xbf]{0,2})?\Z")


class _Gunzipped(io.RawIOBase):
    """A gzip stream that reports damage as an InputError, and stops when it grows beyond reason."""

    def __init__(self, path: Path, packed: BinaryIO) -> None:
        self._path, self._packed, self._produced = path, packed, 0
        self._stream = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(min(len(buffer), _BLOCK_BYTES))
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self._path} is a cut-off or damaged gzip file ({error}). Copy it again") from None
        self._produced += len(data)
        if self._produced > min(max(_RATIO_GRACE_BYTES, MAX_GZIP_RATIO * self._packed.tell()), MAX_FILE_BYTES):
            raise InputError(
                f"{self._path} unpacks to over {MAX_GZIP_RATIO} times its size or {MAX_FILE_BYTES // 10**9} GB, "
                "which no real data does. If you trust it, unpack it yourself"
            )
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._packed.close()
        super().close()


def open_binary(path: Path, max_bytes: int = MAX_FILE_BYTES) -> BinaryIO:
    """The file's bytes, unpacked if it is gzipped, whatever its name says."""
    path = Path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
            raise InputError(f"{path} is {kind}. Name a file")
        if status.st_size > max_bytes:
            raise _too_large(path, max_bytes)
        stream = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path and its permissions") from None
    if stream.peek(2)[:2] == _GZIP_MAGIC:
        return io.BufferedReader(_Gunzipped(path, stream))
    return stream


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == _GZIP_MAGIC


def last_bytes(path: Path, count: int) -> bytes | None:
    """The end of a file, or None if it is packed or in a wide encoding and can only be read from its start."""
    with path.open("rb") as stream:
        head = stream.read(400)
        if head.startswith(_GZIP_MAGIC) or _wide_encoding(head):
            return None
        stream.seek(max(path.stat().st_size - count, 0))
        return stream.read()


def _too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path} is over the limit of {max_bytes // 10**6:,} MB. Check that it is the file you mean")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside nearly every character.
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _narrow_blocks(path: Path, max_bytes: int) -> Iterator[bytes]:
    """Blocks in which ASCII stands for itself. The last one is empty."""
    with open_binary(path, max_bytes) as stream:
        block = stream.read(_BLOCK_BYTES)
        for magic, advice in _OTHER_CONTAINERS.items():
            if block.startswith(magic):
                raise InputError(f"{path} is {advice}")
        wide = _wide_encoding(block)
        decoder = codecs.getincrementaldecoder(wide)() if wide else None
        total = 0
        while block:
            total += len(block)
            if total > max_bytes:
                raise _too_large(path, max_bytes)
            following = stream.read(_BLOCK_BYTES)
            try:
                yield decoder.decode(block, final=not following).encode() if decoder else block
            except UnicodeError:
                raise InputError(f"{path} is cut-off or damaged {wide} text. Save it again, as UTF-8") from None
            block = following
        yield b""


def _declared_code_page(head: bytes) -> str | None:
    found = _XML_ENCODING.match(head)
    try:
        return codecs.lookup(found[1].decode()).name if found else None
    except LookupError:
        return None


def _is_utf8(block: bytes) -> bool:
    try:
        block.decode()
    except UnicodeDecodeError:
        return False
    return True


def text_blocks(
    path: Path, warnings: list[str] | None = None, max_bytes: int = MAX_FILE_BYTES
) -> Generator[bytes, None, None]:
    """The file as blocks of valid UTF-8, with `\\n` for every newline and no byte-order mark.

    Bytes that are not Unicode, where no code page is declared, are read as Windows-1252, and `warnings` is told.
    """
    carried, code_page = b"", None
    guess = f"{Path(path).name} is not Unicode and was read as Windows-1252. If letters look wrong, save it as UTF-8"
    for number, fresh in enumerate(_narrow_blocks(path, max_bytes)):
        if number == 0:
            code_page = _declared_code_page(fresh)
        if b"\0" in fresh:
            raise InputError(f"{path} holds zero bytes, so it is damaged or not text. Copy or export it again")
        block = carried + fresh
        # Neither a character nor a CRLF may be split between blocks.
        unfinished = _UNFINISHED_END.search(block, max(len(block) - 3, 0))
        end = unfinished.start() if fresh and unfinished else len(block)
        block, carried = block[:end], block[end:]
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"")  # also in the middle: files get concatenated
            if code_page and not _is_utf8(block):
                block = block.decode(code_page, errors="replace").encode()
            elif not _is_utf8(block):
                block = block.decode(errors="surrogateescape").translate(_AS_WINDOWS_1252).encode()
                if warnings is not None and guess not in warnings:
                    warnings.append(guess)
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if block:
            yield block


def line_blocks(path: Path, warnings: list[str] | None = None) -> Iterator[bytes]:
    """Like `text_blocks`, but each block holds whole lines. Only the file's last line may lack its newline."""
    carried = b""
    for block in text_blocks(path, warnings):
        end = block.rfind(b"\n") + 1
        if end:
            yield carried + block[:end]
            carried = b""
        carried += block[end:]
        if len(carried) > MAX_LINE_BYTES:
            raise InputError(f"{path} has a line of over {MAX_LINE_BYTES // 10**6} MB. Check that it is the right file")
    if carried:
        yield carried


def read_text(path: Path, warnings: list[str] | None = None, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The whole file as text; see `text_blocks`."""
    return b"".join(text_blocks(path, warnings, max_bytes)).decode()
