from pathlib import Path

import pytest
from analyses import simulated


@pytest.fixture
def analysis(tmp_path_factory):
    return simulated(tmp_path_factory)


@pytest.fixture(scope="session")
def psi_ms():
    """The PSI-MS vocabulary that pyopenms ships."""
    import pyopenms

    return Path(pyopenms.__file__).parent / "share/OpenMS/CV/psi-ms.obo"


@pytest.fixture
def offline_readers(monkeypatch, psi_ms):
    """Others' readers download the vocabulary unless they are told where a copy is."""
    from parser import MzIdParser
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache

    monkeypatch.setattr(obo_cache, "use_remote", False)
    monkeypatch.setattr(MzIdParser, "_PSI_MS_OBO_URL", str(psi_ms))
