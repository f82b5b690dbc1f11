import pytest
from download.local_server import local_server

from xlinkflow.download.listing import list_downloads
from xlinkflow.study.load import load_study
from xlinkflow.study.runs import find_runs, linker_names


@pytest.mark.parametrize(
    ("accession", "runs", "fasta_files", "linkers"),
    [("PXD014337", 3, 2, {"DSS"}), ("PXD029252", 8, 1, {"DSSO", "DSBU", "CDI"})],
)
def test_an_example_finds_its_runs_among_the_downloads(
    repository, tmp_path, monkeypatch, accession, runs, fasta_files, linkers
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = repository / "examples" / accession
    words = [word for path in folder.iterdir() for word in path.read_text().split()]
    with local_server() as server:
        server.accession = accession
        server.files = {name: b"content" for name in (*words, "other.raw") if name.endswith((".raw", ".fasta"))}
        study = load_study(folder / "study.yaml", {"download": server.apis})
        files = list_downloads(study.download)
    found, _ = find_runs(study, [tmp_path / file.name for file in files if file.kind == "spectra"])
    assert [run.path.parent for run in found] == [tmp_path] * runs
    assert sum(file.kind == "fasta" for file in files) == fasta_files
    assert {name for run in found for name in linker_names(study, run)} == linkers
