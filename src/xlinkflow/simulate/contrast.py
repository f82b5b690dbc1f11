"""What differs between the runs of a quantitative study: amounts, loading, retention and what gets fragmented."""

import numpy as np
import pandas as pd

from xlinkflow.simulate.settings import Contrast

_FOLDS = (2, 3, 4)
_APEX_SCATTER_SECONDS = 1.5
_ION_SCATTER, _CV_SPREAD = 0.08, 0.4
_LINK = ["proteins_a", "positions_a", "proteins_b", "positions_b"]


def with_changes(
    molecules: pd.DataFrame, described: pd.DataFrame, settings: Contrast, rng: np.random.Generator
) -> pd.DataFrame:
    """Adds `source`, shared by a link's forms or a protein's plain peptides, its `cv`, and `log2_fold_change`.

    That is treated over control, and infinite for a link that one of them lacks.
    """
    sites = np.sort(molecules[["site_a", "site_b"]].to_numpy(), axis=1)
    proteins, names = pd.factorize(pd.concat([described["proteins_a"], described["proteins_b"]]))
    first, second = proteins.reshape(2, -1)
    is_linked = molecules["linker"].to_numpy() >= 0
    source = np.unique(np.column_stack([sites, np.where(is_linked, -1, first)]), axis=0, return_inverse=True)[1]

    def changes(count: int, share: float) -> np.ndarray:
        return np.log2(rng.choice(_FOLDS, count)) * rng.choice([-1, 1], count) * (rng.random(count) < share)

    of_protein = changes(len(names), settings.changed_proteins)
    inherited = (of_protein[first] + of_protein[np.where(molecules["peptide_b"] >= 0, second, first)]) / 2
    own = changes(source.max() + 1, settings.changed_links)
    absent = rng.random(len(own)) < settings.absent_links
    own[absent] = rng.choice([-np.inf, np.inf], absent.sum())
    own[source[molecules["treated_only"]]] = np.inf
    cv = settings.replicate_cv * rng.lognormal(0, _CV_SPREAD, len(own))[source]
    return molecules.assign(source=source, cv=cv, log2_fold_change=inherited + np.where(is_linked, own[source], 0))


def change_truth(molecules: pd.DataFrame, described: pd.DataFrame) -> pd.DataFrame:
    """One row for each residue pair, with the lower accession and position first."""
    a, b = ([described[f"proteins_{s}"], described[f"start_{s}"] + described[f"site_{s}"] - 1] for s in "ab")
    swap = (a[0] > b[0]) | ((a[0] == b[0]) & (a[1] > b[1]))
    ends = [one.mask(swap, other) for one, other in zip(a + b, b + a, strict=True)]
    links = pd.DataFrame(dict(zip(_LINK, ends, strict=True))).assign(log2_fold_change=molecules["log2_fold_change"])
    return links[molecules["kind"].isin(["self_link", "between_link"])].drop_duplicates(_LINK).sort_values(_LINK)


def in_one_run(
    ions: pd.DataFrame,
    molecules: pd.DataFrame,
    treated: bool,
    run_seconds: float,
    settings: Contrast,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Those of the study's ions that this run's sample holds, at its amounts and times."""
    molecule = ions["molecule"].to_numpy()
    change, source = (molecules[name].to_numpy()[molecule] for name in ("log2_fold_change", "source"))
    change = change / 2 if treated else -change / 2
    biological = np.exp(rng.normal(size=source.max() + 1)[source] * molecules["cv"].to_numpy()[molecule])
    amount = np.exp2(np.where(change == np.inf, 0, change)) * biological * rng.lognormal(0, settings.loading_cv)

    # Each run is off by half of the drift at most, so that two runs differ by all of it at most.
    phase = ions["apex_seconds"].to_numpy()[:, None] / run_seconds * np.pi * np.arange(4)
    shift = np.cos(phase) @ (rng.normal(size=4) / np.arange(1, 5))
    shift *= settings.drift_seconds / 2 / np.abs(shift).max()
    shift += rng.normal(0, _APEX_SCATTER_SECONDS, len(molecules))[molecule]
    height = ions["height"] * amount * rng.lognormal(0, _ION_SCATTER, len(ions))
    return ions.assign(height=height, apex_seconds=ions["apex_seconds"] + shift)[amount > 0].reset_index(drop=True)


def fragmented_ions(ions: pd.DataFrame, scans: int, settings: Contrast, rng: np.random.Generator) -> np.ndarray:
    """The ion of each MS2 scan. Intense ions are likelier to be picked, and spare scans repeat an ion."""
    weight = np.sqrt(ions["height"].to_numpy())
    count = min(max(round(settings.fragmented * len(ions)), 1), scans)
    picked = rng.choice(len(ions), count, replace=False, p=weight / weight.sum())
    return np.append(picked, rng.choice(picked, scans - count))
