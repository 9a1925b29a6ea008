"""The convex models in CVXPY, on Clarabel."""

import sys
import warnings

import cvxpy as cp
from protocol import Data, read, repeated, report


def model(name: str, data: Data) -> cp.Problem:
    if name in ("small", "lasso"):
        x = cp.Variable(data["A"].shape[1], nonneg=name == "small")
        residual = data["A"] @ x - data["b"]
        if name == "small":
            return cp.Problem(cp.Minimize(cp.norm2(residual)), [cp.sum(x) == 1])
        return cp.Problem(cp.Minimize(cp.sum_squares(residual) / 2 + 100 * cp.norm1(x)))
    if name == "loop":
        x = cp.Variable(int(data["n"][0]), nonneg=True)
        return cp.Problem(cp.Minimize(cp.sum(x)), [x[i] + 2 * x[i + 1] >= 1 for i in range(x.size - 1)])
    if name == "mpc":
        steps = int(data["steps"][0])
        x, u = cp.Variable((steps + 1, 12)), cp.Variable((steps, 4))
        cost = sum(cp.sum_squares(x[t + 1]) + cp.sum_squares(u[t]) for t in range(steps))
        dynamics = [x[t + 1] == data["A"] @ x[t] + data["B"] @ u[t] for t in range(steps)]
        limits = [cp.norm_inf(u[t]) <= 1 for t in range(steps)]
        return cp.Problem(cp.Minimize(cost), [x[0] == data["first"], *dynamics, *limits])
    x = cp.Variable(data["image"].shape)
    return cp.Problem(cp.Minimize(cp.tv(x)), [cp.multiply(data["known"], x) == data["known"] * data["image"]])


def main(name: str, path: str) -> None:
    warnings.simplefilter("ignore")
    data = read(path)
    # The first solve of a process imports the solver.
    cp.Problem(cp.Minimize(cp.norm2(cp.Variable(2)))).solve(solver=cp.CLARABEL)
    build, _ = repeated(lambda: model(name, data).get_problem_data(cp.CLARABEL))
    report([repeated(lambda: float(model(name, data).solve(solver=cp.CLARABEL, max_threads=1)))], build)


if __name__ == "__main__":
    main(*sys.argv[1:])
