"""For each structure, a ChimeraX command file and the pseudobond files that it opens."""

from pathlib import Path

from xlinkflow.analysis import Analysis
from xlinkflow.export.scenes import GROUP_COLOURS, Atom, Scene, write_scenes
from xlinkflow.records import StepRecord


def write(analysis: Analysis, folder: Path) -> StepRecord:
    return write_scenes("chimerax", analysis, folder, _write_script)


def _write_script(scene: Scene) -> None:
    commands = ["# Open this file in an empty ChimeraX session.", f"open {scene.structure.name}"]
    commands += ["hide atoms", "cartoon", "color light gray"]
    for group, links in scene.links.items():
        bonds = scene.structure.with_suffix(f".{group}.pb")
        lines = [f"; color = {GROUP_COLOURS[group]}", "; radius = 0.3", "; dashes = 0"]
        lines += [f"{_specifier(a)} {_specifier(b)}" for a, b in links]
        bonds.write_text("\n".join(lines) + "\n", encoding="utf-8")
        commands.append(f"open {bonds.name}")
    scene.structure.with_suffix(".cxc").write_text("\n".join(commands) + "\n", encoding="utf-8")


def _specifier(atom: Atom) -> str:
    return f"{'/' if atom.chain else ''}{atom.chain}:{atom.residue}@CA"
