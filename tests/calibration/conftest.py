import itertools

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def seeded_probes(monkeypatch):
    """Probes are unseeded in use. Here they repeat from run to run."""
    generator, seeds = np.random.default_rng, itertools.count(1000)
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: generator(next(seeds) if seed is None else seed)
    )
