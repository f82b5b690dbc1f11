"""mzIdentML 1.3 with the crosslinking extension, and a peak list for each run: the folder that PRIDE takes."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from urllib.parse import quote

import numpy as np
import pandas as pd

from xlinkflow import __version__
from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.export.mzid.identifications import identification_results, reported_matches
from xlinkflow.export.mzid.proteins import protein_list
from xlinkflow.export.mzid.protocol import protocols
from xlinkflow.export.mzid.sequences import DECOY_PREFIX, Sequences
from xlinkflow.export.mzid.terms import term, vocabularies
from xlinkflow.export.text import element, file_stems
from xlinkflow.peaks import Peaks
from xlinkflow.records import StepRecord
from xlinkflow.spectra.write import write_mgf

_ROOT = '<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.3" id="xlinkflow_results" version="1.3.0">\n'


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """The document also appears as `results.mzid` in the result folder."""
    matches = reported_matches(analysis)
    by_run = {str(run): of_run for run, of_run in matches.groupby("run")} or {next(iter(analysis.runs)): matches}
    peak_lists = {run: folder / f"{stem}.mgf" for run, stem in zip(by_run, file_stems(by_run), strict=True)}
    for run, of_run in by_run.items():
        write_mgf(peak_lists[run], _matched_spectra(analysis, run, of_run, peak_lists[run].stem))
    document = folder / "results.mzid"
    _write_document(analysis, by_run, peak_lists, document)

    beside_tables = analysis.folder / document.name
    beside_tables.unlink(missing_ok=True)
    try:
        beside_tables.hardlink_to(document)
    except OSError:
        shutil.copyfile(document, beside_tables)
    left_out = analysis.results.noncovalent["passes"].sum() - (matches["kind"] == "noncovalent").sum()
    figures = {"spectra": len(matches), "peak_lists": len(by_run), "noncovalent_left_out": int(left_out)}
    warnings = [] if len(matches) else ["results.mzid holds no match, which its schema does not allow"]
    return StepRecord("mzidentml", figures=figures, warnings=warnings)


def _matched_spectra(
    analysis: Analysis, run: str, matches: pd.DataFrame, stem: str
) -> Iterator[tuple[pd.DataFrame, Peaks]]:
    """Peaks as they were searched, with the matched precursor. Readers index by title, so each gets a unique one."""
    if matches.empty:
        return
    matches = matches.set_index("spectrum_index")
    for queries in analysis.runs[run].load(matches.index.to_numpy()):
        batch = matches.loc[queries.spectra["spectrum_index"]]
        scans = batch[["scan", "rt_seconds"]].assign(
            title=[f"{stem} spectrum_index={index}" for index in batch.index],
            precursor_mz=batch["precursor_mz"].round(6),
            charge_mask=np.left_shift(1, batch["charge"].to_numpy(np.int64)),
        )
        yield scans, queries.peaks._replace(mz=queries.peaks.mz.round(5))


def _write_document(
    analysis: Analysis, by_run: dict[str, pd.DataFrame], peak_lists: dict[str, Path], path: Path
) -> None:
    """Sequences precede the matches that name them, so three parts are spooled to disk, then joined."""
    spectra_ids = {run: f"run_{number}" for number, run in enumerate(by_run, 1)}
    activations = {Activation[name] for matches in by_run.values() for name in matches["activation"].unique()}
    with ExitStack() as stack:
        peptides, evidence, identifications = (
            stack.enter_context(TemporaryFile("w+", encoding="utf-8", dir=path.parent)) for _ in range(3)
        )
        sequences = Sequences(analysis, peptides, evidence)
        for run, matches in by_run.items():
            identifications.writelines(identification_results(matches, spectra_ids[run], sequences))
        for spool in (peptides, evidence, identifications):
            spool.seek(0)

        file = stack.enter_context(path.open("w", encoding="utf-8", newline="\n"))
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{_ROOT}{vocabularies()}')
        file.write(term("mzIdentML crosslinking extension document version", "1.0.0") + _software())
        if sequences.proteins:
            file.write("<SequenceCollection>\n")
            file.writelines(sequences.protein_xml())
            shutil.copyfileobj(peptides, file)
            shutil.copyfileobj(evidence, file)
            file.write("</SequenceCollection>\n")
        file.write(_activities(list(spectra_ids.values())) + protocols(analysis, activations))
        spectra = (_spectra_data(spectra_ids[run], run, peak_lists[run]) for run in by_run)
        file.write("<DataCollection>\n" + element("Inputs", _database(analysis), *spectra))
        file.write('<AnalysisData>\n<SpectrumIdentificationList id="matches">\n')
        shutil.copyfileobj(identifications, file)
        file.write("</SpectrumIdentificationList>\n")
        file.writelines(protein_list(analysis, sequences))
        file.write("</AnalysisData>\n</DataCollection>\n</MzIdentML>\n")


def _software() -> str:
    name = element("SoftwareName", term("custom unreleased software tool", "xlinkflow"))
    software = element("AnalysisSoftware", name, id="xlinkflow", name="xlinkflow", version=__version__)
    return element("AnalysisSoftwareList", software)


def _activities(spectra_ids: list[str]) -> str:
    search = element(
        "SpectrumIdentification",
        *(element("InputSpectra", spectraData_ref=one) for one in spectra_ids),
        element("SearchDatabaseRef", searchDatabase_ref="database"),
        id="search",
        spectrumIdentificationProtocol_ref="search_protocol",
        spectrumIdentificationList_ref="matches",
    )
    grouping = element(
        "ProteinDetection",
        element("InputSpectrumIdentifications", spectrumIdentificationList_ref="matches"),
        id="grouping",
        proteinDetectionProtocol_ref="protein_protocol",
        proteinDetectionList_ref="proteins",
    )
    return element("AnalysisCollection", search, grouping)


def _database(analysis: Analysis) -> str:
    """One entry for all FASTA files, which were searched as one. Folders are left out: the file will be public."""
    return element(
        "SearchDatabase",
        element("FileFormat", term("FASTA format")),
        element("DatabaseName", element("userParam", name=", ".join(path.name for path in analysis.fasta))),
        term("DB composition target+decoy"),
        term("decoy DB type reverse"),
        term("decoy DB accession regexp", f"^{DECOY_PREFIX}"),
        id="database",
        location=quote(analysis.fasta[0].name),
        numDatabaseSequences=2 * len(analysis.proteins),
    )


def _spectra_data(spectra_id: str, run: str, peak_list: Path) -> str:
    return element(
        "SpectraData",
        element("FileFormat", term("Mascot MGF format")),
        element("SpectrumIDFormat", term("multiple peak list nativeID format")),
        id=spectra_id,
        name=run,
        location=peak_list.name,
    )
