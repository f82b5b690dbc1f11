from pathlib import Path

import pytest

from xlinkflow.errors import InputError
from xlinkflow.study.samples import Run, runs_from_paths
from xlinkflow.study.sheets.read import read_samples

CLEAN = (
    "file\trun\tsample\tcondition\treplicate\tfraction\tlinker\tfragmentation\n"
    "raw/Müller [1].mgf\t001\tNA\tnull\t01\t1e3\tDSS+DSS-d12\tethcd\n"
    "b.mzML.gz\n"
)
ORDINARY = {
    "clean": CLEAN,
    "commas": CLEAN.replace("\t", ", "),
    "semicolons from Excel": ("sep=;\n" + CLEAN).replace("\t", ";").replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "title": "File\nStudy of 3 May, second try\t\t\n\n" + CLEAN,
    "empty rows and comments": CLEAN.replace("\nb", "\n\t\t\n\n# left out\nb") + "\t\t\n",
    "header case": CLEAN.replace("file\trun\tsample", " File Name\tRUN\tSample_ID"),
    "quoted": CLEAN.replace("001", '"=""001"""').replace("NA", '"NA"'),
    "empty first column": "".join(f"\t{line}" for line in CLEAN.splitlines(keepends=True)),
    "backslashes": CLEAN.replace("raw/", "raw\\"),
    "no-break spaces": CLEAN.replace(" ", "\xa0").replace("NA", "NA\xa0"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "another case than on disk": CLEAN.replace("b.mzML", "B.MZML"),
}


@pytest.fixture
def read(tmp_path):
    (tmp_path / "raw").mkdir()
    (tmp_path / "b.mzML.gz").touch()

    def read_sheet(content, **options):
        (tmp_path / "samples.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_samples(tmp_path / "samples.csv", **options)

    return read_sheet


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_sheets(read, tmp_path, content):
    runs, record = read(content)
    assert runs == [
        Run("001", tmp_path / "raw/Müller [1].mgf", "NA", "null", "01", "1e3", ("DSS", "DSS-d12"), "EThcD"),
        Run("b", tmp_path / "b.mzML.gz", "b"),
    ]
    assert record.warnings == []


def test_likely_slips_are_pointed_out(read):
    _, record = read("file,sample,conditon\na.mgf,Wt,x\nb.mgf,WT,x\n")
    assert "'conditon' is not used. Did you mean condition" in record.warnings[0]
    assert "'Wt' and 'WT' count as different samples" in record.warnings[1]


def test_rows_find_downloads_and_files_without_extension(read, tmp_path):
    downloads = [tmp_path / "downloads" / name for name in ("a.raw", "c.raw")]
    runs, record = read("file\na.raw\nb\n", downloads=downloads)
    assert [run.path for run in runs] == [downloads[0], tmp_path / "b.mzML.gz"]
    assert "c.raw" in record.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "is empty"),
        ("a.mgf\tx\n", "no column headed 'file'"),
        ("file\trun\n", "no rows"),
        ("file,run\na.mgf,x\n\nb.mgf,X\n", "line 4: the run name 'X' is already used on line 2"),
        ("file\na.mgf\nraw/../a.mgf\n", "line 3: .* already on line 2"),
        ("file,run\n,x\n", "line 2: the row names no file"),
        ("file,run\na.mgf,../x\n", "line 2: .* cannot name a run"),
        ("file,sample\na.mgf,5 mM, 1 h\n", "line 2: there are more cells than headings"),
        ('file,sample\na.mgf,"open\nb.mgf,x\n', "line 2: a quotation mark is not closed"),
        ("file,sample,Sample\na.mgf,x,y\n", "two columns are headed 'sample'"),
        ("file,fragmentation\na.mgf,HDC\n", "line 2: 'HDC' is no fragmentation"),
    ],
)
def test_mistakes(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_run_names_from_paths():
    names = {
        "x/bsa_0.5mM.MZML.GZ": "bsa_0.5mM",
        "x/old.raw.mgf": "old",
        "day1/raw/run.mgf": "day1_raw_run",
        "day2/raw/RUN.mgf": "day2_raw_RUN",
        "x/twin.mgf": "twin_mgf",
        "x/twin.mzML": "twin_mzML",
        "x/peaks.txt": "peaks",
    }
    runs = runs_from_paths([*map(Path, names), Path("x/../x/old.raw.mgf")])
    assert [run.name for run in runs] == list(names.values())
