"""Thermo RAW against the vendor's own values, a simulated timsTOF folder, and supplemental activation."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.pipeline.checksums import sha256
from xlinkflow.pipeline.start.sources import Sources
from xlinkflow.spectra.activation import apply_filter_string
from xlinkflow.spectra.scans import Scan
from xlinkflow.spectra.thermo.fallback import contradiction
from xlinkflow.spectra.thermo.vendor import find_runtime
from xlinkflow.study.draft import draft_study
from xlinkflow.study.load import load_study

MISREAD = ["090701-LTQVelos-unittest-01.raw", "Angiotensin_325-CID.raw", "sliced_glyco_hcd_ethcd.raw"]


def assert_as_the_vendor_says(store, path):
    right, scans = pd.read_csv(path.with_suffix(".scans.tsv"), sep="\t"), store.scans
    assert scans[["scan", "ms_level", "peak_count"]].equals(
        right.rename(columns={"peaks": "peak_count"})[["scan", "ms_level", "peak_count"]].astype({"ms_level": "int8"})
    )
    assert [Activation(code).name for code in scans.activation] == right.activation.fillna("UNKNOWN").tolist()
    assert scans.ion_trap.tolist() == (right.analyzer == "ITMS").tolist()
    assert scans.charge_mask.tolist() == (2**right.charge).fillna(0).tolist()
    assert np.allclose(scans.precursor_mz, right.precursor_mz, rtol=0, atol=1e-3, equal_nan=True)
    tallest = [mz[intensity.argmax()] for _, mz, intensity in (store.peaks([row]) for row in scans.index)]
    assert np.allclose(tallest, right.base_peak_mz, rtol=0, atol=1e-3)


@pytest.mark.skipif(not find_runtime(), reason="needs the thermo extra or a .NET 8 runtime")
@pytest.mark.parametrize("name", [*MISREAD, "small.RAW"])
def test_raw_with_the_vendors_library(read, shared, name):
    path = shared / "data" / "formats" / "raw" / name
    assert_as_the_vendor_says(read(path), path)
    with pytest.raises(InputError, match="cut off"):
        read(path.read_bytes()[:200_000])


def test_without_it_raw_is_right_or_refused(read, shared, without_dotnet):
    folder = shared / "data" / "formats" / "raw"
    assert_as_the_vendor_says(read(folder / "small.RAW"), folder / "small.RAW")
    for name in MISREAD:
        with pytest.raises(InputError, match=r'pip install "\.\[thermo\]"'):
            read(folder / name)


@pytest.mark.parametrize(
    ("text", "trailer", "is_trusted"),
    [
        ("FTMS + p NSI Full ms", {"HCD Energy:": "  ", "Master Scan Number:": 0}, True),
        ("FTMS + p NSI Full ms", {"Master Scan Number:": 4, "Monoisotopic M/Z:": 500.1}, False),
        ("Sector - c EI Full ms", {}, False),
        ("FTMS + c NSI d Full ms2 500.6000@hcd30.00", {"HCD Energy:": "25.0,30.0"}, True),
        ("FTMS + c NSI d Full ms2 500.6000@hcd30.00", {}, True),
        ("FTMS + c NSI d Full ms2 500.6000@hcd30.00", {"HCD Energy:": -1.0}, False),
        ("FTMS + c NSI d Full ms2 500.6000@cid30.00", {"HCD Energy:": 30.0}, False),
        ("FTMS + c NSI d Full ms2 800.0000@cid30.00", {}, False),
        ("FTMS + c NSI d Full ms2 500.6000@etd30.00", {}, False),
    ],
)
def test_a_scan_must_agree_with_its_trailer(text, trailer, is_trusted):
    scan = Scan(ms_level=1 + ("ms2" in text), precursor_mz=500.1)
    apply_filter_string(scan, text)
    assert (contradiction(scan, text, trailer, "Orbitrap Fusion Lumos") is None) == is_trusted


@pytest.mark.parametrize(
    ("stages", "method", "parent"),
    [
        ("ms2 791.76@etd25.00 791.76@hcd20.00", "EThcD", None),
        ("ms2 791,76@etd25,00 791,76@cid20,00", "ETciD", None),
        ("ms2 791.76@etd25.00@hcd20.00", "EThcD", None),
        ("ms3 900.10@cid25.00 791.76@etd25.00 791.76@hcd20.00", "EThcD", 900.1),
        ("ms3 900.10@etd25.00 900.10@hcd20.00 791.76@cid35.00", "CID", 900.1),
        ("ms3 900.10@etd25.00 900.10@hcd20.00", "HCD", 900.1),
    ],
)
def test_one_precursor_named_twice_is_one_stage(stages, method, parent):
    scan = Scan(ms_level=int(stages[2]))
    apply_filter_string(scan, f"FTMS + c NSI d Full {stages} [120.00-2000.00]")
    assert Activation(scan.activation).name == method
    assert parent is None or scan.parent_precursor_mz == parent


@pytest.mark.parametrize(
    "content",
    [
        "BEGIN IONS\nTITLE=run {}\nPEPMASS=791.76\n100 1\nEND IONS\n",
        "BEGIN IONS\nFILTER={}\nPEPMASS=791.76\n100 1\nEND IONS\n",
        "S\t1\t1\t791.76\nI\tFilter\t{}\nI\tActivationType\tETD\n100 1\n",
    ],
)
def test_filter_strings_in_peak_lists(read, content):
    store = read(content.format("FTMS + c NSI d Full ms2 791.76@etd25.00 791.76@hcd20.00").encode())
    assert store.scans.activation.tolist() == [Activation.EThcD]


def frame(scans):
    """A block of analysis.tdf_bin. `scans` hold the time-of-flight bins of their peaks, each of intensity 100."""
    values = [len(scans), *(2 * len(bins) for bins in scans[:-1])]
    values += [value for bins in scans for step in np.diff([-1, *bins]) for value in (step, 100)]
    packed = pa.compress(np.array(values, "<u4").view("u1").reshape(-1, 4).T.tobytes(), "zstd", asbytes=True)
    return np.array([8 + len(packed), len(scans)], "<u4").tobytes() + packed


def timstof(folder, kind=8):
    """m/z 100 to 1600 over 300,000 bins, so that bin n lies at (10 + n / 10,000) squared."""
    folder.mkdir()
    blocks = [frame([[5], [6], [7], [8]]), frame([[50_000, 100_000], [], [200_000], []])]
    (folder / "analysis.tdf_bin").write_bytes(b"".join(blocks))
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database:
        database.executescript(f"""
            CREATE TABLE GlobalMetadata (Key, Value);
            INSERT INTO GlobalMetadata VALUES ('TimsCompressionType', '2'), ('DigitizerNumSamples', '300000'),
                ('MzAcqRangeLower', '100'), ('MzAcqRangeUpper', '1600'), ('AcquisitionSoftware', 'timsTOF'),
                ('OneOverK0AcqRangeLower', '0.6'), ('OneOverK0AcqRangeUpper', '1.4');
            CREATE TABLE Frames (Id, ScanMode, MsMsType, NumPeaks, Time, NumScans, TimsId, AccumulationTime);
            INSERT INTO Frames VALUES (1, 8, 0, 4, 60.0, 4, 0, 100.0),
                (2, 8, {kind}, 3, 60.1, 4, {len(blocks[0])}, 100.0);
            CREATE TABLE Precursors (Id, MonoisotopicMz, Charge, ScanNumber, Intensity, Parent);
            INSERT INTO Precursors VALUES (1, 700.25, 3, 1.0, 5000.0, 1), (2, NULL, NULL, 3.0, 900.0, 1);
            CREATE TABLE PasefFrameMsMsInfo
                (Frame, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth, CollisionEnergy, Precursor);
            INSERT INTO PasefFrameMsMsInfo VALUES (2, 0, 2, 700.6, 2.0, 30.0, 1), (2, 2, 4, 801.5, 3.0, 30.0, 2);
        """)
    return folder


def test_a_timstof_folder(read, tmp_path):
    store = read(timstof(tmp_path / "run.d"))
    columns = ["scan", "precursor_mz", "charge_mask", "ion_mobility", "peak_count"]
    assert np.allclose(store.scans[columns].astype(float), [[1, 700.25, 8, 1.2, 2], [2, 801.5, 0, 0.8, 1]])
    assert store.scans.rt_seconds.between(60, 60.1).all()
    assert store.peaks([0, 1]).mz == pytest.approx([225, 400, 900])


def test_a_timstof_folder_is_a_run_of_a_study(tmp_path):
    folder = timstof(tmp_path / "run.d")
    (tmp_path / "proteins.fasta").write_text(">a\nPEPTIDEK\n")
    draft_study(tmp_path)
    sources = Sources(load_study(tmp_path / "study.yaml"))
    sources.check()
    assert [(run.name, run.path) for run in sources.runs] == [("run", folder)] and list(sources.marks) == ["run"]
    before = sha256(folder)
    (folder / "analysis.tdf_bin").write_bytes(b"other")
    assert sha256(folder) != before


def test_a_timstof_folder_that_is_dia_or_damaged(read, tmp_path):
    with pytest.raises(InputError, match="DIA"):
        read(timstof(tmp_path / "dia.d", kind=9))
    (timstof(tmp_path / "cut.d") / "analysis.tdf_bin").write_bytes(b"\0" * 9)
    with pytest.raises(InputError, match="cut off or damaged"):
        read(tmp_path / "cut.d")
