"""Small simulated studies, searched through the library, for the tests of structures, exports and the report."""

import json
from dataclasses import asdict, replace
from functools import partial

import gemmi
import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis, RunSource
from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database, read_proteins
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.engine import Searcher
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.spectra.write import write_mgf
from xlinkflow.structure.compare import compare_structures
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.outputs import Distances
from xlinkflow.study.sections.search import Search
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import validate_matches

MARKUP = "=1+1</script><img/src=x/onerror=alert(1)>&\"'$x$"
"""Text that a page, an XML file, a spreadsheet or a plot would each misread. It names a protein, a run and spectra."""
_SEARCHED = {}


def simulated(tmp_path_factory, linker="DSS"):
    """One mzML and one MGF run, with a structure. Made once per test process: use `copied` to change anything."""
    if linker not in _SEARCHED:
        folder = tmp_path_factory.mktemp("analysis")
        settings = Simulation(runs=2, spectra_per_run=120, ms1_scans=10, ms1_peaks=0, proteins=5, linkers=[linker])
        simulate_study(folder, settings.model_copy(update={"absent_proteins": 4, "offset_ppm": 0, "drift_ppm": 0}))
        _SEARCHED[linker] = _search(folder, linker)
    return _SEARCHED[linker][0]


def copied(analysis, folder, change=lambda matches: matches, fdr=None):
    """The same study validated again in another folder, after `change` to its matches."""
    matches = next(matches for known, matches in _SEARCHED.values() if known is analysis)
    return _validated(replace(analysis, folder=folder, fdr=fdr or analysis.fdr), change(matches))


def _search(folder, linker):
    # The first protein gets a hostile name, and the second a twin, which makes its links ambiguous.
    entries = [entry.partition("\n")[::2] for entry in (folder / "proteins.fasta").read_text()[1:].split("\n>")]
    entries[0] = (f"{MARKUP} {MARKUP}", entries[0][1])
    entries.append(("twin", "MAAAR" + entries[1][1]))
    (folder / "proteins.fasta").write_text("".join(f">{header}\n{sequence}\n" for header, sequence in entries))
    proteins, _ = read_fasta([folder / "proteins.fasta"])
    chemistry = resolve_chemistry([linker], Digestion(), Modifications())
    build_database(proteins, chemistry, folder / "database")

    read_spectra(folder / "treated_1.mzML", folder / "converted")
    store = SpectrumStore(folder / "converted")
    batches = store.batches(np.flatnonzero(store.scans["ms_level"] == 2))
    write_mgf(folder / "second.mgf", ((scans.assign(title=MARKUP, scan=-1), peaks) for scans, peaks in batches))
    search, runs, matches = Search(), {}, []
    searcher = Searcher(Database(folder / "database"), search)
    for name, path in {"first": folder / "control_1.mzML", MARKUP: folder / "second.mgf"}.items():
        read_spectra(path, path.with_suffix(".store"))
        load = partial(_load, RunFiles(path.with_suffix(".store")), search)
        runs[name] = RunSource(Run(name, path, sample=name), path.with_suffix(".store"), load)
        matches += [searcher.search(queries).assign(run=name) for queries in load(None)]

    structure = folder / "model (1).pdb"
    chains = {name: straight_chain(proteins["sequence"][row], y=10 * row) for row, name in enumerate("ABC")}
    write_structure(structure, chains)
    fasta, fdr = [folder / "proteins.fasta"], Fdr(csm=0.05, peptide_pair=0.05, residue_pair=0.05, ppi=0.1, psm=0.05)
    analysis = Analysis(folder / "results", folder / "database", chemistry, search, fdr, fasta, runs, [structure])
    matches = pd.concat(matches, ignore_index=True)
    return _validated(analysis, matches), matches


def _load(files, search, spectrum_indices):
    return load_queries(files, search, spectrum_indices=spectrum_indices)


def _validated(analysis, matches):
    runs = [source.run for source in analysis.runs.values()]
    results = validate_matches(matches, read_proteins(analysis.database), runs, analysis.fdr, Statistics(), "none")
    write_results(results, analysis.folder)
    compare_structures(analysis.folder, analysis.database, analysis.chemistry, analysis.structures, Distances())
    summary = {
        "counts": {"searched": 240},
        "settings": {},
        "steps": {record.step: asdict(record) for record in results.records},
        "runs": {name: {} for name in analysis.runs},
        "left_out": {},
        "warnings": [MARKUP],
        "seconds": {"search": 1.5},
    }
    (analysis.folder / "summary.json").write_text(json.dumps(summary))
    return analysis


def straight_chain(sequence, y=0.0, first_number=1):
    """Residues as (letter, number, position), 3.8 angstroms apart along x."""
    return [(letter, str(first_number + index), (3.8 * index - 900, y, 0.0)) for index, letter in enumerate(sequence)]


def write_structure(path, chains):
    """C-alpha atoms only, as PDB or mmCIF by the file's name."""
    model = gemmi.Model(1)
    for name, residues in chains.items():
        chain = gemmi.Chain(name)
        for letter, number, position in residues:
            residue, atom = gemmi.Residue(), gemmi.Atom()
            residue.name = gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA) if len(letter) == 1 else letter
            residue.seqid = gemmi.SeqId(int(number.rstrip("A")), "A" if number.endswith("A") else " ")
            atom.name, atom.element, atom.pos = "CA", gemmi.Element("C"), gemmi.Position(*position)
            residue.add_atom(atom)
            chain.add_residue(residue)
        model.add_chain(chain)
    structure = gemmi.Structure()
    structure.add_model(model)
    structure.setup_entities()
    path.write_text(
        structure.make_mmcif_document().as_string() if path.suffix == ".cif" else structure.make_pdb_string()
    )
    return path


def link_set(rows):
    """Unordered links from rows of (proteins, positions, proteins, positions), each a list or a `;`-joined text."""

    def end(proteins, positions):
        proteins, positions = (cell.split(";") if isinstance(cell, str) else cell for cell in (proteins, positions))
        return frozenset(zip(proteins, map(int, positions), strict=True))

    return {frozenset((end(*row[:2]), end(*row[2:]))) for row in rows}


def links_of(table):
    return link_set(table[["proteins_a", "positions_a", "proteins_b", "positions_b"]].to_numpy().tolist())
