"""How a scan was acquired, from the names that files use and from Thermo's filter strings."""

import math
import re
from collections.abc import Collection

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.spectra.scans import Scan, finite_number

_NAMES = {
    **{method.name.upper(): method for method in Activation},
    "ECD": Activation.ETD,
    "PQD": Activation.CID,
    "ETD+SA": Activation.ETciD,
}
_ANALYSER = re.compile(r"\b(IT|FT|AST)MS [+-]")
_STAGE = re.compile(r"(?<![\d.,])(\d+[.,]\d+)((?:@[a-z]+-?[\d.,]*)+)")
_METHOD = re.compile(r"@([a-z]+)")
_FAIMS = re.compile(r"\bcv=(-?\d+(?:[.,]\d+)?)")


def activation_named(name: str) -> Activation:
    return _NAMES.get(name.strip().upper(), Activation.UNKNOWN)


def combined(methods: Collection[int]) -> Activation:
    """The one name for methods that were applied together."""
    if Activation.EThcD in methods or (Activation.ETD in methods and Activation.HCD in methods):
        return Activation.EThcD
    if Activation.ETciD in methods or (Activation.ETD in methods and Activation.CID in methods):
        return Activation.ETciD
    return next((one for one in (Activation.ETD, Activation.HCD, Activation.CID) if one in methods), Activation.UNKNOWN)


def apply_filter_string(scan: Scan, text: str) -> None:
    """Take what a string like `ITMS + c NSI cv=-50.00 d Full ms3 860.89@cid25.00 760.87@hcd30.00` says.

    It is the instrument's own word, so it overrules the converter's: those give an MS3 scan the activation and
    analyser of its parent, or leave out the supplemental activation of ETD.
    """
    if analyser := _ANALYSER.search(text):
        scan.ion_trap = analyser[1] == "IT"
    if math.isnan(scan.faims_volts) and (voltage := _FAIMS.search(text)):
        scan.faims_volts = finite_number(voltage[1])
    stages = _STAGE.findall(text)
    if not stages:
        return
    method = combined([activation_named(name) for name in _METHOD.findall(stages[-1][1])])
    if method == Activation.ETD and scan.activation in (Activation.EThcD, Activation.ETciD):
        method = Activation(scan.activation)
    elif method == Activation.ETD and " sa " in text:
        method = Activation.ETciD
    scan.activation = method or scan.activation
    if scan.ms_level > 2 and len(stages) > 1:
        scan.parent_precursor_mz = finite_number(stages[-2][0])
