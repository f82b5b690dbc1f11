"""From clues to the changes that trials bear out.

Candidates are tried on a few proteins, and the best is kept, round after round. Then each change is taken back in
turn on many proteins, and only those that are missed remain.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.diagnose import candidates
from xlinkflow.diagnose.candidates import Candidate
from xlinkflow.diagnose.clues import FEW_RESIDUES, Clues, gather_clues, leading
from xlinkflow.diagnose.sample import recalibrated
from xlinkflow.diagnose.trials import Bench, Changes, Outcome, changed, gains, is_sure
from xlinkflow.preprocess.calibration.calibrants import is_low_resolution
from xlinkflow.preprocess.calibration.judge import MIN_PEPTIDES
from xlinkflow.search.queries import Queries
from xlinkflow.study.model import Study

_MANY_RESIDUES = 1_000_000
_MAX_ROUNDS = 8
_OFFSET_PPM = 2.0


@dataclass
class Mending:
    """`kept` holds each change with the outcome of the trial that has all but this one."""

    spectra: int
    clues: Clues
    was_thin: bool
    after: Outcome
    kept: list[tuple[Candidate, Outcome]] = field(default_factory=list)
    linkers: dict[str, Outcome] = field(default_factory=dict)  # each preset's last trial alone
    tried: Counter[str] = field(default_factory=Counter)  # the values tried for each key
    trials: int = 0

    @property
    def changes(self) -> Changes:
        return _together(one for one, _ in self.kept)


def _together(chosen: Iterable[Candidate]) -> Changes:
    return {key: value for one in chosen for key, value in one.changes.items()}


def _with(chosen: Sequence[Candidate], new: Candidate) -> list[Candidate]:
    """Changes to one key become one change, since each has built on the last."""
    earlier = [one for one in chosen if set(one.changes) & set(new.changes)]
    extended = [one for one in earlier if any(_extends(new.changes.get(key), old) for key, old in one.changes.items())]
    clue = "; ".join(dict.fromkeys(filter(None, (one.clue for one in (*extended, new)))))
    whole = Candidate(_together([*earlier, new]), min(one.margin for one in (*earlier, new)), clue)
    return [*(one for one in chosen if one not in earlier), whole]


def _extends(new: object, old: object) -> bool:
    return isinstance(new, list) and isinstance(old, list) and new[: len(old)] == old


class _Rounds:
    def __init__(self, bench: Bench, clues: Clues, found: Outcome, thorough: bool) -> None:
        self.bench, self.clues, self.found, self.thorough = bench, clues, found, thorough
        self.linkers: dict[str, Outcome] = {}

    def best(self, chosen: Sequence[Candidate], tried: Iterable[Candidate]) -> Candidate | None:
        """A change that asks for a wider margin must also beat the others by it."""
        winners, changes = [], _together(chosen)
        for one in tried:
            after = self.bench.run({**changes, **one.changes})
            if len(named := one.changes.get("linkers", ())) == 1 and isinstance(named[0], str):
                self.linkers[named[0]] = after
            if gains(self.bench.run(changes), after, one.margin, len(named)):
                count, score = after.merit
                winners.append(((count / (1 + one.margin), score), one))
        return max(winners, key=lambda winner: winner[0])[1] if winners else None

    def from_start(self, chosen: list[Candidate]) -> list[Candidate]:
        for _ in range(_MAX_ROUNDS):
            if not (best := next(filter(None, (self.best(chosen, tier) for tier in self._tiers(chosen))), None)):
                break
            chosen = _with(chosen, best)
        return chosen

    def _tiers(self, chosen: list[Candidate]) -> Iterator[Iterable[Candidate]]:
        """The likeliest first. A later tier is tried only if nothing in the earlier ones gains."""
        clues, study = self.clues, changed(self.bench.study, _together(chosen))
        found = self.bench.run(_together(chosen)) if chosen or self.thorough else self.found
        is_thin = self.thorough and found.is_thin(len(self.bench.sample.spectra))
        yield [*candidates.usual_settings(study, clues), *candidates.named_by_clues(study, clues, found)]
        if is_thin or (self.thorough and not candidates.is_borne_out(study, clues)):
            presets = candidates.other_linkers(candidates.distinct_presets(), study, clues)
            yield [*presets, *candidates.unknown_linkers(clues, study)]
        yield candidates.added_linkers(self._explaining_more(found), study, clues)
        if is_thin and study.linkers:
            yield candidates.last_resorts(study, clues)

    def _explaining_more(self, found: Outcome) -> list[str]:
        explained = found.matches.spectrum_index
        carrying = {name: pd.concat([one.csms, one.mono_links]) for name, one in self.linkers.items()}
        return [name for name, table in carrying.items() if is_sure(table[~table.spectrum_index.isin(explained)])]

    def run(self) -> list[Candidate]:
        study = self.bench.study
        if not self.thorough:
            # Calibration may have taken the difference from a lookalike for the instrument's error.
            is_doubtful = candidates.lookalikes(study, self.clues, self.found)
            start = candidates.loosened(study, self.clues) if is_doubtful else []
            return chosen if (chosen := self.from_start(start)) != start else []
        for start in candidates.starting_points(study, self.clues):
            chosen = self.from_start(reduce(_with, start, []))
            if is_sure(self.bench.run(_together(chosen)).matches):
                break
        return chosen


def _measured_mass(one: Candidate, found: Outcome) -> Candidate:
    """A linker that is no preset, with the mass that its matches give once the instrument's own error is taken off."""
    linker, csms = one.changes.get("linkers", [""])[-1], found.csms
    if not isinstance(linker, dict) or linker["name"] != candidates.UNKNOWN or csms.empty:
        return one
    linear = found.psms.precursor_ppm[found.psms.kind == "linear"]
    offset_ppm = linear.median() if len(linear) >= MIN_PEPTIDES else 0.0
    error = ((csms.precursor_ppm - offset_ppm) * 1e-6 * csms.precursor_mz * csms.charge).median()
    return one._replace(changes=candidates.unknown_linker(linker["mass"] + float(error), linker["sites"]))


def _pruned(bench: Bench, chosen: list[Candidate]) -> list[tuple[Candidate, Outcome]]:
    def without(one: Candidate) -> Outcome:
        return bench.run(_together(other for other in chosen if other is not one))

    # Search settings first: they share an index, and most were only presumed.
    for one in sorted(chosen, key=lambda one: not next(iter(one.changes)).startswith("search.")):
        whole = bench.run(_together(chosen))
        if not gains(without(one), whole, one.margin, len(one.changes.get("linkers", ()))):
            chosen = [other for other in chosen if other is not one]
    return [(one, without(one)) for one in chosen]


def mend(
    study: Study, sample: Queries, proteins: pd.DataFrame, finished: Outcome, spectra: int, scratch: Path, threads: int
) -> Mending:
    """`finished` is the study's own search of all its `spectra`, with -1 as the index of those outside the sample."""
    found = Outcome(*(table[table.spectrum_index >= 0] for table in finished))
    distinct = finished.matches.drop_duplicates("peptides")
    seen = Counter(name for side in "ab" for names in distinct[f"proteins_{side}"] for name in names.split(";"))
    everything, thorough = np.arange(len(sample.spectra)), finished.is_thin(spectra)
    rows = everything if thorough else np.setdiff1d(everything, found.matches.spectrum_index)
    clues = gather_clues(sample, rows, proteins, seen, study, thorough)

    few = Bench(study, sample, leading(clues.proteins, FEW_RESIDUES), scratch / "few", threads)
    rounds = _Rounds(few, clues, found, thorough)
    chosen = rounds.run()
    mending = Mending(len(everything), clues, thorough, found, linkers=rounds.linkers)
    if not study.linkers:  # nothing was searched yet, but the plain peptides of any trial tell of the sample
        mending.after = Outcome(found.csms, max((one.psms for one in rounds.linkers.values()), key=len))
    best = few.run(_together(chosen)) if chosen else found
    if study.steps.calibration == "none" and abs(offset := best.matches.precursor_ppm.median()) > _OFFSET_PPM:
        clue = f"Precursor masses are off by {offset:+.1f} ppm"
        chosen.append(Candidate({"steps.calibration": "forest"}, candidates.USUAL, clue))
    if len(few.proteins) < len(proteins):
        # What they gain may lie in proteins that the few lack.
        for one in candidates.usual_settings(changed(study, _together(chosen)), clues):
            if few.run(_together([*chosen, one])).merit[0] >= few.run(_together(chosen)).merit[0] > 0:
                chosen = _with(chosen, one)
    mending.trials, mending.tried = few.trials, Counter(key for key, _ in few.tried)
    if not chosen or best.matches.empty:
        return mending

    chosen = [_measured_mass(one, best) for one in chosen]
    best = few.run(_together(chosen))
    many = Bench(study, sample, leading(clues.proteins, _MANY_RESIDUES), scratch / "many", threads)
    # Under the same chemistry, the calibration step has had its chance already.
    if not all(key.startswith("search.") for key in _together(chosen)):
        fragments = not is_low_resolution(changed(study, _together(chosen)).search.fragment_tolerance)
        many.calibrated = recalibrated(sample, best.matches, fragments)
    kept = _pruned(many, chosen)
    changes = _together(one for one, _ in kept)
    if kept and gains(many.run({}), many.run(changes), candidates.USUAL):
        mending.kept, mending.after = kept, many.run(changes)
    mending.trials = few.trials + many.trials
    return mending
