"""What the results suggest changing. Each rule looks at one symptom, and names its evidence and a setting."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from xlinkflow.analysis import Analysis
from xlinkflow.report.charts import percent
from xlinkflow.report.error_control import level_name
from xlinkflow.report.measurement import confident_matches
from xlinkflow.report.runs import accepted_per_run

MIN_MATCHES = 30
"""Fewer matches than this say little about a distribution."""
LOOSER_FDR = 0.05


class Advice(NamedTuple):
    finding: str
    action: str
    setting: str = ""


def why_empty(analysis: Analysis, summary: Mapping[str, Any]) -> list[Advice]:
    """Likely causes when no CSM is accepted, the likeliest first."""
    csms, psms = analysis.results.csms, analysis.results.psms
    if csms["accepted"].any():
        return []
    searched = summary["counts"]["searched"]
    if not searched:
        return [
            Advice("No spectrum could be searched.", "Check that the files hold MS2 scans with precursors and peaks.")
        ]
    kinds = psms.loc[psms["accepted"], "kind"]
    reacted = int((kinds != "linear").sum())
    linkers = ", ".join(linker.name for linker in analysis.chemistry.linkers)
    causes = list(_looser_limit(analysis))
    targets, decoys = ((csms["decoy"] == name).sum() for name in ("TT", "TD"))
    # By chance alone there are about half as many TT matches as TD matches.
    if targets - decoys > 2 * math.sqrt(targets + decoys):
        causes.append(
            Advice(
                f"{targets:,} spectra match two target peptides and only {decoys:,} a target and a decoy, "
                "so some are probably real, but too few or too weak for this FDR.",
                "Add runs or raise the limit; unfiltered/csms.tsv lists them.",
                "fdr",
            )
        )
    if len(kinds) < 0.02 * searched:
        few = f"Only {len(kinds):,}" if len(kinds) else "None"
        causes.append(
            Advice(
                f"{few} of the {searched:,} spectra match a single peptide.",
                "Check that the FASTA file is of this sample, then the enzyme and the fixed modifications.",
                "fasta, digestion, modifications",
            )
        )
        causes.append(
            Advice(
                "The masses may be further off than the tolerances allow.",
                f"They were {analysis.search.precursor_tolerance} for precursors and "
                f"{analysis.search.fragment_tolerance} for fragments."
                + " Ion-trap fragments need about 0.3 Da."
                * (analysis.search.fragment_tolerance.unit == "ppm"),
                "search.precursor_tolerance, search.fragment_tolerance",
            )
        )
    elif reacted <= 2 * analysis.fdr.psm * len(kinds):
        causes.append(
            Advice(
                f"{len(kinds):,} spectra match single peptides, but only {reacted:,} of those carry {linkers}.",
                "The proteins are right. Either the sample holds another linker, or the reaction failed.",
                "linkers",
            )
        )
    else:
        causes.append(
            Advice(
                f"{reacted:,} spectra match mono-links or loop-links, so {linkers} did react.",
                "Crosslinked peptides are rare: enrich them, and select precursors of charge 3 or more.",
            )
        )
    return causes


def advise(analysis: Analysis, summary: Mapping[str, Any]) -> list[Advice]:
    return [
        *_entrapment(summary),
        *_mass_errors(analysis, summary),
        *_isotope_errors(analysis),
        *_weak_runs(analysis, summary),
        *_long_links(analysis),
        *(_looser_limit(analysis) if analysis.results.csms["accepted"].any() else ()),
    ]


def _looser_limit(analysis: Analysis) -> Iterator[Advice]:
    csms = analysis.results.csms
    accepted = int(csms["accepted"].sum())
    looser = int(((csms["q_value"] <= LOOSER_FDR) & (csms["decoy"] == "TT")).sum())
    if looser > 1.3 * accepted:
        yield Advice(
            f"An FDR of {percent(LOOSER_FDR)} would accept {looser:,} CSMs instead of {accepted:,}.",
            f"Raise the limit if you can bear one false match in {1 / LOOSER_FDR:.0f}.",
            "fdr",
        )


def _entrapment(summary: Mapping[str, Any]) -> Iterator[Advice]:
    levels = summary["steps"].get("entrapment", {}).get("figures", {}).get("levels", [])
    # One or two entrapment matches can be bad luck at any error rate.
    excessive = [
        one for one in levels if one["one_end"] + one["both_ends"] > 2 and one["estimate"] > 2 * one["nominal"]
    ]
    if excessive:
        worst = max(excessive, key=lambda one: one["estimate"] / one["nominal"])
        yield Advice(
            f"Entrapment measures an error of {percent(worst['estimate'])} where {percent(worst['nominal'])} was "
            f"asked for ({level_name(worst)}).",
            "Lower the limit, and check that no entrapment protein resembles one in the sample.",
            "fdr",
        )


def _mass_errors(analysis: Analysis, summary: Mapping[str, Any]) -> Iterator[Advice]:
    matches, noun = confident_matches(analysis)
    if len(matches) < MIN_MATCHES:
        return
    errors = matches["precursor_ppm"].to_numpy(float)
    reach = float(np.percentile(np.abs(errors), 95))
    tolerance = analysis.search.precursor_tolerance
    if abs(np.median(errors)) > 2 and summary["steps"].get("calibration", {}).get("choice", "none") == "none":
        finding = f"Precursor masses are off by {np.median(errors):+.1f} ppm on the whole."
        yield Advice(finding, "Turn calibration on.", "steps.calibration")
    if tolerance.unit == "ppm" and reach > 0.8 * tolerance.value:
        yield Advice(
            f"One in twenty accepted {noun} has a precursor error above {reach:.1f} ppm, near the {tolerance} allowed.",
            f"Others probably fall outside it. Try {math.ceil(1.5 * tolerance.value)} ppm.",
            "search.precursor_tolerance",
        )


def _isotope_errors(analysis: Analysis) -> Iterator[Advice]:
    matches, noun = confident_matches(analysis)
    limit = analysis.search.max_isotope_error
    share = float((matches["isotope_error"] >= limit).mean()) if len(matches) >= MIN_MATCHES else 0.0
    if limit == 0:
        finding = "Precursors that name the wrong isotope peak were not tried."
        yield Advice(finding, "They are common for crosslinks: allow 2 to 4 peaks.", "search.max_isotope_error")
    elif share > 0.05:
        yield Advice(
            f"{share:.0%} of accepted {noun} need the largest isotope correction allowed, {limit}.",
            f"Some probably need more. Try {limit + 2}.",
            "search.max_isotope_error",
        )


def _weak_runs(analysis: Analysis, summary: Mapping[str, Any]) -> Iterator[Advice]:
    if summary["left_out"]:
        finding = f"Runs that could not be read are missing from every count: {_listed(list(summary['left_out']))}."
        yield Advice(finding, "Mend or convert those files, then run the same command again.")
    counts = accepted_per_run(analysis.results.csms, analysis)
    weak = counts.index[counts < 0.2 * counts.median()].tolist()
    if weak and counts.median() >= MIN_MATCHES:
        yield Advice(
            f"Some runs gave under a fifth of the usual {counts.median():,.0f} CSMs: {_listed(weak)}.",
            "Unless they are controls or sparse fractions, check their linker and how they were acquired.",
        )


def _long_links(analysis: Analysis) -> Iterator[Advice]:
    for comparison in analysis.comparisons:
        over, measured = comparison["figures"]["over_limit"], comparison["figures"]["measured"]
        if over >= 3 and over > 0.2 * measured:
            yield Advice(
                f"{over:,} of {measured:,} links are longer in {comparison['name']} than the linker can span.",
                "The protein may move or form oligomers. Try another conformation or the biological assembly, "
                "and look at those links' spectra.",
                "structures",
            )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
