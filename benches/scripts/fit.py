"""Fits the weights in `crates/search/src/planner/doubt.rs` to the rounds that the `signs` program records.

    cargo run --release -p airship-benches --example signs -- --queries 300 > signs.csv
    benches/scripts/py benches/scripts/fit.py signs.csv [--hold-out DATASET ...]

A search stops at its first round whose doubt is not above 0. The fit replays that rule, softened so that it has a
gradient, and looks for the least cost at which every workload reaches each recall.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

# The weights that the fit starts from and is drawn towards: two sums for the walk, and two for cells.
START = {
    "constant": [[0.0, -9.0], [9.0, 1.0]],
    "late": [[1.5, 0.0], [2.1, 1.0]],
    "late_near": [[0.0, 0.0], [0.8, 0.0]],
    "contrast": [[-0.3, -0.5], [-1.0, -0.5]],
    "reach": [[-2.0, -2.5], [0.0, 0.0]],
    "frontier": [[1.4, 1.4], [0.5, 0.5]],
    "noise": [[0.0, 15.0], [0.0, 10.0]],
    "crowd": [[1.0, 1.0], [0.0, 1.0]],
    "links": [[-2.0, 0.5], [0.0, 0.0]],
    "effort": [[0.0, 0.3], [-1.4, -0.5]],
    "k": [[-0.2, -0.7], [-0.7, -0.7]],
    "few": [[-0.6, -0.6], [0.0, 0.0]],
    "work": [[0.0, 0.0], [0.0, 0.0]],
    "inner_product": [[0.0, 2.0], [3.5, 3.5]],
    "allowed": [[-0.9, -0.9], [-1.6, -1.6]],
}
# Each recall, and how much it counts.
RECALLS = {0.9: 0.4, 0.95: 1.0, 0.99: 0.4}
MISS_PENALTY, PULL, SOFTNESS = 8.0, 0.03, 0.25
STEPS, STRIDE = 400, 0.06
# A workload's misses are compared with this much added, so that one or two do not rule the fit.
NOISE = 0.002


def allowed_sign(recall: float) -> float:
    return float(np.log((1 - recall) / 0.05))


class Rounds:
    """The recorded rounds, as grids with a line for each query."""

    def __init__(self, table: pd.DataFrame) -> None:
        workloads = table.groupby(["dataset", "workload", "rows"], sort=False)
        self.workloads = workloads.size().index.to_frame(index=False)
        self.at = table.groupby(["dataset", "workload", "rows", "query"], sort=False).ngroup(), table["round"]
        self.shape = tuple(int(axis.max()) + 1 for axis in self.at)
        self.workload = self.grid(workloads.ngroup().to_numpy(), 0)[:, 0].astype(int)
        self.missed, self.cost = (self.grid(table[name].to_numpy(), 0) for name in ("missed", "cost"))
        # For each route, which lines of the table it has, and their signs but the last.
        self.routes = [(table["route"] == route).to_numpy() for route in ("walk", "cells")]
        self.signs = [table.loc[lines, list(START)[:-1]].to_numpy() for lines in self.routes]

    def grid(self, values: np.ndarray, absent: float) -> np.ndarray:
        grid = np.full(self.shape, absent, float)
        grid[self.at] = values
        return grid

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.workload, values) / np.bincount(self.workload)

    def doubt(self, weights: np.ndarray, recall: float) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each line's doubt, and for each route the share that each sum has in it."""
        doubt, shares = np.full(len(self.routes[0]), -np.inf), []
        for route, (lines, signs) in enumerate(zip(self.routes, self.signs, strict=True)):
            sums = signs @ weights[:-1, route] + allowed_sign(recall) * weights[-1, route]
            doubt[lines] = np.logaddexp(*sums.T)
            shares.append(np.exp(sums - doubt[lines, None]))
        return doubt, shares

    def stops(self, doubt: np.ndarray, softness: float) -> tuple[np.ndarray, np.ndarray]:
        """The chance of stopping at each round if it is reached, and of reaching each and passing the last."""
        stop = 1 / (1 + np.exp(np.clip(self.grid(doubt, np.inf) / softness, -30, 30)))
        return stop, np.cumprod(np.c_[np.ones(len(stop)), 1 - stop], 1)

    def outcome(self, stop: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each workload's share missed, and cost. A query that never stops is exact, and dear."""
        chance = stop * reach[:, :-1]
        cost = (chance * self.cost).sum(1) + reach[:, -1] * 1.5 * self.cost.max(1)
        return self.mean((chance * self.missed).sum(1)), self.mean(cost)

    def allowed(self, recall: float) -> np.ndarray:
        """At k = 1 a miss loses the whole answer, which may happen to few queries."""
        return np.where(self.workloads["rows"] == 1, min(1 - recall, 0.3 * (1 - recall) + 0.002), 1 - recall)

    def gradient(self, weights: np.ndarray, recall: float, used: np.ndarray) -> np.ndarray:
        """Of the logarithm of each workload's cost, plus a penalty on its misses. Cost counts most on real data."""
        doubt, shares = self.doubt(weights, recall)
        stop, reach = self.stops(doubt, SOFTNESS)
        missed, cost = self.outcome(stop, reach)
        top10 = (self.workloads["rows"] == 10).to_numpy()
        real = ~self.workloads["dataset"].str.startswith("synthetic").to_numpy()
        for_miss, for_cost = used * MISS_PENALTY * np.where(top10, 1, 0.5), used * np.where(real & top10, 2, 0.5)
        excess = np.maximum(np.log((missed + NOISE) / (0.93 * self.allowed(recall) + NOISE)), 0)
        slopes = for_miss * (2 * excess + 0.3 * (excess > 0)) / (missed + NOISE), for_cost / cost
        by_miss, by_cost = ((slope / np.bincount(self.workload))[self.workload] for slope in slopes)
        value = by_miss[:, None] * self.missed + by_cost[:, None] * self.cost
        onward, gradient = by_cost * 1.5 * self.cost.max(1), np.zeros(self.shape)
        for at in reversed(range(self.shape[1])):
            gradient[:, at] = reach[:, at] * stop[:, at] * (1 - stop[:, at]) / SOFTNESS * (onward - value[:, at])
            onward = stop[:, at] * value[:, at] + (1 - stop[:, at]) * onward
        by_line = gradient[self.at]
        by_sum = [by_line[lines, None] * share for lines, share in zip(self.routes, shares, strict=True)]
        pairs = zip(self.signs, by_sum, strict=True)
        return np.stack([np.r_[signs.T @ by, [allowed_sign(recall) * by.sum(0)]] for signs, by in pairs], 1)


def fit(rounds: Rounds, used: np.ndarray) -> np.ndarray:
    """Adam, taking the recalls in turn, in coordinates where each sign has a mean of 0 and a deviation of about 1."""
    start = np.array(list(START.values()))
    axes = np.stack([np.eye(len(START))] * 2)
    for axis, signs in zip(axes, rounds.signs, strict=True):
        scale = 1 / np.maximum(signs[:, 1:].std(0), 0.2)
        axis[1:-1, 1:-1], axis[0, 1:-1] = np.diag(scale), -signs[:, 1:].mean(0) * scale
    weights, mean, square = start.copy(), 0 * start, 0 * start
    for step in range(1, STEPS):
        recall, share = list(RECALLS.items())[step % len(RECALLS)]
        slope = share * rounds.gradient(weights, recall, used) + 2 * PULL * (weights - start)
        slope = np.einsum("rsa,srn->arn", axes, slope)
        mean, square = 0.9 * mean + 0.1 * slope, 0.98 * square + 0.02 * slope**2
        move = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.98**step)) + 1e-3)
        weights -= STRIDE * (1 - step / STEPS) * np.einsum("rsa,arn->srn", axes, move)
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("signs", type=Path)
    parser.add_argument("--hold-out", nargs="*", default=[], metavar="DATASET", help="only test on these")
    args = parser.parse_args()
    rounds = Rounds(pd.read_csv(args.signs))
    weights = fit(rounds, ~rounds.workloads["dataset"].isin(args.hold_out).to_numpy())
    for sign, routes in zip(START, weights, strict=True):
        print(f"    {sign + ':':15}[{', '.join(f'[{a:6.2f}, {b:6.2f}]' for a, b in routes)}],")
    for recall in RECALLS:
        missed = rounds.outcome(*rounds.stops(rounds.doubt(weights, recall)[0], 0.01))[0]
        short = rounds.workloads.assign(recall=1 - missed)[missed > rounds.allowed(recall) + 0.005]
        print(f"\n{len(short)} of {len(missed)} workloads are over 0.005 short of {recall}")
        print(short.round(3).to_string(index=False, header=False) if len(short) else "")


if __name__ == "__main__":
    main()
