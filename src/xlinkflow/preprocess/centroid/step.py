"""The centroid step. A choice takes profile scans and returns the m/z values and intensities of each one's peaks."""

import os
import shutil
from pathlib import Path

import numpy as np

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.applicability import begin_step
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore, StoreWriter


def centroid_run(store: Path, output: Path, choice: str) -> StepRecord:
    """Writes a second store with the same scans. Those that are not profile data keep their peaks."""
    source = SpectrumStore(store)
    if Path(output).resolve() == source.folder.resolve():
        raise ValueError("the centroided store needs a folder of its own")
    record = begin_step("centroid", choice, source.scans)
    names = [path.name for path in sorted(source.folder.iterdir()) if not path.name.startswith(".")]
    # An earlier output may be links to the source, which writing in place would destroy.
    for name in names:
        (Path(output) / name).unlink(missing_ok=True)
    if record.skipped:
        _link_files(source.folder, Path(output), names)
        return record
    pick_peaks = load_choice("centroid", choice)
    picked_peaks = unpicked = 0
    with StoreWriter(output, source.source_format) as writer:
        for scans, peaks in source.batches():
            bounds = peaks.offsets[1:-1]
            spectra = list(zip(np.split(peaks.mz, bounds), np.split(peaks.intensity, bounds), strict=True))
            rows = np.flatnonzero(scans.profile)
            for row, (mz, intensity) in zip(rows, pick_peaks(peaks.take(rows)), strict=True):
                if len(mz) == 0 and spectra[row][1].any():
                    unpicked += 1
                    signal = spectra[row][1] > 0
                    mz, intensity = spectra[row][0][signal], spectra[row][1][signal]
                spectra[row] = mz, intensity
                picked_peaks += len(mz)
            writer.add(scans.assign(profile=False), _joined(spectra))
    profile = source.scans[source.scans.profile]
    record.figures = {
        "profile_scans": {f"ms{level}": len(scans) for level, scans in profile.groupby("ms_level")},
        "points_before": int(profile.peak_count.sum()),
        "peaks_after": picked_peaks,
    }
    if unpicked:
        record.warnings.append(
            f"{unpicked} scans marked as profile data show no peak shapes, and are taken as centroids"
        )
    return record


def _joined(spectra: list[tuple[np.ndarray, np.ndarray]]) -> Peaks:
    mz, intensity = zip(*spectra, strict=True)
    return Peaks(np.cumsum([0, *map(len, mz)]), np.concatenate(mz), np.concatenate(intensity))


def _link_files(source: Path, output: Path, names: list[str]) -> None:
    output.mkdir(parents=True, exist_ok=True)
    for name in names:
        try:
            os.link(source / name, output / name)
        except OSError:
            shutil.copyfile(source / name, output / name)
