import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from xlinkflow import Digestion, resolve_chemistry
from xlinkflow.pipeline.indexing import provide_index


@pytest.fixture
def provide(small_study, tmp_path):
    def provide(digestion=None):
        chemistry = resolve_chemistry(["DSS"], Digestion(**digestion or {}))
        folder, records = provide_index(
            [small_study.parent / "proteins.fasta"], [], chemistry, tmp_path / "cache", None
        )
        return records[-1].figures["reused"], folder

    return provide


def test_studies_that_start_together_build_a_shared_index_once(provide, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        built, reused = sorted(pool.map(provide, [None, None]))
    assert (built[0], reused[0]) == (False, True) and built[1] == reused[1] and built[1].parent == tmp_path / "cache"


def test_another_digestion_gets_its_own_index(provide):
    first, second = provide(), provide(digestion={"missed_cleavages": 1})
    assert not second[0] and first[1] != second[1] and provide() == (True, first[1])


def test_an_index_of_another_format_is_rebuilt(provide):
    _, folder = provide()
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 0}))
    assert provide() == (False, folder) and provide() == (True, folder)
