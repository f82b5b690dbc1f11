import subprocess
import sys

import xlinkflow

RELEASED = """Database Digestion InputError Modifications RunFiles Search Searcher annotate_matches build_database
load_queries load_study read_fasta read_results read_spectra resolve_chemistry"""


def test_every_released_name_is_there():
    for name in RELEASED.split():
        assert name in xlinkflow.__all__
        assert getattr(xlinkflow, name).__name__ == name
    assert not hasattr(xlinkflow, "no_such_name")


def test_importing_the_package_imports_no_heavy_library():
    code = "import sys, xlinkflow; sys.exit(bool({'numba', 'numpy', 'pandas', 'pyopenms'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
