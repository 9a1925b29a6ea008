#!/usr/bin/env python3
"""Prints random convex, geometric or quasiconvex models with CVXPY's answers, as JSON lines for `dcp-bench differential`.

An expression is `["data", rows]`, `["variable", k]`, or a name followed by its operands.
"""

import argparse
import json
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

Tree = list[Any]
# The sign that makes it a minimisation, the objective and the constraints.
Model = tuple[int, Tree, list[Tree]]
LENGTH = 4

ELEMENTWISE = ["abs", "pos", "neg", "square", "sqrt", "exp", "log", "log1p", "entr", "inv_pos", "logistic", "xexp"]
SHAPING = ["cumsum", "cummax"]
REDUCTIONS = ["sum", "mean", "max", "min", "norm1", "norm2", "norm_inf", "sum_squares", "log_sum_exp", "geo_mean"]
REDUCTIONS += ["harmonic_mean", "ptp", "std", "var", "tv"]
PAIRWISE = ["maximum", "minimum", "kl_div", "rel_entr"]
WITH_NUMBER = {"power": [1.5, 4, 0.25, -0.5], "huber": [0.5, 2]}
REDUCTIONS_WITH_NUMBER = {"pnorm": [1.5, 3, 0.5], "sum_largest": [2, 2.5], "sum_smallest": [3], "cvar": [0.4]}
SPECTRAL = ["lambda_max", "lambda_min", "log_det", "tr_inv", "sigma_max", "norm_nuc"]

OPERATIONS: dict[str, Any] = vars(cp) | {
    "add": lambda a, b: a + b,
    "divide": lambda a, b: a / b,
    "norm_nuc": cp.normNuc,
    "reshape": lambda x: cp.reshape(x, (LENGTH, LENGTH), order="C"),
}


class Generator:
    """Draws trees blindly; CVXPY then says which of them follow the rules."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def pick(self, options: Any) -> Any:
        return list(options)[self.random.integers(len(options))]

    def data(self, *shape: int, centre: float = 0.0, spread: float = 1.0) -> Tree:
        return ["data", np.round(centre + spread * self.random.normal(size=shape), 2).tolist()]

    def variable(self) -> Tree:
        return ["variable", self.pick([0, 1])]

    def vector(self, depth: int) -> Tree:
        if depth == 0:
            return ["add", ["matmul", self.data(LENGTH, LENGTH, spread=0.5), self.variable()], self.data(LENGTH, centre=1)]
        inner, kind = self.vector(depth - 1), self.random.random()
        if kind < 0.55:
            return [self.pick(ELEMENTWISE + SHAPING), inner]
        if kind < 0.7:
            name = self.pick(WITH_NUMBER)
            return [name, inner, self.pick(WITH_NUMBER[name])]
        return [self.pick(PAIRWISE + ["add"]), inner, self.vector(0)]

    def matrix(self) -> Tree:
        basis = self.random.normal(size=(LENGTH, LENGTH, LENGTH))
        basis = np.round((basis + basis.transpose(1, 0, 2)) / 4, 2).reshape(LENGTH * LENGTH, LENGTH)
        return ["add", ["reshape", ["matmul", ["data", basis.tolist()], self.variable()]], ["data", np.eye(LENGTH).tolist()]]

    def scalar(self) -> Tree:
        inner, kind = self.vector(self.pick([0, 0, 1, 1, 2])), self.random.random()
        if kind < 0.12:
            return [self.pick(SPECTRAL), self.matrix()]
        if kind < 0.3:
            name = self.pick(REDUCTIONS_WITH_NUMBER)
            return [name, inner, self.pick(REDUCTIONS_WITH_NUMBER[name])]
        if kind < 0.35:
            return ["quad_over_lin", inner, ["min", self.vector(0)]]
        return [self.pick(REDUCTIONS), inner]


class Geometric(Generator):
    """Positive functions of positive variables."""

    def positive(self, *shape: int) -> Tree:
        return ["data", np.round(np.exp(self.random.normal(size=shape)), 2).clip(0.05).tolist()]

    def vector(self, depth: int) -> Tree:
        if depth == 0:
            return ["multiply", self.positive(LENGTH), ["power", self.variable(), self.pick([1, 1, 2, 0.5, -1, -0.25])]]
        inner, kind = self.vector(depth - 1), self.random.random()
        if kind < 0.15:
            return ["matmul", self.positive(LENGTH, LENGTH), inner]
        if kind < 0.25:
            return [self.pick(["sqrt", "square"]), inner]
        if kind < 0.3:
            return [self.pick(["exp", "one_minus_pos"]), ["multiply", ["data", 0.05], inner]]
        return [self.pick(["add", "multiply", "multiply", "divide", "maximum", "minimum"]), inner, self.vector(depth - 1)]

    def scalar(self) -> Tree:
        inner = self.vector(self.pick([0, 1, 1, 2]))
        if self.random.random() < 0.1:
            return ["pf_eigenvalue", ["reshape", ["matmul", self.positive(LENGTH * LENGTH, LENGTH), inner]]]
        return [self.pick(["sum", "sum", "max", "min", "prod", "geo_mean", "norm2"]), inner]


class Quasiconvex(Generator):
    """Ratios and products, under monotone functions and extremes."""

    def affine(self, centre: float) -> Tree:
        terms = [["matmul", self.data(LENGTH, spread=0.4), ["variable", k]] for k in (0, 1)]
        return ["add", ["add", *terms], self.data(centre=centre)]

    def concave(self) -> Tree:
        return ["sqrt", self.affine(4)]

    def convex(self) -> Tree:
        return ["add", [self.pick(["norm2", "norm1", "sum_squares"]), self.vector(0)], ["data", 0.5]]

    def small(self) -> Tree:
        """One that is quasiconvex."""
        ratio, kind = ["divide", self.convex(), self.concave()], self.random.random()
        return ratio if kind < 0.5 else ["exp", ["multiply", ["data", 0.1], ratio]] if kind < 0.7 else ["maximum", ratio, self.small()]

    def large(self) -> Tree:
        """One that is quasiconcave."""
        return self.pick([["divide", self.concave(), self.convex()], ["multiply", self.concave(), self.concave()]])


def build(tree: Any, variables: list[cp.Variable]) -> Any:
    if not isinstance(tree, list):
        return tree
    name, *operands = tree
    if name in ("data", "variable"):
        return cp.Constant(np.array(operands[0])) if name == "data" else variables[operands[0]]
    return OPERATIONS[name](*(build(operand, variables) for operand in operands))


def convex(seed: int, variables: list[cp.Variable]) -> Model:
    generator = Generator(seed)

    def draw(make: Any) -> tuple[Tree, cp.Expression]:
        while not (expression := build(tree := make(), variables)).is_dcp():
            pass
        return tree, expression

    sign = generator.pick([1, -1])
    objective: Tree = ["matmul", generator.data(LENGTH, spread=0.3), generator.variable()]
    for _ in range(generator.pick([1, 2, 3])):
        tree, expression = draw(generator.scalar)
        objective = ["add", objective, ["multiply", ["data", sign * (1 if expression.is_convex() else -1)], tree]]
    constraints: list[Tree] = []
    if generator.random.random() < 0.8:
        constraints += box(-3, 3)
    for _ in range(generator.pick([0, 1, 2, 3])):
        kind = generator.random.random()
        tree, expression = draw(generator.scalar if kind < 0.6 else lambda: generator.vector(1))
        if kind < 0.1:
            constraints.append([">>", generator.matrix(), ["data", 0]])
        elif kind < 0.25:
            constraints.append(["==", ["sum", generator.vector(0)], generator.data(centre=4)])
        else:
            constraints.append(["<=", tree, generator.data(centre=3)] if expression.is_convex() else [">=", tree, generator.data()])
    return sign, objective, constraints


def box(least: float, most: float) -> list[Tree]:
    return [[op, ["variable", k], ["data", side]] for k in (0, 1) for op, side in (("<=", most), (">=", least))]


def geometric(seed: int, variables: list[cp.Variable]) -> Model:
    generator = Geometric(seed)

    def draw() -> tuple[Tree, bool]:
        while not (expression := build(tree := generator.scalar(), variables)).is_dgp():
            pass
        return tree, expression.is_log_log_convex()

    (objective, is_convex), constraints = draw(), box(0.1, 10)
    for _ in range(generator.pick([1, 2, 3])):
        tree, is_small = draw()
        constraints.append(["<=", tree, ["data", 8.0]] if is_small else [">=", tree, generator.positive()])
    if generator.random.random() < 0.3:
        constraints.append(["==", ["prod", generator.vector(0)], generator.positive()])
    return 1 if is_convex else -1, objective, constraints


def quasiconvex(seed: int, _: list[cp.Variable]) -> Model:
    generator, constraints = Quasiconvex(seed), box(-3, 3)
    for _ in range(generator.pick([0, 1, 2])):
        small, large = ["<=", generator.small(), generator.data(centre=3, spread=0.3)], [">=", generator.large(), ["data", 0.3]]
        constraints.append(generator.pick([small, large, ["<=", generator.convex(), ["data", 4]]]))
    sign = generator.pick([1, -1])
    return sign, generator.small() if sign > 0 else generator.large(), constraints


# How each kind is drawn, and what CVXPY needs to solve it.
KINDS = {"convex": (convex, {}), "geometric": (geometric, {"gp": True}), "quasiconvex": (quasiconvex, {"qcp": True})}


def model(seed: int, kind: str) -> dict[str, Any]:
    (draw, options), variables = KINDS[kind], [cp.Variable(LENGTH, pos=kind == "geometric") for _ in range(2)]
    sign, objective, constraints = draw(seed, variables)
    relations = {"<=": "__le__", ">=": "__ge__", "==": "__eq__", ">>": "__rshift__"}
    built = [getattr(build(lhs, variables), relations[op])(build(rhs, variables)) for op, lhs, rhs in constraints]
    problem = cp.Problem((cp.Minimize if sign > 0 else cp.Maximize)(build(objective, variables)), built)
    try:
        problem.solve(solver=cp.CLARABEL, **options)
    except (cp.SolverError, ValueError):
        pass
    # `problem.value` is NaN where the point is a little outside a domain.
    value = problem.solution.opt_val if problem.status in cp.settings.SOLUTION_PRESENT else None
    point = [None if variable.value is None else variable.value.tolist() for variable in variables]
    answer = {"status": problem.status or "error", "value": value, "point": point}
    return {"seed": seed, "kind": kind, "sign": sign, "objective": objective, "constraints": constraints} | answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="convex")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        print(json.dumps(model(seed, arguments.kind)))


if __name__ == "__main__":
    main()
