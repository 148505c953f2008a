"""Sweeping an engine's effort, and reading off its speed at a recall."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

# Steps of the square root of 2, up to 8,192.
EFFORTS = sorted({round(2 ** (i / 2)) for i in range(27)})
# A point is not timed again once its passes have taken so many seconds, over which noise averages out.
ENOUGH_SECONDS = 0.8


@dataclass
class Point:
    """One pass. The effort is an ef or a number of probes, and 0 where there is no setting."""

    effort: int
    recall: float
    qps: float
    # The time spent on timing it again.
    seconds: float = 0


Run = Callable[[int], Point]


def beams(k: int) -> list[int]:
    return [k, *(ef for ef in EFFORTS if ef > k)]


@dataclass
class Contender:
    """An engine at a recall, with the first point that reaches it after the one before. No points if none does."""

    run: Run
    recall: float
    points: list[Point]

    def retime(self) -> None:
        """Keeps the fastest pass at each point. Contenders that are timed in turn share any noise."""
        for point in (it for it in self.points if it.seconds < ENOUGH_SECONDS):
            start = time.monotonic()
            point.qps = max(point.qps, self.run(point.effort).qps)
            point.seconds += time.monotonic() - start

    def qps(self) -> float:
        """Queries a second, interpolated on a log scale, or 0 if the recall was not reached."""
        recalls, speeds = [it.recall for it in self.points], [it.qps for it in self.points]
        return float(np.exp(np.interp(self.recall, recalls, np.log(speeds)))) if self.points else 0.0


def sweep(run: Run, efforts: Iterable[int], recall: float, floor: float = 0) -> Contender:
    """Raises the effort until `recall` is reached, or the speed falls under `floor` queries a second."""
    points = []
    for effort in efforts:
        points.append(run(effort))
        if points[-1].recall >= recall:
            return Contender(run, recall, points[-2:])
        if points[-1].qps < floor:
            break
    return Contender(run, recall, [])
