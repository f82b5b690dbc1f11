"""The simulated study behind `xlinkflow demo`."""

from pathlib import Path

from xlinkflow import __version__
from xlinkflow.pipeline.locks import claim_folder


def demo_study(output: Path) -> Path:
    """Simulates once, so that a second call finds its inputs, and with them its results, unchanged."""
    claim_folder(output.resolve())
    folder = output / "simulated"
    finished = folder / f".finished-{__version__}"
    if not finished.exists() or not (folder / "study.yaml").exists():
        from xlinkflow.simulate.settings import Contrast, Simulation
        from xlinkflow.simulate.study import simulate_study

        print(f"Simulating a small study in {folder}", flush=True)
        simulate_study(folder, Simulation(contrast=Contrast()))
        finished.touch()
    return folder / "study.yaml"
