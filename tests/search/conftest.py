import pytest
from search import toy


@pytest.fixture(scope="module")
def dss(tmp_path_factory):
    """ALPHA in P0 and BETA in P1."""
    return toy.database(tmp_path_factory.mktemp("dss"), toy.hosts(toy.ALPHA, toy.BETA))
