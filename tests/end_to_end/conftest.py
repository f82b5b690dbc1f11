import shutil

import pytest
from end_to_end.commands import run


@pytest.fixture(scope="session")
def reference(small_study, tmp_path_factory):
    """The small study's results from one undisturbed run. Tests must not change them."""
    output = tmp_path_factory.mktemp("reference") / "a {b} [c] é"
    run(small_study, output)
    return output


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of the reference results, to run again."""
    return shutil.copytree(reference, tmp_path / "results")
