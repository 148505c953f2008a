import airship
import numpy as np
import pytest


class Shop:
    """Rows that vary mostly along a few directions, as embeddings do, and answers by brute force."""

    def __init__(self, rows=30_000, dim=24):
        random = np.random.default_rng(1)
        values = random.normal(size=(rows + 100, 8)) @ random.normal(size=(8, dim))
        values = (values + 0.1 * random.normal(size=values.shape)).astype(np.float32)
        self.vectors, self.queries = values[:rows], values[rows:]
        self.price = random.integers(0, 1000, rows)
        self.attrs = {"sku": [f"s{row}" for row in range(rows)], "price": self.price}

    def distances(self, query):
        return ((self.vectors.astype(np.float64) - query) ** 2).sum(1)

    def truth(self, query, mask, k=10):
        rows = np.flatnonzero(mask)
        return rows[np.argsort(self.distances(query)[rows], kind="stable")[:k]]

    def recall(self, found, mask):
        pairs = zip(self.queries, found, strict=True)
        return np.mean([np.isin(self.truth(query, mask), rows).mean() for query, rows in pairs])


@pytest.fixture(scope="session")
def shop():
    return Shop()


@pytest.fixture(scope="session")
def index(shop):
    return airship.build(shop.vectors, shop.attrs, id="sku")
