"""Reading protein sequences, with every entry that is changed or set aside accounted for."""

import re
import string
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xlinkflow.database.foreign_decoys import Entry, is_marked, unmarked_decoys
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.textfiles import read_text

MAX_PROTEIN_RESIDUES = 1_000_000

_LETTERS = string.ascii_uppercase.encode()
_TO_UPPER = bytes.maketrans(string.ascii_lowercase.encode(), _LETTERS)
_LAYOUT = (string.whitespace + string.digits + "-.\x1a").encode()
_INDENTED_HEADER = re.compile(r"^[ \t]+>", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*[;#].*", re.MULTILINE)
_INVISIBLE = re.compile(r"[\s\u200b]")
_CONTROL = re.compile(r"[\x00-\x1f]")
_DATABASE_TAG = re.compile(r"[a-z]{2}|SP|TR|ref|emb|dbj|lcl|generic")
_CONTAMINANT = re.compile(r"(?:^|\|)(?:CON__|cont_|contam_|contaminant_)", re.IGNORECASE)
# Mox, pS, Lphoto, acM or Ac-: lower case that is too short to mark a region, or that holds a modification's name.
_TAG = re.compile(
    r"(?<=[A-Z])[a-z]{1,15}(?=[A-Z])|^[a-z]{1,4}(?=[A-Z])|(?<=[A-Z])[a-z]{1,4}$|acetyl|methyl|phos|photo|oxid|biotin"
)
_TERMINAL_GROUP = re.compile(r"\A\s*(?:H|NH2|H2N|AC)-(?=[A-Z])|(?<=[A-Z])-(?:NH2|OH|COOH|CONH2)\s*\Z")
_MIN_NUCLEOTIDES = 30
_EXAMPLES = 3

_DECOYS = "decoy entries were set aside, since the workflow makes its own"
_REARRANGED = "entries are another entry reversed or shuffled, and were set aside as another program's decoys"
_MIXED_CASE = "sequences have stretches in lower case, which were read as residues"
_EMPTY = "entries without a sequence were set aside"
_DUPLICATES = "entries that repeat an earlier accession and sequence were set aside"
_RENAMED = "entries share their accession with a different sequence and were renamed"
_STOPS = "sequences have a stop (*) inside, and no peptide across it is searched"
_NUCLEIC = "sequences look like DNA or RNA, and were searched as proteins"
_NOT_FOREIGN = "entrapment entries have the sequence of a sample protein and were set aside"


class Protein(NamedTuple):
    accession: str
    name: str
    description: str
    header: str
    sequence: str
    entrapment: bool
    source: str
    contaminant: bool


def _split_header(header: str) -> tuple[str, str, str]:
    """Accession, name and description: of `sp|P02768|ALBU_HUMAN Albumin`, or else the first word for both."""
    identifier, _, description = header.partition(" ")
    parts = identifier.split("|")
    accession = name = identifier
    if len(parts) > 1 and parts[1] and _DATABASE_TAG.fullmatch(parts[0]):
        accession = parts[1]
        name = parts[2] if len(parts) == 3 and parts[2] else accession
    return accession.replace(";", "_"), name, description.strip()  # ";" joins accessions in the result tables


def _tag_in(body: str, is_mixed_case: bool) -> str | None:
    """A modification that is written into a sequence, with the residues around it."""
    if "-" in body and (group := _TERMINAL_GROUP.search(body)):
        return f"the terminal group '{group[0].strip()}'"
    if not is_mixed_case:
        return None
    letters = re.sub("[^A-Za-z]", "", body)
    tag = _TAG.search(letters)
    return tag and f"the lower-case '{tag[0]}' in '{letters[max(tag.start() - 4, 0) : tag.end() + 4]}'"


def _entries(path: Path, warnings: list[str], noted: dict[str, list[str]]) -> Iterator[tuple[str, str]]:
    """Each header with its sequence, in which only upper-case letters and stops are left."""
    text = "\n" + read_text(path, warnings)
    if " >" in text or "\t>" in text:
        text = _INDENTED_HEADER.sub(">", text)
    preamble, *entries = text.split("\n>")
    if stray := _COMMENT.sub("", preamble).strip():
        raise InputError(
            f"{path} is not FASTA: it starts with {stray.splitlines()[0][:40]!r}. "
            "Each sequence needs a line like >NAME above it"
        )
    if not entries:
        raise InputError(f"{path} is empty: it holds no FASTA entry. Copy or download it again")
    for number, entry in enumerate(entries):
        header, _, body = entry.partition("\n")
        header = _CONTROL.sub(" ", header).strip()
        if ";" in body or "#" in body:
            body = _COMMENT.sub("", body)
        if not body.isascii():
            body = _INVISIBLE.sub("", body)
        residues = body.encode().translate(_TO_UPPER, _LAYOUT).strip(b"*")
        problem, is_mixed_case = None, body != body.upper() and body != body.lower()
        if foreign := residues.translate(None, _LETTERS + b"*"):
            problem = f"has {foreign.decode()[0]!r} in its sequence. Use letters only, and a new line for each >"
        elif len(residues) > MAX_PROTEIN_RESIDUES:
            problem = f"has over {MAX_PROTEIN_RESIDUES:,} residues, which is the limit. Give proteins, not a genome"
        elif tag := _tag_in(body, is_mixed_case):
            problem = (
                f"has {tag}. If that is a modification, remove it and list it under modifications, since it would "
                "shift every later position. If it is residues, write them in capitals"
            )
        elif not header:
            problem = "has no name. Write one after the >"
        if problem:
            line = preamble.count("\n") + 1 + sum(earlier.count("\n") + 1 for earlier in entries[:number])
            raise InputError(f"{path}, line {line}: the entry '>{header[:40]}' {problem}")
        if is_mixed_case:
            noted[_MIXED_CASE].append(_split_header(header)[0])
        yield header, residues.decode()


def _is_nucleic(sequence: str) -> bool:
    if len(sequence) < _MIN_NUCLEOTIDES or len(sequence[:_MIN_NUCLEOTIDES].encode().translate(None, b"ACGTUN")) > 5:
        return False
    return len(sequence.encode().translate(None, b"ACGTUN")) < 0.05 * len(sequence)


def _proteins(
    path: Path, entrapment: bool, contaminant: bool, warnings: list[str], noted: dict[str, list[str]]
) -> list[Protein]:
    proteins = []
    for header, sequence in _entries(path, warnings, noted):
        accession, name, description = _split_header(header)
        if is_marked(header, accession):
            noted[_DECOYS].append(accession)
        elif not sequence:
            noted[_EMPTY].append(accession)
        else:
            if "*" in sequence:
                noted[_STOPS].append(accession)
            # X keeps the numbering, and the digest skips peptides that hold one.
            sequence = sequence.replace("*", "X")
            flagged = contaminant or bool(_CONTAMINANT.search(header.partition(" ")[0]))
            proteins.append(Protein(accession, name, description, header, sequence, entrapment, path.name, flagged))
    if not proteins:
        raise InputError(f"{path} holds only decoys or entries without a sequence. Give the target proteins")
    nucleic = [protein for protein in proteins if _is_nucleic(protein.sequence)]
    if 2 * sum(len(protein.sequence) for protein in nucleic) > sum(len(protein.sequence) for protein in proteins):
        raise InputError(
            f"{path} holds DNA or RNA, not protein: '{nucleic[0].accession}' reads {nucleic[0].sequence[:20]}... "
            "Use the translated sequences"
        )
    noted[_NUCLEIC] += [protein.accession for protein in nucleic]
    return proteins


def _with_unique_accessions(proteins: list[Protein], noted: dict[str, list[str]]) -> list[Protein]:
    taken = {protein.accession for protein in proteins}
    in_sample = {protein.sequence for protein in proteins if not protein.entrapment}
    contaminants = {(protein.accession, protein.sequence) for protein in proteins if protein.contaminant}
    seen: set[tuple[str, str]] = set()
    last_suffix: dict[str, int] = {}
    kept = []
    for protein in proteins:
        accession = protein.accession
        if (accession, protein.sequence) in contaminants:
            protein = protein._replace(contaminant=True)
        if protein.entrapment and protein.sequence in in_sample:
            noted[_NOT_FOREIGN].append(accession)
        elif (accession, protein.sequence) in seen:
            noted[_DUPLICATES].append(accession)
        elif accession in last_suffix:
            while (renamed := f"{accession}_{last_suffix[accession] + 1}") in taken:
                last_suffix[accession] += 1
            taken.add(renamed)
            noted[_RENAMED].append(renamed)
            kept.append(protein._replace(accession=renamed))
        else:
            last_suffix[accession] = 1
            kept.append(protein)
        seen.add((accession, protein.sequence))
    return kept


def read_fasta(
    paths: Iterable[Path], entrapment: Iterable[Path] = (), contaminants: Iterable[Path] = ()
) -> tuple[pd.DataFrame, StepRecord]:
    """One row per protein, in file order, with the columns of `Protein`.

    Accessions are unique and hold no ";". Sequences hold only A to Z. A file in several lists counts as entrapment,
    or else as contaminants.
    """
    foreign = [Path(path) for path in entrapment]
    resolved = {path.resolve() for path in foreign}
    flagged = {Path(path).resolve(): Path(path) for path in contaminants}
    listed = [Path(path) for path in paths]
    added = [path for key, path in flagged.items() if key not in map(Path.resolve, listed)]
    own = [path for path in listed + added if path.resolve() not in resolved]
    if not own:
        raise InputError("no FASTA file holds the sample's proteins. Name one under 'fasta' that is not entrapment")
    warnings: list[str] = []
    noted: dict[str, list[str]] = defaultdict(list)
    read = [
        protein
        for path in own + foreign
        for protein in _proteins(path, path in foreign, path.resolve() in flagged, warnings, noted)
    ]
    decoys = unmarked_decoys([Entry(one.accession, one.header, one.sequence, one.entrapment) for one in read])
    noted[_REARRANGED] = [read[number].accession for number in sorted(decoys)]
    proteins = _with_unique_accessions([one for number, one in enumerate(read) if number not in decoys], noted)
    for remark, accessions in noted.items():
        if accessions:
            examples = ", ".join(accessions[:_EXAMPLES]) + ", ..." * (len(accessions) > _EXAMPLES)
            warnings.append(f"FASTA: {len(accessions):,} {remark} ({examples})")
    figures = {
        "proteins": len(proteins),
        "residues": sum(len(protein.sequence) for protein in proteins),
        "entrapment_proteins": sum(protein.entrapment for protein in proteins),
        "contaminant_proteins": sum(protein.contaminant for protein in proteins),
        "decoys_set_aside": len(noted[_DECOYS]) + len(decoys),
        "duplicates_set_aside": len(noted[_DUPLICATES]),
        "renamed": len(noted[_RENAMED]),
    }
    return pd.DataFrame(proteins, columns=Protein._fields), StepRecord("fasta", figures=figures, warnings=warnings)
