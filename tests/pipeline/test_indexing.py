import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from xlinkflow.pipeline.indexing import index_folder, provide_index
from xlinkflow.study.load import load_study


@pytest.fixture
def provide(small_study, tmp_path):
    def provide(name, **changes):
        study = load_study(small_study, {"index.cache": str(tmp_path / "cache"), **changes})
        pointer = tmp_path / f"{name}.json"
        records = provide_index(tmp_path / name, study.settings(), pointer)
        return records[-1].figures["reused"], index_folder(tmp_path / name, pointer)

    return provide


def test_studies_that_start_together_build_a_shared_index_once(provide, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        built, reused = sorted(pool.map(provide, "ab"))
    assert (built[0], reused[0]) == (False, True) and built[1] == reused[1] and built[1].parent == tmp_path / "cache"


def test_another_digestion_gets_its_own_index(provide):
    first, second = provide("a"), provide("b", digestion={"missed_cleavages": 1})
    assert not second[0] and first[1] != second[1] and provide("c") == (True, first[1])


def test_an_index_of_another_format_is_rebuilt(provide):
    _, folder = provide("a")
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 0}))
    assert provide("b") == (False, folder) and provide("c") == (True, folder)
