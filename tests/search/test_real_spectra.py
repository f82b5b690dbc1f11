"""Single real spectra, each annotated peak checked against masses from pyteomics."""

import json

import pytest
from pyteomics import mass
from search.toy import CARBON_13, PROTON

from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.engine import Searcher
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.study.sections.search import Search

STUBS = {"A": 54.010565, "T": 85.982635, "S": 103.9932}
BSA, HEAVY = ("fasta/bsa.fasta", ["DSSO"]), ("formats/dss_d0_d12.fasta", ["DSS", "DSS-d12"])
EDC = ("fasta/cyp2e1_b5.fasta", ["EDC"])


def piece_mass(match, side, start=0, stop=None, ion_type="M"):
    peptide = match[f"peptide_{side}"]
    stop = len(peptide) if stop is None else stop
    added = sum(extra for at, _, extra, _ in json.loads(match[f"mods_{side}"]) if start < at <= stop)
    return mass.fast_mass(peptide[start:stop], ion_type=ion_type) + added


def expected_mz(match, ion):
    length, site = len(match[f"peptide_{ion.side}"]), match[f"site_{ion.side}"]
    start, stop = {"b": (0, ion.number), "c": (0, ion.number), "P": (0, length)}.get(
        ion.series, (length - ion.number, length)
    )
    neutral = piece_mass(
        match, ion.side, start, stop, {"z": "z-dot", "z+1": "z+2", "P": "M"}.get(ion.series, ion.series)
    )
    if ion.series != "P":
        assert ion.linked == (start < site <= stop)
    if ion.stub:
        neutral += STUBS[ion.stub]
    elif ion.linked:
        neutral += match["linker_mass"] + piece_mass(match, "ba"[ion.side == "b"]) * (ion.series != "P")
    return (neutral + ion.isotope * CARBON_13) / ion.charge + PROTON


@pytest.mark.parametrize(
    ("name", "space", "settings", "index", "expected", "evidence"),
    [
        ("bsa_dsso_ethcd.mgf", BSA, {"fragmentation": "EThcD"}, 0, "EKVLTSSAR LSQKFPK", "series == 'c'"),
        ("bsa_dsso_cid_etd.mzML", BSA, {}, 1, "EKVLTSSAR SLGKVGTR", "stub == 'T'"),
        ("bsa_dsso_cid_etd.mzML", BSA, {}, 2, "EKVLTSSAR SLGKVGTR", "series == 'z'"),
        ("bsa_dsso_ms3.mzML", BSA, {}, 1, "LAKEYEATLEECCAK VTKCCTESLVNR", "ms3"),
        ("dss_d0_d12_iontrap.mzML", HEAVY, {"fragment_tolerance": "0.3 Da"}, 120, "SAVIKTSTR FIVKASSGPR", "linked"),
        ("edc_cyp2e1_b5.ms2", EDC, {}, 0, "KVIKNVAEVK LYMAED", "linked"),
        ("edc_cyp2e1_b5.ms2", EDC, {}, 1, "FLEEHPGGEEVLR VIKNVAEVK", "linked"),
    ],
)
def test_peak_by_peak(shared, tmp_path, name, space, settings, index, expected, evidence):
    chemistry, search = resolve_chemistry(space[1]), Search(**settings)
    build_database(read_fasta([shared / "data" / space[0]])[0], chemistry, tmp_path / "index")
    read_spectra(shared / "data" / "formats" / name, tmp_path / "store")
    (queries,) = load_queries(RunFiles(tmp_path / "store"), search)
    matches = Searcher(Database(tmp_path / "index"), search).search(queries).query("spectrum_index == @index")
    match = matches.iloc[0]
    assert (match["kind"], {match["peptide_a"], match["peptide_b"]}) == ("crosslink", set(expected.split()))

    ions = annotate_matches(matches, queries, chemistry, search).query("primary")
    assert len(ions.query(evidence)) >= 2
    for ion in ions.itertuples():
        assert ion.theoretical_mz == pytest.approx(expected_mz(match, ion), abs=1e-4)
    for ion in ions.query("isotope == 0").itertuples():
        limit = 0.4 if ion.ms3 else search.fragment_tolerance.absolute + ion.mz * search.fragment_tolerance.relative
        assert abs(ion.mz - ion.theoretical_mz) <= limit
