"""The models of src/convex.rs in CVXPY: the cut on SCS, the control loop on OSQP, and a folder of QPs on Clarabel."""

import gzip
import json
import sys
import warnings
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from protocol import Data, Run, read, repeated, report, timed

STEPS = 20


def max_cut(data: Data) -> float:
    matrix = cp.Variable(data["L"].shape, PSD=True)
    return float(cp.Problem(cp.Maximize(cp.trace(data["L"] @ matrix) / 4), [cp.diag(matrix) == 1]).solve(solver=cp.SCS))


def control(data: Data) -> float:
    x, u, state = cp.Variable((STEPS + 1, 4)), cp.Variable((STEPS, 2)), cp.Parameter(4, value=[3.0, -2.0, 0.0, 0.0])
    rows = [x[0] == state, u <= 1, u >= -1, *(x[t + 1] == data["A"] @ x[t] + data["B"] @ u[t] for t in range(STEPS))]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), rows)
    problem.solve(solver=cp.OSQP)
    for knock in data["knocks"]:
        state.value = x.value[1] + knock
        problem.solve(solver=cp.OSQP, warm_start=True)
    return float(problem.value)


def quadratic(model: dict[str, Any]) -> float | None:
    p, e, g = (sp.csc_array((values, (i, j)), shape=shape) for shape, i, j, values in (model[key] for key in "PEG"))
    x = cp.Variable(p.shape[0])
    rows = [e @ x == np.array(model["f"])] if e.shape[0] else []
    rows += [g @ x <= np.array(model["h"])] if g.shape[0] else []
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(p)) / 2 + np.array(model["q"]) @ x + model["r"]), rows)
    try:
        problem.solve(solver=cp.CLARABEL, max_threads=1, time_limit=10.0)
    except cp.SolverError:
        return None
    return float(problem.value) if problem.status == cp.OPTIMAL else None


def from_file(path: Path) -> Run:
    packed = path.read_bytes()
    model = json.loads(gzip.decompress(packed) if path.suffix == ".gz" else packed)
    return timed(lambda: quadratic(model))


def main(name: str, path: str) -> None:
    warnings.simplefilter("ignore")
    # The first solve of a process imports the solvers.
    cp.Problem(cp.Minimize(cp.norm2(cp.Variable(2)))).solve(solver=cp.CLARABEL)
    if name == "qp":
        report([from_file(file) for file in sorted(Path(path).iterdir()) if file.name.endswith((".json", ".json.gz"))])
    else:
        data = read(path)
        report([repeated(lambda: max_cut(data) if name.startswith("max_cut") else control(data))])


if __name__ == "__main__":
    main(*sys.argv[1:])
