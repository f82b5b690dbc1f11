import hashlib
import random
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from download.local_server import ACCESSION, local_server
from pydantic import ValidationError

from xlinkflow.download import web
from xlinkflow.download.listing import list_downloads
from xlinkflow.download.transfer import fetch
from xlinkflow.errors import InputError
from xlinkflow.study.sections.sources import Download

DATA = random.Random(1).randbytes(4000)
PROTEINS = [f">sp|P0000{number}|N\nPEPTIDEK\n" for number in range(5)]


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with local_server() as running:
        running.files, running.proteins, running.pauses = {"a.raw": DATA}, PROTEINS, []
        monkeypatch.setattr(web, "time", SimpleNamespace(sleep=running.pauses.append))
        yield running


def listed(server, cache=None, **settings):
    return list_downloads(Download(**server.apis, **settings), cache)


def file_a(server, **details):
    return listed(server, urls={"url": f"{server.url}/files/a.raw", **details})[0]


def test_a_cut_transfer_resumes_and_faults_are_waited_out(server, tmp_path):
    server.faults = [503, 503, 429, "cut", "cut"]
    record = fetch(file_a(server, checksum=hashlib.sha256(DATA).hexdigest()), tmp_path / "a.raw", attempts=4)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a.raw", DATA)]
    assert [asked for _, asked in server.requests][-3:] == [None, "bytes=2000-", "bytes=3000-"]
    assert server.pauses == [1, 2, 7, 1, 1]
    assert record.figures["checked"].startswith("sha256:")


@pytest.mark.parametrize("later", ["unchanged", "changed", "no ranges"])
def test_a_later_call_goes_on_only_if_it_safely_can(server, tmp_path, later):
    server.faults = ["cut", 500, 500]
    with pytest.raises(InputError, match="in 2 tries: the server answers 500"):
        fetch(file_a(server), tmp_path / "a.raw", attempts=2)
    assert not (tmp_path / "a.raw").exists()
    server.files["a.raw"], server.faults = DATA[::-1] if later == "changed" else DATA, [later]
    fetch(file_a(server), tmp_path / "a.raw")
    assert server.requests[-1][1] == "bytes=2000-"
    assert (tmp_path / "a.raw").read_bytes() == server.files["a.raw"]


def test_damaged_bytes_are_fetched_again(server, tmp_path):
    server.faults = ["damaged"]
    fetch(file_a(server, checksum=f"MD5:{hashlib.md5(DATA).hexdigest()}"), tmp_path / "a.raw")
    assert (tmp_path / "a.raw").read_bytes() == DATA


@pytest.mark.parametrize(
    ("details", "faults", "message"),
    [
        ({"checksum": "a" * 40}, [], "has the checksum sha1:"),
        ({"size": 5}, [], "has 4,000 bytes, not the expected 5"),
        ({"size": 5}, ["no length"], "sends over 5 bytes"),
        ({}, [404], "answers 404"),
    ],
)
def test_a_wrong_file_never_gets_its_name(server, tmp_path, details, faults, message):
    server.faults = faults
    with pytest.raises(InputError, match=message):
        fetch(file_a(server, **details), tmp_path / "a.raw")
    assert not (tmp_path / "a.raw").exists() and server.pauses == []


def test_an_uncheckable_download_says_so(server, tmp_path):
    server.faults = ["no length"]
    assert "could not be checked" in fetch(file_a(server), tmp_path / "a.raw").warnings[0]


def test_pride_lists_are_paged_filtered_and_remembered(server, tmp_path):
    server.files |= {"b #2.RAW": b"two", "c.mgf": b"3", "notes.txt": b"4", "z.fasta": b">z\nK\n"}
    project = {"accession": ACCESSION.lower(), "files": ["*.raw", "z*", "a.raw"]}
    files = listed(server, tmp_path, pride=project)
    assert [(file.name, file.kind) for file in files] == [
        ("a.raw", "spectra"),
        ("b #2.RAW", "spectra"),
        ("z.fasta", "fasta"),
    ]
    for file in files:
        assert fetch(file, tmp_path / file.name).figures["checked"].startswith("md5:")
        assert (tmp_path / file.name).read_bytes() == server.files[file.name]
    server.requests.clear()
    assert listed(server, tmp_path, pride=project) == files and server.requests == []
    server.has_checksums = False
    assert [(file.size, file.checksum) for file in listed(server, pride=project)][0] == (4000, None)  # noqa: RUF015


def test_pride_mistakes(server):
    with pytest.raises(InputError, match="lists no files for PXD999999"):
        listed(server, pride={"accession": "PXD999999", "files": "*"})
    with pytest.raises(InputError, match=r"matches 'aa\.raw'\. Did you mean a\.raw"):
        listed(server, pride={"accession": ACCESSION, "files": "aa.raw"})
    server.faults = [None, "first page"]
    with pytest.raises(InputError, match="not the next page"):
        listed(server, pride={"accession": ACCESSION, "files": "*"})
    server.files["..\\up.raw"] = b"1"
    with pytest.raises(InputError, match="no plain file name"):
        listed(server, pride={"accession": ACCESSION, "files": "*"})


@pytest.mark.parametrize(("release", "later_requests"), [("2026_01", 2), ("2026_02", 4)])
def test_uniprot_pages_resume_within_one_release(server, tmp_path, release, later_requests):
    (file,) = listed(server, uniprot={"proteome": "up000000625", "reviewed": True, "isoforms": True})
    server.faults = [None, "cut", 503]
    with pytest.raises(InputError, match="could not be downloaded"):
        fetch(file, tmp_path / file.name, attempts=1)
    query = parse_qs(urlsplit(server.requests[0][0]).query)
    assert (query["query"], query["includeIsoform"]) == (["(proteome:UP000000625) AND (reviewed:true)"], ["true"])
    server.release, server.requests = release, []
    record = fetch(file, tmp_path / file.name)
    assert (tmp_path / file.name).read_text() == "".join(PROTEINS)
    assert (len(server.requests), record.figures["uniprot_release"]) == (later_requests, release)


def test_an_incomplete_or_empty_proteome_is_refused(server, tmp_path):
    (file,) = listed(server, uniprot={"accessions": ["P00001", "P00002"]})
    assert parse_qs(urlsplit(file.url).query)["query"] == ["(accession:P00001 OR accession:P00002)"]
    server.faults = ["no link"]
    with pytest.raises(InputError, match="sent 2 of 5 entries"):
        fetch(file, tmp_path / file.name)
    server.proteins = []
    with pytest.raises(InputError, match="has no entry"):
        fetch(file, tmp_path / file.name)
    assert not (tmp_path / file.name).exists()


@pytest.mark.parametrize("obsolete", [[], [""]], ids=["unknown", "counted but without a sequence"])
def test_an_accession_without_a_sequence_is_named(server, tmp_path, obsolete):
    (file,) = listed(server, uniprot={"accessions": ["P00001", "Q99999"]})
    server.proteins = [PROTEINS[1], *obsolete]
    with pytest.raises(InputError, match="for Q99999: unknown, obsolete"):
        fetch(file, tmp_path / file.name)


def test_an_isoform_comes_without_its_siblings(server, tmp_path):
    (file,) = listed(server, uniprot={"accessions": ["P00001-2", "P00002-1"]})
    query = parse_qs(urlsplit(file.url).query)
    assert (query["query"], query["includeIsoform"]) == (["(accession:P00001 OR accession:P00002)"], ["true"])
    server.proteins = [f">sp|{name}|N\nPEP\nTIDEK\n" for name in ("P00001", "P00001-2", "P00001-3", "P00002")]
    fetch(file, tmp_path / file.name)
    assert (tmp_path / file.name).read_text() == "".join(server.proteins[1::2])


def test_names_must_tell_files_apart(server):
    with pytest.raises(InputError, match="would both be saved as"):
        listed(server, urls=[f"{server.url}/1/a.raw", f"{server.url}/2/A.raw"])
    with pytest.raises(InputError, match="does not tell what"):
        listed(server, urls=f"{server.url}/get?id=4")
    assert listed(server, urls={"url": f"{server.url}/get?id=4", "name": "a.fa.gz"})[0].kind == "fasta"


def test_the_section():
    section = Download(urls="ftp://ftp.pride.ebi.ac.uk/pride/a.raw", uniprot="UP000000625")
    assert section.urls[0].url == "https://ftp.pride.ebi.ac.uk/pride/a.raw"
    assert Download.model_validate(section.model_dump(mode="json")) == section
    for wrong in ({"urls": "file:///a.raw"}, {"pride": ACCESSION}, {"uniprot": "E. coli"}, {"uniprot": {}}):
        with pytest.raises(ValidationError):
            Download(**wrong)
