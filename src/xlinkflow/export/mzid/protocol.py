"""The settings of the search and of error control."""

from collections.abc import Iterable, Iterator, Set
from string import ascii_letters
from typing import Any

from psims.mzid import MzIdentMLWriter, components

from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.fragmentation import COLLISIONAL, ELECTRON_DRIVEN, Activation
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.sites import ANY_RESIDUE, Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.export.mzid.terms import modification_parameter, reagent_parameter

_STUB_SUM_TOLERANCE_DA = 0.001
_UNITS = {"ppm": "parts per million", "Da": "dalton"}


def write_protocols(writer: MzIdentMLWriter, analysis: Analysis, activations: Set[Activation]) -> None:
    fdr, fragments, precursors = analysis.fdr, analysis.search.fragment_tolerance, analysis.search.precursor_tolerance
    writer.spectrum_identification_protocol(
        additional_search_params=[
            *("parent mass type mono", "fragment mass type mono", "crosslinking search"),
            *("noncovalently associated peptides search", "peptide-level scoring", "group PSMs by sequence"),
            *(("param: b ion", "param: y ion") if activations & COLLISIONAL else ()),
            *(("param: c ion", "param: z+1 ion") if activations & ELECTRON_DRIVEN else ()),
            ("FDR applied separately to self crosslinks and protein heteromeric crosslinks", True),
            ("max_isotope_error", analysis.search.max_isotope_error),
        ],
        modification_params=list(_searched_modifications(analysis.chemistry)),
        enzymes=[_enzyme(writer, analysis.chemistry)],
        fragment_tolerance=(fragments.value, None, _UNITS[fragments.unit]),
        parent_tolerance=(precursors.value, None, _UNITS[precursors.unit]),
        threshold=[
            ("crosslinked PSM-level global FDR", fdr.csm),
            ("peptide-pair sequence-level global FDR", fdr.peptide_pair),
            ("PSM:FDR threshold", fdr.psm),
        ],
    )
    writer.protein_detection_protocol(
        [("residue-pair-level global FDR", fdr.residue_pair), ("protein-pair-level global FDR", fdr.ppi)]
    )


def _enzyme(writer: MzIdentMLWriter, chemistry: Chemistry) -> components.Enzyme:
    enzyme = chemistry.enzyme
    name = "unspecific cleavage" if enzyme.is_unspecific else enzyme.name
    rules = "|".join(f"(?<=[{before}])(?=[{after}])" for before, after in enzyme.rules)
    described = writer.Enzyme(name, chemistry.missed_cleavages, 1, chemistry.semi_specific, rules)
    described.element_attrs(name=enzyme.name)

    def write_rules_only(xml: Any) -> None:
        with xml.element("SiteRegexp"):
            xml.write(rules)

    # PRIDE's validator fails on an EnzymeName that is no PSI-MS term, and psims always writes one.
    if not writer.param(name).accession:
        described.write_content = write_rules_only
    return described


def _searched_modifications(chemistry: Chemistry) -> Iterator[dict[str, Any]]:
    for fixed, group in ((True, chemistry.fixed), (False, chemistry.variable)):
        for one in group:
            yield from _on_sites(one.sites, one.mass, [modification_parameter(one.name, one.unimod)], fixed)
    for number, linker in enumerate(chemistry.linkers, 1):
        reagent = reagent_parameter(linker)
        donor, acceptor = (end.sites + end.minor_sites for end in linker.ends)
        yield from _on_sites(donor, linker.mass, [reagent, ("crosslink donor", number), *_stubs(linker)])
        yield from _on_sites(acceptor, 0.0, [reagent, ("crosslink acceptor", number)])
        for mass in linker.mono_links.values():
            yield from _on_sites(dict.fromkeys(donor + acceptor), mass, [reagent])


def _on_sites(sites: Iterable[Site], mass: float, terms: list[Any], fixed: bool = False) -> Iterator[dict[str, Any]]:
    """One SearchModification for the side chains, and one for each kind of terminus."""
    residues_by_rule: dict[str, list[str]] = {}
    for site in sites:
        rule = f"modification specificity {'protein' if site.protein_only else 'peptide'} {site.terminus}-term"
        residue = site.residue.replace(ANY_RESIDUE, "") or "."
        residues_by_rule.setdefault(rule if site.terminus else "", []).append(residue)
    for rule, residues in residues_by_rule.items():
        yield {
            "mass_delta": f"{mass:.6f}",
            "fixed": fixed,
            "residues": "." if "." in residues else " ".join(residues),
            "specificity": [{"params": [rule]}] if rule else [],
            "params": terms,
        }


def _stubs(linker: Linker) -> list[tuple[str, str]]:
    """Each stub as letter:mass:partners. A partner makes up the linker's mass, or does so but for a neutral loss."""
    masses = dict(zip(ascii_letters, linker.stubs.values(), strict=False))

    def complements(letter: str) -> set[str]:
        shortfalls = {other: abs(linker.mass - masses[letter] - mass) for other, mass in masses.items()}
        return {other for other in masses if shortfalls[other] <= min(shortfalls.values()) + _STUB_SUM_TOLERANCE_DA}

    def partners(letter: str) -> str:
        return "".join(other for other in masses if other in complements(letter) or letter in complements(other))

    name = "crosslinker cleavage characteristics"
    return [(name, f"{letter}:{mass:.6f}:{partners(letter)}") for letter, mass in masses.items()]
