#!/usr/bin/env python3
"""Prints random DCP models with CVXPY's answers, as JSON lines for `dcp-bench differential`.

An expression is `["data", rows]`, `["variable", k]`, or a name followed by its operands.
"""

import argparse
import json
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

Tree = list[Any]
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


def build(tree: Any, variables: list[cp.Variable]) -> Any:
    if not isinstance(tree, list):
        return tree
    name, *operands = tree
    if name in ("data", "variable"):
        return cp.Constant(np.array(operands[0])) if name == "data" else variables[operands[0]]
    return OPERATIONS[name](*(build(operand, variables) for operand in operands))


def model(seed: int) -> dict[str, Any]:
    generator, variables = Generator(seed), [cp.Variable(LENGTH), cp.Variable(LENGTH)]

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
        constraints += [[op, ["variable", k], ["data", side]] for k in (0, 1) for op, side in (("<=", 3), (">=", -3))]
    for _ in range(generator.pick([0, 1, 2, 3])):
        kind = generator.random.random()
        tree, expression = draw(generator.scalar if kind < 0.6 else lambda: generator.vector(1))
        if kind < 0.1:
            constraints.append([">>", generator.matrix(), ["data", 0]])
        elif kind < 0.25:
            constraints.append(["==", ["sum", generator.vector(0)], generator.data(centre=4)])
        else:
            constraints.append(["<=", tree, generator.data(centre=3)] if expression.is_convex() else [">=", tree, generator.data()])
    relations = {"<=": "__le__", ">=": "__ge__", "==": "__eq__", ">>": "__rshift__"}
    built = [getattr(build(lhs, variables), relations[op])(build(rhs, variables)) for op, lhs, rhs in constraints]
    problem = cp.Problem((cp.Minimize if sign > 0 else cp.Maximize)(build(objective, variables)), built)
    try:
        problem.solve(solver=cp.CLARABEL)
    except (cp.SolverError, ValueError):
        pass
    # `problem.value` is NaN where the point is a little outside a domain.
    value = problem.solution.opt_val if problem.status in cp.settings.SOLUTION_PRESENT else None
    point = [None if variable.value is None else variable.value.tolist() for variable in variables]
    answer = {"status": problem.status or "error", "value": value, "point": point}
    return {"seed": seed, "sign": sign, "objective": objective, "constraints": constraints} | answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        print(json.dumps(model(seed)))


if __name__ == "__main__":
    main()
