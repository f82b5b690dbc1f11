import csv
import logging
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from analyses import MARKUP, copied, link_set, links_of, simulated
from lxml import etree
from pyteomics import mass

from xlinkflow.cells import scan_numbers
from xlinkflow.export import formats
from xlinkflow.export.groups import connected_groups
from xlinkflow.export.registry import write_export
from xlinkflow.export.text import file_stems
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.outputs import ExportName

WRITTEN = get_args(ExportName)


def exported(name, analysis):
    write_export(name, analysis)
    return analysis.folder / "exports" / name


def as_written(links):
    """Links as a spreadsheet-safe table gives them back."""
    return {frozenset(frozenset((name.lstrip("'"), at) for name, at in end) for end in link) for link in links}


def test_every_name_has_a_module():
    assert {path.stem for path in Path(formats.__file__).parent.glob("[a-z]*.py")} == set(WRITTEN)


def test_every_export_takes_an_empty_result_and_replaces_its_folder(analysis, tmp_path):
    empty = copied(analysis, tmp_path, lambda matches: matches.iloc[:0])
    for name in WRITTEN:
        stale = tmp_path / "exports" / name / "stale"
        stale.mkdir(parents=True)
        assert write_export(name, empty).step == name
        assert stale.parent.is_dir() and not stale.exists()


def test_pyxlms_reads_the_accepted_links_from_the_xiview_file(analysis):
    from pyXLMS.parser import read_xiview

    folder = exported("xiview", analysis)
    csms = read_xiview(str(folder / "xiview.csv"), verbose=0)["crosslinks"]
    keys = [f"{side}_proteins{suffix}" for side in ("alpha", "beta") for suffix in ("", "_crosslink_positions")]
    read = as_written(link_set([csm[key] for key in keys] for csm in csms))
    assert read == links_of(analysis.results.residue_pairs.load().query("accepted"))
    names = {line[1:] for line in (folder / "proteins.fasta").read_text().splitlines() if line.startswith(">")}
    assert names == {name for link in read for end in link for name, _ in end}


def test_xiviews_own_parser_takes_every_row(analysis, tmp_path):
    from parser.csv_parser.NoPeakListsCsvParser import NoPeakListsCsvParser
    from parser.database.create_db_schema import create_schema
    from parser.DatabaseWriter import DatabaseWriter

    folder, database = exported("xiview", analysis), f"sqlite:///{tmp_path}/xiview.db"
    create_schema(database)
    writer = DatabaseWriter(database, 1)
    reader = NoPeakListsCsvParser(str(folder / "xiview.csv"), str(folder), None, writer, logging.getLogger())
    reader.check_required_columns()
    reader.parse()
    assert len(pd.read_sql_table("match", database)) == len(pd.read_csv(folder / "xiview.csv")) > 20


def test_the_xifdr_files_have_every_csm_with_its_decoy_class_and_homodimers_apart(analysis):
    folder, texts = exported("xifdr", analysis), {"peptide position 1": str, "peptide position 2": str}
    main, twins = (pd.read_csv(folder / name, dtype=texts) for name in ("xifdr.csv", "same_peptide.csv"))
    csms = analysis.results.csms.load()
    assert len(twins) and set(twins["psmid"]) == set(csms.loc[csms["same_peptide"], "csm_id"])
    table = pd.concat([main, twins]).sort_values("psmid", ignore_index=True)
    assert (table["is decoy 1"].astype(int) + table["is decoy 2"]).tolist() == csms["decoy"].str.count("D").tolist()
    assert table["is decoy 1"].any() or table["is decoy 2"].any()
    assert not table.duplicated(["run", "scan"]).any()
    for number, side in ((1, "a"), (2, "b")):
        first_start = table[f"peptide position {number}"].str.split(";").str[0].astype(int)
        positions = csms[f"positions_{side}"].str.split(";").str[0].astype(int)
        assert (first_start + table[f"peptide link {number}"] - 1).tolist() == positions.tolist()
        assert table[f"accession{number}"].str.startswith("REV_").equals(table[f"is decoy {number}"])


def test_the_xifdr_package_finds_our_links_in_its_file(analysis):
    import polars
    from xifdr.fdr import full_fdr

    table = polars.read_csv(exported("xifdr", analysis) / "xifdr.csv", infer_schema_length=None)
    levels = full_fdr(table, min_len=1, unique_csm=False, td_prob=0, td_prot_prob=0, td_dd_ratio=0)
    ends = levels["link"].filter("TT").select("protein_p1", "cl_pos_p1", "protein_p2", "cl_pos_p2")
    assert as_written(link_set(ends.rows())) == links_of(
        analysis.results.residue_pairs.load().query("decoy == 'TT' and category != 'same_peptide'")
    )


def test_pin_files_hold_labels_numbers_and_proteins(analysis):
    folder, csms = exported("pin", analysis), analysis.results.csms.load().set_index("csm_id")
    for link_class in ("self", "between"):
        header, *lines = (line.split("\t") for line in (folder / f"{link_class}.pin").read_text().splitlines())
        assert header[:3] + header[-2:] == ["SpecId", "Label", "ScanNr", "Peptide", "Proteins"]
        rows = csms.loc[[int(line[2]) for line in lines]]
        assert len(rows) == (csms["link_class"] == link_class).sum()
        assert [line[1] for line in lines] == ["1" if decoy == "TT" else "-1" for decoy in rows["decoy"]]
        features = np.array([line[3 : len(header) - 2] for line in lines], float)
        assert np.allclose(features, rows[header[3:-2]].to_numpy(float), rtol=1e-5)
        assert not any(cell.startswith("=") for line in lines for cell in line)


@pytest.mark.parametrize("name", ["xiview", "xifdr"])
def test_no_cell_is_a_formula(analysis, name):
    with (exported(name, analysis) / f"{name}.csv").open(newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert f"'{MARKUP}" in cells
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize("linker", ["DSS", "DSSO"])
def test_proxl_validates(tmp_path_factory, linker, shared):
    document = etree.parse(exported("proxl", simulated(tmp_path_factory, linker)) / "proxl.xml")
    etree.XMLSchema(file=str(shared / "data/schemas/proxl-xml.xsd")).assertValid(document)
    assert {one.get("type") for one in document.iter("reported_peptide")} == {"crosslink", "looplink", "unlinked"}


def test_proxl_peptides_weigh_their_precursors(analysis):
    document = etree.parse(exported("proxl", analysis) / "proxl.xml")
    static = {one.get("amino_acid"): float(one.get("mass_change")) for one in document.iter("static_modification")}
    for reported in document.iter("reported_peptide"):
        sequences = [peptide.get("sequence") for peptide in reported.iter("peptide")]
        total = sum(map(mass.fast_mass, sequences)) + sum(static.get(letter, 0) for letter in "".join(sequences))
        total += sum(float(one.get("mass")) for one in reported.iter("modification"))
        for psm in reported.iter("psm"):
            mz = (total + float(psm.get("linker_mass", 0))) / int(psm.get("precursor_charge")) + 1.00727647
            assert float(psm.get("precursor_m_z")) == pytest.approx(mz, rel=11e-6)
    accepted = analysis.results.csms["accepted"].sum() + analysis.results.psms["accepted"].sum()
    assert len(document.findall(".//psm")) == accepted


def test_alphalink2_restraints_are_one_based_on_the_chains_of_their_fasta(analysis):
    record = write_export("alphalink2", analysis)
    restraints = []
    for path in (analysis.folder / "exports/alphalink2").glob("*.csv"):
        names = [line[1:] for line in path.with_suffix(".fasta").read_text().splitlines()[::2]]
        for first, chain_a, second, chain_b, fdr in map(str.split, path.read_text().splitlines()):
            restraints.append((names[ord(chain_a) - ord("A")], first, names[ord(chain_b) - ord("A")], second))
            assert float(fdr) >= analysis.fdr.residue_pair
    links = analysis.results.residue_pairs.load().query("accepted")
    assert link_set(restraints) < links_of(links)
    assert record.figures["left_out"]["ambiguous"] > 0
    assert len(restraints) + sum(record.figures["left_out"].values()) == len(links)


def test_exported_spectra_read_back(analysis, offline_readers):
    from pyteomics import mzml

    store = SpectrumStore(analysis.runs["first"].store)
    scans = store.scans.query("ms_level == 2")
    with mzml.MzML(str(exported("spectra", analysis) / "first.mzML")) as reader:
        spectra = list(reader)
    assert [spectrum["id"] for spectrum in spectra] == scans["native_id"].tolist()
    assert np.array_equal(
        np.concatenate([one["m/z array"] for one in spectra]), store.peaks(scans["spectrum_index"]).mz
    )


def test_formaldehyde_columns(tmp_path_factory, analysis):
    assert write_export("formaldehyde", analysis).skipped
    linked = simulated(tmp_path_factory, "formaldehyde")
    table = pd.read_csv(exported("formaldehyde", linked) / "formaldehyde.tsv", sep="\t")
    assert "".join(name[0] for name in table.columns[:19]) == "ABCDEFGHIJKLMNOPQRS"
    assert len(table) == linked.results.csms["accepted"].sum() > 5
    table = table.rename(columns=lambda name: name.split("_")[0] if name[0].isupper() else name)
    assert table["Q"].tolist() == sorted(table[["D", "E"]].min(axis=1), reverse=True)
    scans = {
        name.lstrip("'"): SpectrumStore(run.store).scans.query("ms_level == 2") for name, run in linked.runs.items()
    }
    for row in table.itertuples():
        assert pytest.approx((row.D + row.E) / len(row.I + row.J), abs=1e-3) == row.C
        assert pytest.approx(scans[row.run.lstrip("'")]["precursor_mz"].iloc[row.P - 1], abs=1e-5) == row.M
        if row.K >= 0 and "M" not in row.I + row.J:
            peptides = mass.fast_mass(row.I) + mass.fast_mass(row.J) + 57.02146 * (row.I + row.J).count("C")
            assert pytest.approx(peptides + (24 if row.K < 3 else 12) + 1.00335 * (row.K % 3), rel=11e-6) == row.L


def test_runs_without_usable_scan_numbers_count_spectra_instead():
    matches = pd.DataFrame({"run": list("aabbcc"), "scan": [7, 9, 5, -1, 4, 4], "spectrum_index": [0, 1] * 3})
    assert scan_numbers(matches).tolist() == [7, 9, 1, 2, 1, 2]


def test_file_names_are_plain_and_distinct():
    assert file_stems(["a b", "A/b", "a_b_2", "../..", "-x"]) == ["a_b", "A_b_2", "a_b_2_2", "file", "x"]


def test_connected_groups():
    assert connected_groups(["ab", "cd", "e", "db", "", "fg"]) == [list("abcd"), ["e"], list("fg")]
