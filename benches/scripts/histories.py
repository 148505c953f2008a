"""Ways in which an index comes to change. Each takes the rows and the queries, which it may alter, and gives a plan."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

# The rows that are built first, then the rows that each commit adds and those that it deletes.
Plan = tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]


def grow(rng: Generator, start: int, end: int, most: float = 0.005, replacing: bool = False) -> Plan:
    """A commit is as likely to be of ones as of tens or hundreds, up to the share `most` of the rows so far."""
    first, later = rng.permutation(start), start + rng.permutation(end - start)
    steps, done = [], 0
    while done < len(later):
        size = int(((start + done) * most + 1) ** rng.random())
        steps.append((later[done : done + size], first[done : done + size * replacing]))
        done += size
    return first, steps


def clusters(rows: np.ndarray, _: np.ndarray, rng: Generator) -> Plan:
    """Of 200 clusters, half are in the index at a time. They arrive and leave whole, until every row has done both."""
    centroids = rows[rng.choice(len(rows), 200, replace=False)].astype(np.float32)
    nearest = ((centroids**2).sum(1) - 2 * (rows @ centroids.T)).argmin(1)
    members = [np.flatnonzero(nearest == cluster) for cluster in range(200)]
    return np.concatenate(members[:100]), [(members[(at + 100) % 200], members[at]) for at in range(200)]


def tenant(rows: np.ndarray, queries: np.ndarray, rng: Generator, change: Callable[[np.ndarray], np.ndarray]) -> Plan:
    """The last fifth of the rows arrive, with `change` made to them and to half of the queries."""
    start = len(rows) // 5 * 4
    rows[start:], queries[1::2] = change(rows[start:]), change(queries[1::2])
    return grow(rng, start, len(rows))


HISTORIES: dict[str, Callable[[np.ndarray, np.ndarray, Generator], Plan]] = {
    "from-one": lambda rows, _, rng: grow(rng, 1, len(rows)),
    # From half of the rows to all, in commits of very unlike sizes.
    "mixed": lambda rows, _, rng: grow(rng, len(rows) // 2, len(rows), most=0.05),
    # Half of the rows are replaced by the others.
    "replacing": lambda rows, _, rng: grow(rng, len(rows) // 2, len(rows) // 2 * 2, replacing=True),
    "clusters": clusters,
    # The tenant is shrunk to a tenth of its spread about one query, or has its values in another order.
    "small-tenant": lambda rows, queries, rng: tenant(rows, queries, rng, lambda it: 0.9 * queries[0] + 0.1 * it),
    "turned-tenant": lambda rows, queries, rng: tenant(rows, queries, rng, lambda it: np.roll(it, it.shape[1] // 3, 1)),
}
