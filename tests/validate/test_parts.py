"""A study that is too large for one part gives the files that it would give in one."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from analyses import simulated
from validate.match_tables import random_matches, record_of, validate

from xlinkflow import lazy
from xlinkflow.export.registry import write_export
from xlinkflow.pipeline.jobs.validating import aggregate_files, control_files, rescore_files
from xlinkflow.study.model import Study
from xlinkflow.study.samples import Run
from xlinkflow.validate import rescoring


def contents(folder):
    """Parquet files differ in their row groups, and mzIdentML in its date."""
    return {
        path.relative_to(folder): [line for line in path.read_bytes().splitlines() if b"creationDate" not in line]
        for path in folder.rglob("*.*")
        if path.suffix != ".parquet"
    }


def test_tables(tmp_path, monkeypatch):
    matches = random_matches(3, true=150, false=150, proteins=8).drop(columns="run")
    matches = matches.assign(search_score=matches.search_score.round())
    singles = matches[:100].assign(kind="linear", peptide_b="", proteins_b="", starts_b="", site_a=0, site_b=0)
    runs = {"a": singles, "b": matches[:0], "c": matches[:150], "d": pd.DataFrame(), "e": matches[150:]}
    for name, table in runs.items():
        table.to_parquet(tmp_path / name, index=False)
    files = {str(tmp_path / name): Run(name, Path(name), sample=name) for name in reversed(runs)}
    proteins = pd.DataFrame({"accession": [f"P{n}" for n in range(8)], "name": "", "description": "", "gene": ""})
    proteins = proteins.assign(sequence="K" * 600, decoy_sequence="K" * 600, entrapment=False)

    def written(folder):
        study, scored, levels = Study(), folder / "scored", folder / "levels"
        folder.mkdir()
        records = rescore_files(files, proteins, study.statistics, "logistic", scored)
        aggregate_files(scored, study.statistics, levels)
        control_files(scored, levels, proteins, study.fdr, records, [], study.distances, folder)
        return contents(folder)

    whole = written(tmp_path / "whole")
    assert [len(whole[Path("unfiltered", name)]) for name in ("csms.tsv", "psms.tsv")] == [301, 101]
    monkeypatch.setattr(lazy, "PART_ROWS", 100)
    assert written(tmp_path / "parts") == whole


def test_exports(tmp_path_factory, tmp_path, monkeypatch):
    analysis = simulated(tmp_path_factory)

    def written(folder):
        folder.mkdir()
        (folder / "unfiltered").symlink_to(analysis.folder / "unfiltered")
        for name in ("mzidentml", "xiview", "xifdr", "pin", "proxl", "cytoscape"):
            write_export(name, replace(analysis, folder=folder))
        return contents(folder / "exports")

    whole = written(tmp_path / "whole")
    monkeypatch.setattr(lazy, "PART_ROWS", analysis.results.csms["accepted"].sum() // 3)
    assert written(tmp_path / "parts") == whole


@pytest.mark.parametrize("learner", ["percolator", "logistic"])
def test_what_is_learned_from_a_sample_scores_all_matches(monkeypatch, learner):
    matches = random_matches(1, true=1500, false=2000, signal=6, feature_signal=3)
    monkeypatch.setattr(rescoring, "MOST_LEARNED_FROM", 1500)
    fixed, learned = (validate(matches, choice, fdr={"csm": 0.05}) for choice in ("none", learner))
    accepted = learned.csms[learned.csms.accepted]
    assert record_of(learned, "rescoring").figures["learner"] == learner
    assert len(accepted) > 1.1 * fixed.csms.accepted.sum()
    assert (accepted.title == "false").mean() < 0.075
