import pytest

from xlinkflow.errors import InputError
from xlinkflow.study.samples import Run
from xlinkflow.study.sheets.read import read_samples
from xlinkflow.study.sheets.sdrf_settings import with_sdrf_settings

ROW = [
    ("source name", "liver"),
    ("characteristics[biological replicate]", "2"),
    ("assay name", "run 1"),
    ("comment[data file]", "a.raw"),
    ("comment[technical replicate]", "1"),
    ("comment[fraction identifier]", "3"),
    ("comment[cross-linker]", "NT=DSSO;AC=XLMOD:02126"),
    ("comment[dissociation method]", "NT=EThcD;AC=MS:1002631"),
    ("comment[cleavage agent details]", "AC=MS:1001309;NT=Lys-C"),
    ("comment[modification parameters]", "NT=Methylthio;AC=UNIMOD:39;TA=C;MT=Fixed"),
    ("comment[modification parameters]", "NT=Acetyl;AC=UNIMOD:1;PP=Protein N-term;MT=variable"),
    ("comment[precursor mass tolerance]", "5 ppm"),
    ("comment[fragment mass tolerance]", "not available"),
    ("Factor Value[treatment]", "heat"),
]


@pytest.fixture
def sheet(tmp_path):
    def write(*changes):
        """One row for each dictionary of replaced cells."""
        rows = [[heading for heading, _ in ROW], *([one.get(cell, cell) for _, cell in ROW] for one in changes)]
        path = tmp_path / "study.sdrf.tsv"
        path.write_text("".join("\t".join(row) + "\n" for row in rows))
        return path

    return write


def test_runs_and_converted_files(sheet, tmp_path):
    (tmp_path / "b.mgf").touch()
    runs, record = read_samples(sheet({}, {"a.raw": "b.raw", "run 1": "run 2", "1": "2"}))
    assert runs == [
        Run("run 1", tmp_path / "a.raw", "liver", "heat", "2.1", "3", ("DSSO",), None),
        Run("run 2", tmp_path / "b.mgf", "liver", "heat", "2.2", "3", ("DSSO",), "EThcD"),
    ]
    assert "a .mgf file of the same name stands in" in record.warnings[1]
    overruled, _ = read_samples(sheet({"a.raw": "b.raw"}), {"search": {"fragmentation": "CID"}})
    assert overruled[0].fragmentation is None


def test_only_the_data_file_is_needed(tmp_path):
    (tmp_path / "bare.tsv").write_text("comment[data file]\na.raw\n")
    runs, record = read_samples(tmp_path / "bare.tsv")
    assert runs == [Run("a", tmp_path / "a.raw", "a")]
    assert "It does not give: run, sample, condition" in record.warnings[0]


def test_multiplexed_rows_and_repeated_assay_names(sheet):
    runs, _ = read_samples(sheet({}, {"liver": "heart"}, {"a.raw": "b.raw"}))
    assert [(run.name, run.sample) for run in runs] == [("a", "liver + heart"), ("b", "liver")]


def test_downloads_choose_the_rows(sheet, tmp_path):
    runs, record = read_samples(sheet({}, {"a.raw": "b.raw"}), downloads=[tmp_path / "downloads" / "b.raw"])
    assert [run.path for run in runs] == [tmp_path / "downloads" / "b.raw"]
    assert "a.raw, are not among the downloads" in record.warnings[1]


def test_settings_fill_gaps_and_never_overrule(sheet):
    path = sheet({})
    settings = with_sdrf_settings({"linkers": ["BS3"], "search": {"precursor_tolerance": "8 ppm"}}, path)
    assert settings == {
        "linkers": ["BS3"],
        "digestion": {"enzyme": "Lys-C"},
        "modifications": {"fixed": ["Methylthio (C)"], "variable": ["Acetyl (Protein N-term)"]},
        "search": {"precursor_tolerance": "8 ppm"},
    }
    runs, record = read_samples(path, settings)
    assert runs[0].linkers == ()
    assert list(record.figures["settings_taken"]) == [
        "digestion.enzyme",
        "modifications.fixed",
        "modifications.variable",
    ]
    assert "DSSO conflicts with the study's linkers" in record.warnings[1]
    assert "5 ppm conflicts with the study's 8 ppm" in record.warnings[2]


@pytest.mark.parametrize(
    ("column", "cell", "linkers", "remark"),
    [
        (6, "NT=EDC;AC=XLMOD:02009", ("EDC",), "conflicts with its accession XLMOD:02009, which is disulfide"),
        (6, "NT=disuccinimidyl suberate;AC=XLMOD:02001", ("DSS",), "taken as DSS"),
        (6, "NT=unknown crosslinker", (), "the study's linkers are used"),
        (8, "NT=Papain", ("DSSO",), "digestion.enzyme is not taken: 'Papain' is no known enzyme"),
        (9, "NT=Methylthio;AC=UNIMOD:4;TA=C;MT=Fixed", ("DSSO",), "UNIMOD:4, which is Carbamidomethyl"),
    ],
)
def test_doubtful_cells_are_reported(sheet, column, cell, linkers, remark):
    runs, record = read_samples(sheet({ROW[column][1]: cell}))
    assert runs[0].linkers == linkers
    assert remark in record.warnings[1]


def test_a_setting_that_differs_between_rows_is_not_taken(sheet):
    path = sheet({}, {"a.raw": "b.raw", "5 ppm": "20 ppm"})
    assert "search" not in with_sdrf_settings({}, path)
    assert "rows differ in search.precursor_tolerance" in read_samples(path)[1].warnings[-1]


def test_a_dia_study_is_refused(tmp_path):
    path = tmp_path / "dia.tsv"
    path.write_text(
        "comment[data file]\tcomment[proteomics data acquisition method]\na.raw\tData-independent acquisition\n"
    )
    with pytest.raises(InputError, match="DIA"):
        read_samples(path)


@pytest.mark.parametrize(
    ("name", "count", "samples", "linker", "mistaken_for"),
    [("PXD042173", 30, 30, "DSSO", "EDC"), ("PXD015435", 97, 1, "formaldehyde", "DSG")],
)
def test_published_sheets(shared, name, count, samples, linker, mistaken_for):
    runs, record = read_samples(shared / "data" / "formats" / f"{name}.sdrf.tsv")
    assert (len(runs), len({run.sample for run in runs})) == (count, samples)
    assert {run.linkers for run in runs} == {(linker,)}
    assert f"which is {mistaken_for}; the name is used" in record.warnings[1]
    assert "Lys-C" in record.figures["settings_taken"]["digestion.enzyme"]
