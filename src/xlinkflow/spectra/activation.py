"""How a scan was acquired, from the names that files use and from Thermo's filter strings."""

import math
import re
from collections.abc import Collection
from functools import cache, lru_cache

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.spectra.scans import Scan, finite_number

_NAMES = {
    **{method.name.upper(): method for method in Activation},
    "ECD": Activation.ETD,
    "PQD": Activation.CID,
    "SA": Activation.CID,
}
_ANALYSER = re.compile(r"\b(IT|FT|AST)MS [+-]")
_STAGE = re.compile(r"(?<![\d.,])(\d+[.,]\d+)((?: ?@[a-z]+-?[\d.,]*)+)")
_LEVEL = re.compile(r"\bms(\d)\b")
_SAME_ION_MZ = 0.02
_METHOD = re.compile(r"@([a-z]+)")
_FAIMS = re.compile(r"\bcv=(-?\d+(?:[.,]\d+)?)")


@lru_cache
def activation_named(name: str) -> Activation:
    """One method, or several that were applied together, as in `ETD+SA` or `ETD/HCD`."""
    return combined([_NAMES.get(part, Activation.UNKNOWN) for part in re.split(r"[\s+/,_-]+", name.upper())])


def combined(methods: Collection[int]) -> Activation:
    """The one name for methods that were applied together."""
    return _combined(frozenset(methods))


@cache
def _combined(methods: frozenset[int]) -> Activation:
    if Activation.EThcD in methods or (Activation.ETD in methods and Activation.HCD in methods):
        return Activation.EThcD
    if Activation.ETciD in methods or (Activation.ETD in methods and Activation.CID in methods):
        return Activation.ETciD
    return next((one for one in (Activation.ETD, Activation.HCD, Activation.CID) if one in methods), Activation.UNKNOWN)


def _stages(text: str) -> list[tuple[float, str]]:
    """Each isolated m/z with its methods. Supplemental activation may name its precursor a second time."""
    level = _LEVEL.search(text)
    listed = [(finite_number(mz), methods) for mz, methods in _STAGE.findall(text)]
    repeats, stages = len(listed) - int(level[1]) + 1 if level else len(listed), listed[:1]
    for mz, methods in listed[1:]:
        if repeats > 0 and abs(mz - stages[-1][0]) < _SAME_ION_MZ:
            stages[-1], repeats = (mz, stages[-1][1] + methods), repeats - 1
        else:
            stages.append((mz, methods))
    return stages


def isolated_mz(text: str) -> float:
    """What the last stage of a filter string isolated; NaN if it has none."""
    return next((mz for mz, _ in reversed(_stages(text.lower()))), math.nan)


def apply_filter_string(scan: Scan, text: str) -> None:
    """Take what a string like `ITMS + c NSI cv=-50.00 d Full ms3 860.89@cid25.00 760.87@hcd30.00` says.

    It is the instrument's own word, so it overrules the converter's: those give an MS3 scan the activation and
    analyser of its parent, or leave out the supplemental activation of ETD.
    """
    if analyser := _ANALYSER.search(text):
        scan.ion_trap = analyser[1] == "IT"
    if math.isnan(scan.faims_volts) and (voltage := _FAIMS.search(text)):
        scan.faims_volts = finite_number(voltage[1])
    stages = _stages(text.lower())
    if not stages:
        return
    method = combined([activation_named(name) for name in _METHOD.findall(stages[-1][1])])
    if method == Activation.ETD and scan.activation in (Activation.EThcD, Activation.ETciD):
        method = Activation(scan.activation)
    elif method == Activation.ETD and " sa " in text:
        method = Activation.ETciD
    scan.activation = method or scan.activation
    if scan.ms_level > 2 and len(stages) > 1:
        scan.parent_precursor_mz = stages[-2][0]
