"""Trial searches of a sample, and whether one has gained on another."""

import json
import math
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.database.build import build_database
from xlinkflow.database.store import Database
from xlinkflow.diagnose.sample import with_more_isotopes
from xlinkflow.errors import InputError
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import Queries
from xlinkflow.study.load import merged
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.study.sections.statistics import Fdr
from xlinkflow.validate.confidence import add_confidence, category_rows, decoy_ends, link_categories
from xlinkflow.validate.counts import plain_q_values

Changes = Mapping[str, Any]
"""New values by their key, as `--set` takes them."""

SURE_SCORE = 10.0
"""Wrong matches seldom score more."""
_SURE_EXCESS = 4.0
_MIN_SINGLES, _MIN_TWINS = 5, 4
_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("kind", "peptide_a", "peptide_b", "proteins_a", "proteins_b"), "str"),
    **dict.fromkeys(("spectrum_index", "charge", "isotope_error"), int),
    **dict.fromkeys(("search_score", "precursor_mz", "precursor_ppm", "fragment_ppm_mean"), float),
    "same_peptide": bool,
}
MATCH_COLUMNS = (*_COLUMNS, "link_class", "decoy_a", "decoy_b")
"""What `accepted` and `Outcome` read of a search's table."""


class Outcome(NamedTuple):
    """The accepted matches of a search. A wrong linker can fake a peptide linked to its own copy, but not many."""

    csms: pd.DataFrame
    psms: pd.DataFrame

    @classmethod
    def of(cls, accepted: pd.DataFrame) -> "Outcome":
        table = accepted[list(_COLUMNS)].assign(peptides=accepted.peptide_a + " " + accepted.peptide_b)
        csms = table[table.kind == "crosslink"]
        twins = csms.peptides[csms.same_peptide & (csms.search_score > SURE_SCORE)].nunique()
        return cls(csms[~csms.same_peptide | (twins >= _MIN_TWINS)], table[table.peptide_b == ""])

    @property
    def matches(self) -> pd.DataFrame:
        return pd.concat(self, ignore_index=True)

    @property
    def mono_links(self) -> pd.DataFrame:
        return self.psms[self.psms.kind == "monolink"]

    def is_thin(self, spectra: int) -> bool:
        """Whether it has no more sure crosslinks than wrong settings could leave."""
        pairs = self.csms.peptides[self.csms.search_score > SURE_SCORE].nunique()
        return bool(pairs < np.clip(0.05 * spectra, 2, 12) + spectra // 5000)

    @property
    def merit(self) -> tuple[int, float]:
        """For ranking. Crosslinks count double, since they are what the study is for."""
        return 2 * len(self.csms) + len(self.psms), float(self.matches.search_score.sum())

    @property
    def linker_merit(self) -> tuple[int, float]:
        """The same for the matches that carry a linker."""
        return Outcome(self.csms, self.mono_links).merit


NOTHING = Outcome.of(pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in _COLUMNS.items()}))


def changed(study: Study, changes: Changes) -> Study:
    return Study.model_validate(merged(study.settings(), changes))


def _counted_q_values(table: pd.DataFrame) -> np.ndarray:
    q_value = np.ones(len(table))
    for rows in category_rows(table.category).values():
        q_value[rows] = plain_q_values(table.score.to_numpy(float)[rows], decoy_ends(table)[rows])
    return q_value


def accepted(matches: pd.DataFrame, roughly: bool = False) -> pd.DataFrame:
    """By the search score, since a sample is too small to learn a better one.

    `roughly` only counts decoys. That serves for clues.
    """
    fdr = Fdr()  # not the study's, so that changing that repeats no trial
    is_link = (matches.kind == "crosslink").to_numpy()
    category = np.where(is_link, link_categories(matches), matches.kind.to_numpy(object))
    table = matches[["search_score", "decoy_a", "decoy_b"]].assign(score=matches.search_score, category=category)
    q_value = np.ones(len(matches))
    for rows in filter(np.any, (is_link, (matches.peptide_b == "").to_numpy())):
        own = table[rows]
        q_value[rows] = (
            _counted_q_values(own) if roughly else add_confidence(own, fdr.estimator, with_pep=False).q_value
        )
    return matches[(q_value <= np.where(is_link, fdr.csm, fdr.psm)) & ~matches.decoy_a & ~matches.decoy_b]


class Bench:
    """Searches one sample against one set of proteins, under changes to a study. Each trial is made once."""

    def __init__(self, study: Study, sample: Queries, proteins: pd.DataFrame, folder: Path, threads: int) -> None:
        self.study, self.sample, self.proteins, self.threads = study, sample, proteins, threads
        self.calibrated = sample
        """Searched in place of the sample where a trial has calibration on. Set it before the first trial."""
        self._folder, self._outcomes = folder, dict[str, Outcome]()
        self._database: Database | None = None
        self.tried: set[tuple[str, str]] = set()

    @property
    def trials(self) -> int:
        return len(self._outcomes)

    def run(self, changes: Changes) -> Outcome:
        study = changed(self.study, changes)
        key = json.dumps(study.settings("linkers", "digestion", "modifications", "labels", "search", "steps"))
        if key not in self._outcomes:
            self._outcomes[key] = self._search(study)
            self.tried |= {(name, json.dumps(value)) for name, value in changes.items()}
            print(f"trial of {json.dumps(changes)}: {', '.join(str(len(table)) for table in self._outcomes[key])}")
        return self._outcomes[key]

    def _search(self, study: Study) -> Outcome:
        try:
            chemistry = resolve_chemistry(study.linkers, study.digestion, study.modifications, study.labels)
            if self._database is None or self._database.chemistry != chemistry:
                self._database = None
                shutil.rmtree(self._folder, ignore_errors=True)
                build_database(self.proteins, chemistry, self._folder, study.index.memory_mb)
                self._database = Database(self._folder)
        except InputError:  # no linker, no peptide that takes it, or a search too large to make
            return NOTHING
        search = study.search.model_copy(update={"exhaustive": False})
        sample = self.sample if study.steps.calibration == "none" else self.calibrated
        sample = with_more_isotopes(sample, self.study.search.max_isotope_error, search.max_isotope_error)
        if search.fragmentation != "auto":
            sample = replace(
                sample, spectra=sample.spectra.assign(activation=np.int8(Activation[search.fragmentation]))
            )
        return Outcome.of(accepted(Searcher(self._database, search, threads=self.threads).search(sample)))


def is_sure(matches: pd.DataFrame) -> bool:
    """Whether these matches are more than the best of many trials would find by chance."""
    return bool((matches.groupby("peptides").search_score.max() - SURE_SCORE).clip(lower=0).sum() >= _SURE_EXCESS)


def _has_grown(before: pd.DataFrame, after: pd.DataFrame, share: float, least: int) -> bool:
    """Spectra near the threshold come and go with any change, so a net gain must outweigh those that went."""
    gained = after[~after.spectrum_index.isin(before.spectrum_index)]
    net = len(after) - len(before)
    return net >= max(least, share * len(before), 2 * math.sqrt(len(gained) - net)) and is_sure(gained)


def gains(before: Outcome, after: Outcome, share: float, linkers: int = 0) -> bool:
    """More CSMs by this share, or as many and clearly more single peptides. `linkers` counts those of a new list.

    Of single peptides only mono-links speak for a linker, and a second linker must bring CSMs. Some preset fits almost
    any one pair of peptides, so it takes several.
    """
    if linkers:
        known = [*before.csms.spectrum_index, *before.mono_links.spectrum_index]
        new = (table.peptides[~table.spectrum_index.isin(known)] for table in (after.csms, after.mono_links))
        if max(peptides.nunique() for peptides in new) <= linkers:
            return False
    singles = (before.mono_links, after.mono_links) if linkers else (before.psms, after.psms)
    least = max(_MIN_SINGLES, round(share * len(after.matches)))
    more_singles = linkers < 2 and _has_grown(*singles, 3 * share, least)
    return _has_grown(before.csms, after.csms, share, 1) or (more_singles and len(after.csms) >= len(before.csms))
