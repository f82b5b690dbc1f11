import csv
import json

import numpy as np
import pandas as pd
import pytest
from validate.match_tables import match_table, random_matches, validate

from xlinkflow.errors import InputError
from xlinkflow.validate.files import RESULT_FILES
from xlinkflow.validate.results import read_results, write_results
from xlinkflow.validate.tsv import write_tsv

TABLES = ["csms", "peptide_pairs", "residue_pairs", "ppis", "psms"]


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def test_round_trip_and_same_bytes_in_any_row_order(tmp_path):
    matches = random_matches(1).assign(search_score=lambda t: t.search_score.round())
    results = validate(matches)
    write_results(results, tmp_path / "a")
    write_results(validate(matches[::-1]), tmp_path / "b")
    written = {path.relative_to(tmp_path / "a").as_posix() for path in (tmp_path / "a").rglob("*.*")}
    assert written == set(RESULT_FILES)
    for name in RESULT_FILES:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes(), name
    again = read_results(tmp_path / "a")
    assert again.records == results.records
    for name in [*TABLES, "by_sample", "by_condition"]:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(results, name))


def test_accepted_tables_are_the_unfiltered_targets_under_the_limit(tmp_path):
    write_results(validate(random_matches(2)), tmp_path)
    for name in TABLES[:4]:
        everything, accepted = read(tmp_path / "unfiltered" / f"{name}.tsv"), read(tmp_path / f"{name}.tsv")
        assert everything.score.is_monotonic_decreasing
        assert 0 < len(accepted) == len(everything.query("decoy == 'TT' and q_value <= 0.01")) < len(everything)


@pytest.mark.parametrize("rows", [0, 1])
@pytest.mark.parametrize(
    "options",
    [
        {"rescoring": "percolator"},
        {"rescoring": "clam", "aggregation": "crimp", "fdr": {"estimator": "pooled"}},
        {"ppi_score": "composition", "propagation": "study", "aggregation": "quadrature"},
    ],
)
def test_next_to_no_matches_still_give_every_header(tmp_path, rows, options):
    matches = match_table([{"search_score": 1.0, "proteins_b": "P2"}])[:rows]
    write_results(validate(matches, **options), tmp_path)
    for name in TABLES:
        assert {"decoy", "score", "q_value", "proteins_a"} <= set(read(tmp_path / f"{name}.tsv").columns)
    assert len(read_results(tmp_path).ppis) == rows


@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_text_stays_text_in_a_spreadsheet(tmp_path, delimiter):
    formulas, plain = (
        ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =cmd", "\tx"],
        ['say "hi"', "a\tb,c", "two\nlines", "µ-1", ""],
    )
    table = pd.DataFrame({"=name": formulas + plain, "number": -1.5, "unknown": np.nan})
    write_tsv(table, tmp_path / "table", delimiter)
    with (tmp_path / "table").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter=delimiter)
    assert header == ["'=name", "number", "unknown"]
    assert rows == [[text, "-1.5", ""] for text in [f"'{formula}" for formula in formulas] + plain]


def test_missing_or_newer_results_are_refused(tmp_path):
    with pytest.raises(InputError, match="no readable results"):
        read_results(tmp_path)
    write_results(validate(random_matches(1, 5, 5)), tmp_path)
    (tmp_path / RESULT_FILES[-1]).write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format 99"):
        read_results(tmp_path)


def test_matches_of_an_unknown_run_are_refused():
    with pytest.raises(InputError, match="run7"):
        validate(match_table([{"search_score": 1.0, "run": "run7"}]))
