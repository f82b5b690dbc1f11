"""From the measured ions to the tables of every level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xlinkflow.quantify.comparisons import COMPARED, compare_channels, compare_conditions, protein_amounts
from xlinkflow.quantify.design import combine_runs
from xlinkflow.quantify.estimate.normalisation import mixing_error
from xlinkflow.quantify.estimate.rollup import roll_up
from xlinkflow.quantify.ions import LEVELS, NAMING
from xlinkflow.study.sections.quantify import Quantify

QUANTITY_COLUMNS = ["level", "id", *NAMING, "sample", "condition", "intensity", "evidence", "ions", "spectra"]
COMPARISON_COLUMNS = ["level", "id", *NAMING, *COMPARED]
RATIO_COLUMNS = ["level", "id", *NAMING, "sample", "log2_light_to_heavy", "forms"]


def by_sample(names: dict[str, pd.DataFrame], samples: pd.Series) -> dict[str, pd.DataFrame]:
    """For each level, a row for each of its ids and each sample."""
    return {
        level: table.reset_index().assign(level=level).merge(samples.drop_duplicates(), how="cross")
        for level, table in names.items()
    }


def spectral_counts(names: dict[str, pd.DataFrame], matches: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    """The rows of `quantities`, with what needs no MS1 scan."""
    sample = matches["run"].map(design.set_index("run")["sample"]).astype("str")
    conditions = design.drop_duplicates("sample").set_index("sample")["condition"]
    parts = [
        rows.join(matches.groupby([f"{level}_id", sample]).size().rename("spectra"), on=["id", "sample"])
        for level, rows in by_sample(names, design["sample"]).items()
    ]
    return (
        pd.concat(parts, ignore_index=True)
        .fillna({"spectra": 0})
        .astype({"spectra": int})
        .join(conditions, on="sample")
    )


@dataclass(frozen=True)
class Amounts:
    """`values` are normalised log2 areas of `ions` by the runs of `design`."""

    names: dict[str, pd.DataFrame]
    ions: pd.DataFrame
    values: np.ndarray
    identified: np.ndarray
    design: pd.DataFrame
    settings: Quantify

    def _groups(self, level: str) -> np.ndarray:
        return self.names[level].index.get_indexer(pd.Index(self.ions[f"{level}_id"]))

    def _per_group(self, level: str, values: np.ndarray, how: str) -> np.ndarray:
        grouped = pd.DataFrame(values).groupby(self._groups(level)).agg(how)
        return grouped.reindex(range(len(self.names[level]))).to_numpy(float)

    def _per_run_group(self, by: str, values: np.ndarray, how: str) -> np.ndarray:
        return pd.DataFrame(values.T).groupby(pd.factorize(self.design[by])[0]).agg(how).to_numpy().T

    def _rolled_up(self, by: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        values = combine_runs(self.values, self.design, by)
        return {level: roll_up(values, self._groups(level), len(self.names[level])) for level in LEVELS}

    @cached_property
    def _of_samples(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return self._rolled_up("sample")

    def quantities(self) -> pd.DataFrame:
        seen = np.isfinite(self.values)
        seen, with_ms2 = (self._per_run_group("sample", cells, "any") for cells in (seen, self.identified))
        parts = []
        for level, rows in by_sample(self.names, self.design["sample"]).items():
            amounts = self._of_samples[level][0].ravel()
            evidence = np.where(self._per_group(level, with_ms2, "sum").ravel() > 0, "ms2", "transferred")
            parts.append(
                rows[["level", "id", "sample"]].assign(
                    intensity=np.exp2(amounts),
                    evidence=np.where(np.isfinite(amounts), evidence, ""),
                    ions=self._per_group(level, seen, "sum").ravel(),
                )
            )
        return pd.concat(parts, ignore_index=True)

    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The light and the heavy values, both in the rows of the light ions."""
        is_light = (self.ions["twin_da"] > 0).to_numpy()[:, None]
        return np.where(is_light, self.values, np.nan), np.where(is_light, self.values[self.ions["twin"]], np.nan)

    def ratios(self) -> pd.DataFrame:
        """Light over heavy, as measured."""
        if not self.ions["twin_da"].any():
            return pd.DataFrame(columns=RATIO_COLUMNS)
        light, heavy = self._pairs()
        ratios = self._per_run_group("sample", light - heavy, "mean")
        seen = [self._per_run_group("sample", np.isfinite(values), "any") for values in (light, heavy)]
        parts = []
        for level, rows in by_sample(self.names, self.design["sample"]).items():
            has_light, has_heavy = (self._per_group(level, cells, "sum").ravel() > 0 for cells in seen)
            forms = np.array(["", "light", "heavy", "both"])[has_light + 2 * has_heavy]
            ratio = self._per_group(level, ratios, "median").ravel()
            parts.append(rows.assign(log2_light_to_heavy=ratio, forms=forms)[forms != ""])
        return pd.concat(parts, ignore_index=True)[RATIO_COLUMNS]

    def comparisons(self, reference: str) -> pd.DataFrame:
        if self.settings.light:
            compared = self._between_channels()
        else:
            is_same = (pd.factorize(self.design["sample"])[0] == pd.factorize(self.design["unit"])[0]).all()
            units = self._of_samples if is_same else self._rolled_up("unit")
            conditions = self.design.drop_duplicates("unit")["condition"].tolist()
            compared = {
                level: compare_conditions(*rolled, self._of_proteins(level, units["protein"][0]), conditions, reference)
                for level, rolled in units.items()
            }
        parts = [
            self.names[level].reset_index().assign(level=level).join(table).sort_values("p_value", kind="stable")
            for level, tables in compared.items()
            for table in tables
        ]
        return (
            pd.concat(parts, ignore_index=True)[COMPARISON_COLUMNS]
            if parts
            else pd.DataFrame(columns=COMPARISON_COLUMNS)
        )

    def _of_proteins(self, level: str, amounts: np.ndarray) -> np.ndarray:
        of_proteins = protein_amounts(self.names[level], self.names["protein"], amounts)
        return of_proteins * np.nan if level == "protein" else of_proteins

    def _between_channels(self) -> dict[str, list[pd.DataFrame]]:
        """The heavy condition over the light one, with swapped samples turned round."""
        light, heavy = self._pairs()
        if self.settings.normalise != "none":
            heavy = heavy - np.array([mixing_error(column) for column in (heavy - light).T])
        swapped = self.design["sample"].isin(self.settings.swapped).to_numpy()
        sides = np.where(swapped, light, heavy), np.where(swapped, heavy, light)
        of_ions = self._per_run_group("unit", sides[0] - sides[1], "mean")
        ratios = {level: self._per_group(level, of_ions, "median") for level in LEVELS}
        seen = [self._per_run_group("unit", np.isfinite(side), "any") for side in sides]
        weaker = pd.DataFrame(np.minimum(light, heavy)).mean(axis=1).to_numpy()
        return {
            level: compare_channels(
                ratios[level],
                self._per_group(level, weaker, "max").ravel(),
                [self._per_group(level, cells, "sum") > 0 for cells in seen],
                self._of_proteins(level, ratios["protein"]),
                self.settings.heavy,
                self.settings.light,
            )
            for level in LEVELS
        }
