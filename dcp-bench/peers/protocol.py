"""What the peers' scripts share. Each is called with the name of a model and a file of its data."""

import json
import statistics
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

Data = dict[str, np.ndarray]
Run = tuple[float, float | None]
T = TypeVar("T")


def read(path: str) -> Data:
    with open(path, encoding="utf-8") as file:
        return {name: np.reshape(array["values"], array["shape"]) for name, array in json.load(file).items()}


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    outcome = work()
    return time.perf_counter() - started, outcome


def repeated(work: Callable[[], T]) -> tuple[float, T]:
    """The median seconds of as many repeats as fit in one second, and the last outcome."""
    repeats = [timed(work)]
    while sum(seconds for seconds, _ in repeats) < 1:
        repeats.append(timed(work))
    return statistics.median(seconds for seconds, _ in repeats), repeats[-1][1]


def true_radius(centres: np.ndarray) -> float:
    """The largest radius that these centres allow, so that no tolerance flatters a packing."""
    i, j = np.triu_indices(len(centres), 1)
    return float(min(np.linalg.norm(centres[i] - centres[j], axis=1).min() / 2, centres.min(), 10 - centres.max()))


def report(runs: list[Run], build: float | None = None) -> None:
    print(json.dumps({"build": build, "runs": runs}))
