import gzip

import pandas as pd
import pytest

from xlinkflow.database import fasta
from xlinkflow.database.fasta import read_fasta
from xlinkflow.errors import InputError
from xlinkflow.validate.contaminants import has_contaminant

CLEAN = ">sp|P1|ONE_HUMAN First protein\nMKWVTFISLL\nUOBZJX\n>plain\nPEPTIDEK\n"


@pytest.fixture
def read(tmp_path):
    def read_texts(*contents, entrapment=()):
        paths = [tmp_path / f"{number}.FASTA" for number in range(len(contents) + len(entrapment))]
        for path, content in zip(paths, (*contents, *entrapment), strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_fasta(paths[: len(contents)], paths[len(contents) :])

    return read_texts


ORDINARY = {
    "clean": CLEAN,
    "windows": gzip.compress(CLEAN.replace("\n", "\r\n").encode("utf-16")),
    "lower case": CLEAN.replace("PEPTIDEK", "peptidek"),
    "stop": CLEAN.replace("PEPTIDEK", "PEPTIDEK*"),
    "numbered": CLEAN.replace("MKWVTFISLL", "  1 MKWVT\xa0FISLL 10\t"),
    "no final newline": CLEAN.rstrip(),
    "comments and gaps": "; old style\n\n" + CLEAN.replace(">plain\n", "\n  > plain \n;note\n"),
    "concatenated marks": "\ufeff" + CLEAN.replace(">plain", "\ufeff>plain"),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_files(read, content):
    proteins, record = read(content)
    assert proteins[["accession", "name", "description", "sequence"]].to_numpy().tolist() == [
        ["P1", "ONE_HUMAN", "First protein", "MKWVTFISLLUOBZJX"],
        ["plain", "plain", "", "PEPTIDEK"],
    ]
    assert record.warnings == []


def test_accessions(read):
    headers = {
        "sp|P1-2|ONE_HUMAN Isoform 2": "P1-2",
        "tr|A0A1|X_ECOLI": "A0A1",
        "sp|RETBP_HUMAN|": "RETBP_HUMAN",
        "gi|123|ref|NP_1.1| name": "123",
        "NP_000468.1 albumin [Homo sapiens]": "NP_000468.1",
        "1AO6_1|Chains A, B|ALBUMIN": "1AO6_1|Chains",
        "Rad|mutant|K5A": "Rad|mutant|K5A",
        "a;b\tc": "a_b",
        "001": "001",
        "Revelation": "Revelation",
    }
    proteins, _ = read("".join(f">{header}\nPEPTIDEK\n" for header in headers))
    assert proteins.accession.tolist() == list(headers.values())


def test_what_is_changed_or_set_aside_is_reported(read):
    proteins, record = read(
        ">a\nAAAK\n>a\nAAAK\n>a\nCCCK\n>a_2\nDDDK\n>DECOY_a\nKAAA\n>sp|REV_b|B\nKK\n>empty\n>stop\nAK*CK\n",
        ">a\nCCCK\n>Reverse_c\nKC\n",
    )
    assert dict(zip(proteins.accession, proteins.sequence, strict=True)) == {
        "a": "AAAK",
        "a_3": "CCCK",
        "a_2": "DDDK",
        "stop": "AKXCK",
    }
    for remark in ("3 decoy entries", "2 entries that repeat", "renamed (a_3)", "without a sequence", "stop (*)"):
        assert remark in " ".join(record.warnings)


def test_entrapment_holds_only_foreign_proteins(read):
    proteins, record = read(">a\nAAAK\n", entrapment=[">b\nAAAK\n>c\nCCCK\n"])
    assert proteins[["accession", "entrapment"]].to_numpy().tolist() == [["a", False], ["c", True]]
    assert "sequence of a sample protein" in record.warnings[0]


def test_one_odd_sequence_is_not_taken_for_dna(read):
    proteins, record = read(">silk\n" + "GAGAGT" * 6 + "\n>b\n" + "PEPTIDEK" * 9)
    assert len(proteins) == 2 and "look like DNA" in record.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n", "is empty"),
        ("PEPTIDEK\n", "not FASTA: it starts with 'PEPTIDEK'"),
        (">gene\n" + "atggcgtaan" * 9, "DNA or RNA"),
        (">rev_a\nKAAA\n", "only decoys"),
        (CLEAN + ">\nAAAK\n", "line 6: .* has no name"),
        (CLEAN.rstrip() + ">glued\nAAAK\n", "line 4: the entry '>plain' has '>'"),
        (">long\n" + "PEPTIDEK" * (fasta.MAX_PROTEIN_RESIDUES // 8 + 1), "over 1,000,000 residues"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_real_files_agree_with_pyteomics(shared):
    from pyteomics import fasta as oracle

    paths = sorted(shared.glob("data/fasta/*.fasta"))
    assert paths
    for path in paths:
        with oracle.read(str(path)) as entries:
            expected = [[header, sequence] for header, sequence in entries if not header.startswith("decoy_")]
        assert read_fasta([path])[0][["header", "sequence"]].to_numpy().tolist() == expected


@pytest.mark.parametrize("sequence", ["AALphotoNK", "AAMoxK", "AApSK", "acMAAK", "AAKac", "Ac-MAAK", "MAAK-NH2"])
def test_a_modification_in_a_sequence_is_refused(read, sequence):
    with pytest.raises(InputError, match="would shift every later position"):
        read(f">a\n{sequence}\n")


def test_a_region_in_lower_case_is_residues(read):
    proteins, record = read(">a\nmgsshhhhhhMKAAR\n")
    assert proteins.sequence[0] == "MGSSHHHHHHMKAAR" and "lower case" in record.warnings[0]


TARGET = "MEHVDQRVLEKDLFTERGTWQLRDSVKHPASVRNYYVCRLINKNAQGQR"


@pytest.mark.parametrize(
    ("header", "sequence"),
    [
        ("XXX_x", "AAAK"),
        ("sp|P9_REVERSED|X", "AAAK"),
        ("#DECOY#x", "AAAK"),
        ("entry7", TARGET[::-1]),
        ("RAN_RAN_HUMAN", "".join(sorted(TARGET))),
        ("mirror", "M" + TARGET[:0:-1].replace("RQG", "QRG")),
    ],
)
def test_other_programs_decoys(read, header, sequence):
    proteins, record = read(f">RAN_HUMAN\n{TARGET}\n", f">{header}\n{sequence}\n>b\nPEPTIDEK\n")
    assert proteins.accession.tolist() == ["RAN_HUMAN", "b"] and record.figures["decoys_set_aside"] == 1


def test_relatives_and_entrapment_are_no_decoys(read):
    permuted = f">a\n{TARGET}\n>a_permuted\n{TARGET[20:] + TARGET[:20]}\n"
    assert len(read(permuted, entrapment=[f">a_trap\n{TARGET[::-1]}\n"])[0]) == 3
    assert read(f">backwards\n{TARGET[::-1]}\n>one\n{TARGET}\n")[0].accession.tolist() == ["one"]


def test_contaminants_by_file_and_by_name(tmp_path):
    (tmp_path / "own").write_text(">a\nAAAK\n>CON__b\nCCCK\n>sp|Cont_c|C\nDDDK\n>both\nEEEK\n>control\nFFFK\n")
    (tmp_path / "other").write_text(">both\nEEEK\n>d\nGGGK\n")
    proteins, _ = read_fasta([tmp_path / "own"], contaminants=[tmp_path / "other"])
    assert proteins.accession[~proteins.contaminant].tolist() == ["a", "control"] and len(proteins) == 6
    links = pd.DataFrame({"proteins_a": ["a", "a;d", "a", "d"], "proteins_b": ["control", "a", "both", ""]})
    assert has_contaminant(links, proteins).tolist() == [False, True, True, True]
