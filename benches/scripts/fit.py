"""Fits the weights in `crates/search/src/planner/weights.rs` to the rounds that the `signs` program records.

    cargo run --release -p airship-benches --example signs -- --queries 300 > signs.csv
    benches/scripts/py benches/scripts/fit.py signs.csv [--hold-out DATASET ...] > crates/search/src/planner/weights.rs

A search stops at its first round whose doubt is not above 0. The fit replays that rule, softened so that it has a
gradient, and looks for the least cost at which every workload reaches each recall.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

# The weights that the fit starts from and is drawn towards, for the walk and for cells. The four sums start as:
# late finds; few links; noisy codes; codes that were left.
START = {
    "constant": [[1.0, 2.0, -9.0, -5.0], [8.0, 4.0, 1.0, 0.0]],
    "late": [[2.0, 0.5, 0.0, 0.5], [2.5, 1.0, 1.0, 1.0]],
    "late_near": [[0.3, 0.0, 0.0, 0.0], [0.8, 2.0, 0.0, 0.0]],
    "contrast": [[-0.8, -0.3, -0.4, 0.0], [-1.2, 0.0, -0.5, 0.0]],
    "reach": [[-1.8, -1.5, -2.0, -1.5], [0.0, -2.0, -1.0, -1.0]],
    "frontier": [[1.8, 0.6, 1.1, 0.5], [0.5, 0.6, 0.5, 0.5]],
    "inner": [[0.0] * 4] * 2,
    "noise": [[0.0, 0.0, 15.0, 0.0], [0.0, 0.0, 10.0, 0.0]],
    "error": [[0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 1.0, 0.0]],
    "blur": [[0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 0.0, 1.5]],
    "links": [[-2.0, -4.0, 0.0, -1.0], [0.0] * 4],
    "effort": [[0.0] * 4, [-1.3, -0.4, -0.5, -0.5]],
    "k": [[-0.3, -0.3, -0.8, -0.5], [-1.0, -0.8, -0.7, -0.7]],
    "few": [[-0.7, -0.3, -0.7, -0.5], [0.0] * 4],
    "work": [[0.0] * 4, [0.0, -1.0, 0.0, 0.0]],
    "inner_product": [[0.0, 0.0, 1.0, 0.0], [3.5, 3.0, 2.0, 1.0]],
    "allowed": [[-1.5] * 4, [-1.7] * 4],
}
# A sign may only push doubt its natural way, or a query unlike all of these could cancel one risk with another.
RAISES = ("late", "late_near", "frontier", "noise", "error", "blur", "inner_product")
AT_MOST = {"contrast": 0, "reach": 0, "inner": 0, "links": 0, "effort": 0, "few": 0, "allowed": -1.2}
# Each recall, and how much it counts.
RECALLS = {0.9: 0.4, 0.95: 1.0, 0.99: 0.4}
MISS_PENALTY, PULL, SOFTNESS = 14.0, 0.05, 0.25
STEPS, STRIDE = 400, 0.07
# A query that outlasts its recorded rounds is taken to cost this many times the last.
UNENDING = 5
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
            powers = np.exp(np.clip(sums, -40, 40))
            total = powers @ np.ones(sums.shape[1])
            doubt[lines] = np.log(total)
            shares.append(powers / total[:, None])
        return doubt, shares

    def stops(self, doubt: np.ndarray, softness: float) -> tuple[np.ndarray, np.ndarray]:
        """The chance of stopping at each round if it is reached, and of reaching each and passing the last."""
        stop = 1 / (1 + np.exp(np.clip(self.grid(doubt, np.inf) / softness, -30, 30)))
        return stop, np.cumprod(np.c_[np.ones(len(stop)), 1 - stop], 1)

    def outcome(self, stop: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each workload's share missed, and cost. A query that never stops is exact, and dear."""
        chance = stop * reach[:, :-1]
        cost = (chance * self.cost).sum(1) + reach[:, -1] * UNENDING * self.cost.max(1)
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
        for_miss, for_cost = used * MISS_PENALTY * np.where(top10, 1, 0.5), used * np.where(real & top10, 6, 0.4)
        # A synthetic workload has few queries, and stands for many like it, so it gets more margin.
        aim = np.where(real, 0.92, 0.7)
        excess = np.maximum(np.log((missed + NOISE) / (aim * self.allowed(recall) + NOISE)), 0)
        slopes = for_miss * (2 * excess + 0.3 * (excess > 0)) / (missed + NOISE), for_cost / cost
        by_miss, by_cost = ((slope / np.bincount(self.workload))[self.workload] for slope in slopes)
        value = by_miss[:, None] * self.missed + by_cost[:, None] * self.cost
        onward, gradient = by_cost * UNENDING * self.cost.max(1), np.zeros(self.shape)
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
        deviation = signs[:, 1:].std(0)
        scale = (deviation > 1e-6) / np.maximum(deviation, 0.2)
        axis[1:-1, 1:-1], axis[0, 1:-1] = np.diag(scale), -signs[:, 1:].mean(0) * scale
    means = np.stack([signs[:, 1:].mean(0) for signs in rounds.signs])
    least = np.array([0 if sign in RAISES else -np.inf for sign in START])[:, None, None]
    most = np.array([AT_MOST.get(sign, np.inf) for sign in START])[:, None, None]
    weights, mean, square = start.copy(), 0 * start, 0 * start
    for step in range(1, STEPS):
        recall, share = list(RECALLS.items())[step % len(RECALLS)]
        slope = share * rounds.gradient(weights, recall, used) + 2 * PULL * (weights - start)
        slope = np.einsum("rsa,srn->arn", axes, slope)
        mean, square = 0.9 * mean + 0.1 * slope, 0.98 * square + 0.02 * slope**2
        move = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.98**step)) + 1e-3)
        weights -= STRIDE * (1 - step / STEPS) * np.einsum("rsa,arn->srn", axes, move)
        # The constant makes up for the mean effect of what is cut off.
        cut = np.clip(weights, least, most) - weights
        weights += cut
        weights[0] -= np.einsum("rs,srn->rn", means, cut[1:-1])
    return weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("signs", type=Path)
    parser.add_argument("--hold-out", nargs="*", default=[], metavar="DATASET", help="only test on these")
    args = parser.parse_args()
    rounds = Rounds(pd.read_csv(args.signs))
    weights = fit(rounds, ~rounds.workloads["dataset"].isin(args.hold_out).to_numpy())
    print("//! The weights of doubt, as `benches/scripts/fit.py` prints them. Each column is one sum.\n")
    print("use super::Signs;")
    print(f"\npub(super) const SUMS: usize = {weights.shape[2]};")
    for route, name in enumerate(("WALK", "CELLS")):
        print("\n#[rustfmt::skip]\n#[allow(clippy::approx_constant)]")
        print(f"pub(super) const {name}: Signs<[f32; SUMS]> = Signs {{")
        for sign, sums in zip(START, weights[:, route], strict=True):
            print(f"    {sign + ':':15}[{', '.join(f'{weight:6.2f}' for weight in sums)}],")
        print("};")
    for recall in RECALLS:
        missed = rounds.outcome(*rounds.stops(rounds.doubt(weights, recall)[0], 0.01))[0]
        short = rounds.workloads.assign(recall=1 - missed)[missed > 1 - recall + (0.005 if recall > 0.98 else 0.01)]
        print(f"\n{len(short)} of {len(missed)} workloads are short of {recall}", file=sys.stderr)
        print(short.round(3).to_string(index=False, header=False) if len(short) else "", file=sys.stderr)


if __name__ == "__main__":
    main()
