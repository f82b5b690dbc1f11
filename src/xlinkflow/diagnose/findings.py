"""What a mending says, in sentences."""

from collections.abc import Iterator
from typing import Any

from xlinkflow.diagnose import candidates
from xlinkflow.diagnose.mend import Mending
from xlinkflow.diagnose.trials import Outcome, changed, is_sure
from xlinkflow.study.model import Study

_MIN_READABLE = 10
_MIN_LOW_RESOLUTION_SPECTRA = 300
_MIN_PLACED_SHARE = 0.15
_MIN_PEPTIDES = 5
_MIN_SINGLE_SHARE = 0.01
_TRIED = {
    "linkers": "linker",
    "digestion.enzyme": "enzyme",
    "modifications.fixed": "set of fixed modifications",
}


def counted(count: int, noun: str) -> str:
    head, of, rest = noun.partition(" of ")
    return f"{count:,} {head}{'s' * (count != 1)}{of}{rest}"


def _gain(before: Outcome, after: Outcome) -> str:
    links = f"{counted(len(after.csms), 'CSM')} with it and {len(before.csms):,} without"
    if len(after.psms) - len(before.psms) <= len(after.csms) - len(before.csms):
        return links
    return f"{links}, and {len(after.psms):,} against {len(before.psms):,} single peptides"


def suggestions(mending: Mending) -> Iterator[dict[str, Any]]:
    for one, without in mending.kept:
        trial = f"A trial search of {mending.spectra:,} spectra accepts {_gain(without, mending.after)}"
        names = [name for name in one.changes.get("linkers", ()) if isinstance(name, str)]
        twins = [f"{' and '.join(same)} leave the same link" for same in map(candidates.namesakes, names) if same[1:]]
        for key, value in one.changes.items():
            yield {"key": key, "value": value, "reason": ". ".join(filter(None, (one.clue, trial, *twins))) + "."}


def _likeliest_cause(mending: Mending, study: Study) -> str:
    clues, found = mending.clues, mending.after
    singles = found.psms.peptides.nunique()
    if is_sure(found.csms):
        return "The settings seem right, but few spectra are of crosslinks."
    if len(found.mono_links) > _MIN_SINGLE_SHARE * 2 * len(found.psms) + 1 and is_sure(found.mono_links):
        return (
            f"The linker did react ({counted(len(found.mono_links), 'mono-link')}), but crosslinked peptides are rare. "
            "Enrich them, and select precursors of charge 3 or more."
        )
    for mass, clue in candidates.unknown_masses(clues, study, max(_MIN_PEPTIDES, 0.2 * clues.peptides)):
        return (
            f"{clue}, which fits no preset. Either a linker adds {mass:.3f} Da and needs a definition, "
            "or the precursor masses in the files are wrong."
        )
    if singles >= max(_MIN_PEPTIDES, _MIN_SINGLE_SHARE * mending.spectra) and is_sure(found.psms):
        return (
            f"The spectra show no linker. {singles:,} plain peptides match in {mending.spectra:,} spectra, so the "
            "proteins and tolerances fit, but no preset finds crosslinks or mono-links. Did the reaction fail?"
        )
    if clues.readable is not None and clues.readable < _MIN_READABLE:
        return (
            "The spectra are too few or too weak to judge the settings by: "
            f"{clues.readable} of {clues.spectra:,} spell a few residues in a row."
        )
    if clues.readable is not None and clues.placed < _MIN_PLACED_SHARE * clues.readable:
        return (
            f"The FASTA file does not seem to be of this sample: {clues.readable:,} of {clues.spectra:,} spectra spell "
            f"a few residues in a row, but only {clues.placed:,} of these fit any of its proteins."
        )
    if clues.readable is None and clues.peptides < _MIN_PEPTIDES:
        if mending.spectra < _MIN_LOW_RESOLUTION_SPECTRA:
            return (
                f"{mending.spectra:,} spectra of low resolution are too few to judge the settings or the FASTA file "
                "by: no peptide stands out from chance."
            )
        return "The FASTA file may not be of this sample: under no setting do the fragments fit its proteins."
    return (
        f"The fragments of {counted(clues.peptides, 'peptide')} fit the proteins, but the precursors stay unexplained. "
        "Check the precursor masses and charges in the files, and whether the linker needs a definition."
    )


def findings(mending: Mending, study: Study) -> Iterator[str]:
    """Why a result is thin, unless the suggestions cure that."""
    if mending.was_thin and mending.after.is_thin(mending.spectra):
        yield _likeliest_cause(mending, changed(study, mending.changes))
        tried = [counted(mending.tried[key], noun) for key, noun in _TRIED.items() if mending.tried[key]]
        tried += ["other tolerances"] * any(key.endswith("tolerance") for key in mending.tried)
        if tried and not mending.kept:
            yield f"Ruled out by trial searches: {', '.join(tried)}."
