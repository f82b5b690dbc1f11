import re
import shutil
import socket
from collections import Counter, defaultdict
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from analyses import MARKUP, copied, link_set, links_of, simulated
from lxml import etree
from pyteomics import mass, mgf

from xlinkflow.chemistry.linkers import presets
from xlinkflow.export.mzid.terms import reagent_parameter, vocabularies
from xlinkflow.export.registry import write_export
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.statistics import Fdr


@pytest.fixture(scope="module")
def schema():
    """The copy inside PRIDE's validator."""
    folder = Path(find_spec("parser").origin).parents[1] / "schema"
    return etree.XMLSchema(file=str(folder / "mzIdentML1.3.0.xsd"))


def exported(analysis):
    write_export("mzidentml", analysis)
    return etree.parse(analysis.folder / "results.mzid")


def values(element, name):
    return [term.get("value") for term in element.iter("{*}cvParam") if term.get("name") == name]


def by_id(document, tag):
    return {element.get("id"): element for element in document.iter(f"{{*}}{tag}")}


def test_terms_are_those_of_the_vocabulary_and_none_is_downloaded(analysis, psi_ms, monkeypatch):
    lookups = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: lookups.append(address) or [])
    vocabularies.cache_clear()
    terms = list(exported(analysis).iter("{*}cvParam"))
    assert not lookups
    names = dict(re.findall(r"^id: (MS:\d+)\nname: (.*)$", psi_ms.read_text(encoding="utf-8"), re.MULTILINE))
    used = {one.get("accession"): one.get("name") for one in terms if one.get("cvRef") == "PSI-MS"}
    assert len(used) > 35 and used.items() <= names.items()
    units = {(one.get("unitCvRef"), one.get("unitAccession")) for one in terms if one.get("unitName")}
    assert units == {("UO", "UO:0000010"), ("UO", "UO:0000169")}


def test_linkers_have_the_names_of_xlmod():
    names = {name: reagent_parameter(linker).name for name, linker in presets().items()}
    renamed = {"DSBU": "BuUrBu", "DSPP": "PhoX", "disulfide": "Disulfide", "formaldehyde-24": "formaldehyde"}
    assert renamed.items() | {("DSS", "DSS")} <= names.items()


@pytest.mark.skipif(not shutil.which("xmllint"), reason="PRIDE's validator needs xmllint")
@pytest.mark.parametrize(
    ("enzyme", "term"), [("Lys-C", "MS:1001309"), ("trypsin + Asp-N", None), ("unspecific", "MS:1001956")]
)
def test_prides_validator_accepts_chemistry_that_no_vocabulary_has(
    analysis, tmp_path, schema, offline_readers, enzyme, term
):
    from parser.process_dataset import validate_file

    few = copied(analysis, tmp_path, lambda matches: matches.iloc[::6])
    chemistry = resolve_chemistry(["DSS"], Digestion(enzyme=enzyme), Modifications(variable=["+1.5 (N-term)"]))
    linkers = (replace(chemistry.linkers[0], xlmod=None),)
    document = exported(replace(few, chemistry=replace(chemistry, linkers=linkers)))
    schema.assertValid(document)
    assert [one.get("accession") for one in document.iterfind(".//{*}EnzymeName/*")] == [term] * bool(term)
    assert "AK" in {"AKG"[: cut.start()] for cut in re.finditer(document.findtext(".//{*}SiteRegexp"), "AKG")}
    assert set(values(document, "unknown modification")) == {"DSS", "+1.5"}
    assert validate_file(str(tmp_path / "exports/mzidentml/results.mzid"), str(tmp_path))


@pytest.mark.skipif(not shutil.which("xmllint"), reason="PRIDE's validator needs xmllint")
@pytest.mark.parametrize("linker", ["DSS", "DSSO"])
def test_prides_validator_accepts_runs_from_mzml_and_mgf(tmp_path_factory, tmp_path, linker, schema, offline_readers):
    from parser.process_dataset import validate_file

    analysis = simulated(tmp_path_factory, linker)
    document = exported(analysis)
    schema.assertValid(document)
    assert len(by_id(document, "SpectraData")) == 2
    assert bool(values(document, "crosslinker cleavage characteristics")) == (linker == "DSSO")
    assert validate_file(str(analysis.folder / "exports/mzidentml/results.mzid"), str(tmp_path))


def test_pyxlms_reads_back_the_links(analysis, tmp_path, offline_readers):
    from pyXLMS.parser import read_mzid

    # This reader is slow.
    analysis = copied(analysis, tmp_path, lambda matches: matches[matches["kind"] == "crosslink"].iloc[::3])
    exported(analysis)
    csms = read_mzid(str(tmp_path / "results.mzid"), scan_nr_parser=len, verbose=0)["crosslink-spectrum-matches"]
    keys = [f"{side}_proteins{suffix}" for side in ("alpha", "beta") for suffix in ("", "_crosslink_positions")]
    targets = [csm for csm in csms if not csm["alpha_decoy"] and not csm["beta_decoy"]]
    read = link_set([csm[key] for key in keys] for csm in targets)
    assert len(read) > 20
    assert read == links_of(analysis.results.residue_pairs.load().query("accepted"))


def test_prides_reader_lists_each_accepted_link_once_and_no_other(analysis, tmp_path, offline_readers):
    from parser.process_dataset import sequences_and_residue_pairs

    def unambiguous_links(matches):
        return matches[
            (matches["kind"] == "crosslink") & ~(matches["proteins_a"] + matches["proteins_b"]).str.contains(";")
        ]

    strict_on_links = copied(analysis, tmp_path, unambiguous_links, analysis.fdr.model_copy(update={"csm": 1}))
    record = write_export("mzidentml", strict_on_links)
    links, csms = strict_on_links.results.residue_pairs.load().query("accepted"), strict_on_links.results.csms.load()
    assert links_of(csms.query("accepted")) > links_of(links)
    assert record.figures["csms_of_rejected_links"] >= len(links_of(csms.query("accepted")) - links_of(links))
    pairs = sequences_and_residue_pairs(str(tmp_path / "results.mzid"), str(tmp_path))["residue_pairs"]
    assert link_set(
        [[one["prot1_acc"]], [one["pos1"]], [one["prot2_acc"]], [one["pos2"]]] for one in pairs
    ) == links_of(links)
    assert len(pairs) == len(links) > 20


def test_a_ppi_without_a_passing_link_keeps_one_csm_that_claims_no_link(analysis, tmp_path):
    no_links = copied(analysis, tmp_path, fdr=analysis.fdr.model_copy(update={"residue_pair": 1e-300}))
    items = exported(no_links).iter("{*}SpectrumIdentificationItem")
    verdicts = [item.get("passThreshold") for item in items if values(item, "residue-pair ref")]
    assert verdicts == ["false"] * 2 * no_links.results.ppis["passes"].sum() != []


def test_each_item_has_its_mass_its_place_and_its_peaks(analysis, tmp_path):
    everything = copied(analysis, tmp_path, fdr=Fdr(csm=1, residue_pair=1, psm=1))
    document = exported(everything)
    peptides, evidence, proteins = (by_id(document, tag) for tag in ("Peptide", "PeptideEvidence", "DBSequence"))
    assert {one.get("isDecoy") for one in evidence.values()} == {"true", "false"}
    for one in evidence.values():
        sequence = proteins[one.get("dBSequence_ref")].findtext("{*}Seq")[
            int(one.get("start")) - 1 : int(one.get("end"))
        ]
        assert sequence.replace("I", "L") == peptides[one.get("peptide_ref")].findtext("{*}PeptideSequence").replace(
            "I", "L"
        )

    for spectra_id, data in by_id(document, "SpectraData").items():
        with mgf.MGF(str(tmp_path / "exports/mzidentml" / data.get("location"))) as reader:
            spectra = list(reader)
        store = SpectrumStore(analysis.runs[data.get("name")].store)
        for result in document.iterfind(f".//{{*}}SpectrumIdentificationResult[@spectraData_ref='{spectra_id}']"):
            items = result.findall("{*}SpectrumIdentificationItem")
            total = 0
            for peptide in (peptides[item.get("peptide_ref")] for item in items):
                total += mass.fast_mass(peptide.findtext("{*}PeptideSequence"))
                total += sum(float(one.get("monoisotopicMassDelta")) for one in peptide.iterfind("{*}Modification"))
            mz = total / int(items[0].get("chargeState")) + 1.00727647
            assert float(items[0].get("calculatedMassToCharge")) == pytest.approx(mz, abs=1e-4)
            spectrum = spectra[int(result.get("spectrumID").removeprefix("index="))]
            assert spectrum["params"]["pepmass"][0] == pytest.approx(mz, rel=11e-6)
            original = store.peaks([int(result.get("id").rpartition("_")[2])])
            assert np.allclose(spectrum["m/z array"], original.mz, rtol=0, atol=1e-5)


def test_the_pairing_rules_of_the_extension(analysis):
    document = exported(analysis)
    donors, acceptors = (
        Counter(values(document.find("{*}SequenceCollection"), f"crosslink {end}")) for end in ("donor", "acceptor")
    )
    assert donors == acceptors and set(donors.values()) == {1}
    peptides = by_id(document, "Peptide")
    for result in document.iter("{*}SpectrumIdentificationResult"):
        if values(result, "crosslink spectrum identification item"):
            pair = [peptides[item.get("peptide_ref")] for item in result.iterfind("{*}SpectrumIdentificationItem")]
            acceptor, donor = sorted(pair, key=lambda peptide: values(peptide, "crosslink donor"))
            assert values(donor, "crosslink donor") == values(acceptor, "crosslink acceptor") != []
            assert values(donor, "DSS") and not values(acceptor, "DSS")
            assert len(donor.findtext("{*}PeptideSequence")) >= len(acceptor.findtext("{*}PeptideSequence"))
    assert values(document, "looplink spectrum identification item")


def test_residue_pairs_and_ppis_agree_with_the_tables(analysis):
    document = exported(analysis)
    accessions = {key: one.get("accession") for key, one in by_id(document, "DBSequence").items()}
    ends, groups, ppis = defaultdict(list), defaultdict(set), set()
    for hypothesis in document.iter("{*}ProteinDetectionHypothesis"):
        accession = accessions[hypothesis.get("dBSequence_ref")]
        for value in values(hypothesis, "residue-pair-level global FDR") + values(
            hypothesis, "protein-pair-level global FDR"
        ):
            end, position, _, passes = value.split(":")
            groups[end].add(hypothesis.getparent().get("id"))
            if position == "null":
                ppis |= {end[:-2]} if passes == "true" else set()
            else:
                ends[end].append((accession, int(position)))
    assert {len(found) for found in groups.values()} == {1}
    assert len(ppis) == analysis.results.ppis["passes"].sum() > 0
    links = analysis.results.residue_pairs.load().query("accepted")
    assert {frozenset(frozenset(ends[f"{n}.{side}"]) for side in "ab") for n in links["residue_pair_id"]} == links_of(
        links
    )

    peptides, evidence = by_id(document, "Peptide"), by_id(document, "PeptideEvidence")
    for item in document.iter("{*}SpectrumIdentificationItem"):
        for end in values(item, "residue-pair ref"):
            site = int(peptides[item.get("peptide_ref")].findall("{*}Modification")[-1].get("location"))
            place = evidence[item.find("{*}PeptideEvidenceRef").get("peptideEvidence_ref")]
            assert (accessions[place.get("dBSequence_ref")], int(place.get("start")) + site - 1) in ends[end]


def test_users_text_comes_back_as_written(analysis, tmp_path):
    document = exported(copied(analysis, tmp_path, lambda matches: matches.assign(title=f"{MARKUP}\x01\t")))
    assert set(values(document, "spectrum title")) == {f"{MARKUP}\ufffd\t"}
    assert MARKUP in values(document, "protein description")


def test_a_result_with_nothing_accepted_is_still_valid(analysis, tmp_path, schema):
    unreachable = Fdr(**dict.fromkeys(("csm", "peptide_pair", "residue_pair", "ppi", "psm"), 1e-300))
    document = exported(copied(analysis, tmp_path, fdr=unreachable))
    schema.assertValid(document)
    assert [item.get("passThreshold") for item in document.iter("{*}SpectrumIdentificationItem")] == ["false"]
