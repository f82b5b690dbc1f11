import pytest
import yaml

from xlinkflow.errors import InputError
from xlinkflow.study.draft import draft_study
from xlinkflow.study.sheets.read import read_samples


def drafted(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    warnings = " ".join(draft_study(folder).warnings)
    study = yaml.safe_load((folder / "study.yaml").read_text(encoding="utf-8"))
    return study, read_samples(folder / study["samples"])[0], warnings


def test_a_draft_lists_what_the_folder_holds(tmp_path):
    study, runs, warnings = drafted(
        tmp_path,
        *("bs3_r10.MGF", "bs3_r2.mgf", "bs3_r2.mzML.gz", "#1 é, {x}.raw", "db/a: b.fasta", "model.cif", "notes.txt"),
        *("tims.d/inside.mgf", "results/summary.json", "results/exports/old.mgf", "._junk.mgf"),
    )
    assert study == {
        "samples": "samples.tsv",
        "fasta": ["db/a: b.fasta"],
        "linkers": ["BS3"],
        "structures": ["model.cif"],
    }
    assert [run.path.name for run in runs] == ["#1 é, {x}.raw", "bs3_r2.mzML.gz", "bs3_r10.MGF"]
    for remark in ("tims.d is a vendor folder", "bs3_r2.mgf was left out", "Guessed from the file names"):
        assert remark in warnings


def test_each_run_gets_its_own_linker_when_they_differ(tmp_path):
    _, runs, _ = drafted(tmp_path, "a_DSSO.mgf", "b_DSS.mgf", "c_DSS-d12.mgf", "d_addss.mgf")
    assert [run.linkers for run in runs] == [("DSSO",), ("DSS",), ("DSS-d12",), ()]


def test_what_cannot_be_known_is_left_open(tmp_path):
    study, _, warnings = drafted(tmp_path, "a.mgf")
    assert study["linkers"] == study["fasta"] == []
    assert "Fill this in" in warnings and "no FASTA file" in warnings


def test_nothing_is_overwritten(tmp_path):
    with pytest.raises(InputError, match="holds no mzML"):
        draft_study(tmp_path)
    (tmp_path / "samples.tsv").write_text("file\trun\tlinker\na.mgf\tmine\tSDA\n")
    _, runs, _ = drafted(tmp_path, "a.mgf", "b.mgf")
    assert [run.name for run in runs] == ["mine"]
    with pytest.raises(InputError, match="exists already"):
        draft_study(tmp_path)
