"""Runs with known amounts and ready-made matches, built without the simulator and unlike it.

Peaks tail and differ in width, scans come unevenly, isotope patterns are OpenMS', and peaks drop out.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pandas as pd
from preprocess.synthetic import PROTON, SPACING, pattern
from scipy.special import erfc

from xlinkflow.lazy import LazyTable
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.quantify.results import read_quantities
from xlinkflow.quantify.step import quantify
from xlinkflow.spectra.store import StoreWriter
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.quantify import Quantify

PATTERNS = np.array([pattern(mass, 12) for mass in np.arange(400.0, 12000, 100)])
EXACT = {"noise": 0.0, "dropouts": 0.0, "background": 0, "noise_peaks": 0, "limit": 1.0}


def molecules(rng, links=100, linear=60, seconds=900):
    """Ions, with `area` in intensity times seconds. Link n joins residues n and n + 1000 of one protein."""
    link = np.append(np.repeat(np.arange(1, links + 1), rng.choice([1, 1, 2, 3], links)), np.zeros(linear, int))
    count = len(link)
    mass = np.where(link > 0, rng.uniform(1800, 5500, count), rng.uniform(800, 2600, count))
    return pd.DataFrame(
        {
            "link": link,
            "protein": [f"P{number % 5}" for number in np.where(link > 0, link, np.arange(count))],
            "peptide": [f"PEPTIDE{number}" for number in range(count)],
            "linker": np.where(link > 0, "DSS", ""),
            "mass": mass,
            "charge": np.maximum(np.rint(mass / rng.uniform(600, 1000, count)), 2).astype(int),
            "seconds": rng.uniform(70, seconds - 70, count),
            "width": rng.lognormal(0, 0.25, count),
            "area": 3e7 * rng.lognormal(0, 1.2, count),
            "faims_volts": np.nan,
        }
    )


@dataclass
class Study:
    folder: object
    rng: object
    seconds: float = 900
    cycle_seconds: float = 2.0
    sigma_seconds: float = 4.0
    tailing: float = 1.0
    jitter_seconds: float = 2.0
    jump_seconds: float = 0.0  # retention shifts by up to this, all at once
    shoulders: float = 0.0  # share of ions with a second, smaller peak close behind
    flicker: float = 0.0  # scatter of the spray from scan to scan
    ppm: float = 1.5
    noise: float = 0.15
    dropouts: float = 0.03
    background: int = 1500
    noise_peaks: int = 100
    limit: float = 2e4
    runs: list = field(default_factory=list)
    matches: list = field(default_factory=list)
    ppi_of: dict = field(default_factory=dict)

    def add(self, name, ions, identified=0.5, drift=20.0, **design):
        """`identified` is a share or a mask. An ion without area is absent."""
        rng, count = self.rng, len(ions)
        identified = (rng.random(count) < identified if np.isscalar(identified) else identified) & (ions.area > 0)
        others = molecules(np.random.default_rng(0), 0, self.background, self.seconds)
        ions = pd.concat([ions, others.assign(area=others.area / 3)], ignore_index=True)
        phase, offset_ppm = rng.uniform(0, 7), rng.uniform(-6, 6)
        ions["seconds"] += drift * np.sin(phase + 7 * ions.seconds / self.seconds)
        ions["seconds"] += rng.normal(0, self.jitter_seconds, len(ions))
        if self.jump_seconds:
            at, jump = rng.uniform(0, self.seconds), rng.uniform(-1, 1) * self.jump_seconds
            ions["seconds"] += jump * np.tanh((ions.seconds - at) / 30)
        ions["mz"] = ions.mass / ions.charge + PROTON
        ms2 = ions[:count][np.asarray(identified)]
        ms2 = ms2.assign(rt_seconds=ms2.seconds + rng.uniform(-1.5, 2.5, len(ms2)) * self.sigma_seconds, ms_level=2)
        if self.shoulders:
            second = ions[ions.mass % 1 < self.shoulders]
            later = second.seconds + (3 + 3 * (second.mass * 100 % 1)) * self.sigma_seconds
            ions = pd.concat([ions, second.assign(seconds=later, area=second.area * 0.6)])

        with StoreWriter(self.folder / name) as writer:
            scans = 0
            for volts, own in ions.groupby("faims_volts", dropna=False):
                times = np.cumsum(self.cycle_seconds * rng.uniform(0.6, 1.4, int(self.seconds / self.cycle_seconds)))
                table = pd.DataFrame({"ms_level": 1, "rt_seconds": times, "faims_volts": volts})
                writer.add(table, self._peaks(own, times, offset_ppm))
                scans += len(times)
            writer.add(ms2[["ms_level", "rt_seconds", "faims_volts"]], Peaks.empty(len(ms2)))
        stated = {"file_precursor_mz": ms2.mz * (1 + 1e-6 * offset_ppm), "calculated_mz": ms2.mz}
        self.matches.append(ms2.assign(run=name, spectrum_index=scans + np.arange(len(ms2)), **stated))
        self.runs.append(Run(name, self.folder / name, **{"sample": name} | design))

    def _peaks(self, ions, times, offset_ppm):
        rng, sigma = self.rng, self.sigma_seconds * ions.width.to_numpy()
        since = (times - ions.seconds.to_numpy()[:, None]) / sigma[:, None]
        ion, scan = np.nonzero((since > -4) & (since < 4 + 6 * self.tailing))
        z, rate = since[ion, scan], 1 / self.tailing
        density = rate / 2 * np.exp(rate**2 / 2 - rate * z) * erfc((rate - z) / np.sqrt(2)) / sigma[ion]
        mass, charge, mz, area = (ions[name].to_numpy()[ion] for name in ("mass", "charge", "mz", "area"))
        heights = (area * density)[:, None] * PATTERNS[np.rint(mass / 100).astype(int) - 4]
        heights *= rng.lognormal(0, self.noise, heights.shape) * (rng.random(heights.shape) >= self.dropouts)
        if self.flicker:
            heights *= rng.lognormal(0, self.flicker, len(times))[scan, None]
        row, isotope = np.nonzero(heights > self.limit)
        mz = (mz[row] + isotope * SPACING / charge[row]) * (1 + 1e-6 * rng.normal(offset_ppm, self.ppm, len(row)))
        stray = np.repeat(np.arange(len(times)), self.noise_peaks + 1)
        scan, mz = np.append(scan[row], stray), np.append(mz, rng.uniform(350, 1400, len(stray)))
        heights = np.append(heights[row, isotope], self.limit * (1 + rng.exponential(1, len(stray))))
        order = np.lexsort((mz, scan))
        scan, mz, heights = scan[order], mz[order], heights[order]
        first = np.flatnonzero(np.append(True, (np.diff(scan) > 0) | (np.diff(mz) > 10e-6 * mz[1:])))
        total = np.add.reduceat(heights, first)
        offsets = np.searchsorted(scan[first], np.arange(len(times) + 1))
        return Peaks(offsets, np.add.reduceat(mz * heights, first) / total, total.astype(np.float32))

    def results(self):
        matches = pd.concat(self.matches, ignore_index=True)
        matches = matches.assign(
            csm_id=matches.index + 1,
            accepted=True,
            isotope_error=0,
            kind=np.where(matches.link > 0, "crosslink", "linear"),
            peptide_a=matches.peptide,
            peptide_b="",
            proforma=matches.peptide,
            proteins_a=matches.protein,
            proteins_b=matches.protein,
            positions_a=matches.link.astype("str"),
            positions_b=(matches.link + 1000).astype("str"),
            residue_pair_id=matches.link,
            best_csm_id=matches.index + 1,
            ppi_id=matches.link.map(self.ppi_of).fillna(0).astype(int),
        )
        csms = matches[matches.link > 0]
        links = csms.drop_duplicates("link").sort_values("link")
        ppis = links[links.ppi_id > 0].drop_duplicates("ppi_id").drop(columns=["positions_a", "positions_b"])
        tables = {"all_csms": csms, "psms": matches[matches.link == 0], "residue_pairs": links, "ppis": ppis}
        return SimpleNamespace(**{name: LazyTable.of(table) for name, table in tables.items()})

    def quantified(self, linkers=("DSS",), **settings):
        """The tables and the record."""
        chemistry = resolve_chemistry(linkers, Digestion(), Modifications())
        files = {run.name: RunFiles(run.path) for run in self.runs}
        record = quantify(self.results(), self.runs, files, self.folder, Quantify(**settings), 10.0, chemistry)
        return read_quantities(self.folder), record


def two_by_three(study, links=100, linear=60, changes=(0, 0, 0, 0, 0, 0, 1, 2, -1, np.inf, -np.inf), cv=0.12):
    """Adds the runs, and returns each link's true change."""
    rng = study.rng
    ions = molecules(rng, links, linear, study.seconds)
    change = np.append(0, rng.choice(changes, links))
    for number in range(6):
        condition, sign = ("control", -1) if number < 3 else ("treated", 1)
        amount = np.minimum(np.exp2(sign * change), 1) * rng.lognormal(0, cv, links + 1)
        area = ions.area * np.where(ions.link > 0, amount[ions.link], 1) * rng.lognormal(0, 0.08, len(ions))
        study.add(f"run{number}", ions.assign(area=area * rng.lognormal(0, 0.3)), condition=condition)
    link = np.arange(1, links + 1)
    names = {f"proteins_{side}": [f"P{number % 5}" for number in link] for side in "ab"}
    return pd.DataFrame(names | {"positions_a": link, "positions_b": link + 1000, "log2_fold_change": change[1:]})
