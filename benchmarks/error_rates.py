"""Real against nominal error on simulated studies: python -m benchmarks.error_rates FOLDER [--plot FILE.svg].

Exits with 1 if, with the defaults, a real error at 1% or 5% is above the nominal one by more than chance, if under 95%
of the ranges hold the true residues, or if a long list has under 98% of what TD - DD + 1 accepts.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from benchmarks.error_plot import plot_errors
from benchmarks.simulated_search import UNCALIBRATED, Searched, search_simulation
from xlinkflow.simulate.settings import Simulation
from xlinkflow.structure.distances import positions_in
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.validate.entrapment import false_among
from xlinkflow.validate.results import Results
from xlinkflow.validate.study import validate_matches

NOMINAL = (0.0025, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1)
CHECKED = (0.01, 0.05)
LONG_LIST = 1000
_DIFFICULT: dict[str, Any] = {"signal_to_noise": 2.0, "chimeric": 0.25}
"""Fainter than the demo, so that many true matches lie near the threshold."""
_LYSATE = {"runs": 4, "spectra_per_run": 1500, "proteins": 200, "interactions_per_protein": 2.5}
_HARD = _LYSATE | {"absent_proteins": 200, "entrapment_proteins": 1000, "homologues": 0.3, "abundance_spread": 1.8}
"""Where evidence about proteins can mislead: a few abundant ones hold most spectra, many with an unlisted partner."""
_SDA = _LYSATE | {"proteins": 30, "linkers": ["SDA"]}
SCENARIOS: dict[str, tuple[int, dict[str, Any]]] = {
    "one complex": (20, {"runs": 2, "spectra_per_run": 200, "proteins": 8, "absent_proteins": 12}),
    "small database": (12, _LYSATE | {"absent_proteins": 0}),
    "large database": (3, _LYSATE | {"absent_proteins": 0, "entrapment_proteins": 4000}),
    "homologues": (4, _HARD | {"mixture": {"missing_partner": 0.25}}),
    "ion trap": (4, _LYSATE | {"proteins": 30, "ion_trap": True, "activation": "CID", "signal_to_noise": 4.0}),
    "long, no homodimers": (2, _LYSATE | {"spectra_per_run": 7000, "proteins": 600, "homodimers": False}),
    "SDA": (2, _SDA),
    "SDA, no homodimers": (2, _SDA | {"homodimers": False}),
    "formaldehyde": (1, _SDA | {"linkers": ["formaldehyde"]}),
}
"""The number of seeds, and the settings."""
VARIED = ("large database", "homologues")
VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "rescoring: none": {"rescoring": "none"},
    "rescoring: logistic": {"rescoring": "logistic"},
    "rescoring: clam": {"rescoring": "clam"},
    "estimator: plain": {"fdr": Fdr(estimator="plain")},
    "estimator: pooled": {"fdr": Fdr(estimator="pooled")},
    "aggregation: quadrature": {"statistics": Statistics(aggregation="quadrature")},
    "aggregation: crimp": {"statistics": Statistics(aggregation="crimp")},
    "ppi_score: composition": {"statistics": Statistics(ppi_score="composition")},
    "propagation: none": {"statistics": Statistics(propagation="none")},
}


def judged_lists(results: Results, truth: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The targets of each list with a `right` column. Decoys test sequences, not sites, so a link counts as right
    anywhere inside two peptides that are truly linked."""
    spans, sites, pair_of = defaultdict(list), defaultdict(list), {}
    for t in truth.to_dict("records"):
        a, b = (range(t[f"start_{side}"], t[f"start_{side}"] + len(t[f"peptide_{side}"])) for side in "ab")
        spans[t["proteins_a"], t["proteins_b"]].append((a, b))
        spans[t["proteins_b"], t["proteins_a"]].append((b, a))
        sites[t["proteins_a"], t["proteins_b"]].append((a[t["site_a"] - 1], b[t["site_b"] - 1]))
        sites[t["proteins_b"], t["proteins_a"]].append((b[t["site_b"] - 1], a[t["site_a"] - 1]))
        pair_of[t["run"], t["spectrum_index"]] = _sequences(t)

    def right_link(row: dict) -> bool:
        return any(
            int(i) in a and int(j) in b
            for p, i in zip(row["proteins_a"].split(";"), row["positions_a"].split(";"), strict=True)
            for q, j in zip(row["proteins_b"].split(";"), row["positions_b"].split(";"), strict=True)
            for a, b in spans.get((p, q), ())
        )

    def holds_sites(row: dict, column: str) -> bool:
        ends = [
            zip(row[f"proteins_{side}"].split(";"), row[f"{column}_{side}"].split(";"), strict=True) for side in "ab"
        ]
        ends = [[(p, positions_in(cell if "-" in cell else f"{cell}-{cell}")) for p, cell in end] for end in ends]
        return any(i in a and j in b for p, a in ends[0] for q, b in ends[1] for i, j in sites.get((p, q), ()))

    def right_ppi(row: dict) -> bool:
        return any((p, q) in spans for p in row["proteins_a"].split(";") for q in row["proteins_b"].split(";"))

    def right_csm(row: dict) -> bool:
        return pair_of.get((row["run"], row["spectrum_index"])) == _sequences(row)

    levels = {"CSMs": (results.csms, right_csm), "links": (results.residue_pairs, right_link)}
    for name, (table, is_right) in (levels | {"PPIs": (results.ppis, right_ppi)}).items():
        targets = table[(table["decoy"] == "TT") & (table["q_value"] <= max(NOMINAL))]
        facts = targets.filter(regex="^(run|spectrum_index|(peptide|proteins|positions)_[ab])$").to_dict("records")
        targets = targets.assign(right=np.array([is_right(row) for row in facts], bool))
        if name == "PPIs":
            yield name, targets
        else:
            yield from ((f"{kind} {name}", rows) for kind, rows in targets.groupby("category"))
    links = results.residue_pairs.query("decoy == 'TT'")
    for name, column, q_value in (
        ("exact sites", "positions", "site_q_value"),
        ("ranges", "position_range", "q_value"),
    ):
        kept = links[links[q_value] <= max(NOMINAL)]
        right = np.array([holds_sites(row, column) for row in kept.to_dict("records")], bool)
        yield name, kept.assign(right=right, q_value=kept[q_value])


def _sequences(row: dict) -> list[str]:
    return sorted(row[f"peptide_{side}"].replace("I", "L") for side in "ab")


def count_errors(searched: Searched, variant: str) -> Iterator[dict[str, Any]]:
    options: dict[str, Any] = {"fdr": Fdr(), "statistics": Statistics()} | VARIANTS[variant]
    results = validate_matches(searched.matches, searched.proteins, searched.runs, **options)
    ratio = next(record for record in results.records if record.step == "entrapment").figures.get("ratio")
    for name, targets in judged_lists(results, searched.truth):
        for nominal in NOMINAL:
            kept = targets[targets["q_value"] <= nominal]
            _, one_end, both_ends = np.bincount(kept["entrapment"], minlength=3)
            entrapped = false_among(one_end, both_ends, ratio, not name.startswith("self")) if ratio else 0
            counts = {"accepted": len(kept), "false": int((~kept["right"]).sum()), "by_entrapment": entrapped}
            if name.endswith("links"):
                published = (np.maximum(targets["td_above"] - targets["dd_above"], 0) + 1) / targets["targets_above"]
                counts["published"] = np.max(targets["targets_above"][published <= nominal].to_numpy(), initial=0)
            yield {"variant": variant, "list": name, "nominal": nominal} | counts


def measure(folder: Path, variants: list[str], first_seed: int) -> pd.DataFrame:
    """Counts summed over the seeds."""
    rows = []
    for scenario, (seeds, settings) in SCENARIOS.items():
        for seed in range(first_seed, first_seed + seeds):
            simulation = Simulation(seed=seed, **UNCALIBRATED | _DIFFICULT | settings)
            searched = search_simulation(folder / f"{scenario.replace(',', '').replace(' ', '_')}_{seed}", simulation)
            tried = variants if scenario in VARIED else ["defaults", "estimator: plain"]
            rows += [row | {"scenario": scenario} for variant in tried for row in count_errors(searched, variant)]
    totals = pd.DataFrame(rows).groupby(["scenario", "variant", "list", "nominal"], sort=False).sum().reset_index()
    return totals.assign(real=totals["false"] / totals["accepted"].clip(lower=1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the searches; empty it after a change to the search")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--defaults-only", action="store_true")
    parser.add_argument("--first-seed", type=int, default=1)
    arguments = parser.parse_args()
    errors = measure(
        arguments.folder, ["defaults"] if arguments.defaults_only else list(VARIANTS), arguments.first_seed
    )
    errors.to_csv(arguments.folder / "errors.tsv", sep="\t", index=False)
    if arguments.plot:
        plot_errors(errors, arguments.plot)

    checked = errors[errors["nominal"].isin(CHECKED)]
    cell = (checked["accepted"] - checked["false"]).astype(str) + checked["real"].map(" ({:.1%})".format)
    table = checked.assign(cell=cell).pivot(index=["scenario", "nominal", "variant"], columns="list", values="cell")
    print("True rows (real error)", table.to_string(), sep="\n")
    defaults = checked[checked["variant"] == "defaults"]
    entrapped = defaults[defaults["by_entrapment"] > 0][["scenario", "list", "nominal", "false", "by_entrapment"]]
    print("False rows, by the truth and as estimated by entrapment", entrapped.round(2).to_string(), sep="\n")
    seeds = defaults["scenario"].map(lambda name: SCENARIOS[name][0])
    long = defaults[defaults["published"] > LONG_LIST * seeds]
    print(
        "Long lists, and what TD - DD + 1 accepts",
        long[["scenario", "list", "nominal", "accepted", "published"]],
        sep="\n",
    )
    # Spectra of one wrong pair come together, so only the levels above them vary binomially.
    counted = defaults[~defaults["list"].str.endswith(("CSMs", "ranges"))]
    spectra = defaults[defaults["list"].isin(["self CSMs", "between CSMs"])]
    missed = pd.concat(
        [
            spectra[spectra["real"] > 1.5 * spectra["nominal"]],
            counted[binom.sf(counted["false"] - 1, counted["accepted"], counted["nominal"]) < 0.01],
            defaults[(defaults["list"] == "ranges") & (defaults["nominal"] == 0.01) & (defaults["real"] > 0.05)],
            long[long["accepted"] < 0.98 * long["published"]],
        ]
    )
    if len(missed):
        print("Missed", missed.to_string(), sep="\n")
    return int(len(missed) > 0)


if __name__ == "__main__":
    sys.exit(main())
