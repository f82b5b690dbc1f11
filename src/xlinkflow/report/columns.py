"""The columns of the page's tables. Their keys name the values that `tables.py` provides."""

from typing import Literal, NamedTuple

from xlinkflow.report.spectra import SYMBOLS


class Column(NamedTuple):
    """`hover` names the values to show as a tooltip, and `note` those to show after the cell's own. The search reads
    both."""

    key: str
    label: str
    format: Literal["text", "sequence", "integer", "decimal", "percent"]
    help: str | None = None
    digits: int = 0
    hover: str | None = None
    note: str | None = None


class Layout(NamedTuple):
    label: str
    help: str
    columns: list[Column]


def _protein(side: str, note: str = "gene") -> Column:
    help_text = "Several names: the peptide fits them all"
    label = f"Protein {SYMBOLS[side]}"
    return Column(f"protein_{side}", label, "text", help_text, hover=f"details_{side}", note=f"{note}_{side}")


def _peptide(side: str) -> Column:
    help_text = "The linked residue is underlined; raised numbers are modifications in Da"
    return Column(f"peptide_{side}", f"Peptide {SYMBOLS[side]}", "sequence", help_text)


def _residue(side: str) -> Column:
    help_text = "The linked residue, numbered as in the FASTA file, then any range that the spectra cannot tell apart"
    return Column(f"residue_{side}", "Residue", "text", help_text, note=f"range_{side}")


_CLASS = Column("link_class", "Class", "text", "Self: both ends can be one protein. Between: they cannot")
_LINKER = Column("linker", "Linker", "text")
_CSMS = Column("csms", "CSMs", "integer", "Spectra that support it")
_RUNS = Column("runs", "Runs", "integer", "Runs in which it was seen")
_SPECTRUM = [
    Column("run", "Run", "text"),
    Column("scan", "Scan", "integer", "Point at a cell for the spectrum's title", hover="title", note="match"),
    Column("charge", "z", "integer", "Precursor charge"),
    Column("precursor_ppm", "ppm", "decimal", "Precursor error after calibration", 1),
]
_CONFIDENCE = [
    Column("score", "Score", "decimal", "Higher is better; comparable within a class", 2),
    Column("q_value", "q-value", "percent", "The lowest FDR at which it would be accepted"),
]

LAYOUTS = {
    "ppis": Layout(
        "PPIs",
        "Pairs of different proteins. Choose one to see its links.",
        [
            *(_protein("a"), Column("description_a", "Description", "text")),
            *(_protein("b"), Column("description_b", "Description", "text")),
            *(Column("links", "Links", "integer", "Residue pairs that support it"), _CSMS, _RUNS, *_CONFIDENCE),
        ],
    ),
    "links": Layout(
        "Links",
        "Pairs of linked residues. Choose one to see its CSMs.",
        [
            *(_protein("a", "about"), _residue("a"), _protein("b", "about"), _residue("b"), _CLASS, _LINKER),
            Column("site_q_value", "Site q-value", "percent", "The lowest FDR at which both residues are accepted too"),
            Column("site_probability", "Site certainty", "decimal", "Probability of the less certain site", 2),
            Column("distance", "Distance (Å)", "decimal", "Shortest C-alpha distance in any structure", 1),
            *(_CSMS, _RUNS, *_CONFIDENCE),
        ],
    ),
    "csms": Layout(
        "CSMs",
        "Spectra matched to two crosslinked peptides. Choose one to see it below.",
        [
            *(_peptide("a"), _peptide("b"), _protein("a"), _residue("a"), _protein("b"), _residue("b")),
            *(_LINKER, *_SPECTRUM, *_CONFIDENCE),
        ],
    ),
    "pairs": Layout(
        "Peptide pairs",
        "Pairs of crosslinked peptides. Choose one to see its CSMs.",
        [_peptide("a"), _peptide("b"), _protein("a"), _protein("b"), _CLASS, _CSMS, _RUNS, *_CONFIDENCE],
    ),
    "psms": Layout(
        "Single peptides",
        "Spectra matched to one peptide: linear, mono-linked or loop-linked. Choose one to see it below.",
        [
            _peptide("a")._replace(label="Peptide"),
            _protein("a")._replace(label="Protein"),
            *(Column("kind", "Kind", "text"), *_SPECTRUM, *_CONFIDENCE),
        ],
    ),
    "proteins": Layout(
        "Proteins",
        "Proteins with a link. Choose one to see its links.",
        [
            Column("protein", "Protein", "text", hover="details"),
            Column("gene", "Gene", "text"),
            Column("accession", "Accession", "text"),
            Column("description", "Description", "text"),
            Column("length", "Residues", "integer"),
            Column("self_links", "Self links", "integer"),
            Column("between_links", "Between links", "integer"),
            Column("partners", "PPIs", "integer"),
        ],
    ),
}
