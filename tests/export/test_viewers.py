import re
import shutil
import subprocess
from dataclasses import replace

import gemmi
import pytest
from analyses import copied, straight_chain, write_structure

from xlinkflow.export.registry import write_export
from xlinkflow.structure.compare import compare_structures
from xlinkflow.study.sections.outputs import Distances


def on_structure(analysis, folder, chains, name="a; b.cif"):
    """The study on chains of its first proteins, numbered from below zero."""
    sequences = analysis.proteins["sequence"].tolist()
    # Squeezed, because PyMOL draws no distance beyond 1000 angstroms.
    residues = {
        chain: [
            (letter, number, (x / 4, y, z))
            for letter, number, (x, y, z) in straight_chain(sequences[row], 10 * row, -100)
        ]
        for row, chain in enumerate(chains)
    }
    moved = replace(copied(analysis, folder), structures=[write_structure(folder / name, residues)])
    compare_structures(folder, moved.database, moved.chemistry, moved.structures, Distances(max_distance=60))
    return moved


def distances(analysis, within_limit):
    links = analysis.comparisons[0]["links"]
    return sorted(link["distance_angstrom"] for link in links if link["within_limit"] is within_limit)


def test_pseudobonds_name_the_structures_own_residues(analysis, tmp_path):
    moved = on_structure(analysis, tmp_path, "AB")
    write_export("chimerax", moved)
    folder = tmp_path / "exports/chimerax"
    structure, *bond_files = re.findall(r"^open (\S+)$", (folder / "a_b.cxc").read_text(), re.MULTILINE)
    model = gemmi.read_structure(str(folder / structure))[0]
    assert len(bond_files) == 2
    for name in bond_files:
        bonds = re.findall(r"^/(\w+):(\S+)@CA /(\w+):(\S+)@CA$", (folder / name).read_text(), re.MULTILINE)
        lengths = [model[a][i][0][0].pos.dist(model[b][j][0][0].pos) for a, i, b, j in bonds]
        assert sorted(lengths) == pytest.approx(distances(moved, "within" in name), abs=0.01)


@pytest.mark.parametrize("suffix", ["pdb", "cif"])
def test_of_several_models_the_viewer_gets_the_measured_one(analysis, tmp_path, suffix):
    moved = on_structure(analysis, tmp_path, "AB", f"ensemble.{suffix}")
    ensemble = gemmi.read_structure(str(moved.structures[0]))
    measured = [site.atom.pos.tolist() for site in ensemble[0].all()]
    second = ensemble.add_model(ensemble[0].clone())
    second.transform_pos_and_adp(gemmi.Transform(gemmi.Mat33(), gemmi.Vec3(5, 0, 0)))
    ensemble.renumber_models()
    text = ensemble.make_pdb_string() if suffix == "pdb" else ensemble.make_mmcif_document().as_string()
    moved.structures[0].write_text(text)
    assert len(gemmi.read_structure(str(moved.structures[0]))) == 2
    write_export("chimerax", moved)
    (only,) = gemmi.read_structure(str(tmp_path / f"exports/chimerax/ensemble.{suffix}"))
    assert [site.atom.pos.tolist() for site in only.all()] == measured


@pytest.mark.skipif(not shutil.which("pymol"), reason="needs PyMOL")
def test_pymol_draws_each_link_once(analysis, tmp_path):
    moved = on_structure(analysis, tmp_path, "AB")
    write_export("pymol", moved)
    folder = tmp_path / "exports/pymol"
    # The system's PyMOL must not start in this Python environment.
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}
    script = re.sub(r"^(distance .*)$", r"\1, quiet=0", (folder / "a_b.pml").read_text(), flags=re.MULTILINE)
    script += "python\nfor name in ('within_limit', 'over_limit'):\n"
    script += "    print('drawn', name, cmd.get_session(name, 1, 1, 0, 0)['names'][0][5][2][0][0] // 2)\npython end\n"
    (folder / "counting.pml").write_text(script)
    command = [shutil.which("pymol"), "-cq", "counting.pml"]
    output = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True).stdout
    drawn = dict(re.findall(r"^drawn (\w+) (\d+)$", output, re.MULTILINE))
    assert drawn == {"within_limit": str(len(distances(moved, True))), "over_limit": str(len(distances(moved, False)))}


@pytest.mark.parametrize("viewer", ["chimerax", "pymol"])
def test_odd_chain_ids_never_reach_a_script(analysis, tmp_path, viewer):
    record = write_export(viewer, on_structure(analysis, tmp_path, ["A", "B;quit"]))
    scripts = [path for path in (tmp_path / "exports" / viewer).iterdir() if path.suffix != ".cif"]
    assert record.figures["links"] > 0 and "left out" in record.warnings[0]
    assert not any("quit" in path.read_text() for path in scripts)
    assert write_export(viewer, replace(analysis, folder=tmp_path, structures=())).skipped
