"""Which rows and spectra go into the page. Whatever is shown keeps its best evidence one level down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlinkflow.lazy import LazyTable
from xlinkflow.study.sections.outputs import Report
from xlinkflow.validate.results import LazyResults


@dataclass(frozen=True)
class Selection:
    """Rows of the result tables, best first and numbered from 0. `csms` and `psms` gain `spectrum`: its place among
    the embedded spectra, or -1. `left_out` says in words what did not fit."""

    ppis: pd.DataFrame
    links: pd.DataFrame
    pairs: pd.DataFrame
    csms: pd.DataFrame
    psms: pd.DataFrame
    left_out: list[str]


def select(results: LazyResults, settings: Report) -> Selection:
    left_out = []

    def best(table: LazyTable, noun: str, needed: pd.Series | None = None) -> pd.DataFrame:
        first = np.flatnonzero(needed if needed is not None else [])
        chosen = pd.unique(np.append(first, np.flatnonzero(table["accepted"])))[: settings.max_rows]
        rows = table.take(np.sort(chosen)).renumbered().load()
        if (shown := rows["accepted"].sum()) < (accepted := table["accepted"].sum()):
            left_out.append(f"{accepted - shown:,} of {accepted:,} {noun} (report.max_rows)")
        return rows

    ppis = best(results.ppis, "PPIs")
    ppi_evidence = results.all_csms["csm_id"].isin(ppis["best_csm_id"])
    links_of_ppis = results.residue_pairs["residue_pair_id"].isin(results.all_csms["residue_pair_id"][ppi_evidence])
    links = best(results.residue_pairs, "links", links_of_ppis)
    pairs = best(results.peptide_pairs, "peptide pairs")
    evidence = pd.concat([level["best_csm_id"] for level in (ppis, links, pairs)]).drop_duplicates()
    csms = best(results.all_csms, "CSMs", results.all_csms["csm_id"].isin(evidence.head(settings.max_rows)))
    psms = best(results.psms, "single peptides")

    by_priority = pd.concat([evidence[evidence.isin(csms["csm_id"])], csms["csm_id"]]).drop_duplicates()
    embedded = pd.Index(by_priority.head(settings.max_spectra))
    csms["spectrum"] = embedded.get_indexer(pd.Index(csms["csm_id"]))
    room = settings.max_spectra - len(embedded)
    linker_first = (psms["kind"] == "linear").sort_values(kind="stable").index[:room]
    psms["spectrum"] = [-1 if place < 0 else len(embedded) + place for place in linker_first.get_indexer(psms.index)]
    for table, noun in ((csms, "CSMs"), (psms, "single peptides")):
        if missing := int((table["spectrum"] < 0).sum()):
            left_out.append(f"the spectra of {missing:,} of the {len(table):,} listed {noun} (report.max_spectra)")
    return Selection(ppis, links, pairs, csms, psms, left_out)
