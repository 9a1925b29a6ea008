"""Ipopt, through CasADi. Of the circles and of GLOBALLib, only the solve is timed, and not the building of the model."""

import sys

import applied
import casadi
import corpus
import numpy as np
from applied import QUIET
from protocol import Run, read, report, timed, true_radius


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


def corpus_model(model: corpus.Model, counts_the_build: bool) -> Run:
    def build() -> casadi.Function:
        x = casadi.SX.sym("x", len(model.start))
        operations = {name: getattr(casadi, name) for name in corpus.FUNCTIONS}
        operations |= {"number": casadi.SX, "var": casadi.vertsplit(x).__getitem__, "abs": casadi.fabs}
        objective, sides = model.expressions(operations | {"+": lambda *terms: sum(terms)})
        options = QUIET | {"ipopt.max_cpu_time": corpus.SECONDS}
        return casadi.nlpsol("model", "ipopt", {"x": x, "f": objective, "g": casadi.vertcat(*sides)}, options)

    building, solver = timed(build)
    seconds, found = timed(lambda: solver(x0=model.start, lbx=model.lower, ubx=model.upper, lbg=model.least, ubg=model.most))
    return seconds + counts_the_build * building, model.objective(found["x"].full().ravel())


def main(name: str, path: str) -> None:
    if name in ("globallib", "corpus"):
        report([corpus_model(model, name == "corpus") for model in corpus.models(path)])
    else:
        report(circles41(path) if name == "circles41" else applied.solve(name, read(path)))


if __name__ == "__main__":
    main(*sys.argv[1:])
