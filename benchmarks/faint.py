"""Faint spectra with known answers, made from the sure matches of a real study.

Each is thinned and mixed with real peaks of another study. They are searched against the study's proteins, and
against those cut into pieces and hidden among others, so that most links join two proteins.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.peak_filter.step import filter_peaks
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import Queries
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.load import load_study
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry

SURE_SCORE = 12.0
KEPT_SHARES = (0.08, 0.45)
WRONG_PRECURSORS = 1 / 7
PIECE_RESIDUES = 60


class Case(NamedTuple):
    study: Study
    database: Database
    queries: Queries
    truth: pd.Series | None = None
    """For each spectrum, its two sequences; empty where the precursor was made wrong."""


def sequences(matches: pd.DataFrame) -> pd.Series:
    a, b = (matches[f"peptide_{side}"].str.replace("I", "L") for side in "ab")
    return a.where(a <= b, b) + " " + b.where(a <= b, a)


def _database(study: Study, fasta: Sequence[Path], folder: Path) -> Database:
    if not folder.exists():
        chemistry = resolve_chemistry(study.linkers, study.digestion, study.modifications)
        build_database(read_fasta(fasta)[0], chemistry, folder)
    return Database(folder)


def _joined(spectra: pd.DataFrame, peaks: Sequence[tuple[np.ndarray, np.ndarray]]) -> Queries:
    offsets = np.cumsum([0, *(len(mz) for mz, _ in peaks)])
    mz, intensity = map(np.concatenate, zip(*peaks, strict=True))
    spectra = spectra.reset_index(drop=True).assign(spectrum_index=np.arange(len(spectra)))
    return Queries(spectra, Peaks(offsets, mz, intensity.astype(np.float32)))


def _peaks_of(queries: Queries, row: int) -> tuple[np.ndarray, np.ndarray]:
    return queries.peaks.take(np.array([row]))[1:]


def real_case(path: Path, folder: Path) -> Case:
    """A study's spectra, calibrated and filtered, all runs as one. A study of one run may have a truth.tsv."""
    study, batches = load_study(path), []
    folder.mkdir(parents=True, exist_ok=True)
    database = _database(study, study.fasta, folder / "index")
    for file in study.spectra:
        store, calibration, peak_filter = (folder / f"{file.stem}.{step}" for step in ("store", "errors", "kept"))
        if not peak_filter.exists():
            read_spectra(file, store)
            settings = study.steps.calibration, study.calibration, study.search, study.precursors
            calibrate(RunFiles(store), folder / "index", calibration, *settings)
            filter_peaks(RunFiles(store), peak_filter, study.steps.peak_filter, study.peak_filter)
        batches += load_queries(RunFiles(store, calibration=calibration, peak_filter=peak_filter), study.search)
    spectra, truth = pd.concat(batch.spectra for batch in batches), None
    if path.with_name("truth.tsv").exists():
        known = pd.read_csv(path.with_name("truth.tsv"), sep="\t").drop_duplicates("spectrum_index", keep="last")
        truth = spectra["spectrum_index"].map(sequences(known.set_index("spectrum_index"))).fillna("")
    peaks = [_peaks_of(batch, row) for batch in batches for row in range(len(batch.spectra))]
    return Case(study, database, _joined(spectra, peaks), truth)


def _faint(own: tuple, foreign: tuple, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Tall peaks are likelier to stay, and the foreign ones are about as tall as those that do."""
    mz, intensity = own
    height = intensity * rng.lognormal(0, rng.uniform(0.5, 2.5), len(mz))
    kept = np.argsort(-height)[: max(int(len(mz) * rng.uniform(*KEPT_SHARES)), 8)]
    added = rng.permutation(len(foreign[0]))[: int(len(kept) * rng.uniform(0.5, 2))]
    scale = np.median(intensity[kept]) / np.median(foreign[1][added]) * rng.lognormal(-0.5, 0.5)
    mz, intensity = np.append(mz[kept], foreign[0][added]), np.append(intensity[kept], foreign[1][added] * scale)
    return np.sort(mz), intensity[np.argsort(mz)]


def _pieces(sequence: str, peptides: set[str]) -> list[str]:
    """Cut after K or R, and inside none of the peptides."""
    plain, cuts = sequence.replace("I", "L"), [0]
    spans = [found.span() for peptide in peptides if peptide in plain for found in re.finditer(peptide, plain)]
    for cut in (found.end() for found in re.finditer("[KR](?!P)", sequence) if spans):
        if cut - cuts[-1] >= PIECE_RESIDUES and not any(start < cut < stop for start, stop in spans):
            cuts.append(cut)
    return [sequence[start:stop] for start, stop in zip(cuts, [*cuts[1:], None], strict=True)]


def faint_cases(case: Case, foreign: Queries, crowd: Path, folder: Path, size: int, seed: int) -> list[Case]:
    """At most `size` spectra, against the whole proteins and against their pieces. `crowd` holds the other proteins."""
    if not (folder / "sure.parquet").exists():
        found = Searcher(case.database, case.study.search).search(case.queries)
        sure = found.query(f"kind == 'crosslink' and decoy == 'TT' and search_score >= {SURE_SCORE}")
        sure.to_parquet(folder / "sure.parquet")
    sure, rng = pd.read_parquet(folder / "sure.parquet"), np.random.default_rng(seed)
    sure = sure.iloc[rng.permutation(np.tile(np.arange(len(sure)), 10))[:size]]
    rows, is_wrong = sure["spectrum_index"].to_numpy(), rng.random(len(sure)) < WRONG_PRECURSORS
    spectra = case.queries.spectra.iloc[rows]
    shift = is_wrong * rng.integers(6, 12, len(rows)) * ISOTOPE_SPACING / sure["charge"].to_numpy()
    others = rng.integers(len(foreign.spectra), size=len(rows))
    peaks = [_faint(_peaks_of(case.queries, a), _peaks_of(foreign, b), rng) for a, b in zip(rows, others, strict=True)]
    queries = _joined(spectra.assign(precursor_mz=spectra["precursor_mz"] + shift), peaks)
    truth = sequences(sure).mask(is_wrong, "").reset_index(drop=True)

    proteins = dict.fromkeys([*case.database.proteins["sequence"], *read_fasta([crowd])[0]["sequence"]])
    peptides, fasta = set(" ".join(truth).split()), folder / "pieces.fasta"
    pieces = [piece for protein in proteins for piece in _pieces(protein, peptides) if piece]
    fasta.write_text("".join(f">P{number}\n{sequence}\n" for number, sequence in enumerate(pieces)))
    databases = case.database, _database(case.study, [fasta], folder / "pieces")
    return [Case(case.study, database, queries, truth) for database in databases]
