"""The MS2 text format: an S line starts each spectrum, Z lines give charge and mass, I lines anything else."""

import math
from collections.abc import Iterator
from pathlib import Path

from xlinkflow.chemistry.masses import PROTON
from xlinkflow.spectra.activation import activation_named, apply_filter_string, combined
from xlinkflow.spectra.peaklists import read_peak_list
from xlinkflow.spectra.scans import Batch, Remarks, Scan, charge_bit, finite_number, in_batches, scan_number


class _Ms2:
    def __init__(self, remarks: Remarks) -> None:
        self.current: Scan | None = None
        self._remarks = remarks

    def read_line(self, text: str) -> Scan | None:
        kind, *words = text.split()
        scan = self.current
        if kind == "S" and len(words) >= 3:
            number = scan_number(words[0])
            name = f"scan={number}"
            self.current = Scan(scan=number, title=name, native_id=name, precursor_mz=finite_number(words[2]))
            return scan
        if kind == "Z" and len(words) >= 2 and scan:
            self._read_charge(scan, finite_number(words[0]), finite_number(words[1]))
        elif kind == "I" and scan:
            if len(words) > 1:
                self._read_information(scan, words[0].lower(), words[1])
                if "@" in text:
                    apply_filter_string(scan, text)
        elif kind not in ("H", "D") and not kind.startswith("#"):
            raise ValueError(f"'{text[:60]}' is neither a peak nor a whole H, S, Z, I or D line in its place")
        return None

    def finish(self) -> Scan | None:
        return self.current

    def _read_charge(self, scan: Scan, charge: float, protonated_mass: float) -> None:
        """The S line may hold the isolated m/z, while the Z line holds the monoisotopic mass, as MH+."""
        bit = charge_bit(charge, self._remarks)
        if bit and not scan.charge_mask and protonated_mass > 0:
            scan.precursor_mz = (protonated_mass - PROTON) / charge + PROTON
        elif bit and not math.isclose((protonated_mass - PROTON) / charge + PROTON, scan.precursor_mz, rel_tol=1e-4):
            self._remarks.counts["further Z lines name another precursor m/z and were ignored"] += 1
            return
        scan.charge_mask |= bit

    @staticmethod
    def _read_information(scan: Scan, key: str, value: str) -> None:
        if key in ("rtime", "rettime"):
            scan.rt_seconds = 60 * finite_number(value)
        elif key == "tic":
            scan.total_ion_current = finite_number(value)
        elif key == "ioninjectiontime":
            scan.injection_ms = finite_number(value)
        elif key == "precursorint":
            scan.precursor_intensity = finite_number(value)
        elif key == "activationtype":
            scan.activation = combined([scan.activation, activation_named(value)])
        elif key == "instrumenttype":
            scan.ion_trap = value.upper() == "ITMS"


def read_ms2(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(read_peak_list(path, _Ms2(remarks), remarks))
