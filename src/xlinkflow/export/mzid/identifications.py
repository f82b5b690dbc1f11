"""One SpectrumIdentificationResult for each match."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import rows
from xlinkflow.distinct import map_distinct
from xlinkflow.export.mzid.sequences import Sequences, sides_of
from xlinkflow.export.mzid.terms import term
from xlinkflow.export.text import xml_text
from xlinkflow.lazy import LazyTable
from xlinkflow.structure.distances import residues

_COLUMNS = (
    "run spectrum_index scan title rt_seconds charge precursor_mz calculated_mz kind linker linker_mass mono_link "
    "end_a score q_value passes peptide_a peptide_b mods_a mods_b site_a site_b proteins_a proteins_b starts_a "
    "starts_b decoy_a decoy_b"
)
_CSM_COLUMNS = "peptide_pair_id pair_q_value pair_passes residue_pair_id turned second_match"


def exported_csms(analysis: Analysis) -> LazyTable:
    """The CSMs behind the residue pairs that pass: readers take every passing CSM for a link.

    A PPI that passes without any of its residue pairs keeps its best CSM, marked as not passing.
    """
    links, ppis, csms = analysis.results.residue_pairs, analysis.results.ppis, analysis.reported_csms
    linked = csms["residue_pair_id"].isin(links["residue_pair_id"][links["passes"]])
    alone = ppis["passes"] & ~ppis["ppi_id"].isin(csms["ppi_id"][linked])
    return csms.assign(passes=csms["passes"] & linked)[linked | csms["csm_id"].isin(ppis["best_csm_id"][alone])]


def reported_matches(analysis: Analysis, csms: LazyTable) -> LazyTable:
    """Those CSMs and the other matches that pass, decoys too, in the order of each run's file.

    The schema needs a match, so if nothing passes, the best rejected single peptide stands in.
    """
    results = analysis.results
    # An id is its row's number, from 1.
    pairs = results.peptide_pairs.take(csms["peptide_pair_id"].to_numpy() - 1)
    links = results.residue_pairs.take(csms["residue_pair_id"].to_numpy() - 1)
    ends = (table[name] for table in (csms, links) for name in ("proteins_a", "positions_a"))
    alike = map_distinct(_share_a_residue, bool, *ends) & (csms["decoy_a"] == links["decoy_a"].to_numpy())
    csms = csms.assign(pair_q_value=pairs["q_value"].array, pair_passes=pairs["passes"].array, turned=~alike)
    unlinked: dict[str, Any] = dict(zip(_CSM_COLUMNS.split(), (0, 1.0, False, 0, False, False), strict=True))
    psms, unbound = results.psms[results.psms["passes"]], results.noncovalent
    if not len(csms) and not len(psms):
        psms = results.psms[np.arange(len(results.psms)) == 0]
    # The search gives no site for a linker inside a non-covalent pair, and readers need one.
    unbound = unbound[unbound["passes"] & (unbound["linker"] == "")]
    tables = [csms, psms.assign(**unlinked), unbound.assign(**unlinked)]
    matches = LazyTable.concat(tables, f"{_COLUMNS} {_CSM_COLUMNS} activation".split())
    keys = matches["second_match"], matches["spectrum_index"], pd.factorize(matches["run"], sort=True)[0]
    return matches.take(np.lexsort(keys)).renumbered()


def _share_a_residue(*cells: str) -> bool:
    return not set(residues(*cells[:2])).isdisjoint(residues(*cells[2:]))


def identification_results(matches: pd.DataFrame, spectra_id: str, sequences: Sequences) -> Iterator[str]:
    """For the matches of one run, which its peak list holds in the same order."""
    for index, match in enumerate(rows(matches, f"{_COLUMNS} {_CSM_COLUMNS}")):
        result_id = f"{spectra_id}_{match.spectrum_index}" + "_second" * match.second_match
        sides = sides_of(match)
        attributes = (
            f'rank="1" chargeState="{match.charge}" experimentalMassToCharge="{match.precursor_mz:.6f}" '
            f'calculatedMassToCharge="{match.calculated_mz:.6f}" passThreshold="{xml_text(match.passes)}"'
        )
        scores = _scores(match.kind).format(match, xml_text(match.pair_passes))
        spectrum = f'spectraData_ref="{spectra_id}" spectrumID="index={index}"'
        parts = [f'<SpectrumIdentificationResult id="{result_id}" {spectrum}>\n']
        # Items follow the residue pair's order, or PRIDE's reader lists the pair once in each direction.
        link_ends = "ba" if match.turned else "ab"
        items = zip(link_ends, "ab", sides, sequences.peptide_ids(match, sides), strict=False)
        for link_end, letter, side, peptide_id in sorted(items):
            item_id = f"{result_id}_{letter}"
            parts.append(f'<SpectrumIdentificationItem id="{item_id}" peptide_ref="{peptide_id}" {attributes}>\n')
            evidence = sequences.evidence_ids(peptide_id, side, item_id, match.passes)
            parts += [f'<PeptideEvidenceRef peptideEvidence_ref="{one}"/>\n' for one in evidence]
            parts.append(scores)
            if match.kind == "crosslink":
                parts.append(term("residue-pair ref", f"{match.residue_pair_id}.{link_end}"))
            parts.append("</SpectrumIdentificationItem>\n")
        parts.append(term("spectrum title", match.title) if match.title else "")
        parts.append(term("peak list scans", str(match.scan)) if match.scan >= 0 else "")
        parts.append("" if math.isnan(match.rt_seconds) else term("scan start time", match.rt_seconds, "second"))
        yield "".join(parts) + "</SpectrumIdentificationResult>\n"


@cache
def _scores(kind: str) -> str:
    """What all items of a match share, with fields for the match's values."""
    score = term("search engine specific score", "{0.score:.8g}")
    if kind == "crosslink":
        return (
            term("crosslink spectrum identification item", "1")
            + score
            + term("crosslinked PSM-level global FDR", "{0.q_value:.8g}")
            + term("peptide group ID", "pair_{0.peptide_pair_id}")
            + term("peptide-pair sequence-level global FDR", "{0.pair_q_value:.8g}")
            + term("peptide-pair passes threshold", "{1}")
        )
    score += term("PSM-level q-value", "{0.q_value:.8g}")
    if kind == "noncovalent":
        return term("noncovalently associated peptides spectrum identification item", "1") + score
    return term("looplink spectrum identification item") + score if kind == "looplink" else score
