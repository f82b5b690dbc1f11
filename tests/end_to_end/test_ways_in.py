"""The other ways to start the workflow or to feed it, which must all give the launcher's tables."""

import shutil

import pandas as pd
import pytest
import yaml
from download.local_server import ACCESSION, local_server
from end_to_end.commands import SNAKEMAKE, XLINKFLOW, call, jobs_of, run, summary, tables

from xlinkflow import load_study

PARENT_WORKFLOW = """
module crosslinks:
    snakefile: {snakefile!r}
    config: {study!r}

use rule * from crosslinks as xl_*

rule unpack:
    input: {folder!r} + "/{{name}}.mgf"
    output: "unpacked/{{name}}.mgf"
    shell: "cp {{input}} {{output}}"

rule count_links:
    default_target: True
    input: links="xl/residue_pairs.tsv", amounts="xl/quantities.tsv"
    output: "lines.txt"
    shell: "wc -l < {{input.links}} > {{output}}"
"""


def test_plain_snakemake_with_odd_paths_writes_only_to_the_output(small_study, reference, repository, tmp_path):
    folder = shutil.copytree(small_study.parent, tmp_path / "données [1] {a} (b) $c 'd'")
    (folder / "proteins.fasta").rename(folder / "my {proteins} [é].fasta")
    settings = yaml.safe_load(small_study.read_text()) | {
        "fasta": "my {proteins} [é].fasta",
        "output": "../résultat {x} [1]",
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    before = sorted(folder.iterdir())
    snakefile, start = repository / "Snakefile", tmp_path / "start"
    start.mkdir()
    ended = call(*SNAKEMAKE, "-s", snakefile, "--cores", 1, "--configfile", folder / "study.yaml", cwd=start)
    assert tables(tmp_path / "résultat {x} [1]") == tables(reference) and "residue pairs at 1% FDR" in ended.stdout
    assert sorted(folder.iterdir()) == before


def test_plain_snakemake_without_a_study_asks_for_one(repository, tmp_path):
    ended = call(*SNAKEMAKE, "-s", repository / "Snakefile", "--cores", 1, cwd=tmp_path, status=1)
    assert "--configfile STUDY.yaml" in ended.stderr


def test_another_workflow_imports_it_and_makes_its_inputs(small_study, reference, repository, tmp_path):
    study = load_study(reference / "provenance.yaml").settings() | {"output": "xl", "provenance": None}
    for row in study["runs"]:
        row["path"] = f"unpacked/{row['name']}.mgf"
    text = PARENT_WORKFLOW.format(snakefile=str(repository / "Snakefile"), study=study, folder=str(small_study.parent))
    (tmp_path / "Snakefile").write_text(text)
    call(*SNAKEMAKE, "--cores", 1, cwd=tmp_path)
    assert tables(tmp_path / "xl") == tables(reference)
    assert int((tmp_path / "lines.txt").read_text()) == summary(reference)["counts"]["residue_pairs"] + 1
    assert "Nothing to be done" in call(*SNAKEMAKE, "--cores", 1, cwd=tmp_path).stderr


def test_public_data_is_fetched_once(small_study, reference, tmp_path):
    settings = yaml.safe_load(small_study.read_text()) | {"fasta": []}
    shutil.copy(small_study.parent / "samples.tsv", tmp_path)
    with local_server() as server:
        server.files.update({path.name: path.read_bytes() for path in small_study.parent.glob("*.mgf")})
        server.files["unused.mgf"] = b"not in the sample sheet"
        server.proteins += [f">{entry}" for entry in (small_study.parent / "proteins.fasta").read_text().split(">")[1:]]
        settings["download"] = {"pride": {"accession": ACCESSION, "files": "*.mgf"}, "uniprot": "UP000000625"}
        settings["download"] |= server.apis
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(settings))
        assert len(jobs_of(run(tmp_path / "study.yaml", tmp_path / "out"), "download")) == 3
        asked = len(server.requests)
        assert jobs_of(run(tmp_path / "study.yaml", tmp_path / "out")) == [] and len(server.requests) == asked
    assert tables(tmp_path / "out") == tables(reference)
    checksums = yaml.safe_load((tmp_path / "out/provenance.yaml").read_text())["provenance"]["sha256"]
    assert sorted(checksums) == [
        f"downloads/{name}" for name in ("UP000000625.fasta", "control_1.mgf", "treated_1.mgf")
    ]


@pytest.mark.skipif(not shutil.which("msconvert"), reason="needs msconvert (Debian's libpwiz-tools)")
def test_variants_share_their_common_steps_and_are_compared(small_study, finished, reference):
    thinned = (
        "msconvert {input} --outdir {output_dir} --outfile {output_name} --filter 'threshold count 25 most-intense'"
    )
    variants = {"loose": {"fdr.csm": 0.5}, "thinned": {"tool": thinned}}
    ended = run(small_study, finished, f"variants={yaml.safe_dump(variants, default_flow_style=True)}")
    assert jobs_of(ended, "search") == ["search control_1 (thinned)", "search treated_1 (thinned)"]
    assert jobs_of(ended, "read") == jobs_of(ended, "database") == [] and tables(finished) == tables(reference)

    table = pd.read_csv(finished / "variants.tsv", sep="\t", index_col="variant")
    assert list(table.index) == ["main", "loose", "thinned"] and (table.seconds > 0).all()
    assert table.csms["thinned"] < table.csms["main"] == table.shared_csms["loose"] < table.csms["loose"]
    changes = pd.read_csv(finished / "variants/thinned/changed_links.tsv", sep="\t")["change"]
    assert (changes == "lost").sum() == table.residue_pairs["main"] - table.shared_residue_pairs["thinned"]
    main, thin = (pd.read_csv(finished / path, sep="\t") for path in ("csms.tsv", "variants/thinned/csms.tsv"))
    assert 0 < table.shared_csms["thinned"] <= len(main.merge(thin, on=["run", "spectrum_index", "title"]))
    assert summary(finished / "variants/thinned")["runs"]["control_1"]["tool"]["figures"]["peaks_after"] <= 25 * 100

    assert "variant loose is dropped" in run(small_study, finished).stdout
    assert (finished / "previous/2/variants/loose/csms.tsv").exists()
    assert not (finished / "variants.tsv").exists() and not (finished / "variants/loose").exists()


def test_init_drafts_a_study_that_plans(small_study, tmp_path):
    for name in ("control_1.mgf", "proteins.fasta"):
        shutil.copy(small_study.parent / name, tmp_path)
    assert "Fill this in" in call(*XLINKFLOW, "init", tmp_path, "--no-diagnosis").stdout
    ended = call(*XLINKFLOW, "run", tmp_path / "study.yaml", "--set", "linkers=dss", "--", "--dry-run")
    assert "rule read" in ended.stdout + ended.stderr and not (tmp_path / "results/work/read").exists()


def test_linkers_lists_the_presets_with_their_masses():
    rows = {line.split()[0]: line.split()[1] for line in call(*XLINKFLOW, "linkers").stdout.splitlines()}
    assert (rows["DSS"], rows["EDC"]) == ("138.06808", "-18.01056")
