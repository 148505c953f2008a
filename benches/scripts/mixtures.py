"""Random mixtures of tenants, each with its own place, scale, directions and copies."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from cases import QUERIES, Case


@dataclass
class Tenant:
    centre: np.ndarray
    spreads: np.ndarray
    # Each row is repeated this often, moved by this share of the spread.
    copies: int = 1
    jitter: float = 0

    def draw(self, rng: Generator, rows: int) -> np.ndarray:
        originals = np.repeat(rng.normal(size=(rows // self.copies + 1, len(self.centre))), self.copies, 0)[:rows]
        return np.asarray(self.centre + self.spreads * (originals + self.jitter * rng.normal(size=originals.shape)))


def tenant(rng: Generator, spreads: np.ndarray) -> Tenant:
    return Tenant(
        rng.choice([0, 1, 5]) * spreads * rng.normal(size=len(spreads)),
        rng.choice([1, 1, 0.3, 0.1, 0.003, 4]) * np.roll(spreads, rng.choice([0, 0, 3, len(spreads) // 2])),
        rng.choice([1, 1, 5, 15, 40]),
        rng.choice([0, 0.01, 0.3, 0.6]),
    )


def mixture(seed: int) -> Case:
    """The queries are the first tenant's, or shifted from it, or vary in other directions. Its rows are `allowed`."""
    rng = np.random.default_rng([seed, 11])
    rows, dim = rng.choice([20_000, 50_000]), rng.choice([12, 32, 64, 100, 200])
    spreads = np.arange(1, dim + 1) ** -rng.choice([0.4, 0.7, 0.7, 1.0])
    own, own_rows = tenant(rng, spreads), rows // rng.choice([2, 3, 8, 30])
    parts = [own.draw(rng, own_rows), tenant(rng, spreads).draw(rng, rows // 10)]
    parts.append(Tenant(0 * spreads, spreads).draw(rng, rows - own_rows - rows // 10))
    asking = [
        own,
        own,
        replace(own, centre=own.centre + 2 * own.spreads * rng.normal(size=dim)),
        replace(own, spreads=own.spreads[::-1]),
    ][rng.integers(4)]
    queries = replace(asking, copies=1).draw(rng, QUERIES)
    return Case(np.concatenate(parts), queries, ("l2", "cosine", "ip", "l2")[seed % 4], np.arange(rows) < own_rows)
