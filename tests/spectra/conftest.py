import itertools

import pytest

from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore


@pytest.fixture
def read(tmp_path):
    """Read a path, text or bytes. The store that comes back also has `record` and `all_peaks`."""
    numbers = itertools.count()

    def read_one(source, name="run.dat"):
        if isinstance(source, str | bytes):
            (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / name
        folder = tmp_path / f"store [{next(numbers)}]"
        record = read_spectra(source, folder)
        store = SpectrumStore(folder)
        store.record, store.all_peaks = record, store.peaks(store.scans.index)
        return store

    return read_one


@pytest.fixture
def without_dotnet(monkeypatch):
    monkeypatch.setattr("xlinkflow.spectra.thermo.vendor.find_runtime", lambda: None)
