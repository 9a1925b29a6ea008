"""The applied models in CasADi, as src/applied/models.rs has them. Ipopt's time includes building each."""

from collections.abc import Callable
from dataclasses import dataclass, field

import casadi as ca
import numpy as np
from protocol import Data, Run, repeated, timed

QUIET = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False, "show_eval_warnings": False}
PERIODS = 30


@dataclass
class Model:
    data: Data
    symbol: Callable[..., ca.SX] = ca.SX.sym
    variables: list[tuple[ca.SX, np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)
    rows: list[tuple[ca.SX, np.ndarray]] = field(default_factory=list)

    def var(self, name: str, lower: float = -np.inf, upper: float = np.inf) -> ca.SX:
        """It has the shape of its start."""
        start = np.atleast_1d(self.data[name])
        x = self.symbol(name, *start.shape)
        self.variables.append((ca.vec(x), start.ravel("F"), np.full(start.size, lower), np.full(start.size, upper)))
        return x

    def zero(self, *rows: ca.SX) -> None:
        self.rows += [(row, np.zeros(row.numel())) for row in rows]

    def nonpositive(self, row: ca.SX) -> None:
        self.rows.append((row, np.full(row.numel(), -np.inf)))

    def solver(self, objective: ca.SX, **more: ca.SX) -> tuple[ca.Function, dict[str, np.ndarray]]:
        x, *arrays = zip(*self.variables)
        program = {"x": ca.vertcat(*x), "f": objective, "g": ca.vertcat(*(row for row, _ in self.rows)), **more}
        arguments = dict(zip(["x0", "lbx", "ubx"], map(np.concatenate, arrays)))
        least = np.concatenate([[], *(ends for _, ends in self.rows)])
        return ca.nlpsol("model", "ipopt", program, QUIET), {**arguments, "lbg": least, "ubg": np.zeros(least.size)}


def decay(m: Model) -> ca.SX:
    return ca.sumsqr(m.var("a") * ca.exp(-m.var("k", 0) * m.data["t"]) - m.data["y"])


def three_decays(m: Model) -> ca.SX:
    a, k = m.var("a"), m.var("k", 0)
    return ca.sumsqr(sum(a[j] * ca.exp(-k[j] * m.data["t"]) for j in range(3)) - m.data["y"])


def peak(m: Model) -> ca.SX:
    a, mu, s = m.var("a"), m.var("mu"), m.var("s")
    return ca.sumsqr(a * ca.exp(-((mu - m.data["t"]) ** 2) / (2 * s**2)) - m.data["y"])


def mixture(m: Model) -> ca.SX:
    w, mu, s, x = m.var("w", 0), m.var("mu"), m.var("s", 0.1), m.data["x"]
    m.zero(ca.sum1(w) - 1)
    parts = (w[j] / (s[j] * np.sqrt(2 * np.pi)) * ca.exp(-((mu[j] - x) ** 2) / (2 * s[j] ** 2)) for j in range(3))
    return -ca.sum1(ca.log(sum(parts)))


def risk_parity(m: Model) -> ca.MX:
    # Matrix expressions build this one several times faster than scalar ones.
    m.symbol = ca.MX.sym
    w = m.var("w", 0)
    m.zero(ca.sum1(w) - 1)
    risks = w * (ca.DM(m.data["S"]) @ w)
    return ca.sumsqr(risks / ca.sum1(risks) - 0.01)


def factorisation(m: Model) -> ca.SX:
    a, product = ca.DM(m.data["A"]), m.var("X", 0) @ m.var("Y", 0)
    return ca.sum1(ca.vec(a * ca.log(a / product) - a + product))


def cart_pole(m: Model) -> ca.SX:
    p, v, th, w, u, dt = m.var("p", -2, 2), m.var("v"), m.var("th"), m.var("w"), m.var("u", -20, 20), 0.025
    s, c = ca.sin(th[:-1]), ca.cos(th[:-1])
    push = (u + 0.3 * s * (0.5 * w[:-1] ** 2 + 9.81 * c)) / (1 + 0.3 * s**2)
    m.zero(p[0], v[0], th[0], w[0], p[-1] - 1, v[-1], th[-1] - np.pi, w[-1])
    m.zero(ca.diff(p) - dt * v[:-1], ca.diff(th) - dt * w[:-1], ca.diff(v) - dt * push)
    m.zero(ca.diff(w) + dt * (push * c + 9.81 * s) / 0.5)
    return dt * ca.sumsqr(u)


def beam(m: Model) -> ca.SX:
    t, x, u, h = m.var("t", -1, 1), m.var("x", -0.05, 0.05), m.var("u"), 1 / float(m.data["N"])
    m.zero(ca.diff(x) - 0.5 * h * (ca.sin(t[1:]) + ca.sin(t[:-1])), ca.diff(t) - 0.5 * h * (u[1:] + u[:-1]))
    return ca.sum1(0.5 * h * (u[1:] ** 2 + u[:-1] ** 2) + 175 * h * (ca.cos(t[1:]) + ca.cos(t[:-1])))


def power_flow(m: Model) -> ca.SX:
    v, th, p, q = m.var("v", 0.94, 1.06), m.var("th"), m.var("p", 0, 0.8), m.var("q", -0.5, 0.5)
    tails, heads, plants, g, b = (ca.sparsify(ca.DM(m.data[name])) for name in "FTGgb")
    near, far, angle = tails @ v, heads @ v, (tails - heads) @ th
    c, s = near * far * ca.cos(angle), near * far * ca.sin(angle)
    real, imaginary = g * (near**2 - c) - b * s, -b * (near**2 - c) - g * s
    m.zero(th[0], plants @ p - m.data["load"] - tails.T @ real - heads.T @ (g * (far**2 - c) + b * s))
    m.zero(plants @ q - m.data["reactive"] - tails.T @ imaginary - heads.T @ (-b * (far**2 - c) + g * s))
    m.nonpositive(real**2 + imaginary**2 - 0.3**2)
    return ca.dot(ca.DM(m.data["linear"]), p) + ca.dot(ca.DM(m.data["quadratic"]), p**2)


def feedback(m: Model) -> ca.SX:
    """Ipopt has no matrix inequalities, so each is written with a triangular factor."""
    a, b, c, gain, rate = *(m.data[name] for name in "ABC"), m.var("K", -5, 5), m.var("rate")
    columns, rows = np.triu_indices(4)
    slack = -(a.T @ m.data["P"] + m.data["P"] @ a + 2 * m.data["rate"] * m.data["P"])
    m.data |= {"L": np.eye(4)[rows, columns], "M": np.linalg.cholesky(slack)[rows, columns]}
    first, second = (ca.SX(ca.Sparsity.lower(4), m.var(name)) for name in "LM")
    p, closed = np.eye(4) + first @ first.T, a + ca.DM(b) @ gain @ c
    m.zero(ca.vertcat(*ca.tril(closed.T @ p + p @ closed + 2 * rate * p + second @ second.T).nonzeros()))
    m.nonpositive(ca.trace(p) - 100)
    return -rate


def unicycle(data: Data) -> list[Run]:
    """The re-solves alone, each from the rest of the last plan."""
    m, here, dt = Model(data), ca.SX.sym("here", 3), 0.1
    x, y, th, v, w = m.var("x"), m.var("y"), m.var("th"), m.var("v", 0, 1.5), m.var("w", -1, 1)
    m.zero(ca.vertcat(x[0], y[0], th[0]) - here, ca.diff(th) - dt * w)
    m.zero(ca.diff(x) - dt * v * ca.cos(th[:-1]), ca.diff(y) - dt * v * ca.sin(th[:-1]))
    m.nonpositive(1 - (x[1:] - 3) ** 2 - (y[1:] + 0.2) ** 2)
    solver, arguments = m.solver(ca.sumsqr(x - 6) + ca.sumsqr(y) + 0.5 * (ca.sumsqr(v) + ca.sumsqr(w)), p=here)
    plan = solver(p=[0, 0, 0], **arguments)
    runs: list[Run] = []
    later = [index if index in (60, 121, 182, 242, 302) else index + 1 for index in range(303)]
    for _ in range(PERIODS):
        arguments |= {"x0": plan["x"][later], "p": plan["x"][[1, 62, 123]]}
        seconds, plan = timed(lambda: solver(**arguments))
        runs.append((seconds, float(plan["f"])))
    return runs


MINIMA = [decay, three_decays, peak, risk_parity, factorisation, cart_pole, beam, power_flow]
MAXIMA = [mixture, feedback]


def solve(name: str, data: Data) -> list[Run]:
    if name == "unicycle":
        return unicycle(data)
    write = next(write for write in MINIMA + MAXIMA if write.__name__ == name)

    def run() -> float | None:
        model = Model(dict(data))
        solver, arguments = model.solver(write(model))
        objective = float(solver(**arguments)["f"])
        return (-objective if write in MAXIMA else objective) if solver.stats()["success"] else None

    run()  # Loads the solver's library.
    return [repeated(run)]
