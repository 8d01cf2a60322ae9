"""A table with known regimes, for the tests of the main job."""

import numpy as np
import pandas as pd


def planted(seed, k=4, n=3000, width=3):
    """A sticky walk over k centres, at least 8 noise units apart, in columns of very different units."""
    rng = np.random.default_rng(seed)
    centers = rng.normal(size=(k, width))
    centers *= 8 / np.min(np.linalg.norm(centers[:, None] - centers, axis=2) + 1e9 * np.eye(k))
    truth = rng.integers(k, size=n + 1)[np.cumsum(rng.random(n) > 0.93)]
    values = (centers[truth] + rng.normal(size=(n, width))) * 10.0 ** rng.integers(-3, 5, width) + 500
    table = pd.DataFrame(values, columns=[f"x{j}" for j in range(width)])
    return table.assign(time=pd.date_range("2024-01-01", periods=n, freq="min")), truth
