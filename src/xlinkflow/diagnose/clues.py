"""What ladders in a sample say of the proteins, the enzyme, the modifications and the linker. None is proof."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from xlinkflow.chemistry.enzymes import ENZYMES, parse_enzyme
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.masses import AMMONIA, HYDROGEN, WATER
from xlinkflow.database.alphabet import LETTERS, Alphabet
from xlinkflow.diagnose import spacings
from xlinkflow.diagnose.ladders import GAP, Text, best_ladders, index_spectra, read_masses
from xlinkflow.diagnose.leftovers import Recurring, recurring_masses
from xlinkflow.diagnose.modifications import alternatives
from xlinkflow.diagnose.trials import Changes, changed
from xlinkflow.errors import InputError
from xlinkflow.preprocess.calibration.calibrants import evenly, is_low_resolution
from xlinkflow.search.queries import Queries
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry

FEW_RESIDUES = 60_000
"""The size of the protein set on which most trials are made."""
_Y_ION, _Z_ION = WATER, WATER + HYDROGEN - AMMONIA
# Log odds beyond the number of places tried: for a sure ladder, for a second one, and for a better one.
_SURE, _SECOND, _BETTER = 4.0, 1.0, 6.0
_MAX_DECOY_SHARE = 0.1
_STRAY_CUTS = 0.15
_ENZYME_LEAD, _SECOND_ENZYME_COST = 4.0, 5.0
_MIN_SPECTRA = 30
_LOW_RESOLUTION_COST = 5


@dataclass
class Clues:
    """Peptides are told apart by where they end. `modifications` count the peptides that fit better, and worse."""

    spectra: int
    low_resolution: bool
    proteins: pd.DataFrame = field(default_factory=pd.DataFrame)  # all of them, the likeliest first
    readable: int | None = None  # spectra that spell a few residues
    placed: int = 0  # of these, those with a sure ladder
    peptides: int = 0
    enzymes: dict[str, int] = field(default_factory=dict)  # better than the study's, with the peptides that fit
    fitting_peptides: int = 0  # that end where the study's enzyme cuts
    modifications: dict[str, tuple[int, int]] = field(default_factory=dict)
    complete: Changes = field(default_factory=dict)  # the modifications that seem to be on every site
    y_ions: bool = True
    z_ions: bool = False
    between: list[Recurring] = field(default_factory=list)
    on_one: list[Recurring] = field(default_factory=list)
    doublets: dict[str, int] = field(default_factory=dict)


def leading(proteins: pd.DataFrame, residues: float) -> pd.DataFrame:
    """The first proteins that make up this many residues, and at least one."""
    return proteins[proteins.sequence.str.len().cumsum().shift(fill_value=0) < max(residues, 1)]


def _residue_masses(study: Study, changes: Changes) -> np.ndarray:
    own = changed(study, changes)
    fixed = own.modifications.model_copy(update={"variable": [], "mono_links_on_crosslinks": False})
    tables = Alphabet(resolve_chemistry(["DSS"], None, fixed, own.labels)).tables
    return tables.residue_mass[tables.labelled_residue[tables.labels[0], :GAP]]


def _cut_table(names: list[str]) -> np.ndarray:
    """[letter before, letter after]"""
    table = np.zeros((GAP + 1, GAP + 1), bool)
    table[GAP], table[:, GAP] = True, True
    for sides in parse_enzyme(names).rules:
        table[np.ix_(*([LETTERS.index(letter) for letter in side] for side in sides))] = True
    return table


def _cuts(text: Text, names: list[str]) -> np.ndarray:
    return np.flatnonzero(_cut_table(names)[text.letters[:-1], text.letters[1:]]) + 1


def _sure(ladders: pd.DataFrame, places: int) -> pd.DataFrame:
    """The spectra's best ladders, down to the score at which decoys become common."""
    best = ladders[(ladders["rank"] == 0) & (ladders.score > math.log(places) + _SURE)]
    distinct = best.sort_values("score", ascending=False, kind="stable").drop_duplicates("end")
    passing = distinct.score[distinct.decoy.cumsum() <= _MAX_DECOY_SHARE * (~distinct.decoy).cumsum()]
    return best[~best.decoy & (best.score >= passing.min())]


class _Walker:
    """Finds ladders in as many of the spectra as `effort`, in places times spectra, allows."""

    def __init__(self, sample: Queries, rows: np.ndarray, study: Study, effort: float) -> None:
        self.low_resolution = spacings.is_low_resolution(sample)
        stated = study.search.fragment_tolerance
        usual = spacings.LOW_RESOLUTION if self.low_resolution else spacings.HIGH_RESOLUTION
        self.tolerance = stated if self.low_resolution and is_low_resolution(stated) else usual
        self.effort = effort / (_LOW_RESOLUTION_COST if self.low_resolution else 1)
        self._sample, self._rows, self._indexes = sample, rows, dict[int, tuple]()

    def walk(self, text: Text, ends: np.ndarray, masses: np.ndarray, offset: float, share: float = 1.0) -> pd.DataFrame:
        rows = self.rows_for(len(ends) / share)
        if len(rows) not in self._indexes:
            readings = read_masses(self._sample.peaks.take(rows), self.tolerance)
            self._indexes[len(rows)] = index_spectra(readings, len(rows), self.tolerance)
        ladders = best_ladders(self._indexes[len(rows)], text, ends, masses, offset)  # type: ignore[arg-type]
        return ladders.assign(spectrum=rows[ladders.spectrum])

    def rows_for(self, places: float) -> np.ndarray:
        return evenly(self._rows, max(_MIN_SPECTRA, int(self.effort / places)))


def _better_enzymes(ends: np.ndarray, text: Text, stated: list[str]) -> tuple[dict[str, int], int]:
    """By the likelihood of the ends, of which a few stray. Two enzymes together must earn their second."""
    bonds = np.bincount(text.letters[:-1].astype(int) * (GAP + 1) + text.letters[1:], minlength=(GAP + 1) ** 2)

    def judge(names: list[str]) -> tuple[float, int]:
        table = _cut_table(names)
        share, fitting = bonds[table.ravel()].sum() / bonds.sum(), table[text.letters[ends - 1], text.letters[ends]]
        return float(np.log(_STRAY_CUTS + fitting * (1 - _STRAY_CUTS) / share).sum()), int(fitting.sum())

    judged = {name: judge([name]) for name in ENZYMES if name != "unspecific"}
    for pair in combinations(list(judged), 2):
        odds, fitting = judge(list(pair))
        judged[" + ".join(pair)] = (odds - _SECOND_ENZYME_COST - 0.1 * len(ends), fitting)
    own = judge(stated)
    best = sorted(judged, key=lambda name: -judged[name][0])[:2]
    return {name: judged[name][1] for name in best if judged[name][0] > max(own[0], 0) + _ENZYME_LEAD}, own[1]


def _weigh_modifications(clues: Clues, walker: _Walker, text: Text, cuts: np.ndarray, study: Study, ion: float) -> None:
    listed = list(alternatives(study))

    def best_with(changes: Changes) -> pd.DataFrame:
        ladders = walker.walk(text, cuts, _residue_masses(study, changes), ion, 2 / len(listed))
        return ladders[ladders["rank"] == 0].set_index("spectrum")

    def better(one: pd.DataFrame, other: pd.DataFrame) -> int:
        ahead = one[one.score > np.maximum(other.score.reindex(one.index).fillna(0) + _BETTER, floor)]
        return max(ahead.end[~ahead.decoy].nunique() - 2 * ahead.end[ahead.decoy].nunique(), 0)

    stated, floor, most = best_with({}), math.log(len(cuts)) + _SURE, 2
    for one in listed:
        try:
            other = best_with(one.everywhere)
        except InputError:  # it clashes with the study's own labels
            continue
        if gained := better(other, stated):
            clues.modifications[one.name] = (gained, lost := better(stated, other))
            if one.is_ever_complete and gained > max(most, 4 * lost):
                clues.complete, most = one.everywhere, gained


def _likeliest_first(proteins: pd.DataFrame, points: pd.Series) -> pd.DataFrame:
    """`points` are by row. Ties keep their order."""
    order = np.argsort(-points.reindex(range(len(proteins)), fill_value=0).to_numpy(float), kind="stable")
    return proteins.iloc[order].reset_index(drop=True)


def gather_clues(
    sample: Queries, rows: np.ndarray, proteins: pd.DataFrame, seen: Counter[str], study: Study, thorough: bool
) -> Clues:
    """From the spectra in `rows`. `seen` counts the peptides that a search has found, by accession.

    Only a `thorough` look takes in every protein.
    """
    walker = _Walker(sample, rows, study, 4e8 if thorough else 3e7)
    clues = Clues(len(rows), walker.low_resolution, _likeliest_first(proteins, proteins.accession.map(seen)))
    looked_at = clues.proteins if thorough else leading(clues.proteins, FEW_RESIDUES)
    text, masses, ion = Text.of(looked_at.sequence), _residue_masses(study, {}), _Y_ION
    anywhere = np.arange(1, len(text.letters))
    sure = _sure(walker.walk(text, anywhere, masses, ion), len(anywhere))
    may_be_etd = sample.spectra.activation.isin([Activation.UNKNOWN, Activation.ETD]).any()
    if may_be_etd and len(sure) < 0.5 * len(walker.rows_for(len(anywhere))):
        by_z = _sure(walker.walk(text, anywhere, masses, _Z_ION), len(anywhere))
        clues.z_ions = by_z.end.nunique() > max(2, 0.3 * sure.end.nunique())
        clues.y_ions = sure.end.nunique() > 0.3 * by_z.end.nunique()
        if len(by_z) > len(sure):
            sure, ion = by_z, _Z_ION
    clues.peptides = sure.end.nunique()
    clues.enzymes, clues.fitting_peptides = _better_enzymes(sure.end.unique(), text, study.digestion.enzyme)
    enzyme = list(clues.enzymes)[:1] or study.digestion.enzyme
    cuts = _cuts(text, enzyme)

    # A label on every peptide hides all ladders, and so the proteins too, until it is known.
    if hidden := len(sure) < 0.1 * len(walker.rows_for(len(anywhere))):
        _weigh_modifications(clues, walker, text, cuts, study, ion)
    ladders = walker.walk(text, cuts, _residue_masses(study, clues.complete), ion)
    odds = (ladders.score - math.log(len(cuts))).clip(upper=3 * _SURE).groupby(ladders.end).max() / (3 * _SURE)
    points = (odds.clip(lower=0) ** 2 + 1e-3).groupby(text.protein(odds.index.to_numpy())).sum()
    clues.proteins = _likeliest_first(clues.proteins, points.add(clues.proteins.accession.map(seen), fill_value=0))
    if not walker.low_resolution:
        walked = walker.rows_for(len(cuts))
        readings = read_masses(sample.peaks.take(walked), walker.tolerance)
        readable = walked[spacings.spell_residues(readings)]
        clues.spectra, clues.doublets = len(walked), spacings.signature_doublets(readings, len(walked))
        clues.readable, clues.placed = len(readable), int(np.isin(readable, _sure(ladders, len(cuts)).spectrum).sum())

    text = Text.of(leading(clues.proteins, FEW_RESIDUES).sequence)
    cuts = _cuts(text, enzyme)
    if not hidden:
        _weigh_modifications(clues, walker, text, cuts, study, ion)
    masses = _residue_masses(study, clues.complete)
    ladders = walker.walk(text, cuts, masses, ion)
    seconds = ladders[(ladders["rank"] > 0) & ~ladders.decoy & (ladders.score > math.log(len(cuts)) + _SECOND)]
    clues.between, clues.on_one = recurring_masses(
        _sure(ladders, len(cuts)), seconds, sample.spectra, text, cuts, masses
    )
    return clues
