import re

import numpy as np
import pandas as pd
import pytest
import yaml
from pyteomics import fasta, mass, mgf, parser

from xlinkflow.chemistry.linkers import presets
from xlinkflow.errors import InputError
from xlinkflow.simulate.settings import Contrast, Mixture, Simulation
from xlinkflow.simulate.study import simulate_study

PROTON, NEUTRON, OXYGEN, CARBAMIDOMETHYL = 1.0072765, 1.0033548, 15.9949146, 57.0214637
SMALL = {"runs": 1, "spectra_per_run": 60, "format": "mgf", "proteins": 4, "absent_proteins": 1}
CLEAN = SMALL | {"noise_peaks": 0, "chimeric": 0, "weak_partners": 0, "offset_ppm": 0, "drift_ppm": 0}


def only(*kinds):
    return Mixture(**dict.fromkeys(Mixture.model_fields, 0) | dict.fromkeys(kinds, 1))


def simulate(folder, **settings):
    simulate_study(folder, Simulation(**settings))
    return pd.read_csv(folder / "spectra_truth.tsv", sep="\t", keep_default_na=False)


def spectra(folder):
    with mgf.read(str(folder / "control_1.mgf"), use_index=False) as reader:
        return list(reader)


def ion_mass(row, side, low=0, high=None, ion_type="M", alkylated=True):
    """By pyteomics, for residues low:high of one peptide."""
    whole = getattr(row, f"peptide_{side}")
    piece = whole[low:high]
    oxidised = low < getattr(row, f"oxidised_{side}") <= low + len(piece)
    added = alkylated * CARBAMIDOMETHYL * piece.count("C") + OXYGEN * oxidised
    return mass.fast_mass(piece, ion_type=ion_type, charge=0) + added if piece else 0.0


def found(spectrum, neutral_mass, charge):
    mz = neutral_mass / np.arange(1, charge) + PROTON
    return bool((np.abs(spectrum["m/z array"][:, None] / mz - 1) < 12e-6).any())


@pytest.mark.parametrize("linker", sorted({linker.mass: name for name, linker in presets().items()}.values()))
def test_precursors_and_sites_of_every_preset(tmp_path, linker):
    truth = simulate(tmp_path, **CLEAN, linkers=[linker])
    alkylated = "modifications" not in yaml.safe_load((tmp_path / "study.yaml").read_text())
    ends = presets()[linker].ends
    assert {"self_link", "between_link"} <= set(truth.kind)
    for row, spectrum in zip(truth.itertuples(), spectra(tmp_path), strict=True):
        total = sum(ion_mass(row, side, alkylated=alkylated) for side in "ab") + row.linker_mass
        expected = (total + row.isotope_error * NEUTRON) / row.charge + PROTON
        assert spectrum["params"]["pepmass"][0] == pytest.approx(expected, rel=4e-6)
        assert spectrum["params"]["charge"] == [row.charge]
        if row.kind == "between_link":
            assert row.linker_mass == pytest.approx(presets()[linker].mass)
            for peptide, site, end in zip((row.peptide_a, row.peptide_b), (row.site_a, row.site_b), ends, strict=True):
                allowed = {s.residue for s in end.sites}
                assert {peptide[site - 1], "*"} & allowed or ("" in allowed and site in (1, len(peptide)))


@pytest.mark.parametrize(
    ("activation", "present", "absent"),
    [("HCD", ["b", "y"], ["c", "z-dot"]), ("ETD", ["c", "z-dot"], ["b", "y"]), ("EThcD", ["b", "y", "c", "z-dot"], [])],
)
def test_fragments_agree_with_pyteomics(tmp_path, activation, present, absent):
    truth = simulate(tmp_path, **CLEAN, activation=activation, signal_to_noise=500, mixture=only("between_link"))
    for ion_type in present + absent:
        seen = {True: [], False: []}
        for row, spectrum in list(zip(truth.itertuples(), spectra(tmp_path), strict=True))[:20]:
            for cut in range(2, len(row.peptide_a) - 1):
                low, high = (0, cut) if ion_type in "bc" else (cut, len(row.peptide_a))
                linked = low < row.site_a <= high
                neutral = ion_mass(row, "a", low, high, ion_type) + linked * (ion_mass(row, "b") + 138.06808)
                seen[linked].append(found(spectrum, neutral, row.charge))
        # The second isotope peak of a y ion that lost ammonia, as one in thirteen does, passes for a z ion.
        for hits in seen.values():
            assert np.mean(hits) > 0.9 if ion_type in present else np.mean(hits) < 0.3


def test_a_cleavable_linker_gives_doublets_and_formaldehyde_gives_12_da_ions(tmp_path):
    settings = CLEAN | {"signal_to_noise": 100, "mixture": only("between_link")}
    rows = list(zip(simulate(tmp_path, **settings, linkers="DSSO").itertuples(), spectra(tmp_path), strict=True))
    for stub, expected in {54.01056: True, 85.98264: True, 70.0: False}.items():
        assert (np.mean([found(s, ion_mass(r, "a") + stub, r.charge) for r, s in rows]) > 0.5) == expected
    truth = simulate(tmp_path, **settings, linkers="formaldehyde-24")
    rows = list(zip(truth.itertuples(), spectra(tmp_path), strict=True))
    for added in (0, 12):
        assert np.mean([found(s, ion_mass(r, "a", 3, None, "y") + added, r.charge) for r, s in rows]) > 0.3


def test_truth_names_tryptic_peptides_at_their_place_in_the_fasta(tmp_path):
    truth = simulate(tmp_path, **SMALL | {"spectra_per_run": 600})
    with fasta.read(str(tmp_path / "proteins.fasta")) as reader:
        proteins = {header.split("|")[1]: sequence for header, sequence in reader}
    tryptic = {p for sequence in proteins.values() for p in parser.cleave(sequence, "[KR](?!P)", 2, regex=True)}
    assert set(truth.kind) == set(Mixture.model_fields)
    for side in "ab":
        for peptide, protein, start in truth[[f"{name}_{side}" for name in ("peptide", "proteins", "start")]].values:
            assert (peptide in tryptic) == bool(protein)
            assert not protein or proteins[protein][start - 1 :].startswith(peptide)
    findable = pd.read_csv(tmp_path / "truth.tsv", sep="\t")
    assert findable.spectrum_index.tolist() == truth[truth.kind.str.endswith("_link")].spectrum_index.tolist()


def test_ms1_scans_hold_each_precursor_envelope_with_a_drifting_error(tmp_path):
    import pyopenms

    truth = simulate(tmp_path, runs=1, spectra_per_run=200, offset_ppm=0, drift_ppm=20)
    run = pyopenms.MSExperiment()
    pyopenms.MzMLFile().load(str(tmp_path / "control_1.mzML"), run)
    levels = np.array([spectrum.getMSLevel() for spectrum in run])
    assert (np.flatnonzero(levels == 2) == truth.spectrum_index).all()
    assert (levels == 1).sum() == 300
    seconds, errors, has_second_peak = [], [], []
    for row in truth.itertuples():
        survey = run[int(np.flatnonzero(levels[: row.spectrum_index] == 1)[-1])]
        mz, exact = survey.get_peaks()[0], row.mass / row.charge + PROTON
        seconds.append(survey.getRT())
        errors.append(1e6 * (mz[np.abs(mz - exact).argmin()] / exact - 1))
        has_second_peak.append(np.abs(mz - exact - NEUTRON / row.charge).min() < 0.02)
    assert np.median(np.abs(errors - 20 * (np.array(seconds) / 600 - 0.5))) < 1
    assert np.mean(has_second_peak) > 0.95
    assert 0.2 < (truth.isotope_error > 0).mean() < 0.4


def contents(folder, **settings):
    simulate_study(folder, Simulation(**{"runs": 1, "spectra_per_run": 30, "ms1_scans": 20} | settings))
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_same_seed_gives_the_same_bytes_and_the_database_size_leaves_spectra_alone(tmp_path):
    first = contents(tmp_path / "a")
    assert first == contents(tmp_path / "b") == contents(tmp_path / "b")
    larger = contents(tmp_path / "c", absent_proteins=50, entrapment_proteins=7)
    assert larger["control_1.mzML"] == first["control_1.mzML"]
    assert [len(re.findall(b">", larger[name])) for name in ("proteins.fasta", "entrapment.fasta")] == [62, 7]


@pytest.mark.parametrize("name", [n for n, f in Simulation.model_fields.items() if type(f.default) in (int, float)])
def test_every_number_changes_the_files(tmp_path, name):
    usual = {"runs": 1, "spectra_per_run": 30, "ms1_scans": 20}.get(name, Simulation.model_fields[name].default)
    assert contents(tmp_path / "a") != contents(tmp_path / "b", **{name: usual * 2 or 1})


def test_impossible_mixtures_are_refused(tmp_path):
    with pytest.raises(ValueError, match="every share"):
        Simulation(mixture=only())
    with pytest.raises(InputError, match="forms none"):
        simulate(tmp_path, linkers="EDC", mixture=only("monolink"))


def test_a_contrast_changes_amounts_and_times_as_its_truth_says(tmp_path):
    contrast = Contrast(replicate_cv=0, loading_cv=0, changed_proteins=0.5, absent_links=0.3)
    truth = simulate(tmp_path, **SMALL | {"runs": 2, "spectra_per_run": 600}, contrast=contrast)
    for name in ("control_1", "treated_1"):
        with mgf.read(str(tmp_path / f"{name}.mgf"), use_index=False) as reader:
            values = [(each["params"]["pepmass"][1], each["params"]["rtinseconds"]) for each in reader]
        truth.loc[truth.run == name, ["height", "seconds"]] = np.array(values, float)
    links = truth[truth.kind == "between_link"]
    links = links.assign(**{f"positions_{s}": links[f"start_{s}"] + links[f"site_{s}"] - 1 for s in "ab"})
    links = links.merge(pd.read_csv(tmp_path / "changes_truth.tsv", sep="\t"))
    assert set(links.run[links.log2_fold_change == np.inf]) == {"treated_1"}
    ions = links.pivot_table(["height", "seconds"], ["log2_fold_change", "mass", "charge"], "run", "max")
    assert 0.25 < ions.height.notna().all(axis=1).mean() < 0.55
    ions = ions.dropna()
    measured, true = np.log2(ions.height.treated_1 / ions.height.control_1), ions.index.get_level_values(0)
    assert np.polyfit(true, measured, 1) == pytest.approx([1, 0], abs=0.2)
    assert 10 < (ions.seconds.treated_1 - ions.seconds.control_1).abs().max() < 55
