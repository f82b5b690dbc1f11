"""Real files, against other readers and against what a file says about itself."""

import gzip
import shutil
import subprocess

import numpy as np
import pytest

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.errors import InputError


def assert_same_peaks(store, row, mz, intensity):
    keep = (intensity > 0) | store.scans.profile[row]
    order = np.argsort(mz[keep], kind="stable")
    own = slice(*store.all_peaks.offsets[row : row + 2])
    assert np.array_equal(store.all_peaks.mz[own], mz[keep][order])
    assert np.array_equal(store.all_peaks.intensity[own], intensity[keep][order].astype(np.float32))


def test_mzml_agrees_with_openms(read, shared):
    import pyopenms

    paths = sorted(shared.glob("data/*/*.mzML*"))
    assert paths
    for path in paths:
        store, experiment, reader = read(path), pyopenms.MSExperiment(), pyopenms.MzMLFile()
        reader.load(str(path), experiment)
        spectra = {spectrum.getNativeID(): spectrum for spectrum in experiment}
        assert len(spectra) == len(store.scans)
        for scan in store.scans.itertuples():
            spectrum = spectra[scan.native_id]
            assert_same_peaks(store, scan.Index, *spectrum.get_peaks())
            assert scan.ms_level == spectrum.getMSLevel() and abs(scan.rt_seconds - spectrum.getRT()) < 1e-6
            if scan.ms_level > 1:
                precursor = spectrum.getPrecursors()[0]
                assert scan.precursor_mz == precursor.getMZ()
                assert scan.charge_mask == (1 << precursor.getCharge()) & ~1


def test_other_formats_agree_with_pyteomics(read, shared):
    from pyteomics import mgf, ms2, mzxml

    readers = {"*.mgf": mgf.MGF, "*.ms2": ms2.MS2, "*.mzXML": mzxml.MzXML}
    for pattern, reader in readers.items():
        paths = sorted(shared.glob(f"data/*/{pattern}"))
        assert paths
        for path in paths:
            store = read(path)
            with reader(str(path)) as entries:
                for scan, entry in zip(store.scans.itertuples(), entries, strict=True):
                    assert_same_peaks(store, scan.Index, entry["m/z array"], entry["intensity array"])
                    if pattern == "*.mgf":
                        params = entry["params"]
                        assert (scan.title, scan.precursor_mz) == (params["title"], params["pepmass"][0])
                        assert scan.charge_mask == 1 << params["charge"][0]
                    elif pattern == "*.ms2":
                        assert scan.precursor_mz == pytest.approx(entry["params"]["precursor m/z"], abs=1e-5)
                    elif scan.ms_level == 2:
                        precursor = entry["precursorMz"][0]
                        assert scan.precursor_mz == precursor["precursorMz"]
                        assert scan.rt_seconds == pytest.approx(60 * entry["retentionTime"])
                        assert store.scans.scan[scan.parent_index] == int(precursor["precursorScanNum"])


def test_acquisition_details(read, shared):
    formats = shared / "data" / "formats"
    assert read(formats / "bsa_dsso_cid_etd.mzML").scans.activation.tolist()[1:] == [Activation.CID, Activation.ETD]
    ms3 = read(formats / "bsa_dsso_ms3.mzML").scans
    assert ms3.parent_index.tolist() == [-1, 0, 0, 1, 1, 1, 1]
    assert ms3.ion_trap.tolist() == [False] * 3 + [True] * 4
    assert ms3.activation.tolist()[1:] == [Activation.CID] * 2 + [Activation.HCD] * 4


def test_undeclared_profile_scans_are_told_from_centroids(read, shared):
    for name in ("formats/profile_ms1.mzML", "formats/profile_ms1_ms2.mzML", "ribosome_dsso_mzml/ribosome.mzML"):
        content = (shared / "data" / name).read_bytes()
        undeclared = content.replace(b"MS:1000128", b"MS:1000294").replace(b"MS:1000127", b"MS:1000294")
        assert read(undeclared).scans.profile.equals(read(content).scans.profile)


@pytest.mark.skipif(not shutil.which("msconvert"), reason="needs ProteoWizard's msconvert")
@pytest.mark.parametrize(
    "options", ["--numpressLinear --numpressSlof --zlib", "--numpressPic --noindex", "--mzXML", "--mgf", "--ms2"]
)
def test_what_msconvert_writes(read, shared, tmp_path, options):
    source = shared / "data" / "bsa_dss_mzml" / "bsa_dss.mzML"
    subprocess.run(["msconvert", source, "-o", tmp_path / "out", *options.split()], check=True, capture_output=True)
    stores = read(source), read(next((tmp_path / "out").iterdir()))
    before, after = (store.scans[store.scans.ms_level == 2] for store in stores)
    columns = ["scan", "charge_mask", "peak_count"]
    assert np.array_equal(before[columns], after[columns])
    assert np.allclose(before[["precursor_mz", "rt_seconds"]], after[["precursor_mz", "rt_seconds"]], rtol=2e-6, atol=0)
    assert np.allclose(stores[0].peaks(before.index).mz, stores[1].peaks(after.index).mz, rtol=1e-6)


def test_raw_agrees_with_itself(read, shared, without_dotnet):
    """The scan index, the trailers, the profiles and the peak lists of a RAW file are stored apart."""
    import opentfraw

    path = shared / "data" / "formats" / "velos.RAW"
    store, raw = read(path), opentfraw.RawFile(str(path))
    scans, index = store.scans, raw.scan_table()
    assert scans.scan.tolist() == list(range(1, 96)) and scans.rt_seconds.is_monotonic_increasing
    assert (scans.ion_trap == (scans.ms_level == 2)).all() and not scans.profile.any()
    spaced = []
    for scan in scans.itertuples():
        _, mz, intensity = store.peaks([scan.Index])
        assert intensity.sum() == pytest.approx(scan.total_ion_current, rel=1e-4)
        assert mz[intensity.argmax()] == pytest.approx(index["base_peak_mz"][scan.Index], rel=1e-6)
        assert index["low_mz"][scan.Index] - 1 < mz[0] and mz[-1] < index["high_mz"][scan.Index] + 1
        if scan.ms_level == 1:
            points, signal = raw.profile(scan.scan)
            assert mz[intensity.argmax()] == pytest.approx(points[signal.argmax()], rel=1e-5)
            latest_survey, survey_mz = scan.Index, mz
            continue
        assert (scan.parent_index, scan.activation) == (latest_survey, Activation.CID)
        assert np.abs(survey_mz / scan.precursor_mz - 1).min() < 5e-6
        next_isotope = scan.precursor_mz + ISOTOPE_SPACING / np.log2(scan.charge_mask)
        spaced.append(np.abs(survey_mz / next_isotope - 1).min() < 1e-5)
    assert np.mean(spaced) > 0.95


def test_raw_gzipped_or_cut_off(read, shared, without_dotnet):
    content = (shared / "data" / "formats" / "velos.RAW").read_bytes()
    assert read(gzip.compress(content, 1)).scans.equals(read(content).scans)
    for size in (30, 5_000, len(content) // 2, len(content) - 20_000):
        with pytest.raises(InputError, match="cut off"):
            read(content[:size])
