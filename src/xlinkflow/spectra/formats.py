"""Which files hold spectra, and in which format. Light enough to call while a study is being checked."""

import re
from contextlib import closing
from pathlib import Path

from xlinkflow.errors import InputError
from xlinkflow.textfiles import last_bytes, open_binary, text_blocks

_THERMO_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_SIGNATURES = {
    "mzML": re.compile(rb"<(?:\w{1,20}:)?(?:indexedmzML|mzML)[\s>]"),
    "mzXML": re.compile(rb"<mzXML[\s>]"),
    "MGF": re.compile(rb"^[ \t]*BEGIN[ \t]+IONS", re.MULTILINE | re.IGNORECASE),
    "MS2": re.compile(rb"^S[ \t]+\d+[ \t]+\d+[ \t]+\d", re.MULTILINE),
}
_ENDINGS = {"mzML": re.compile(rb"MZML\s*>"), "mzXML": re.compile(rb"MZXML\s*>"), "MGF": re.compile(rb"END\s+IONS")}
_LARGE_FILE_BYTES, _TAIL_BYTES = 20 * 10**6, 10**6
_MSCONVERT = 'Convert it with ProteoWizard: msconvert --mzML --filter "peakPicking vendor" FILE'
CONVERT_BRUKER = (
    "convert it with ProteoWizard; for timsTOF data: msconvert --mzML --combineIonMobilitySpectra "
    '--filter "scanSumming precursorTol=0.05 scanTimeTol=5 ionMobilityTol=0.1" FOLDER.d'
)
TDF_FILES = ("analysis.tdf", "analysis.tdf_bin")


def data_files(path: Path) -> list[Path]:
    """The file itself, or those of a timsTOF folder, the largest last."""
    inside = [path / name for name in TDF_FILES]
    return inside if path.is_dir() and all(map(Path.is_file, inside)) else [path]


def _refuse_cut_off(path: Path, source_format: str) -> None:
    """Parsing finds this too, and names the line, but in a large file only after a long wait."""
    if source_format not in _ENDINGS or path.stat().st_size < _LARGE_FILE_BYTES:
        return
    tail = last_bytes(path, _TAIL_BYTES)
    if tail is not None and not _ENDINGS[source_format].search(tail.upper().rpartition(b"BEGIN IONS")[2]):
        raise InputError(f"{path} is cut off: it stops before the end of its {source_format} content. Copy it again")


def detect_format(path: Path) -> str:
    """MGF, mzML, mzXML, MS2, RAW or TDF, judged by content. Anything else raises an InputError that says what to do."""
    path = Path(path)
    suffix = path.suffix.lower()
    if data_files(path) != [path]:
        return "TDF"
    if path.name in TDF_FILES:
        raise InputError(f"{path} is part of a Bruker run. Name its folder, {path.parent.name}")
    if (path.is_dir() and suffix == ".d") or suffix == ".baf":
        raise InputError(
            f"{path if path.is_dir() else path.parent} is a Bruker or Agilent .d folder without timsTOF's "
            f"{' and '.join(TDF_FILES)}. Name the MGF file that the vendor's software exports, or {CONVERT_BRUKER}"
        )
    if (path.is_dir() and suffix == ".raw") or (path.is_file() and suffix in (".wiff", ".wiff2")):
        raise InputError(f"{path} is Waters or SCIEX data, which xlinkflow cannot read. {_MSCONVERT}")
    with open_binary(path) as stream:
        if stream.read(len(_THERMO_MAGIC)) == _THERMO_MAGIC:
            return "RAW"
    with closing(text_blocks(path)) as blocks:
        head = next(blocks, b"")
    if not head.strip():
        raise InputError(f"{path} is empty. Copy or export it again")
    for name, signature in _SIGNATURES.items():
        if signature.search(head):
            _refuse_cut_off(path, name)
            return name
    start = head.lstrip()[:40].decode(errors="replace").splitlines()[0]
    raise InputError(
        f"{path} holds no spectra in MGF, mzML, mzXML, MS2 or Thermo RAW format: it starts with {start!r}. "
        "Check that it is the file you mean, and that it is complete"
    )
