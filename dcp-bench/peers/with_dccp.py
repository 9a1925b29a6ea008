"""The nonconvex models in dccp, vectorised by hand. Its answers are rounded or shrunk until they are feasible."""

import logging
import sys
import warnings

import cvxpy as cp
import dccp  # noqa: F401 (registers the method)
import numpy as np
from protocol import Data, read, report, timed, true_radius
from scipy import sparse

OPTIONS = {"method": "dccp", "solver": cp.CLARABEL, "parallel": False, "seed": 1}


def circles41(_: Data, start: np.ndarray) -> float | None:
    n = len(start)
    i, j = np.triu_indices(n, 1)
    identity = sparse.identity(n, format="csr")
    x, r = cp.Variable((n, 2), value=start), cp.Variable(value=0.0)
    apart = cp.sum(cp.square((identity[i] - identity[j]) @ x), axis=1) >= 4 * cp.square(r)
    cp.Problem(cp.Maximize(r), [apart, r <= x, x <= 10 - r]).solve(tau_ini=1, mu=1.5, tau_max=1e4, **OPTIONS)
    return None if x.value is None else true_radius(x.value)


def boolean_ls100(data: Data, start: np.ndarray) -> float | None:
    x = cp.Variable(len(start), value=start)
    cp.Problem(cp.Minimize(cp.norm2(data["A"] @ x - data["y"])), [cp.square(x) == 1]).solve(**OPTIONS)
    return None if x.value is None else float(np.linalg.norm(data["A"] @ np.sign(x.value) - data["y"]))


def sat100x350(data: Data, start: np.ndarray) -> float | None:
    x = cp.Variable(len(start), value=start)
    constraints = [data["A"] @ x <= data["b"], 0 <= x, x <= 1, cp.square(x) >= x]
    cp.Problem(cp.Minimize(0), constraints).solve(max_iter=25, tau_ini=1, mu=1.5, **OPTIONS)
    return 0.0 if x.value is not None and np.all(data["A"] @ np.round(x.value) <= data["b"]) else None


def main(name: str, path: str) -> None:
    warnings.simplefilter("ignore")
    logging.disable()
    data = read(path)
    run, count = {"circles41": (circles41, 50), "boolean_ls100": (boolean_ls100, 10), "sat100x350": (sat100x350, 50)}[name]

    def attempt(start: np.ndarray) -> float | None:
        try:
            return run(data, start)
        except cp.SolverError:
            return None

    report([timed(lambda start=start: attempt(start)) for start in data["starts"][:count]])


if __name__ == "__main__":
    main(*sys.argv[1:])
