"""The molecules in the digest, which all runs of a study draw from.

One row each. `peptide_*` is a row of the proteome's peptides, and `site_*` and `oxidised_*` are residues of the
proteome; -1 means none. A loop-link has both of its sites in peptide a.
"""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.masses import OXYGEN, WATER
from xlinkflow.errors import InputError
from xlinkflow.simulate.proteome import Anchors, Proteome
from xlinkflow.simulate.settings import Simulation

CROSSLINKS = ("self_link", "between_link", "missing_partner", "unknown")
SAME_PEPTIDE_SHARE = 0.04
SECOND_FORM_SHARE = 0.3
"""Links that are also seen in a pair of longer or shorter peptides."""
OXIDISED_SHARE = 0.2
TREATED_ONLY_SHARE = 0.2
_ENDS = ["peptide_a", "site_a", "peptide_b", "site_b"]


def make_molecules(
    proteome: Proteome, linkers: list[Linker], settings: Simulation, rng: np.random.Generator
) -> pd.DataFrame:
    abundance = rng.lognormal(0, settings.abundance_spread, proteome.listed)
    abundance /= abundance.sum()
    interactions = _interactions(abundance, settings, rng)
    shares = settings.mixture.model_dump()
    per_share = 0.8 * settings.spectra_per_run * np.sqrt(settings.runs) / sum(shares.values()) / len(linkers)
    free = proteome.anchors(None)
    parts = []
    for number, linker in enumerate(linkers):
        linkable = proteome.anchors(linker.ends[0]), proteome.anchors(linker.ends[1])
        for kind, share in shares.items():
            if not share or (kind == "monolink" and not linker.mono_links):
                continue
            count = int(share * per_share) + 20
            proteins = _proteins(kind, count, proteome, abundance, interactions, rng)
            part = _peptides(kind, proteins, proteome, (free, free) if _is_unlinked(kind) else linkable, rng)
            added = list(linker.mono_links.values())[:2] if kind == "monolink" else [linker.mass]
            parts.append(
                part.assign(
                    kind=kind,
                    linker=-1 if _is_unlinked(kind) else number,
                    linker_mass=0.0 if _is_unlinked(kind) else rng.choice(added, len(part)),
                )
            )
    if not sum(map(len, parts)):
        raise InputError(f"{linkers[0].name} forms none of the mixture's kinds. Change the mixture or the linker")
    molecules = pd.concat(parts).drop_duplicates([*_ENDS, "linker_mass"], ignore_index=True)
    if not settings.homodimers:
        molecules = molecules[molecules["peptide_a"] != molecules["peptide_b"]].reset_index(drop=True)
    return _with_properties(molecules, proteome, settings, rng)


def _is_unlinked(kind: str) -> bool:
    return kind in ("linear", "noncovalent")


def _interactions(abundance: np.ndarray, settings: Simulation, rng: np.random.Generator) -> pd.DataFrame:
    count = max(round(settings.interactions_per_protein * len(abundance)), 1)
    first = rng.choice(len(abundance), count, p=abundance)
    second = (first + rng.integers(1, len(abundance), count)) % len(abundance)
    pairs = pd.DataFrame({"a": np.minimum(first, second), "b": np.maximum(first, second)})
    pairs = pairs.drop_duplicates(ignore_index=True)
    treated_only = (np.arange(len(pairs)) >= (1 - TREATED_ONLY_SHARE) * len(pairs)) & (settings.runs > 1)
    return pairs.assign(treated_only=treated_only, strength=rng.lognormal(0, 0.9, len(pairs)))


def _proteins(
    kind: str,
    count: int,
    proteome: Proteome,
    abundance: np.ndarray,
    interactions: pd.DataFrame,
    rng: np.random.Generator,
) -> pd.DataFrame:
    if kind == "between_link":
        return interactions.sample(count, replace=True, weights="strength", random_state=rng)
    listed = rng.choice(proteome.listed, (2, count), p=abundance)
    unlisted = rng.integers(proteome.listed, len(proteome.protein_offsets) - 1, (2, count))
    a = unlisted[0] if kind == "unknown" else listed[0]
    b = {"noncovalent": listed[1], "missing_partner": unlisted[1], "unknown": unlisted[1]}.get(kind, a)
    return pd.DataFrame({"a": a, "b": b, "treated_only": False})


def _peptides(
    kind: str, proteins: pd.DataFrame, proteome: Proteome, ends: tuple[Anchors, Anchors], rng: np.random.Generator
) -> pd.DataFrame:
    offsets, treated_only = proteome.protein_offsets, proteins["treated_only"].to_numpy()
    a, b = (end.draw(offsets[proteins[s]], offsets[proteins[s] + 1], rng) for end, s in zip(ends, "ab", strict=True))
    found = (a >= 0) & (b >= 0)
    a, b, treated_only = a[found], b[found], treated_only[found]
    if kind in CROSSLINKS:
        again = np.flatnonzero(rng.random(len(a)) < SECOND_FORM_SHARE)
        a, b = (
            np.append(rows, end.draw(end.residue[rows[again]], end.residue[rows[again]] + 1, rng))
            for end, rows in zip(ends, (a, b), strict=True)
        )
        treated_only = np.append(treated_only, treated_only[again])
    peptide_a, site_a, peptide_b, site_b = (
        ends[0].peptide[a],
        ends[0].residue[a],
        ends[1].peptide[b],
        ends[1].residue[b],
    )
    none, possible = np.full(len(a), -1), np.ones(len(a), bool)

    if kind == "self_link":
        twin = (rng.random(len(a)) < SAME_PEPTIDE_SHARE) & np.array_equal(ends[0].residue, ends[1].residue)
        peptide_b, site_b = np.where(twin, peptide_a, peptide_b), np.where(twin, site_a, site_b)
    elif kind == "looplink":
        second = ends[1].draw(proteome.start[peptide_a], proteome.stop[peptide_a] - 1, rng)
        peptide_b, site_b = none, ends[1].residue[second]
        possible = (second >= 0) & (site_b != site_a)
    elif kind in ("monolink", "linear"):
        peptide_b, site_b = none, none
    if _is_unlinked(kind):
        site_a, site_b = none, none
    table = pd.DataFrame(dict(zip(_ENDS, (peptide_a, site_a, peptide_b, site_b), strict=True)))
    return table.assign(treated_only=treated_only)[possible]


def _with_properties(
    molecules: pd.DataFrame, proteome: Proteome, settings: Simulation, rng: np.random.Generator
) -> pd.DataFrame:
    count = len(molecules)
    methionines = np.append(np.flatnonzero(proteome.letters == ord("M")), len(proteome.letters))
    is_weak = (molecules["peptide_b"].to_numpy() >= 0) & (rng.random(count) < settings.weak_partners)
    weak_side = rng.choice(["a", "b"], count)
    mass = molecules["linker_mass"].to_numpy(copy=True)
    for side in "ab":
        peptide = molecules[f"peptide_{side}"].to_numpy()
        start, stop = proteome.start[peptide], proteome.stop[peptide]
        first = methionines[np.searchsorted(methionines, start)]
        is_free = (first != molecules["site_a"].to_numpy()) & (first != molecules["site_b"].to_numpy())
        oxidised = (peptide >= 0) & (first < stop) & is_free & (rng.random(count) < OXIDISED_SHARE)
        own = proteome.mass_before[stop] - proteome.mass_before[start] + WATER + oxidised * OXYGEN
        molecules[f"oxidised_{side}"] = np.where(oxidised, first, -1)
        molecules[f"mass_{side}"] = np.where(peptide >= 0, own, 0.0)
        molecules[f"response_{side}"] = np.where(is_weak & (weak_side == side), rng.uniform(0.04, 0.3, count), 1.0)
        mass += molecules[f"mass_{side}"].to_numpy()
    return molecules.assign(mass=mass, abundance=rng.lognormal(0, 0.8, count), elution=rng.uniform(0.06, 0.94, count))
