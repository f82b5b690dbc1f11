"""Runs a user's own program on a run, and lines its output up with the user's file."""

import re
import shlex
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.records import StepRecord
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore, StoreWriter
from xlinkflow.spectra.write import write_mzml
from xlinkflow.study.sections.workflow import Tool

_PLACEHOLDER = re.compile(r"\{(input|output|output_dir|output_name)\}")
_TAKEN_FROM_TOOL = ("precursor_mz", "precursor_intensity", "charge_mask", "profile")
_SHOWN_CHARACTERS = 400


def arguments(command: str, paths: Mapping[str, object]) -> list[str]:
    """Split first and filled in after, so that no character of a path means anything."""
    return [_PLACEHOLDER.sub(lambda found: str(paths[found[1]]), word) for word in shlex.split(command)]


def _call(tool: Tool, given: Path, made: Path, source: Path) -> None:
    paths = {"input": given, "output": made, "output_dir": made.parent, "output_name": made.name}
    words = arguments(tool.command or "", paths)
    try:
        ended = subprocess.run(
            words, cwd=tool.folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise InputError(f"tool: cannot start {words[0]} ({error.strerror}). Install it, or give its path") from error
    said = ended.stdout.decode(errors="replace").strip()
    print(shlex.join(words), said, sep="\n")
    if ended.returncode:
        raise InputError(
            f"tool: {words[0]} failed on {source} with status {ended.returncode}: {said[-_SHOWN_CHARACTERS:]}"
        )
    if not made.is_file():
        raise InputError(f"tool: {words[0]} did not write {{output}} for {source}. Check tool.command")


def _align(original: SpectrumStore, given_ids: pd.Series, made: SpectrumStore, folder: Path) -> int:
    """Writes every scan of `original` with the tool's peaks and precursor. Returns how many the tool dropped."""
    made_ids = pd.Index(made.scans["native_id"])
    if made_ids.has_duplicates or not made_ids.isin(given_ids).all():
        raise InputError("tool: its output has new or repeated spectrum ids. It must keep each spectrum's id")
    rows = made_ids.get_indexer(pd.Index(given_ids))
    with StoreWriter(folder, original.source_format) as writer:
        for piece in np.array_split(np.arange(len(rows)), 1 + int(made.scans["peak_count"].sum()) // 1_000_000):
            scans, kept = original.scans.iloc[piece].copy(), rows[piece] >= 0
            for column in _TAKEN_FROM_TOOL:
                scans.loc[kept, column] = made.scans[column].to_numpy()[rows[piece][kept]]
            scans.loc[~kept, "profile"] = False
            peaks = made.peaks(rows[piece][kept])
            offsets = peaks.offsets[np.concatenate(([0], np.cumsum(kept)))]
            writer.add(scans, Peaks(offsets, peaks.mz, peaks.intensity))
    return int((rows < 0).sum())


def apply_tool(tool: Tool, source: Path, store: Path, output: Path) -> StepRecord:
    """A plain mzML file is given to the tool as it is; any other format is converted for it."""
    original = SpectrumStore(store)
    with tempfile.TemporaryDirectory(dir=output.parent.absolute()) as name:
        scratch = Path(name)
        given, ids = source, original.scans["native_id"]
        if source.suffix.lower() != ".mzml":
            given = scratch / "input.mzML"
            write_mzml(given, original.batches())
            read_spectra(given, scratch / "given")
            ids = SpectrumStore(scratch / "given").scans["native_id"]
        _call(tool, given, scratch / "output.mzML", source)
        record = read_spectra(scratch / "output.mzML", scratch / "made")
        dropped = _align(original, ids, SpectrumStore(scratch / "made"), output)
    figures = {"spectra_dropped": dropped, "peaks_before": int(original.scans["peak_count"].sum())}
    warnings = [f"the tool dropped {dropped:,} of {len(ids):,} spectra"] if dropped else []
    return StepRecord("tool", tool.command or "", None, figures | {"peaks_after": record.figures["peaks"]}, warnings)
