"""Tables of matches as the search gives them, with known right answers and no spectra behind them."""

from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.search.columns import CRIMP_PROBABILISTIC, CRIMP_SHARED, FEATURES
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.validate.study import validate_matches

_DEFAULTS = {"run": "run1", "kind": "crosslink", "title": "", "scan": -1, "charge": 3, "linker": "DSS"}
_DEFAULTS |= {"site_a": 2, "site_b": 2, "starts_a": "10", "starts_b": "50", "proteins_a": "P1", "proteins_b": "P1"}
_DEFAULTS |= {"decoy_a": False, "decoy_b": False, "site_probability_a": 1.0, "site_probability_b": 1.0}
_DEFAULTS |= {"homodimer_null_score": np.nan, "homodimer_null_weight": 0.0, "homodimer_null_id": 0.0}
_DEFAULTS |= {"mods_a": "[]", "mods_b": "[]", "site_evidence_a": "", "site_evidence_b": ""}
_DEFAULTS |= {"precursor_ppm": 0.0, "ms1_intensity": np.nan, "peptide_a": "AKAAR", "peptide_b": "GKGGR"}


def match_table(rows):
    """Fills in whatever the rows leave out, and whatever follows from the rest."""
    table = pd.DataFrame(rows)
    for name, value in (dict.fromkeys(FEATURES + CRIMP_SHARED, 0.0) | _DEFAULTS).items():
        table[name] = table[name].fillna(value).astype(type(value)) if name in table else value
    single = ~table["kind"].isin(["crosslink", "noncovalent"])
    table.loc[single, ["peptide_b", "proteins_b", "starts_b"]] = ""
    table.loc[single & (table["kind"] != "looplink"), "site_b"] = 0
    table.loc[table["kind"].isin(["linear", "noncovalent"]), ["site_a", "site_b"]] = 0
    shared = [bool(set(a.split(";")) & set(b.split(";"))) for a, b in zip(table.proteins_a, table.proteins_b)]  # noqa: B905
    ends = table["decoy_a"].astype(int) + table["decoy_b"].astype(int)
    for side in "ab":
        if f"site_terms_{side}" not in table:
            table[f"site_terms_{side}"] = table[f"site_{side}"].astype(str) + " 0 0 0"
    return table.assign(
        spectrum_index=np.arange(len(table)),
        link_class=np.where(single, "", np.where(shared, "self", "between")),
        same_peptide=table["peptide_a"] == table["peptide_b"],
        decoy=np.where(single, np.array(["T", "D", ""])[ends], np.array(["TT", "TD", "DD"])[ends]),
        proforma=table["peptide_a"] + "//" + table["peptide_b"],
    )


def _sequences(numbers):
    letters = np.array(list("ACDEFGHMNPQSTVWY"))
    return ["AK" + "".join(row) + "R" for row in letters[numbers[:, None] // 16 ** np.arange(6) % 16]]


def random_matches(seed, true=600, false=900, proteins=200, signal=12.0, feature_signal=0.0):
    """`title` is "true" or "false". Each wrong peptide is a decoy half of the time, and half of the false matches
    have one right peptide. Only `lead` knows more than the search score, by `feature_signal`."""
    rng = np.random.default_rng(seed)
    count = true + false
    is_true = np.arange(count) < true
    protein_a = rng.integers(proteins, size=count)
    partner = (protein_a + rng.integers(3, size=count)) % proteins
    protein_b = np.where(is_true, partner, rng.integers(proteins, size=count))
    protein_b = np.where(~is_true & (rng.random(count) < 0.2), protein_a, protein_b)
    wrong = {"a": ~is_true & (rng.random(count) < 0.5), "b": ~is_true}
    score = rng.gumbel(-2, 1.5, count) + is_true * rng.gamma(2, signal / 2, count)
    table = {name: rng.normal(size=count) for name in FEATURES if name != "charge"}
    table |= {name: score + 10 + rng.normal(size=count) for name in CRIMP_PROBABILISTIC}
    table |= {
        "search_score": score,
        "title": np.where(is_true, "true", "false"),
        "shared_with_rival": rng.random(count),
    }
    table |= {"lead": rng.normal(size=count) + feature_signal * is_true, "run": rng.choice(["run1", "run2"], count)}
    for side, protein in {"a": protein_a, "b": protein_b}.items():
        start, decoy = rng.integers(1, 500, count), wrong[side] & (rng.random(count) < 0.5)
        table[f"peptide_{side}"] = _sequences((protein * 500 + start) * 2 + decoy)
        table[f"proteins_{side}"] = [f"P{number}" for number in protein]
        table |= {f"starts_{side}": start.astype(str), f"decoy_{side}": decoy}
    return match_table(table)


def protein_table(count=200, entrapment_from=None):
    absent = np.arange(count) >= (count if entrapment_from is None else entrapment_from)
    return pd.DataFrame({"accession": [f"P{n}" for n in range(count)], "entrapment": absent, "linkable_peptides": 50})


def validate(matches, rescoring="none", proteins=None, runs=None, fdr=None, **statistics):
    runs = runs or [Run(name, Path(name), sample=name) for name in ("run1", "run2")]
    proteins = protein_table() if proteins is None else proteins
    return validate_matches(matches, proteins, runs, Fdr(**fdr or {}), Statistics(**statistics), rescoring)


def record_of(results, step):
    return next(record for record in results.records if record.step == step)
