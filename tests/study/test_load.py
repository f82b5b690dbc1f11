import pytest

from xlinkflow.errors import InputError
from xlinkflow.study.load import load_study, parse_assignments, study_from, variant_of
from xlinkflow.study.runs import find_runs

REQUIRED = "spectra: a.mgf\nfasta: p.fasta\nlinkers: bs3\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *assignments, encoding="utf-8"):
        (tmp_path / "study.yaml").write_text(text, encoding=encoding)
        return load_study(tmp_path / "study.yaml", parse_assignments(assignments))

    return load


def test_the_documented_keys_have_the_documented_defaults(load):
    spelt_out = """
output: results
digestion: {enzyme: trypsin, missed_cleavages: 2, min_length: 5, max_length: 50}
modifications: {fixed: ["Carbamidomethyl (C)"], variable: ["Oxidation (M)"], max_variable: 2}
search: {precursor_tolerance: 10 ppm, fragment_tolerance: 20 ppm, max_isotope_error: 4}
steps: {centroid: openms, precursors: openms, mass_range: ms1, calibration: forest, peak_filter: top_n,
        rescoring: percolator}
fdr: {csm: 0.01, peptide_pair: 0.01, residue_pair: 0.01, ppi: 0.01}
structures: []
"""
    assert load(REQUIRED + spelt_out) == load(REQUIRED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_casual_spellings_mean_the_same(load, encoding):
    casual = "search.precursor_tolerance: 5ppm\nfdr: {csm: 5%, ppi: 2e-2}\nsteps:\nreport: {title: café}\n"
    exact = "search: {precursor_tolerance: 5 ppm}\nfdr: {csm: 0.05, ppi: 0.02}\nreport: {title: café}\n"
    listed = "spectra: [a.mgf]\nfasta: [p.fasta]\nlinkers: [bs3]\n"
    assert load(REQUIRED + casual, encoding=encoding) == load(listed + exact)


@pytest.mark.parametrize("name", ["001", "010", "NA", "7", "1_2", "2024-01-31", "1.10", "no"])
def test_a_name_stays_as_it_was_typed(load, tmp_path, name):
    study = load(
        f"fasta: p.fasta\nruns: [{{name: {name}, path: a.mgf, replicate: {name}}}]\n"
        f"output: {name}\nvariants: {{{name}: {{}}}}"
    )
    assert (study.runs[0].name, study.runs[0].replicate) == (name, name)
    assert study.output == tmp_path / name and list(study.variants) == [name]


def test_set_changes_one_key_and_keeps_its_neighbours(load):
    study = load(
        REQUIRED + "fdr: {csm: 0.2, ppi: 0.3}", "fdr.csm=5%", "modifications.variable=[]", "steps.centroid=off"
    )
    assert (study.fdr.csm, study.fdr.ppi, study.modifications.variable, study.steps.centroid) == (0.05, 0.3, [], "none")


def test_a_loaded_study_reads_back_the_same_from_anywhere(load, tmp_path):
    extras = "index: {cache: ../cache}\ntool: ./mine {input} {output}\nvariants: {v1.0: {fasta: q.fasta, fdr.csm: 5%}}"
    study = load(REQUIRED + extras)
    assert (study.fasta, study.index.cache) == ([tmp_path / "p.fasta"], tmp_path.parent / "cache")
    assert study.tool.folder == tmp_path
    assert study_from(study.settings(), tmp_path / "elsewhere") == study
    variant = variant_of(study, "v1.0")
    assert (variant.fasta, variant.fdr.csm, variant.tool) == ([tmp_path / "q.fasta"], 0.05, study.tool)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (REQUIRED + "serch: {}", "serch: unknown setting. Did you mean search?"),
        (REQUIRED + "search: {precursor_tolerence: 5 ppm}", "Did you mean precursor_tolerance"),
        (REQUIRED + "missed_cleavages: 3", "Did you mean digestion.missed_cleavages?"),
        (REQUIRED + "fdr: {zzz: 1}", "Known here: csm, peptide_pair"),
        (REQUIRED + "digestion: 2", "digestion: should hold settings as `key: value`"),
        (REQUIRED + "fdr: {csm: 5}", "fdr.csm: should be less than or equal to 1, not 5"),
        (REQUIRED + "fdr: {csm: a%}", "fdr.csm"),
        (REQUIRED + "search: {precursor_tolerance: 10}", "like 10 ppm"),
        (REQUIRED + "steps: {calibration: tree}", "'forest', 'offset' or 'none'"),
        (REQUIRED + "report: {title: 7}", "Put it in 'quotes'"),
        (REQUIRED + "a: 1\nb: 2", "has 2 mistakes"),
        (REQUIRED + "fasta: q.fasta", "line 4: 'fasta' is given twice"),
        (REQUIRED + "structures: *.pdb", "line 4"),
        (REQUIRED + "samples: s.tsv", "both spectra and samples"),
        (REQUIRED + "tool: msconvert", "must name {input} and {output}"),
        (REQUIRED + "variants: {a: {fdr.cms: 1%}}", "variant a: fdr.cms: unknown setting. Did you mean csm"),
        (REQUIRED + "variants: {a: {spectra: b.mgf}}", "cannot change spectra"),
        (REQUIRED + "variants: {../a: {}}", "name the variant"),
        (REQUIRED + "variants: {a: {}, A: {}}", "differ only in case"),
        ("spectra: a.mgf\nfasta: p.fasta\nlinkers: [{name: x, mas: 1}]", "Did you mean mass"),
        ("spectra: a.mgf\nlinkers: BS3", "names no proteins"),
        ("fasta: p.fasta\nlinkers: BS3", "names no spectra"),
        ("", "is no study"),
        ("[" * 5000, "is not YAML"),
    ],
)
def test_a_mistake_is_named_with_its_cure(load, text, words):
    with pytest.raises(InputError) as caught:
        load(text)
    assert words in str(caught.value) and "study.yaml" in str(caught.value)


def test_brackets_are_a_pattern_only_where_no_such_name_exists(tmp_path):
    folder = tmp_path / "day [1]"
    folder.mkdir()
    for name in ("b.mgf", "a.mgf", "c[1].mzML", "c1.mzML", "d2.mzML"):
        (folder / name).touch()
    study = study_from({"spectra": ["*.mgf", "c[1].mzML", "d[12].mzML"], "fasta": "p.fasta"}, folder)
    assert [run.name for run in find_runs(study)[0]] == ["a", "b", "c[1]", "d2"]
    with pytest.raises(InputError, match="no file matches"):
        find_runs(study_from({"spectra": "*.raw", "fasta": "p.fasta"}, folder))


def test_one_rate_sets_every_level_and_keeps_the_estimator(load):
    written = REQUIRED + "fdr: {ppi: 2%, estimator: plain}\nvariants: {strict: {fdr: 0.001}}"
    study = load(written, "fdr=5%", "fdr.csm=3%")
    rates = {"csm": 0.03, "peptide_pair": 0.05, "residue_pair": 0.05, "ppi": 0.05, "psm": 0.05}
    assert study.fdr.model_dump().items() >= (rates | {"estimator": "plain"}).items()
    assert variant_of(study, "strict").fdr.ppi == 0.001
    assert load(REQUIRED + "fdr: 5%") == load(REQUIRED, "fdr=0.05")
