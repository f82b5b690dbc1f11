import gzip
import re

import numpy as np
import pandas as pd
import pytest
from spectra.documents import MGF, MS2, NESTED_MZXML, mzml, spectrum

from xlinkflow import textfiles
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.spectra import formats, peaklists


def one_spectrum(*lines, peaks="100 1"):
    return "\n".join(["BEGIN IONS", *lines, peaks, "END IONS", ""])


def test_a_clean_mgf(read):
    store = read(MGF)
    columns = ["scan", "title", "native_id", "precursor_mz", "charge_mask", "rt_seconds", "total_ion_current"]
    assert store.scans[columns].to_numpy().tolist() == [
        [7, "run.7.7.3", "index=0", 500.25, 8, 61.5, 30.5],
        [9, "run.9.9.4", "index=1", 600.75, 16, 62.5, 5.0],
    ]
    assert [values.tolist() for values in store.all_peaks] == [[0, 2, 3], [100.5, 200.25, 150.5], [10, 20.5, 5]]
    assert (store.source_format, store.record.warnings) == ("MGF", [])


ORDINARY = {
    "windows": gzip.compress(MGF.replace("\n", "\r\n").encode("utf-16")),
    "no final newline": MGF.rstrip(),
    "lower case": MGF.lower(),
    "indented": MGF.replace("\n", " \n\n \t"),
    "tabs": re.sub(r"(\d) (\d)", "\\1\t\\2", MGF),
    "extra columns": MGF.replace("10.0", "10.0 1+ b2").replace("5.0", "5.0\t2"),
    "decimal commas": re.sub(r"(?m)^(?!TITLE).*", lambda line: line[0].replace(".", ","), MGF),
    "exponents": MGF.replace("100.5", "+1.005E+02").replace("10.0", "1e1"),
    "comments": "# made today\nCOM=x\n"
    + MGF.replace("100.5", "; a=b\n!note\n/x\n100.5").replace("S\nB", "S\n###MS: 1\nB"),
    "unsorted": MGF.replace("100.5 10.0\n200.25 20.5", "200.25 20.5\n100.5 10.0"),
    "zero intensity": MGF.replace("100.5", "90 0\n100.5"),
    "parameters last": MGF.replace("CHARGE=3+\n", "").replace("20.5\n", "20.5\nCHARGE = +3\n"),
    "charge in PEPMASS": MGF.replace("1000.5\nCHARGE=3+", "1000.5 3+").replace("600.75\nCHARGE=4+", "600.75 4+"),
    "global charge": "CHARGE=3+\n" + MGF.replace("CHARGE=3+\n", ""),
    "ranges": MGF.replace("=61.5", "=61-62\nSCANS=7-8").replace("=62.5", "=62.0,63.0\nSCANS=9,12"),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_mgf_files_equal_the_clean_one(read, content):
    clean, other = read(MGF), read(content, "RUN.MGF")
    pd.testing.assert_frame_equal(clean.scans, other.scans)
    assert all(map(np.array_equal, clean.all_peaks, other.all_peaks))
    assert other.record.warnings == []


@pytest.mark.parametrize(
    ("title", "scan"),
    [
        ('a.b.12.12.3 File:"a.b.raw", NativeID:"controllerType=0 controllerNumber=1 scan=12"', 12),
        ("run_2.5mM.0012.0012.", 12),
        ('File: "D:\\a.raw"; SpectrumID: "3"; scans: "12"', 12),
        ("File1 Spectrum3 scans: 12", 12),
        ("2019.05.run.12.12.3.0.dta", 12),
        ("Cmpd 4, +MS2(500.2500), 32.1eV, 10.5min, #12", 12),
        ("Cmpd 4, +MSn(500.25), 10.5 min", -1),
        ("12~run", 12),
        ("spectrum with = and 12", -1),
    ],
)
def test_title_styles(read, title, scan):
    row = read(one_spectrum(f"TITLE={title}", "PEPMASS=500")).scans.iloc[0]
    assert (row.title, row.scan) == (title, scan)
    assert row.rt_seconds == 630 if "min" in title else np.isnan(row.rt_seconds)


def test_every_spectrum_keeps_its_row(read):
    store = read(
        one_spectrum("PEPMASS=500", "CHARGE=2+ and 3+", "TITLE=same")
        + one_spectrum("PEPMASS=500", "CHARGE=2+,3+, 4+", "TITLE=same", peaks="")
        + one_spectrum("PEPMASS=500", "CHARGE=0", peaks="100 1\n200 nan\n-5 3\n300 1e99")
        + one_spectrum("CHARGE=99+")
    )
    assert store.scans.charge_mask.tolist() == [0b1100, 0b11100, 0, 0]
    assert store.scans.title.tolist() == ["same", "same", "", ""]
    assert store.scans.peak_count.tolist() == [1, 0, 1, 1]
    for remark in ("3 peaks with an impossible", "1 precursor charges above 31", "1 MS2 scans have no precursor"):
        assert remark in " ".join(store.record.warnings)


def test_profile_data_is_recognised_by_its_grid(read):
    grid = 400 + np.arange(200) * 0.002
    profile = "\n".join(f"{mz:.5f} {max(0, 1000 * np.sin(mz * 300)):.1f}" for mz in grid)
    envelopes = "\n".join(f"{start + k / 4:.5f} 5" for start in range(300, 400, 5) for k in range(6))
    scans = read(one_spectrum("PEPMASS=500", peaks=profile) + one_spectrum("PEPMASS=500", peaks=envelopes)).scans
    assert scans.profile.tolist() == [True, False]
    assert scans.peak_count.tolist() == [200, 120]


def test_spectra_and_line_numbers_survive_block_boundaries(read, monkeypatch):
    whole = read(MGF * 5)
    for size in (16, 23, 57, 200):
        monkeypatch.setattr(textfiles, "_BLOCK_BYTES", size)
        pieces = read(MGF * 5)
        pd.testing.assert_frame_equal(whole.scans, pieces.scans)
        assert all(map(np.array_equal, whole.all_peaks, pieces.all_peaks))
        with pytest.raises(InputError, match="line 81: the peak '1x0 10.0'"):  # noqa: RUF043
            read(MGF * 5 + MGF.replace("100.5", "1x0"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (">P1\nPEPTIDE\n", "holds no spectra in MGF.*'>P1'"),
        (MGF.removesuffix("END IONS\n"), "line 14: the last spectrum has no END IONS"),
        (MGF[:-13], "line 14: the peak '150.5' has no intensity"),
        (MGF.replace("END IONS\n", "", 1), "line 8: a spectrum begins before"),
        (MGF + "5 5\n", "line 16: a peak outside any spectrum"),
        (MGF.replace("10.0", "1,000"), "line 6.*mixes decimal points and commas"),
        (MGF.replace("3+", "3-"), "line 4: the precursor charge is negative"),
        (MGF.replace("3+", "three"), "line 4: 'three' is no charge"),
        (MGF.replace("500.25", "high"), "line 3: 'high' is not a number"),
        (MGF.replace("PEPMASS", "MASS"), "no MS2 scan .* has a precursor"),
        (MS2.replace("Z\t2\t999.492723533", "Z\t2"), "line 5"),
        (MS2[:-3], "line 9.*cut off"),
    ],
)
def test_mistakes_name_their_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_peak_limit(read, monkeypatch):
    monkeypatch.setattr(peaklists, "MAX_PEAKS", 1)
    with pytest.raises(InputError, match="which is the limit"):
        read(MGF)


def test_ms2_takes_its_precursor_from_the_z_line(read):
    store = read(MS2)
    assert store.source_format == "MS2"
    assert store.scans.precursor_mz.tolist() == pytest.approx([500.25, 600.75], abs=1e-8)
    assert store.scans[["scan", "charge_mask", "peak_count"]].to_numpy().tolist() == [[7, 4, 2], [9, 0, 1]]
    assert (store.scans.rt_seconds[0], store.scans.activation[0]) == (90, Activation.ETD)
    assert read(MS2.replace("100.5", "Z 3 1498.7354\n100.5")).scans.charge_mask[0] == 0b1100
    assert "Check that it is not cut off" in read(MS2[:-1]).record.warnings[0]
    assert "another precursor" in read(MS2.replace("100.5", "Z 3 1600\n100.5")).record.warnings[0]


@pytest.mark.parametrize(("content", "name"), [(MGF, "MGF"), (mzml(spectrum()), "mzML"), (NESTED_MZXML, "mzXML")])
def test_a_large_cut_off_file_is_refused_before_it_is_parsed(tmp_path, monkeypatch, content, name):
    monkeypatch.setattr(formats, "_LARGE_FILE_BYTES", 0)
    path = tmp_path / "run"
    for encoding in ("utf-8", "utf-16"):
        path.write_text(content, encoding)
        assert formats.detect_format(path) == name
    path.write_text(content[:-20])
    with pytest.raises(InputError, match="is cut off"):
        formats.detect_format(path)
