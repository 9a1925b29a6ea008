"""The models of src/integer in CVXPY. Only the time that the solver itself reports counts."""

import cvxpy as cp
from protocol import Data, Run

SECONDS = 20.0


def model(name: str, data: Data) -> cp.Problem:
    if name == "portfolio":
        w, z = cp.Variable(50), cp.Variable(50, boolean=True)
        rows = [cp.sum(w) == 1, 0.02 * z <= w, w <= 0.3 * z, cp.sum(z) <= 8]
        return cp.Problem(cp.Minimize(5 * cp.quad_form(w, data["S"]) - data["mu"] @ w), rows)
    if name == "facilities":
        is_open, serves = cp.Variable(10, boolean=True), cp.Variable((10, 25), boolean=True)
        rows = [cp.sum(serves, axis=0) == 1, serves @ data["demand"] <= cp.multiply(data["capacity"], is_open)]
        return cp.Problem(cp.Minimize(data["fixed"] @ is_open + cp.sum(cp.multiply(data["cost"], serves))), rows)
    if name.startswith("battery"):
        n = len(data["p"])
        c, d, b = cp.Variable(n, bounds=[0, 1]), cp.Variable(n, bounds=[0, 1]), cp.Variable(n, boolean=True)
        charge = cp.cumsum(0.9 * c - d)
        return cp.Problem(cp.Maximize(data["p"] @ (d - c)), [charge >= 0, charge <= 1, c <= 1000 * b, d <= 1000 * (1 - b)])
    if name == "processors":
        p = cp.Variable(5, integer=True)
        return cp.Problem(cp.Minimize(cp.max(cp.multiply(data["work"], cp.inv_pos(p)))), [p >= 1, cp.sum(p) <= 48])
    if name in ("subset", "logistic"):
        w, z = cp.Variable(20), cp.Variable(20, boolean=True)
        fit, y = data["X"] @ w, data["y"]
        loss, most = (cp.sum_squares(fit - y), 8) if name == "subset" else (cp.sum(cp.logistic(-cp.multiply(y, fit))), 5)
        return cp.Problem(cp.Minimize(loss), [w <= 10 * z, -w <= 10 * z, cp.sum(z) <= most])
    if name == "commitment":
        power, on = cp.Variable((12, 48)), cp.Variable((12, 48), boolean=True)
        online, demand = cp.multiply(data["most"], on), data["demand"][0]
        running = cp.sum(cp.multiply(data["price"], power) + cp.multiply(data["idle"], on))
        starting = cp.sum(cp.multiply(data["start"], cp.pos(on[:, 1:] - on[:, :-1])))
        rows = [cp.sum(power, axis=0) == demand, 0.4 * online <= power, power <= online, cp.sum(online, axis=0) >= 1.1 * demand]
        return cp.Problem(cp.Minimize(running + starting), rows)
    if name == "flow_shop":
        begin, before = cp.Variable((8, 4), nonneg=True), cp.Variable((8, 8), boolean=True)
        end, pairs = begin + data["minutes"], [(i, j) for i in range(8) for j in range(i)]
        rows = [end[i] <= begin[j] + 10000 * (1 - before[i, j]) for i, j in pairs]
        rows += [end[j] <= begin[i] + 10000 * before[i, j] for i, j in pairs]
        return cp.Problem(cp.Minimize(cp.max(end)), [begin[:, 1:] >= end[:, :-1], *rows])
    if name == "knapsack":
        x = cp.Variable(50, boolean=True)
        return cp.Problem(cp.Maximize(data["v"] @ x), [data["W"] @ x <= data["room"]])
    x = cp.Variable(100, boolean=True)
    if name == "sat":
        return cp.Problem(cp.Minimize(0), [data["A"] @ x <= data["b"]])
    return cp.Problem(cp.Minimize(cp.sum_squares(data["A"] @ (2 * x - 1) - data["y"])))


def solve(name: str, data: Data, solver: str, options: dict[str, object]) -> list[Run]:
    """No run if the solver does not take the model."""
    runs: list[Run] = []
    while sum(seconds for seconds, _ in runs) < 1 and len(runs) < 9:
        problem = model(name, data)
        try:
            problem.solve(solver=solver, **options)
        except cp.SolverError:
            break
        runs.append((problem.solver_stats.solve_time, None if problem.value in (None, float("inf")) else float(problem.value)))
    return runs
