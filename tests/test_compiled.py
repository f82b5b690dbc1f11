"""What the kernels need of numba. These fail if a release of it changes the ground under them."""

import os
import re
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from numba import TypingError, njit

import xlinkflow
from xlinkflow.compiled import inline_kernel, inner_kernel, outer_kernel
from xlinkflow.prefetch import prefetch
from xlinkflow.search.references import by_reference


def test_prefetch_becomes_the_processors_hint():
    @njit
    def hint(values, index):
        prefetch(values, index)

    hint(np.zeros(4), 10**9)
    assert re.search(r"call void @llvm\.prefetch", hint.inspect_llvm(hint.signatures[0]))


def test_a_reference_reads_and_writes_the_tuples_own_arrays():
    def add(pair):
        reference = by_reference(pair)
        reference.sums[0] += reference.values[1, 2] + len(reference.values)

    pair = namedtuple("Pair", "values sums")(np.arange(6, dtype=np.uint8).reshape(2, 3), np.ones(1))
    njit(_nrt=False)(add)(pair)
    assert pair.sums.tolist() == [8]
    with pytest.raises(TypeError, match="counts references"):
        njit(add)(pair)


@pytest.mark.parametrize("decorate", [inner_kernel, inline_kernel, outer_kernel])
def test_inner_kernels_go_without_numbas_runtime(decorate):
    """Its reference counts are atomic operations on each array in each call. Without it, nothing can allocate."""
    inner = decorate(lambda size: np.zeros(size).sum())
    with pytest.raises(TypingError, match="NRT required but not enabled"):
        njit(lambda: inner(3))()


def test_the_mark_of_compiled_kernels_lapses_with_a_new_installation(tmp_path):
    package = shutil.copytree(Path(xlinkflow.__file__).parent, tmp_path / "xlinkflow")
    code = "from xlinkflow.kernel_cache import compiled_mark as mark; print(mark('search', 'database'))"
    environment = os.environ | {"XLINKFLOW_KERNEL_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    first, again = (subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(2))
    (package / "database/index.py").touch()
    assert first == again != subprocess.check_output([sys.executable, "-c", code], env=environment)


def test_the_cache_lies_where_it_is_told_and_notices_a_change_in_another_folder(tmp_path):
    package = shutil.copytree(Path(xlinkflow.__file__).parent, tmp_path / "xlinkflow")
    header = "from xlinkflow.compiled import inner_kernel, kernel\n"
    outer = "from xlinkflow.search.scoring.inner import inner\n@kernel\ndef outer(): return inner()"
    (package / "search/outer.py").write_text(header + outer)
    environment = os.environ | {"XLINKFLOW_KERNEL_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-B", "-c", "from xlinkflow.search.outer import outer; print(outer())"]
    for answer in (1, 2):
        (package / "search/scoring/inner.py").write_text(f"{header}@inner_kernel\ndef inner(): return {answer}")
        assert int(subprocess.check_output(command, env=environment)) == answer
        assert len(list((tmp_path / "cache").glob("search-*/*/outer.*.nbi"))) == answer
