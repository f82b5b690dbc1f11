"""The whole document. psims writes it, but for the elements that repeat with every match.

Those are written as text, because psims takes 1.3 ms for a CSM: two minutes for a study with 100,000.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO
from urllib.parse import quote

import pandas as pd
from psims.mzid import MzIdentMLWriter, components
from psims.xml import TagBase

from xlinkflow import __version__
from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.export.mzid.identifications import identification_results
from xlinkflow.export.mzid.proteins import protein_groups
from xlinkflow.export.mzid.protocol import write_protocols
from xlinkflow.export.mzid.sequences import DECOY_PREFIX, Sequences
from xlinkflow.export.mzid.terms import parameter, vocabularies
from xlinkflow.export.text import xml_characters
from xlinkflow.lazy import LazyTable


class _Writer(MzIdentMLWriter):
    """psims stops at mzIdentML 1.2, and links need 1.3, which only adds to it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.open("wb"), close=True, missing_reference_is_error=True)
        self.xmlns = "http://psidev.info/psi/pi/mzIdentML/1.3"
        self.context.vocabularies = vocabularies()

    def toplevel_tag(self) -> TagBase:
        return TagBase("MzIdentML", xmlns=self.xmlns, id="xlinkflow_results", version="1.3.0")

    def insert(self, xml: Iterable[str]) -> None:
        self.writer.flush()
        self.outfile.writelines(map(str.encode, xml))

    def copy(self, spool: IO[str]) -> None:
        spool.seek(0)
        self.insert(iter(partial(spool.read, 1 << 20), ""))


def write_document(
    analysis: Analysis,
    csms: LazyTable,
    by_run: Iterable[tuple[str, pd.DataFrame]],
    peak_lists: dict[str, Path],
    path: Path,
) -> None:
    """Sequences precede the matches that name them, so three parts are spooled to disk, then joined."""
    spectra_ids = {run: f"run_{number}" for number, run in enumerate(peak_lists, 1)}
    activations: set[Activation] = set()
    with ExitStack() as stack:
        peptides, evidence, identifications = (
            stack.enter_context(TemporaryFile("w+", encoding="utf-8", dir=path.parent)) for _ in range(3)
        )
        sequences = Sequences(analysis, peptides, evidence)
        for run, matches in by_run:
            activations.update(Activation[name] for name in matches["activation"].unique())
            identifications.writelines(identification_results(matches, spectra_ids[run], sequences))

        writer = stack.enter_context(_Writer(path))
        database = _database(writer, analysis)
        spectra = [_spectra_data(writer, spectra_ids[run], run, peak_lists[run]) for run in peak_lists]
        writer.controlled_vocabularies()
        parameter("mzIdentML crosslinking extension document version", "1.0.0").write(writer)
        writer.AnalysisSoftwareList([writer.AnalysisSoftware("xlinkflow", version=__version__, role=None)]).write()
        if sequences.proteins:
            with writer.sequence_collection():
                sequences.write_proteins(writer)
                writer.copy(peptides)
                writer.copy(evidence)
        with writer.analysis_collection():
            for kind in ("SpectrumIdentification", "ProteinDetection"):
                writer.register(f"{kind}Protocol", 1)
                writer.register(f"{kind}List", 1)
            writer.SpectrumIdentification(spectra_ids.values(), [1]).write()
            writer.ProteinDetection([1]).write()
        with writer.analysis_protocol_collection():
            write_protocols(writer, analysis, activations)
        with writer.data_collection():
            writer.inputs(search_databases=[database], spectra_data=spectra)
            with writer.analysis_data():
                with writer.element("SpectrumIdentificationList", id=1):
                    writer.copy(identifications)
                with writer.element("ProteinDetectionList", id=1):
                    writer.insert(protein_groups(analysis, csms, sequences))


def _database(writer: _Writer, analysis: Analysis) -> components.SearchDatabase:
    """One entry for all FASTA files, which were searched as one. Folders are left out: the file will be public."""
    return writer.SearchDatabase(
        xml_characters(", ".join(path.name for path in analysis.fasta)),
        "FASTA format",
        location=quote(analysis.fasta[0].name),
        id=1,
        num_database_sequences=2 * len(analysis.proteins),
        params=[
            "DB composition target+decoy",
            "decoy DB type reverse",
            ("decoy DB accession regexp", f"^{DECOY_PREFIX}"),
        ],
    )


def _spectra_data(writer: _Writer, spectra_id: str, run: str, peak_list: Path) -> components.SpectraData:
    formats = "Mascot MGF format", "multiple peak list nativeID format"
    return writer.SpectraData(peak_list.name, *formats, id=spectra_id, name=xml_characters(run))
