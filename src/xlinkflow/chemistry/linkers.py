"""Linkers. A chemistry is data: a mass, the sites of each end, mono-links, stubs and a distance limit."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from xlinkflow.chemistry.modifications import parse_mass, vocabulary_text
from xlinkflow.chemistry.names import fold, near_names
from xlinkflow.chemistry.sites import ANY_RESIDUE, Site, parse_sites
from xlinkflow.errors import InputError

MINOR_SITE_PENALTY = 3.5
"""Natural-log odds against a minor site."""
_SAME_MASS_DA = 0.005


@dataclass(frozen=True)
class LinkerEnd:
    sites: tuple[Site, ...]
    minor_sites: tuple[Site, ...] = ()

    @property
    def takes_any_residue(self) -> bool:
        return Site(ANY_RESIDUE) in self.sites

    def __str__(self) -> str:
        minor = f" (minor: {', '.join(map(str, self.minor_sites))})" if self.minor_sites else ""
        return ", ".join(map(str, self.sites)) + minor


@dataclass(frozen=True)
class Linker:
    """Masses are what is added to the peptides, in Da.

    A link that is not `localised` sits on different residues in different molecules, as formaldehyde's does.
    """

    name: str
    mass: float
    ends: tuple[LinkerEnd, LinkerEnd]
    formula: str | None = None
    mono_links: dict[str, float] = field(default_factory=dict)
    stubs: dict[str, float] = field(default_factory=dict)
    minor_site_penalty: float = MINOR_SITE_PENALTY
    max_distance: float | None = None
    xlmod: str | None = None
    localised: bool = True


def linker_ends(sites: Sequence[str], minor_sites: Sequence[str] = ()) -> tuple[LinkerEnd, LinkerEnd]:
    """Each list holds one entry for both ends, or one for each."""
    minor_sites = minor_sites or [""]
    first, second = (
        LinkerEnd(parse_sites(sites[end]), parse_sites(minor_sites[end]) if minor_sites[end] else ()) for end in (0, -1)
    )
    return first, second


def named_masses(entries: Mapping[str, str | float]) -> dict[str, float]:
    return {name: parse_mass(value) for name, value in entries.items()}


@cache
def _preset_file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def presets() -> dict[str, Linker]:
    """Every preset by name."""
    data, linkers = _preset_file(), {}
    for own in data["linkers"]:
        entry = data["families"].get(own.get("family"), {}) | own
        formula = entry["formula"]
        for name, accession in entry["names"].items():
            linkers[name] = Linker(
                name=name,
                mass=parse_mass(formula),
                ends=linker_ends(entry["sites"], entry.get("minor_sites", ())),
                formula=formula,
                mono_links=named_masses({q: formula + data["quenchers"][q] for q in entry.get("quenchers", ())}),
                stubs=named_masses(entry.get("stubs", {})),
                max_distance=entry.get("max_distance"),
                xlmod=f"XLMOD:{accession}" if accession else None,
                localised=entry.get("localised", True),
            )
    return linkers


@cache
def preset_groups() -> dict[str, tuple[str, ...]]:
    """Names that stand for several presets, with their members."""
    groups: dict[str, tuple[str, ...]] = {}
    for entry in _preset_file()["linkers"]:
        if "group" in entry:
            groups[entry["group"]] = (*groups.get(entry["group"], ()), *entry["names"])
    return groups


def xlmod_names(accession: str) -> list[str]:
    """The name and the synonyms of a term of XLMOD."""
    term = vocabulary_text("XLMOD.obo").partition(f"\nid: {accession}\n")[2].partition("[Term]")[0]
    return ["".join(groups) for groups in re.findall(r'^name: (.*)|^(?:synonym|def): "(.*?)\.?"', term, re.MULTILINE)]


def mistaken_mass(linker: Linker) -> str | None:
    """A warning if a user's own linker has a preset's name, but not its mass."""
    namesake = next((preset for name, preset in presets().items() if fold(name) == fold(linker.name)), None)
    if namesake is None or abs(namesake.mass - linker.mass) < _SAME_MASS_DA:
        return None
    return (
        f"The linker {linker.name} was searched with the {linker.mass:.4f} Da that the study gives it, but the preset "
        f"{namesake.name} adds {namesake.mass:.4f} Da to two linked peptides. Remove the mass or formula to use the "
        "preset, or rename your linker."
    )


def find_linkers(name: str) -> tuple[Linker, ...]:
    """The preset of this name, in any letter case; `formaldehyde` gives both of its links."""
    known = {preset: (preset,) for preset in presets()} | preset_groups()
    for candidate, members in known.items():
        if fold(name) in (fold(candidate), fold(re.sub("[()]", "", candidate))):
            return tuple(presets()[member] for member in members)
    raise InputError(
        f"'{name}' is no known linker.{near_names(name, known)} "
        "`xlinkflow linkers` lists the presets; any other needs a definition with a name, a formula or mass, and sites"
    )
