"""Fits the numbers in `crates/search/src/recall/weights.rs` to the rounds that the `signs` program records.

    benches/scripts/refit

A search with no calibration stops at its first round whose risk is low enough. The fit replays that rule, softened so
that it has a gradient, and looks for the least cost at which every workload keeps the promise. Nothing in it is random.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROUTES = ("cells", "walk")
# The way that each sign may push risk, or a query unlike all of these could cancel one risk with another.
OWN = {"late": 1, "frontier": 1, "support": -1, "ef": -1, "size": 0, "constant": 0}
# The last is for the noise of the codes, which the routes share.
WAYS = np.array([*OWN.values(), *OWN.values(), 1])
# The real data sets that a build would calibrate, and whose rows each has.
CALIBRATED = {name: name for name in ("sift", "fashion", "words", "sentences")}
CALIBRATED |= {"headwords": "words", "means": "words", "lookups": "sentences"}
# As in `thresholds.rs`.
CLEAR_DEVIATIONS = 3.3
# The risk that may be left falls by this when e times fewer rows may be missed.
SLOPE = 1.4
# Each promise: the recall, what is measured, the most that its mean may be, and how much the cost counts.
Promise = tuple[float, str, float, float]
PROMISES: list[Promise] = [
    (0.95, "missed", 0.05, 1.0),
    (0.9, "missed", 0.1, 0.3),
    (0.95, "poor", 0.012, 0.0),
    (0.99, "missed", 0.01, 0.2),
    (0.98, "missed_first", 0.016, 0.1),
    (0.99, "missed_first", 0.01, 0.0),
]
# The share of the allowed misses to aim at: a synthetic workload stands for many like it. Misses are compared with a
# little added, so that one is not many.
REAL_AIM, SYNTHETIC_AIM, FEW_MISSES = 0.9, 0.6, 0.002
MISS_PENALTY, SOFTNESS = 50.0, 0.25
STEPS, STRIDE = 250, 0.12
# The nanoseconds that the planner does not count: once, and for each round.
START_COST, ROUND_COST = 3000, 700


def signs(table: pd.DataFrame) -> np.ndarray:
    """A column for each weight, as `miss_risk.rs` combines them."""
    own = table[list(OWN)[:-1]].assign(constant=1.0)
    logged = ["late", "support", "ef"]
    own[logged], own["frontier"] = np.log(own[logged].clip(lower=1e-4)), np.arcsinh(own["frontier"])
    noise = (CLEAR_DEVIATIONS - table["room"]).clip(lower=0) * (table["route"] != "end")
    by_route = [own.to_numpy() * (table["route"] == route).to_numpy()[:, None] for route in ROUTES]
    return np.column_stack([*by_route, noise])


class Rounds:
    """The recorded rounds. Those of one query are consecutive."""

    def __init__(self, table: pd.DataFrame) -> None:
        workloads = table.groupby(["dataset", "workload", "k"], sort=False)
        self.workloads, self.workload = workloads.size().index.to_frame(index=False), workloads.ngroup().to_numpy()
        first = (table["round"] == 0).to_numpy()
        self.is_last, self.query = np.r_[first[1:], True], np.cumsum(first) - 1
        self.first, self.last = np.flatnonzero(first)[self.query], np.flatnonzero(self.is_last)[self.query]
        self.queries = np.bincount(self.workload, first)
        # What is missed even at the end is not the rule's doing.
        losses = {"missed": table["missed"], "poor": table["missed"] > 0.5}
        losses["missed_first"] = table["missed_first"] * (table["k"] == 10)
        self.losses = {name: loss.to_numpy(float) - loss.to_numpy(float)[self.last] for name, loss in losses.items()}
        self.cost = (table["cost"] + START_COST + ROUND_COST * table["round"]).to_numpy()
        # Cost counts most on real data.
        real = ~self.workloads["dataset"].str.startswith("synthetic")
        self.aim = np.where(real, REAL_AIM, SYNTHETIC_AIM)
        self.for_cost = np.where(real, np.where(self.workloads["k"] == 10, 6, 1.5), 0.3)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(self.workload, values) / self.queries)

    def stops(self, risk: np.ndarray, recall: float, softness: float) -> tuple[np.ndarray, np.ndarray]:
        """The chance of stopping at each round if it is reached, and of ending there."""
        slack = np.log((1 - recall) / 0.05)
        excess = np.clip((risk - SLOPE * min(slack, slack / 2)) / softness, -12, 12)
        stop = 1 / (1 + np.exp(excess))
        passed = np.log1p(-stop)
        before = np.cumsum(passed) - passed
        stop[self.is_last] = 1
        return stop, stop * np.exp(before - before[self.first])

    def gradient(self, risk: np.ndarray, promise: Promise) -> np.ndarray:
        """Of the logarithm of each workload's cost, plus a penalty on its misses, by each round's risk."""
        recall, loss, allowed, cost_share = promise
        stop, end = self.stops(risk, recall, SOFTNESS)
        missed, cost = self.mean(end * self.losses[loss]) + FEW_MISSES, self.mean(end * self.cost)
        excess = np.log((missed / (self.aim * allowed + FEW_MISSES)).clip(min=1))
        slopes = MISS_PENALTY * excess / missed, cost_share * self.for_cost / cost
        by_miss, by_cost = ((slope / self.queries)[self.workload] for slope in slopes)
        value = end * (by_miss * self.losses[loss] + by_cost * self.cost)
        so_far = np.cumsum(value)
        return np.asarray((stop * (so_far[self.last] - so_far) - (1 - stop) * value) / SOFTNESS)


def descend(
    rounds: Rounds, columns: np.ndarray, base: np.ndarray, start: np.ndarray, ways: np.ndarray, promises: list[Promise]
) -> np.ndarray:
    """The weights of `columns` that are best added to the risk `base`, by Adam."""
    point, mean, square, columns = start.copy(), 0 * start, 0 * start, columns.astype(np.float32)
    for step in range(1, STEPS):
        risk = base + columns @ point.astype(np.float32)
        slope = np.sum([rounds.gradient(risk, promise) for promise in promises], 0, np.float32) @ columns
        mean, square = 0.8 * mean + 0.2 * slope, 0.9 * square + 0.1 * slope**2
        point -= STRIDE * (1 - step / STEPS) * mean / (np.sqrt(square / (1 - 0.9**step)) + 1e-3)
        point[point * ways < 0] = 0
    return point


def fit_wary(table: pd.DataFrame) -> np.ndarray:
    """The weights of the default miss risk, which has one limit for all."""
    rounds, columns, axes, size = Rounds(table), signs(table), np.eye(len(WAYS)), len(OWN)
    # The descent sees each sign of a route with a mean of 0 and a deviation of 1.
    for first in (0, size):
        own, constant = slice(first, first + size - 1), first + size - 1
        values = columns[columns[:, constant] == 1, own]
        axes[own, own] /= values.std(0)
        axes[constant, own] = -values.mean(0) / values.std(0)
    # It starts with too high a miss risk.
    start = np.where(np.array([*OWN, *OWN, "noise"]) == "constant", 2.0, WAYS)
    weights = (axes @ descend(rounds, columns @ axes, np.zeros(len(table)), start, WAYS, PROMISES)).round(2) + 0.0
    for recall, loss, allowed, _ in PROMISES:
        means = rounds.mean(rounds.stops(columns @ weights, recall, 0.001)[1] * rounds.losses[loss])
        worst = rounds.workloads.assign(mean=means).nlargest(3, "mean").round(3).to_string(index=False, header=False)
        print(f"At {recall}, the most {loss}, for an aim of {allowed}:\n{worst}", file=sys.stderr)
    return np.asarray(weights)


def fit_known_frontier(table: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
    """For each route, the frontier's further weight if each index may have its own limit."""
    table = table[table["dataset"].isin(CALIBRATED) & (table["k"] == 10)].reset_index(drop=True)
    columns, index = signs(table), pd.get_dummies(table["dataset"].map(CALIBRATED)).to_numpy()
    frontiers = columns[:, [route * len(OWN) + list(OWN).index("frontier") for route in range(len(ROUTES))]]
    limits = [index * (table["route"] == route).to_numpy()[:, None] for route in ROUTES]
    more = np.hstack([frontiers, *limits])
    zeros = np.zeros(more.shape[1])
    return descend(Rounds(table), more, columns[:, :-1] @ weights[:-1], zeros, zeros, PROMISES[:1])[: len(ROUTES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("signs", type=Path)
    table = pd.read_csv(parser.parse_args().signs)
    weights = fit_wary(table)
    by_route = np.c_[weights[:-1].reshape(len(ROUTES), -1), fit_known_frontier(table, weights)]
    print("//! The fitted numbers of the stop rule, as `benches/scripts/refit` writes them.\n")
    print("use super::miss_risk::Weights;\n")
    for route, values in zip(ROUTES, by_route, strict=True):
        print(f"pub(super) const {route.upper()}: Weights = Weights {{")
        for sign, value in zip([*OWN, "known_frontier"], values, strict=True):
            print(f"    {sign}: {value:.2f},")
        print("};")
    print(f"pub(super) const NOISE: f32 = {weights[-1]:.2f};")
    print(f"pub(super) const SLOPE: f32 = {SLOPE:.2f};")


if __name__ == "__main__":
    main()
