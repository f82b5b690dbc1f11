from pathlib import Path

import pytest

REPOSITORY = Path(__file__).absolute().parents[1]


@pytest.fixture(scope="session")
def shared() -> Path:
    """Real spectra and their judge. They belong to others, so they lie beside the repository, not in it."""
    folder = REPOSITORY.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"needs the real spectra in {folder}")
    return folder


@pytest.fixture(scope="session")
def repository() -> Path:
    return REPOSITORY
