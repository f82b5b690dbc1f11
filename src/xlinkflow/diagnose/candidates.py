"""Changes that are worth a trial: those that a clue names, and whole lists for when the clues are too few."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from xlinkflow.chemistry.enzymes import ENZYMES, parse_enzyme
from xlinkflow.chemistry.linkers import Linker, preset_groups, presets
from xlinkflow.chemistry.masses import ISOTOPE_SPACING, WATER
from xlinkflow.diagnose.clues import FEW_RESIDUES, Clues, leading
from xlinkflow.diagnose.leftovers import Recurring
from xlinkflow.diagnose.modifications import USUAL_CYSTEINE, alternatives
from xlinkflow.diagnose.spacings import HIGH_RESOLUTION, LOW_RESOLUTION
from xlinkflow.diagnose.trials import SURE_SCORE, Changes, Outcome
from xlinkflow.preprocess.calibration.calibrants import is_low_resolution
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_linkers

# The share by which a change must raise the matches: a usual setting, another one, and one that widens the search.
USUAL, OTHER, WIDER = 0.02, 0.04, 0.08
UNKNOWN = "unknown"
"""The name of a linker that is no preset."""
_USUAL_ENZYME = "trypsin"
_NEAR_DA = 0.05
"""Wide enough for a run that is not calibrated. Trials tell the presets within it apart."""
_UNKNOWN_SITES = (["amine"], ["amine", "any"], ["amine", "sulfhydryl"], ["carboxyl"], ["sulfhydryl"])
_MIN_CLUE_SHARE = 0.02
_LOOKALIKE_SHARE, _LOOKALIKE_SPREADS = 0.75, 1.5
_MIN_MATCHES = 20
_LOOSE_PPM, _LOOSEST_PPM = 20, 50
_PRECURSOR, _FRAGMENT = "search.precursor_tolerance", "search.fragment_tolerance"


class Candidate(NamedTuple):
    changes: Changes
    margin: float = OTHER
    clue: str = ""


def distinct_presets() -> list[str]:
    """One name for each chemistry."""
    group_of = {member: group for group, members in preset_groups().items() for member in members}
    first = {(one.formula, one.ends): name for name, one in reversed(presets().items())}
    return list(dict.fromkeys(group_of.get(name, name) for name in presets() if name in first.values()))


def namesakes(name: str) -> list[str]:
    """The presets that no spectrum can tell from this one, and itself."""
    own = presets().get(name)
    return [other for other, one in presets().items() if own and (one.formula, one.ends) == (own.formula, own.ends)]


def _linkers(settings: Iterable[Any]) -> tuple[Linker, ...]:
    listed = list(settings)
    return resolve_linkers(listed) if listed else ()


def _is_searched(name: str, study: Study) -> bool:
    """Minor sites do not count: who changes them means to."""

    def kinds(linkers: Iterable[Any]) -> set[tuple[Any, ...]]:
        return {(round(one.mass, 3), *(frozenset(end.sites) for end in one.ends)) for one in _linkers(linkers)}

    return kinds([name]) <= kinds(study.linkers)


def _presets_near(mass: float, as_mono_link: bool) -> list[str]:
    def masses(name: str) -> list[float]:
        return [
            one
            for linker in _linkers([name])
            for one in (linker.mono_links.values() if as_mono_link else [linker.mass])
        ]

    return [name for name in distinct_presets() if any(abs(one - mass) < _NEAR_DA for one in masses(name))]


def _recurring(clues: Clues, least: float) -> Iterator[tuple[Recurring, bool, str]]:
    for one in (one for one in clues.between if one.peptides >= least):
        yield one, False, f"{one.peptides} pairs of peptides leave {one.mass:.3f} Da of their precursor"
    for one in (one for one in clues.on_one if one.peptides >= least and abs(one.mass) > _NEAR_DA):
        yield one, True, f"{one.peptides} single peptides carry {one.mass:+.3f} Da"


def linker_clues(clues: Clues, least: float = 0) -> dict[str, str]:
    """The presets that masses or doublets point to, each with its first clue."""
    found: dict[str, str] = {}
    for recurring, on_one, clue in _recurring(clues, least):
        found = dict.fromkeys(_presets_near(recurring.mass, on_one), clue) | found
    return {name: f"{count} spectra hold the doublets of {name}" for name, count in clues.doublets.items()} | found


def is_borne_out(study: Study, clues: Clues) -> bool:
    """Whether the strongest clue to the linker names one of the study's."""
    first = [(one, on_one) for one, on_one, _ in _recurring(clues, 0)][:1]
    names = _presets_near(first[0][0].mass, first[0][1]) if first else clues.doublets
    return any(_is_searched(name, study) for name in names)


def lookalikes(study: Study, clues: Clues, found: Outcome) -> list[str]:
    """Presets of nearly the linker's mass whose sites are in most pairs found, more often than chance has it."""
    sure = found.csms[found.csms.search_score > SURE_SCORE].drop_duplicates("peptides")
    pairs = sure[["peptide_a", "peptide_b"]].map(lambda peptide: peptide[:-1])
    residues = "".join(leading(clues.proteins, FEW_RESIDUES).sequence)

    def could_join(name: str) -> bool:
        letters = {site.residue for one in _linkers([name]) for end in one.ends for site in end.sites if site.residue}
        held = pairs.map(lambda peptide: bool(letters & set(peptide))).all(axis=1).sum()
        chance = (1 - (1 - sum(map(residues.count, letters)) / len(residues)) ** pairs.map(len)).prod(axis=1)
        spread = math.sqrt((chance * (1 - chance)).sum())
        return bool(held > max(_LOOKALIKE_SHARE * len(pairs), chance.sum() + _LOOKALIKE_SPREADS * spread))

    near = dict.fromkeys(name for own in _linkers(study.linkers) for name in _presets_near(own.mass, False))
    return [name for name in near if not _is_searched(name, study) and len(pairs) and could_join(name)]


def other_linkers(names: Iterable[str], study: Study, clues: Clues) -> Iterator[Candidate]:
    said = linker_clues(clues)
    return (
        Candidate({"linkers": [name]}, OTHER, said.get(name, "")) for name in names if not _is_searched(name, study)
    )


def added_linkers(names: Iterable[str], study: Study, clues: Clues) -> Iterator[Candidate]:
    own = study.settings("linkers")["linkers"]
    for one in other_linkers(names, study, clues) if own else ():
        yield Candidate({"linkers": [*own, *one.changes["linkers"]]}, WIDER, one.clue)


def unknown_masses(clues: Clues, study: Study, least: float = 0) -> Iterator[tuple[float, str]]:
    """The commonest mass between two peptides, and that of a mono-link on one, if no linker explains them."""
    own = [linker.mass for linker in _linkers(study.linkers)]
    for wanted in (False, True):
        for recurring, on_one, clue in [one for one in _recurring(clues, least) if one[1] == wanted][:1]:
            mass = recurring.mass - WATER * on_one
            is_own = any(
                abs(mass - known - peaks * ISOTOPE_SPACING) < _NEAR_DA for known in own for peaks in range(-1, 5)
            )
            if not (is_own or _presets_near(recurring.mass, on_one)):
                yield mass, clue


def unknown_linker(mass: float, sites: list[str]) -> Changes:
    definition = {"name": UNKNOWN, "mass": round(mass, 4), "sites": sites}
    return {"linkers": [definition | {"mono_links": {"H2O": round(mass + WATER, 4)}}]}


def unknown_linkers(clues: Clues, study: Study) -> Iterator[Candidate]:
    for mass, clue in unknown_masses(clues, study):
        said = f"{clue}, which fits no preset. If your linker cannot add that, the files' precursor masses are wrong"
        for sites in _UNKNOWN_SITES:
            yield Candidate(unknown_linker(mass, sites), WIDER * (1 + ("any" in sites)), said)


def _cuts_as(name: str, study: Study) -> bool:
    return set(parse_enzyme([name]).rules) == set(parse_enzyme(study.digestion.enzyme).rules)


def other_enzymes(names: Iterable[str], study: Study, clues: Clues) -> Iterator[Candidate]:
    for name in (name for name in names if not _cuts_as(name, study) and name != "unspecific"):
        clue = f"{clues.enzymes.get(name)} of {clues.peptides} peptides end where {name} cuts" * (name in clues.enzymes)
        margin = USUAL if name == _USUAL_ENZYME else WIDER if " + " in name else OTHER
        yield Candidate({"digestion.enzyme": name.split(" + ") if " + " in name else name}, margin, clue)


def _modifications(study: Study, clues: Clues, least: float) -> Iterator[Candidate]:
    for one in alternatives(study):
        better, worse = clues.modifications.get(one.name, (0, 0))
        if better >= least:
            clue = f"{better} peptides fit better with {one.name}"
            if one.is_ever_complete and better > worse:
                yield Candidate(one.everywhere, USUAL if one.name == USUAL_CYSTEINE else OTHER, clue)
            if better > 0.1 * worse or not one.is_ever_complete:
                yield Candidate(one.in_part, WIDER, clue)


def usual_settings(study: Study, clues: Clues) -> Iterator[Candidate]:
    """What most studies use, and this one does not. One crosslink in a few can hang on these without leaving a clue."""
    if study.digestion.enzyme != [f"{_USUAL_ENZYME}/P"]:
        yield from other_enzymes([_USUAL_ENZYME], study, clues)
    yield from (Candidate(one.everywhere, USUAL) for one in alternatives(study) if one.name == USUAL_CYSTEINE)
    if study.digestion.missed_cleavages < 2:
        yield Candidate({"digestion.missed_cleavages": 2}, USUAL)
    if study.search.max_isotope_error < 2:
        yield Candidate({"search.max_isotope_error": 2}, USUAL)


def _widened(study: Study, clues: Clues, ppm: float) -> dict[str, str]:
    search, changes = study.search, {}
    if search.precursor_tolerance.typical_ppm < ppm:
        changes[_PRECURSOR] = f"{ppm} ppm"
    if not clues.low_resolution and search.fragment_tolerance.typical_ppm < ppm:
        changes[_FRAGMENT] = f"{ppm} ppm"
    return changes


def _instrument(study: Study, clues: Clues) -> Iterator[Candidate]:
    if clues.low_resolution and not is_low_resolution(study.search.fragment_tolerance):
        yield Candidate({_FRAGMENT: str(LOW_RESOLUTION)}, USUAL, "The fragments were measured at low resolution")
    if not clues.low_resolution and is_low_resolution(study.search.fragment_tolerance):
        yield Candidate({_FRAGMENT: str(HIGH_RESOLUTION)}, OTHER, "The fragments were measured at high resolution")
    if clues.z_ions and study.search.fragmentation != "EThcD":
        method, held = ("EThcD", "both y and z ions") if clues.y_ions else ("ETD", "z ions")
        yield Candidate({"search.fragmentation": method}, OTHER, f"The spectra hold runs of {held}")
    if study.search.fragmentation == "ETD" and not clues.z_ions:
        yield Candidate({"search.fragmentation": "HCD"})


def _limits(study: Study, found: Outcome) -> Iterator[Candidate]:
    """Where accepted matches crowd against a limit, others lie beyond it."""
    matches, search = found.matches, study.search
    if len(matches) < _MIN_MATCHES:
        return
    reach, allowed = matches.precursor_ppm.abs().quantile(0.95), search.precursor_tolerance.typical_ppm
    clue = f"One match in twenty has a precursor error above {reach:.1f} ppm"
    if reach > 0.7 * allowed:
        yield Candidate({_PRECURSOR: f"{2 * math.ceil(allowed)} ppm"}, OTHER, clue)
    if allowed > max(_LOOSEST_PPM, 10 * reach):
        yield Candidate({_PRECURSOR: f"{max(10, math.ceil(3 * reach))} ppm"}, OTHER, clue)
    if search.fragment_tolerance.typical_ppm < HIGH_RESOLUTION.value / 2:
        yield Candidate({_FRAGMENT: str(HIGH_RESOLUTION)})
    share = (matches.isotope_error >= search.max_isotope_error).mean()
    if share > 0.15 and search.max_isotope_error < 4:
        clue = f"{share:.0%} of the matches need the largest isotope correction allowed"
        yield Candidate({"search.max_isotope_error": 4}, WIDER, clue)


def named_by_clues(study: Study, clues: Clues, found: Outcome) -> Iterator[Candidate]:
    """A clue counts if it is about enough peptides to matter beside those that were `found`."""
    least = max(2, _MIN_CLUE_SHARE * found.matches.peptides.nunique())
    named = linker_clues(clues, least)
    if any(_is_searched(name, study) for name in named) and not found.is_thin(clues.spectra):
        own = {said for name, said in named.items() if _is_searched(name, study)}
        named = {name: said for name, said in named.items() if said not in own}
    yield from other_linkers(dict.fromkeys([*named, *lookalikes(study, clues, found)]), study, clues)
    yield from added_linkers(named, study, clues)
    yield from other_enzymes(clues.enzymes, study, clues)
    yield from _modifications(study, clues, least)
    yield from _instrument(study, clues)
    yield from _limits(study, found)
    stray = clues.peptides - max([clues.fitting_peptides, *clues.enzymes.values()])
    if study.digestion.specificity == "full" and stray > max(0.4 * clues.peptides, 5 * least):
        clue = f"{stray} of {clues.peptides} peptides end where no enzyme cuts"
        yield Candidate({"digestion.specificity": "semi"}, WIDER, clue)


def last_resorts(study: Study, clues: Clues) -> Iterator[Candidate]:
    yield from other_enzymes(ENZYMES, study, clues)
    for one in alternatives(study):
        if one.name.endswith("(C)"):
            yield Candidate(one.everywhere)
    yield Candidate(_widened(study, clues, _LOOSEST_PPM), WIDER)
    yield Candidate({"search.fragmentation": "EThcD"}, WIDER)


def loosened(study: Study, clues: Clues) -> list[Candidate]:
    return [Candidate({key: value}) for key, value in _widened(study, clues, _LOOSE_PPM).items()]


def starting_points(study: Study, clues: Clues) -> list[list[Candidate]]:
    """For a thin result. One wrong setting hides what mending another would gain, so several are presumed at once."""
    loose = [*loosened(study, clues), *_instrument(study, clues)]
    usual = list(usual_settings(study, clues))
    loose += [one for one in usual if not {"digestion.enzyme", "modifications.fixed"} & set(one.changes)]
    measured = [one for one in _modifications(study, clues, 1) if one.changes == clues.complete]
    measured += sorted(other_enzymes(clues.enzymes, study, clues), key=lambda one: one.margin)[:1]
    return [loose + measured, loose + usual, loose]
