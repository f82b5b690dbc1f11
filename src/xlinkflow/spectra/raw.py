"""Thermo RAW files."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xlinkflow.errors import InputError
from xlinkflow.spectra.scans import Batch, Remarks, Spectrum, in_batches
from xlinkflow.spectra.thermo import fallback, vendor
from xlinkflow.textfiles import is_gzipped, open_binary

_CONVERT = "convert it to mzML with msconvert or ThermoRawFileParser"


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The readers seek, so a gzipped file is unpacked first."""
    if not is_gzipped(path):
        yield path
        return
    with tempfile.NamedTemporaryFile(suffix=".raw") as plain, open_binary(path) as packed:
        shutil.copyfileobj(packed, plain)
        plain.flush()
        yield Path(plain.name)


def _spectra(path: Path, remarks: Remarks) -> Iterator[Spectrum]:
    runtime = vendor.find_runtime()
    with _unpacked(path) as plain:
        try:
            yield from vendor.spectra(plain, runtime, remarks) if runtime else fallback.spectra(plain, remarks)
        except (OSError, ValueError, RuntimeError) as error:
            if runtime:
                raise InputError(f"{path} is cut off or damaged ({error}). Copy it again, or {_CONVERT}") from None
            raise InputError(
                f"{path} is cut off, or a kind of RAW file that only Thermo's library reads rightly ({error}). "
                f'Run pip install ".[thermo]" in xlinkflow\'s folder, or install the .NET 8 runtime, or {_CONVERT}'
            ) from None


def read_raw(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(_spectra(path, remarks))
