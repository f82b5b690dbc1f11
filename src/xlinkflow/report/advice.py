"""What the tables themselves suggest. Settings of the search are left to the diagnosis, which tries them first."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from xlinkflow.analysis import Analysis
from xlinkflow.report.charts import percent
from xlinkflow.report.error_control import level_name
from xlinkflow.report.runs import accepted_per_run

MIN_MATCHES = 30
"""Fewer matches than this say little about a distribution."""
LOOSER_FDR = 0.05


class Advice(NamedTuple):
    finding: str
    action: str
    setting: str = ""


def why_empty(analysis: Analysis, summary: Mapping[str, Any]) -> list[Advice]:
    """What the FDR limit has to do with it, when no CSM is accepted."""
    csms = analysis.results.csms
    if csms["accepted"].any():
        return []
    searched = summary["counts"]["searched"]
    if not searched:
        return [
            Advice("No spectrum could be searched.", "Check that the files hold MS2 scans with precursors and peaks.")
        ]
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
    return causes


def advise(analysis: Analysis, summary: Mapping[str, Any]) -> list[Advice]:
    return [
        *_entrapment(summary),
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
