"""The models of a corpus folder, for any solver whose expressions have Python's operators."""

import gzip
import json
import math
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

SECONDS = 10.0
OPERATORS = {"neg": operator.neg, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
FUNCTIONS = ["exp", "log", "log10", "sqrt", "sin", "cos"]
Operations = dict[str, Callable[..., Any]]


class Model:
    def __init__(self, path: Path) -> None:
        packed = path.read_bytes()
        self.source = json.loads((gzip.decompress(packed) if path.suffix == ".gz" else packed).decode("utf-8-sig"))
        self.lower = np.array([-np.inf if bound is None else bound for bound in self.source["lower"]])
        self.upper = np.array([np.inf if bound is None else bound for bound in self.source["upper"]])
        self.rows, self.sense = self.source["constraints"], 1 if self.source["sense"] == "minimize" else -1
        self.least = np.array([-np.inf if row["op"] == "<=" else row["rhs"] for row in self.rows])
        self.most = np.array([np.inf if row["op"] == ">=" else row["rhs"] for row in self.rows])
        anchor = np.clip(0, self.lower, self.upper)
        near = np.maximum(self.lower, anchor - 10), np.minimum(self.upper, anchor + 10)
        self.start = np.random.default_rng(1).uniform(*near)

    def expressions(self, operations: Operations) -> tuple[Any, list[Any]]:
        """The objective to minimise, and the left sides. `operations` has `number`, `var`, `+`, `abs` and the functions."""
        operations = OPERATORS | operations

        def build(node: Any) -> Any:
            if not isinstance(node, list):
                return operations["number"](float(node))
            return operations[node[0]](*(node[1:] if node[0] == "var" else map(build, node[1:])))

        return self.sense * build(self.source["objective"]), [build(row["lhs"]) for row in self.rows]

    def objective(self, x: np.ndarray) -> float | None:
        """As a minimisation, if the point keeps its bounds and rows to 1e-6."""
        numbers = {name: getattr(np, name) for name in FUNCTIONS}
        numbers |= {"number": np.float64, "var": x.__getitem__, "+": lambda *terms: sum(terms), "abs": abs}
        with np.errstate(all="ignore"):
            objective, sides = self.expressions(numbers)
        allowed = 1e-6 * (1 + np.abs([row["rhs"] for row in self.rows]))
        is_feasible = np.all(np.maximum(self.least - sides, sides - self.most) <= allowed)
        is_feasible &= np.all(np.maximum(self.lower - x, x - self.upper) <= 1e-6 * (1 + np.abs(x)))
        return float(objective) if is_feasible and math.isfinite(objective) else None


def models(folder: str) -> list[Model]:
    sys.setrecursionlimit(100_000)
    return [Model(path) for path in sorted(Path(folder).iterdir()) if path.name.endswith((".json", ".json.gz"))]
