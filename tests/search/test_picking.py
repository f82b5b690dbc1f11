"""The kernels run as plain Python here, against a stable sort."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from xlinkflow.search.arrays import CHUNK, COUNTED
from xlinkflow.search.candidates import picking


def counters(rng, size):
    return rng.poisson(rng.choice([0.01, 3, 40]), size).astype(np.int64)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_of_a_range(seed):
    rng = np.random.default_rng(seed)
    counts, low, best = counters(rng, 700), int(rng.integers(100)), np.zeros(8, COUNTED).view(np.recarray)
    high = low + int(rng.choice([0, 5, 2 * CHUNK, 555]))
    found = picking.best_counted(counts, low, high, best)
    assert best.form[:found].tolist() == (low + np.argsort(-counts[low:high], kind="stable")[:8]).tolist()


@pytest.mark.parametrize("stop", [0, 7, CHUNK, 20 * CHUNK, 20 * CHUNK + 50, 40 * CHUNK - 1])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_first_peptides_make_up_for_their_mass(monkeypatch, stop, seed):
    monkeypatch.setattr(picking, "prefetch", lambda *_: None)
    counts, masses = counters(np.random.default_rng(seed), 6000), np.linspace(500, 4000, 6000)
    counts[stop:] = 255
    best = np.zeros(12, COUNTED).view(np.recarray)
    tables = SimpleNamespace(masses=masses, model=[SimpleNamespace(mass_handicap=4.0)])
    scratch = SimpleNamespace(first_peptides=best, chunk_keys=np.zeros(50, np.int64))
    found = picking.best_first_peptides(tables, scratch, counts, stop, np.zeros(256, np.int64))

    chance = counts[stop // 2 : stop][:1024].mean() / masses[stop // 2] * 1000 if stop else 0
    handicaps = (4.0 * math.sqrt(chance) / 1000 * masses[np.arange(stop) // 2048 * 2048]).astype(int)
    assert best.form[:found].tolist() == np.argsort(handicaps - counts[:stop], kind="stable")[:12].tolist()
