"""The settings of the search and of error control."""

from collections.abc import Iterable, Iterator, Set
from string import ascii_letters

from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.fragmentation import COLLISIONAL, ELECTRON_DRIVEN, Activation
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.sites import ANY_RESIDUE, Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.export.mzid.terms import ACCESSIONS, modification_term, reagent_term, term
from xlinkflow.export.text import element

_STUB_SUM_TOLERANCE_DA = 0.001


def protocols(analysis: Analysis, activations: Set[Activation]) -> str:
    fdr = analysis.fdr
    parameters = [
        *("parent mass type mono", "fragment mass type mono", "crosslinking search"),
        *("noncovalently associated peptides search", "peptide-level scoring", "group PSMs by sequence"),
        *(("param: b ion", "param: y ion") if activations & COLLISIONAL else ()),
        *(("param: c ion", "param: z+1 ion") if activations & ELECTRON_DRIVEN else ()),
    ]
    search = element(
        "SpectrumIdentificationProtocol",
        element("SearchType", term("ms-ms search")),
        element(
            "AdditionalSearchParams",
            *map(term, parameters),
            term("FDR applied separately to self crosslinks and protein heteromeric crosslinks", True),
            element("userParam", name="max_isotope_error", value=analysis.search.max_isotope_error),
        ),
        element("ModificationParams", *_searched_modifications(analysis.chemistry)),
        element("Enzymes", _enzyme(analysis.chemistry)),
        _tolerance("FragmentTolerance", analysis.search.fragment_tolerance),
        _tolerance("ParentTolerance", analysis.search.precursor_tolerance),
        element(
            "Threshold",
            term("crosslinked PSM-level global FDR", fdr.csm),
            term("peptide-pair sequence-level global FDR", fdr.peptide_pair),
            term("PSM:FDR threshold", fdr.psm),
        ),
        id="search_protocol",
        analysisSoftware_ref="xlinkflow",
    )
    limits = term("residue-pair-level global FDR", fdr.residue_pair), term("protein-pair-level global FDR", fdr.ppi)
    proteins = element(
        "ProteinDetectionProtocol",
        element("Threshold", *limits),
        id="protein_protocol",
        analysisSoftware_ref="xlinkflow",
    )
    return element("AnalysisProtocolCollection", search, proteins)


def _tolerance(tag: str, tolerance: Tolerance) -> str:
    signs = ("plus", "minus")
    return element(tag, *(term(f"search tolerance {sign} value", tolerance.value, tolerance.unit) for sign in signs))


def _enzyme(chemistry: Chemistry) -> str:
    enzyme = chemistry.enzyme
    name = "unspecific cleavage" if enzyme.is_unspecific else enzyme.name[0].upper() + enzyme.name[1:]
    rules = "|".join(f"(?&lt;=[{before}])(?=[{after}])" for before, after in enzyme.rules)
    return element(
        "Enzyme",
        element("SiteRegexp", rules),
        element("EnzymeName", term(name)) if name in ACCESSIONS else "",
        id="enzyme",
        name=enzyme.name,
        missedCleavages=chemistry.missed_cleavages,
        semiSpecific=chemistry.semi_specific,
    )


def _searched_modifications(chemistry: Chemistry) -> Iterator[str]:
    for fixed, group in ((True, chemistry.fixed), (False, chemistry.variable)):
        for one in group:
            yield from _on_sites(one.sites, one.mass, modification_term(one.name, one.unimod), fixed)
    for number, linker in enumerate(chemistry.linkers, 1):
        reagent = reagent_term(linker)
        donor, acceptor = (end.sites + end.minor_sites for end in linker.ends)
        yield from _on_sites(donor, linker.mass, reagent + term("crosslink donor", number) + _stubs(linker))
        yield from _on_sites(acceptor, 0.0, reagent + term("crosslink acceptor", number))
        for mass in linker.mono_links.values():
            yield from _on_sites(dict.fromkeys(donor + acceptor), mass, reagent)


def _on_sites(sites: Iterable[Site], mass: float, terms: str, fixed: bool = False) -> Iterator[str]:
    """One element for the side chains, and one for each kind of terminus."""
    residues_by_rule: dict[str, list[str]] = {}
    for site in sites:
        name = f"modification specificity {'protein' if site.protein_only else 'peptide'} {site.terminus}-term"
        rule = element("SpecificityRules", term(name)) if site.terminus else ""
        residues_by_rule.setdefault(rule, []).append(site.residue.replace(ANY_RESIDUE, "") or ".")
    for rule, residues in residues_by_rule.items():
        listed = "." if "." in residues else " ".join(residues)
        yield element("SearchModification", rule, terms, fixedMod=fixed, massDelta=f"{mass:.6f}", residues=listed)


def _stubs(linker: Linker) -> str:
    """Each stub as letter:mass:partners. A partner makes up the linker's mass, or does so but for a neutral loss."""
    masses = dict(zip(ascii_letters, linker.stubs.values(), strict=False))

    def complements(letter: str) -> set[str]:
        shortfalls = {other: abs(linker.mass - masses[letter] - mass) for other, mass in masses.items()}
        return {other for other in masses if shortfalls[other] <= min(shortfalls.values()) + _STUB_SUM_TOLERANCE_DA}

    def partners(letter: str) -> str:
        return "".join(other for other in masses if other in complements(letter) or letter in complements(other))

    name = "crosslinker cleavage characteristics"
    return "".join(term(name, f"{letter}:{mass:.6f}:{partners(letter)}") for letter, mass in masses.items())
