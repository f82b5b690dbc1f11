import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from xlinkflow import lazy
from xlinkflow.distinct import map_distinct, numbered, numbered_pairs
from xlinkflow.lazy import LazyTable, ParquetParts


@pytest.fixture(autouse=True)
def tiny_parts(monkeypatch):
    monkeypatch.setattr(lazy, "PART_ROWS", 7)


def stored(table, path):
    table.to_parquet(path)
    return LazyTable.open(path)


def random_table(rng, rows):
    columns = {
        "whole": rng.integers(3, size=rows).astype(rng.choice(["int16", "int64"])),
        "real": rng.normal(size=rows).astype(rng.choice(["float32", "float64"])),
        "text": pd.array(rng.choice(["", "a", "µ", None], rows), "str"),
        "flag": rng.random(rows) < 0.5,
        "unknown": np.nan,
    }
    return pd.DataFrame(columns, rng.permutation(rows) if rng.random() < 0.5 else pd.RangeIndex(rows))


@pytest.mark.parametrize("seed", range(8))
def test_any_choice_of_rows_and_columns_gives_what_pandas_gives(tmp_path, seed):
    rng = np.random.default_rng(seed)
    frames = [random_table(rng, rows) for rows in rng.choice([0, 2, 30], 3)]
    tables = [stored(frame, tmp_path / f"{number}.parquet") for number, frame in enumerate(frames)]
    frames[0], tables[0] = (one[0].assign(flag=True) for one in (frames, tables))
    expected = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
    table = LazyTable.concat(tables, list(expected.columns))

    rows = rng.integers(max(len(table), 1), size=len(table))
    expected, table = expected.take(rows), table.take(rows)
    expected, table = (one[one["whole"] > 0] for one in (expected, table))
    expected, table = (one.assign(whole=one["whole"] * 2, new="x") for one in (expected, table))
    assert_frame_equal(table.load(), expected, check_exact=True)
    assert_series_equal(table["text"], expected["text"])
    assert_frame_equal(pd.concat(table.parts()), expected, check_exact=True)
    table.save(tmp_path / "saved.parquet")
    assert_frame_equal(LazyTable.open(tmp_path / "saved.parquet").load(), expected, check_exact=True)

    by = rng.integers(6, size=len(table))
    parts = list(table.renumbered().assign(by=by).parts(by))
    assert_frame_equal(pd.concat(parts).sort_index(), expected.reset_index(drop=True).assign(by=by), check_exact=True)
    assert [number for part in parts for number in sorted(set(part.by))] == sorted(set(by))


def test_a_column_that_one_table_lacks_is_an_error(tmp_path):
    tables = [stored(pd.DataFrame({name: [1]}), tmp_path / name) for name in "ab"]
    with pytest.raises(KeyError):
        LazyTable.concat(tables, ["a"])


def test_a_later_part_is_not_cut_to_fit_the_first(tmp_path):
    with ParquetParts(tmp_path / "parts", with_index=False) as file:
        file.write(pd.DataFrame({"x": pd.Series([], dtype=object)}))
        file.write(pd.DataFrame({"x": np.float32([1])}))
        with pytest.raises(TypeError, match="x: double"):
            file.write(pd.DataFrame({"x": [0.1]}))


def test_distinct_cells():
    texts, numbers = pd.Series(["b", "a", "b", None, "b"], index=[4, 3, 2, 1, 0]), pd.Series([1, 1, 1, 1, 2])
    assert numbered(texts, numbers).tolist() == [0, 1, 0, 2, 3]
    assert numbered_pairs(np.array([0, 1, 2, 1, 0, 0])).tolist() == [0, 0, 1]
    assert map_distinct("{}{}".format, "str", texts, numbers).to_dict() == {
        4: "b1",
        3: "a1",
        2: "b1",
        1: "nan1",
        0: "b2",
    }
