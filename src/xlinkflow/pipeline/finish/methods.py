"""A methods paragraph that says what was done, and leaves out what was skipped."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from xlinkflow.study.model import Study
from xlinkflow.study.runs import own_enzyme
from xlinkflow.study.sections.chemistry import resolve_linkers

_STEP_PHRASES = {
    ("centroid", "openms"): "profile scans were centroided with OpenMS PeakPickerHiRes",
    ("features", "hills"): "MS1 features were found as co-eluting mass traces with a peptide's isotope pattern",
    ("features", "biosaur"): "MS1 features were found with OpenMS' Biosaur2",
    ("features", "openms"): "MS1 features were found with OpenMS FeatureFinder",
    ("precursors", "openms"): "precursors were corrected to MS1 features with OpenMS",
    ("precursors", "envelope"): "precursors were corrected by fitting an isotope model to averaged MS1 scans",
    ("mass_range", "ms1"): "isotope errors were limited to those that the MS1 peaks allow",
    ("calibration", "forest"): "masses were recalibrated where a random forest or an offset lowered the held-out error",
    ("calibration", "offset"): "masses were recalibrated by a constant offset",
    ("peak_filter", "top_n"): "the {top_n} most intense fragment peaks of each spectrum were kept",
    ("peak_filter", "window_mower"): "the {peaks_per_window} most intense peaks per {window_mz:g} m/z were kept",
}
_SCORES = {
    "percolator": "rescored with Percolator (Käll et al., Nat. Methods 4, 923, 2007) under cross-validation",
    "logistic": "rescored by a cross-validated logistic regression that corrects the search score",
    "clam": "rescored with a composite score after CRIMP",
}
_ESTIMATORS = {
    "tail": (
        "as (TD - DD + 1) / TT from the target-target, target-decoy and decoy-decoy matches (Fischer and Rappsilber, "
        "Anal. Chem. 89, 3829, 2017). For short lists, DD was subtracted in proportion to TD below 10 TD, the count "
        "was at least (TD + DD) / 3, and the added 1 (for CSMs, the mean number of spectra of a decoy pair) faded with "
        "the distance to the next decoy, along an exponential tail fitted to the decoys' scores"
    ),
    "plain": "as (TD - DD) / TT (Fischer and Rappsilber, Anal. Chem. 89, 3829, 2017)",
    "pooled": "by the pooled estimate of CRIMP 2.0 (Crowder et al.)",
}
_APART = (
    " Self links, between links and links of a peptide with its own copy were estimated apart, the last from all "
    "their decoys and from the same hypothesis at 200 wrong precursor masses."
)


def _listed(items: Sequence[str]) -> str:
    if len(items) < 2:
        return items[0] if items else "none"
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _preprocessing(study: Study, summary: Mapping[str, Any]) -> Iterator[str]:
    runs = summary["counts"]["runs"]
    for name, step in summary["steps"].items():
        phrase = _STEP_PHRASES.get((name, getattr(study.steps, name, "")), "").format(**study.peak_filter.model_dump())
        if name == "tool":
            phrase = f"spectra were processed with `{study.tool.command}`"
        if name == "calibration" and (study.calibration.precursor_ppm, study.calibration.fragment_ppm) != (None, None):
            phrase = "masses were corrected by a given offset"
        if phrase and not step["skipped"]:
            applied = step["figures"]["runs"]
            yield phrase if applied == runs else f"{phrase} ({applied} of {runs} runs)"


def _search(study: Study, proteins: int) -> str:
    digestion, modifications, search = study.digestion, study.modifications, study.search
    linkers = [f"{linker.name} ({linker.mass:+.4f} Da)" for linker in resolve_linkers(study.linkers)]
    files = _listed([path.name for path in (*study.fasta, *study.contaminants, *study.entrapment)])
    enzymes = _listed(digestion.enzyme)
    if others := sorted({own_enzyme(study, run) for run in study.runs} - {""}):
        enzymes += f" or, run by run, with {_listed(others)}"
    labels = f"Each peptide was tried with the labels {_listed(study.labels)}. " * (study.labels != ["none"])
    return (
        f"Spectra were searched for peptides linked by {_listed(linkers)} against {_counted(proteins, 'protein')} "
        f"({files}) and their reversed decoys. Proteins were digested in silico with {enzymes} "
        f"({'semi-specific' if digestion.specificity == 'semi' else 'fully specific'}, up to "
        f"{_counted(digestion.missed_cleavages, 'missed cleavage')}, {digestion.min_length} to {digestion.max_length} "
        f"residues). {labels}Fixed modifications: {_listed(modifications.fixed)}; variable modifications: "
        f"{_listed(modifications.variable)}, at most {modifications.max_variable} per peptide. Tolerances were "
        f"{search.precursor_tolerance} for precursors and {search.fragment_tolerance} for fragments, allowing "
        f"precursors to be up to {_counted(search.max_isotope_error, 'isotope peak')} off. Linear peptides, "
        "mono-links, loop-links and non-covalent pairs competed for every spectrum."
    )


def _statistics(study: Study, summary: Mapping[str, Any]) -> str:
    rescoring, counts, fdr = summary["steps"]["rescoring"], summary["counts"], study.fdr
    score = None if rescoring["skipped"] else _SCORES.get(rescoring["figures"].get("learner", rescoring["choice"]))
    levels = [
        f"{_counted(counts[table], noun)} at {100 * rate:g}%"
        for table, noun, rate in (
            ("csms", "CSM", fdr.csm),
            ("peptide_pairs", "peptide pair", fdr.peptide_pair),
            ("residue_pairs", "residue pair", fdr.residue_pair),
            ("ppis", "protein-protein interaction", fdr.ppi),
        )
    ]
    propagation, favoured, second = summary["steps"].get("propagation", {}), "", ""
    if propagation.get("figures", {}).get("matches_raised"):
        favoured = (
            f", with a prior for proteins (or their decoys) that another run of the {propagation['choice']} identified"
        )
    if counts.get("second_csms"):
        second = (
            f" Co-isolated MS1 features were searched too, and gave {_counted(counts['second_csms'], 'further CSM')} "
            "under an estimate of their own; these count at all higher levels."
        )
    return (
        f"Crosslink spectrum matches (CSMs) were {score or 'ranked by the search score'}{favoured}. False discovery "
        f"rates were estimated over all runs at each level {_ESTIMATORS[fdr.estimator]}."
        f"{_APART * (fdr.estimator != 'pooled')} "
        f"This gave {_listed(levels)}, where a residue pair counts as right if its peptides are. Site evidence was "
        f"pooled over each link's spectra, and {_counted(counts['localised_residue_pairs'], 'residue pair')} remained "
        f"localised at {100 * fdr.residue_pair:g}%, counting a wrong residue as an error too.{second}"
    )


def _quantification(study: Study, step: Mapping[str, Any]) -> Iterator[str]:
    figures = step["figures"]
    yield "Accepted ions were quantified by the area of their MS1 isotope envelope."
    if figures["transfers"]:
        yield (
            "Ions that a run had not identified were measured at their expected retention time, at "
            f"{100 * study.quantify.transfer_fdr:g}% FDR against mass-shifted decoys."
        )
    if len(figures["runs"]) > 1:
        loading = "normalised on the steadiest ions and " * (study.quantify.normalise != "none")
        yield f"Areas were {loading}combined into residue pairs and PPIs by MaxLFQ."
    if any(comparison["tested"] for comparison in figures["comparisons"]):
        compared = "The ratios of labelled pairs" if study.quantify.light else "Conditions"
        yield f"{compared} were compared by moderated t-tests with Benjamini-Hochberg correction."


def methods_paragraph(summary: Mapping[str, Any]) -> str:
    study, counts = Study.model_validate(summary["settings"]), summary["counts"]
    sentences = [
        f"The data ({_counted(counts['runs'], 'run')}, {_counted(counts['spectra'], 'MS2 scan')}) were analysed with "
        f"xlinkflow {summary['xlinkflow']}."
    ]
    if steps := list(_preprocessing(study, summary)):
        sentences.append(f"Before the search, {'; '.join(steps)}.")
    sentences += [_search(study, summary["steps"]["fasta"]["figures"]["proteins"]), _statistics(study, summary)]
    if (step := summary["steps"].get("quantify")) and not step["skipped"]:
        sentences += _quantification(study, step)
    return " ".join(sentences) + "\n"
