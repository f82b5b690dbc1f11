"""What the scripts for molecular viewers share. No user's text enters a script: only checked chain and residue ids."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from xlinkflow.analysis import Analysis
from xlinkflow.export.text import file_stems
from xlinkflow.records import StepRecord
from xlinkflow.structure.chains import first_model_text, is_mmcif

GROUP_COLOURS = {"within_limit": "blue", "over_limit": "red", "no_limit": "orange"}
_GROUPS = {True: "within_limit", False: "over_limit", None: "no_limit"}


class Atom(NamedTuple):
    """`chain` is empty in a file that names no chains."""

    chain: str
    residue: str


@dataclass(frozen=True)
class Scene:
    """`structure` is a copy of the user's file under a plain name. `links` are grouped as in GROUP_COLOURS."""

    structure: Path
    links: dict[str, list[tuple[Atom, Atom]]]


def write_scenes(name: str, analysis: Analysis, folder: Path, write_script: Callable[[Scene], None]) -> StepRecord:
    if not analysis.structures:
        return StepRecord(name, skipped="the study names no structures")
    record = StepRecord(name, figures={"links": 0})
    stems = file_stems(path.name.split(".")[0] for path in analysis.structures)
    for path, stem, comparison in zip(analysis.structures, stems, analysis.comparisons, strict=True):
        # In ChimeraX each end of a pseudobond must name exactly one atom.
        text = first_model_text(path)
        scene = Scene(folder / f"{stem}.{'cif' if is_mmcif(text) else 'pdb'}", {})
        scene.structure.write_text(text, encoding="utf-8")
        plain_chain = r"[A-Za-z0-9]+" if len(comparison["chains"]) > 1 else r"[A-Za-z0-9]*"
        measured = [link for link in comparison["links"] if link["status"] == "measured"]
        for link in measured:
            a, b = (Atom(link[f"chain_{side}"], link[f"residue_{side}"]) for side in "ab")
            if all(re.fullmatch(plain_chain + r" -?\d+[A-Za-z]?", " ".join(atom)) for atom in (a, b)):
                scene.links.setdefault(_GROUPS[link["within_limit"]], []).append((a, b))
        drawn = sum(map(len, scene.links.values()))
        record.figures["links"] += drawn
        if drawn < len(measured):
            record.warnings.append(
                f"{path.name}: {len(measured) - drawn} links are left out of the {name} script, because their chain "
                "ids are not made of letters and digits. Rename those chains"
            )
        write_script(scene)
    return record
