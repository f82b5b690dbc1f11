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


@pytest.fixture(scope="session")
def small_study(tmp_path_factory) -> Path:
    """Two simulated MGF runs with the optional steps off. Tests must not change its folder."""
    import yaml

    from xlinkflow.simulate.settings import Simulation
    from xlinkflow.simulate.study import simulate_study

    simulation = Simulation(runs=2, spectra_per_run=100, format="mgf", proteins=4, absent_proteins=4, offset_ppm=0)
    study = simulate_study(tmp_path_factory.mktemp("small"), simulation)
    quick = {"steps": dict.fromkeys(("calibration", "peak_filter", "rescoring", "diagnosis"), "none"), "exports": []}
    study.write_text(yaml.safe_dump(yaml.safe_load(study.read_text()) | quick))
    return study
