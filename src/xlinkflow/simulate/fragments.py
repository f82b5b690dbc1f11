"""The fragments of many molecules at once, as neutral masses with relative intensities."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import COLLISIONAL, ELECTRON_DRIVEN, Activation
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.masses import AMMONIA, HYDROGEN, OXYGEN, WATER
from xlinkflow.peaks import gather_ranges
from xlinkflow.simulate.proteome import Proteome

CLEAVED_SHARE = 0.75
"""Link-carrying fragments of a cleavable linker that hold a stub instead of the partner."""
LINKED_INTENSITY = 0.55
SIGNATURE_SHARE, SIGNATURE_INTENSITY = 0.7, 5.0
LOSS_SHARE, LOSS_INTENSITY = 0.15, 0.35
INTERNAL_SHARE, INTERNAL_INTENSITY = 0.3, 0.2


class Series(NamedTuple):
    c_terminal: bool
    added_mass: float
    intensity: float


COLLISIONAL_SERIES = (Series(False, 0.0, 0.45), Series(True, WATER, 1.0))
ELECTRON_SERIES = (Series(False, AMMONIA, 0.7), Series(True, WATER - AMMONIA + HYDROGEN, 0.7))


class Fragments(NamedTuple):
    """`source` is the row of the molecule that broke. An intensity of 1 is a median y ion."""

    source: np.ndarray
    mass: np.ndarray
    intensity: np.ndarray

    def take(self, rows: np.ndarray) -> "Fragments":
        return Fragments(*(values[rows] for values in self))


def join(parts: list[Fragments]) -> Fragments:
    return Fragments(*map(np.concatenate, zip(*parts, strict=True)))


def fragment(
    molecules: pd.DataFrame, proteome: Proteome, linkers: list[Linker], activation: Activation, rng: np.random.Generator
) -> Fragments:
    peptides = _peptides(molecules, proteome)
    collisional = activation in COLLISIONAL
    all_series = COLLISIONAL_SERIES * collisional + ELECTRON_SERIES * (activation in ELECTRON_DRIVEN)
    parts = []
    for number, same_linker in peptides.groupby("linker"):
        linker = linkers[int(str(number))] if number != -1 else None
        stubs = np.array(list(linker.stubs.values()) if linker and collisional else [])
        localised = linker is None or linker.localised
        # A link with no fixed site gives each fragment both with and without it.
        for series in all_series * (1 if localised else 2):
            parts.append(_backbone(same_linker, series, proteome, stubs, localised, rng))
        parts.append(_whole_peptides(same_linker, stubs if linker else np.zeros(1), rng))
    found = join(parts)
    if not collisional:
        return found
    losing = found.take(rng.random(len(found.mass)) < LOSS_SHARE)
    lost = rng.choice([WATER, AMMONIA], len(losing.mass))
    losses = Fragments(losing.source, losing.mass - lost, losing.intensity * LOSS_INTENSITY)
    return join([found, losses, _internal(peptides, proteome, rng)])


def _peptides(molecules: pd.DataFrame, proteome: Proteome) -> pd.DataFrame:
    """One row for each peptide. A fragment that holds `first_site` to `last_site` gains the `attached` mass."""
    sides = []
    is_loop = (molecules["kind"] == "looplink").to_numpy()
    for side, other in ("ab", "ba"):
        number, site = molecules[f"peptide_{side}"].to_numpy(), molecules[f"site_{side}"].to_numpy()
        second_site = np.where(is_loop, molecules[f"site_{other}"], site)
        peptide = {
            "source": np.arange(len(molecules)),
            "start": proteome.start[number],
            "stop": proteome.stop[number],
            "first_site": np.minimum(site, second_site),
            "last_site": np.maximum(site, second_site),
            "attached": (molecules["linker_mass"] + molecules[f"mass_{other}"]).to_numpy(),
            "paired": molecules[f"peptide_{other}"].to_numpy() >= 0,
            "linker": molecules["linker"].to_numpy(),
        } | {name: molecules[f"{name}_{side}"].to_numpy() for name in ("oxidised", "mass", "response")}
        sides.append(pd.DataFrame(peptide)[number >= 0])
    return pd.concat(sides, ignore_index=True)


def _bonds(peptides: pd.DataFrame) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """For each backbone bond: its peptide's columns, and the residue after it."""
    offsets, bond = gather_ranges(peptides["start"].to_numpy() + 1, peptides["stop"].to_numpy())
    return {name: np.repeat(peptides[name].to_numpy(), np.diff(offsets)) for name in peptides.columns}, bond


def _residue_mass(low: np.ndarray, high: np.ndarray, oxidised: np.ndarray, proteome: Proteome) -> np.ndarray:
    return proteome.mass_before[high] - proteome.mass_before[low] + OXYGEN * ((low <= oxidised) & (oxidised < high))


def _backbone(
    peptides: pd.DataFrame,
    series: Series,
    proteome: Proteome,
    stubs: np.ndarray,
    localised: bool,
    rng: np.random.Generator,
) -> Fragments:
    peptide, bond = _bonds(peptides)
    low, high = (bond, peptide["stop"]) if series.c_terminal else (peptide["start"], bond)
    first_site, last_site = peptide["first_site"], peptide["last_site"]
    if not localised:
        anywhere = rng.integers(peptide["start"], peptide["stop"])
        first_site, last_site = (np.where(peptide["paired"], anywhere, site) for site in (first_site, last_site))
    linked = (low <= first_site) & (last_site < high)
    attached, is_heavy = peptide["attached"], linked & peptide["paired"]
    if len(stubs):
        cleaved = is_heavy & (rng.random(len(bond)) < CLEAVED_SHARE)
        # Formaldehyde's 24 Da link mostly splits in half.
        stub = rng.choice(stubs, len(bond)) if localised else np.median(stubs)
        attached, is_heavy = np.where(cleaved, stub, attached), is_heavy & ~cleaved
    mass = _residue_mass(low, high, peptide["oxidised"], proteome) + series.added_mass + linked * attached
    intensity = series.intensity * peptide["response"] * proteome.fragility[int(series.c_terminal), bond]
    intensity *= np.where(is_heavy, LINKED_INTENSITY, 1) * np.minimum(1, 10 / (high - low))
    inside_loop = (first_site < bond) & (bond <= last_site)
    return Fragments(peptide["source"], mass, intensity).take(~inside_loop)


def _whole_peptides(peptides: pd.DataFrame, stubs: np.ndarray, rng: np.random.Generator) -> Fragments:
    """Signature ions of a cleavable link, and the two halves of a non-covalent pair."""
    paired = peptides[peptides["paired"]]
    source, mass, response = (np.repeat(paired[c].to_numpy(), len(stubs)) for c in ("source", "mass", "response"))
    whole = Fragments(source, mass + np.tile(stubs, len(paired)), SIGNATURE_INTENSITY * np.sqrt(response))
    return whole.take(rng.random(len(source)) < SIGNATURE_SHARE)


def _internal(peptides: pd.DataFrame, proteome: Proteome, rng: np.random.Generator) -> Fragments:
    """Short link-free pieces from two cleavages: unlike random noise, they weigh what real b ions can."""
    peptide, low = _bonds(peptides)
    high = np.minimum(low + rng.integers(2, 5, len(low)), peptide["stop"] - 1)
    is_free = ~((low <= peptide["first_site"]) & (peptide["first_site"] < high))
    is_free &= ~((low <= peptide["last_site"]) & (peptide["last_site"] < high))
    intensity = INTERNAL_INTENSITY * peptide["response"] * proteome.fragility[1, low]
    pieces = Fragments(peptide["source"], _residue_mass(low, high, peptide["oxidised"], proteome), intensity)
    return pieces.take(is_free & (high - low >= 2) & (rng.random(len(low)) < INTERNAL_SHARE))
