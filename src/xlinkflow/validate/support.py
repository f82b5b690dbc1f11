"""How much of the study stands behind each link and PPI, in all and by sample and condition."""

import pandas as pd

from xlinkflow.distinct import numbered
from xlinkflow.lazy import LazyTable

_ORIGIN = ["run", "sample", "condition", "replicate"]
_NAMING = ["proteins_a", "proteins_b", "positions_a", "positions_b"]


def origins_of(csms: LazyTable) -> pd.DataFrame:
    """What the CSMs' support is counted from, with texts as categories."""
    origins = csms[["csm_id", "passes", "peptide_pair_id", "residue_pair_id", "ppi_id", "ms1_intensity"]]
    origins = origins.assign(**{name: csms[name].astype("category") for name in _ORIGIN})
    return origins.assign(ion=numbered(origins["run"], csms["proforma"], csms["charge"]))


def supporting_csms(csms: pd.DataFrame, table: LazyTable, id_name: str) -> pd.DataFrame:
    """The `origins_of` CSMs that pass at their level, and each row's best one, so that no row is without support."""
    supports = (csms["passes"] | csms["csm_id"].isin(table["best_csm_id"])) & (csms[id_name] > 0)
    chosen = csms.loc[supports, [id_name, *_ORIGIN, "ion", "ms1_intensity"]]
    chosen = chosen.rename(columns={id_name: "id"}).astype({"ms1_intensity": float})
    # An ion that was fragmented several times in a run counts once, at its most intense.
    chosen = chosen.sort_values("ms1_intensity", ascending=False, kind="stable")
    repeated = chosen.duplicated(["id", "ion"])
    return chosen.assign(ms1_intensity=chosen["ms1_intensity"].mask(repeated))


def add_support(table: LazyTable, supporting: pd.DataFrame, id_name: str) -> LazyTable:
    named = supporting.assign(condition=supporting["condition"].mask(supporting["condition"] == ""))
    totals = _totals(named, ["id"], {"runs": "run", "samples": "sample", "conditions": "condition"})
    return table.assign(**totals.reindex(table[id_name]).set_axis(table.index))


def support_by(unit: str, levels: dict[str, tuple[LazyTable, pd.DataFrame]]) -> LazyTable:
    """One row for each accepted link or PPI and each sample, or each condition, that shows it.

    `levels` maps a level's name to its table and its supporting CSMs.
    """
    keys = ["id", "sample", "condition"] if unit == "sample" else ["id", "condition"]
    distinct = {"runs": "run", "replicates": "replicate"} | ({} if unit == "sample" else {"samples": "sample"})
    parts = []
    for level, (table, supporting) in levels.items():
        accepted = table.only([name for name in (f"{level}_id", *_NAMING, "contaminant") if name in table])
        rows = accepted[table["accepted"]].load().set_index(f"{level}_id")
        names, flags = rows.reindex(columns=_NAMING, fill_value=""), rows["contaminant"]
        shown = supporting[supporting["id"].isin(names.index)]
        # Replicate 1 of one sample is not replicate 1 of another; fractions of one replicate count once.
        shown = shown.assign(replicate=shown.groupby(["sample", "replicate"]).ngroup())
        totals = _totals(shown, keys, distinct).reset_index().astype(dict.fromkeys(keys[1:], "str"))
        totals = totals.join(names.astype("str"), on="id")
        columns = ["level", "id", *_NAMING, *keys[1:], "csms", *distinct, "ms1_intensity"]
        parts.append(totals.assign(level=level)[columns].join(flags, on="id"))
    return LazyTable.of(pd.concat(parts, ignore_index=True))


def _totals(supporting: pd.DataFrame, keys: list[str], distinct: dict[str, str]) -> pd.DataFrame:
    grouped = supporting.groupby(keys)
    counts = {name: grouped[column].nunique() for name, column in distinct.items()}
    return pd.DataFrame({"csms": grouped.size(), **counts, "ms1_intensity": grouped["ms1_intensity"].sum(min_count=1)})
