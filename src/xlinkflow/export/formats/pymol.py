"""For each structure, a PyMOL script that draws the links as distances."""

from pathlib import Path

from xlinkflow.analysis import Analysis
from xlinkflow.export.scenes import GROUP_COLOURS, Atom, Scene, write_scenes
from xlinkflow.records import StepRecord


def write(analysis: Analysis, folder: Path) -> StepRecord:
    return write_scenes("pymol", analysis, folder, _write_script)


def _write_script(scene: Scene) -> None:
    script = scene.structure.with_suffix(".pml")
    commands = [f"# Run from this folder: pymol {script.name}", f"load {scene.structure.name}, structure"]
    commands += ["hide everything", "show cartoon", "color gray80", "set dash_gap, 0", "set dash_radius, 0.3"]
    for group, links in scene.links.items():
        commands += [f"distance {group}, {_selection(a)}, {_selection(b)}" for a, b in links]
        commands += [f"color {GROUP_COLOURS[group]}, {group}", f"hide labels, {group}"]
    script.write_text("\n".join([*commands, "orient structure"]) + "\n", encoding="utf-8")


def _selection(atom: Atom) -> str:
    # An unescaped minus would mean a range, and `first` picks one of alternative conformations.
    residue = atom.residue.replace("-", "\\-")
    return f'first (structure and chain "{atom.chain}" and resi {residue} and name CA)'
