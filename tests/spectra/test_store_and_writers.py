import hashlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.spectra import store as store_module
from xlinkflow.spectra.store import SpectrumStore, StoreWriter
from xlinkflow.spectra.write import write_mgf, write_mzml

COUNT = 40


@pytest.fixture
def store(tmp_path):
    rng = np.random.default_rng(3)
    counts = rng.integers(0, 30, COUNT) * (np.arange(COUNT) % 7 != 3)
    mz = np.concatenate([np.sort(rng.uniform(100, 2000, count)) for count in counts])
    peaks = Peaks(np.concatenate(([0], np.cumsum(counts))), mz, rng.uniform(1, 1e7, len(mz)).astype(np.float32))
    rows = np.arange(COUNT)
    is_ms2 = rows % 5 > 0
    names = [f"scan={row + 1}" for row in rows]
    scans = pd.DataFrame(
        {
            "ms_level": 1 + is_ms2,
            "scan": rows + 1,
            "title": names,
            "native_id": names,
            "rt_seconds": rows * 1.1,
            "precursor_mz": np.where(is_ms2, rng.uniform(400, 1200, COUNT), np.nan),
            "charge_mask": rng.choice([0, 8, 24], COUNT) * is_ms2,
            "activation": rows % 6 * is_ms2,
            "ion_trap": rows % 3 == 0,
            "profile": rows % 10 == 0,
            "faims_volts": -45.0,
            "total_ion_current": 5e5,
            "injection_ms": 20.5,
            "isolation_width_mz": np.where(is_ms2, 1.6, np.nan),
            "parent_index": np.where(is_ms2, rows // 5 * 5, -1),
        }
    )
    with StoreWriter(tmp_path / "store") as writer:
        for piece in np.array_split(rows, 3):
            writer.add(scans.iloc[piece], peaks.take(piece))
    result = SpectrumStore(tmp_path / "store")
    result.all_peaks = peaks
    return result


def test_any_selection_of_peaks_can_be_read(store):
    rng = np.random.default_rng(4)
    for rows in (np.arange(COUNT), np.zeros(0, int), *(rng.integers(0, COUNT, size) for size in range(1, 60))):
        assert all(map(np.array_equal, store.peaks(rows), store.all_peaks.take(rows)))
    batches = list(store.batches(max_peaks=100))
    assert len(batches) > 3 and pd.concat([scans for scans, _ in batches]).equals(store.scans)
    with pytest.raises(IndexError):
        store.peaks([-1])


def test_a_store_that_is_not_whole_is_refused(store, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="another version"):
        patch.setattr(store_module, "STORE_VERSION", 0)
        SpectrumStore(store.folder)
    (store.folder / "mz.float64").write_bytes(b"")
    with pytest.raises(InputError, match="lost peaks"):
        SpectrumStore(store.folder)
    with pytest.raises(KeyboardInterrupt), StoreWriter(store.folder):
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="unfinished"):
        SpectrumStore(store.folder)


@pytest.mark.parametrize(("name", "compress"), [("out.mzML", False), ("out.mzML.gz", True)])
def test_mzml_keeps_everything(store, read, tmp_path, name, compress):
    write_mzml(tmp_path / name, store.batches(max_peaks=100), compress)
    again = read(tmp_path / name)
    pd.testing.assert_frame_equal(store.scans, again.scans)
    assert all(map(np.array_equal, store.all_peaks, again.all_peaks))


def test_written_mzml_is_valid_and_its_index_is_right(store, tmp_path):
    import pyopenms
    from lxml import etree

    path = tmp_path / "out.mzML"
    write_mzml(path, store.batches())
    schema = next(Path(pyopenms.__file__).parent.rglob("mzML_idx_1_10.xsd"))
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(path))
    content = path.read_bytes()
    signed, checksum = re.match(rb"(?s)(.*<fileChecksum>)(\w+)", content).groups()
    assert hashlib.sha1(signed).hexdigest() == checksum.decode()
    assert f'count="{COUNT}"'.encode() in content
    experiment = pyopenms.OnDiscMSExperiment()
    assert experiment.openFile(str(path))
    for row in (1, 17, COUNT - 1):
        spectrum = experiment.getSpectrum(row)
        assert spectrum.get_peaks()[0].tolist() == store.peaks([row]).mz.tolist()
        assert spectrum.getPrecursors()[0].getMZ() == store.scans.precursor_mz[row]


def test_mgf_keeps_every_digit(store, tmp_path):
    from pyteomics import mgf

    rows = np.flatnonzero(store.scans.ms_level == 2)
    write_mgf(tmp_path / "out.mgf", store.batches(rows, max_peaks=100))
    with mgf.MGF(str(tmp_path / "out.mgf")) as entries:
        for row, entry in zip(rows, entries, strict=True):
            peaks, scan = store.peaks([row]), store.scans.iloc[row]
            assert np.array_equal(entry["m/z array"], peaks.mz)
            assert np.array_equal(entry["intensity array"].astype(np.float32), peaks.intensity)
            assert entry["params"]["pepmass"][0] == scan.precursor_mz
            assert sum(1 << charge for charge in entry["params"].get("charge", [])) == scan.charge_mask


@pytest.mark.parametrize("write", [write_mgf, write_mzml])
def test_titles_stay_text(read, tmp_path, write):
    text = 'a="/><b>&\nEND IONS\x01'
    scans = pd.DataFrame({"title": [text] * 2, "native_id": ['id="<&'] * 2, "precursor_mz": 500.0})
    write(tmp_path / "out", [(scans, Peaks.empty(2))])
    titles = read(tmp_path / "out").scans.title.tolist()
    assert titles == (['a="/><b>& END IONS'] * 2 if write is write_mgf else ['id="<&', 'id="<& index=1'])


@pytest.mark.parametrize("write", [write_mgf, write_mzml])
def test_an_interrupted_writer_leaves_nothing(store, tmp_path, write):
    def batches():
        yield from store.batches()
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write(tmp_path / "out", batches())
    assert not list(tmp_path.glob("out*"))
