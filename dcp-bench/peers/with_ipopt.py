"""Ipopt, through CasADi. Only the solve is timed, and not the building of the model and its derivatives."""

import json
import operator
import sys
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from protocol import Run, read, report, timed, true_radius

QUIET = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False, "show_eval_warnings": False}
OPERATIONS = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "exp": casadi.exp,
    "log": casadi.log,
    "log10": casadi.log10,
    "sqrt": casadi.sqrt,
    "abs": casadi.fabs,
}


def circles41(path: str) -> list[Run]:
    starts = read(path)["starts"]
    n = starts.shape[1]
    x, y, r = casadi.SX.sym("x", n), casadi.SX.sym("y", n), casadi.SX.sym("r")
    apart = [(x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 - 4 * r**2 for i in range(n) for j in range(i)]
    rows = casadi.vertcat(*apart, x - r, y - r, 10 - r - x, 10 - r - y)
    solver = casadi.nlpsol("circles", "ipopt", {"x": casadi.vertcat(x, y, r), "f": -r, "g": rows}, QUIET)

    def run(start: np.ndarray) -> float:
        found = solver(x0=np.append(start.T, 0.1), lbx=0, lbg=0, ubg=np.inf)["x"].full()
        return true_radius(found[:-1].reshape(2, n).T)

    return [timed(lambda start=start: run(start)) for start in starts]


def expression(node: Any, x: casadi.SX) -> casadi.SX:
    if not isinstance(node, list):
        return casadi.SX(node)
    return x[node[1]] if node[0] == "var" else OPERATIONS[node[0]](*(expression(part, x) for part in node[1:]))


def corpus_model(path: Path) -> Run:
    model = json.loads(path.read_text(encoding="utf-8-sig"))
    lower = np.array([-np.inf if bound is None else bound for bound in model["lower"]])
    upper = np.array([np.inf if bound is None else bound for bound in model["upper"]])
    x, rows, sense = casadi.SX.sym("x", len(lower)), model["constraints"], 1 if model["sense"] == "minimize" else -1
    sides = casadi.vertcat(*(expression(row["lhs"], x) for row in rows))
    solver = casadi.nlpsol("model", "ipopt", {"x": x, "f": sense * expression(model["objective"], x), "g": sides}, QUIET)
    least = np.array([-np.inf if row["op"] == "<=" else row["rhs"] for row in rows])
    most = np.array([np.inf if row["op"] == ">=" else row["rhs"] for row in rows])
    anchor = np.clip(0, lower, upper)
    start = np.random.default_rng(1).uniform(np.maximum(lower, anchor - 10), np.minimum(upper, anchor + 10))
    seconds, found = timed(lambda: solver(x0=start, lbx=lower, ubx=upper, lbg=least, ubg=most))
    values, objective = found["g"].full().ravel(), sense * float(found["f"])
    allowed = 1e-6 * (1 + np.abs([row["rhs"] for row in rows]))
    is_feasible = np.all(np.maximum(least - values, values - most) <= allowed) and np.isfinite(objective)
    return seconds, objective if is_feasible else None


def main(name: str, path: str) -> None:
    report(circles41(path) if name == "circles41" else [corpus_model(file) for file in sorted(Path(path).glob("*.json"))])


if __name__ == "__main__":
    main(*sys.argv[1:])
