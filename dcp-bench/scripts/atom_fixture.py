#!/usr/bin/env python3
"""Writes tests/suite/atoms/fixture.json: what CVXPY says of each formula in table.rs beside it."""

import ast
import json
import pathlib
import re
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.special

FOLDER = pathlib.Path(__file__).resolve().parents[2] / "tests" / "suite" / "atoms"
SIGNED = {"v": (4,), "w": (4,), "M": (2, 3), "N": (2, 3), "G": (4, 4), "T": (2, 3, 2), "S": (4, 4)}
POSITIVE = {"p": (4,), "q": (4,), "R": (2, 3), "s": (), "D": (4, 4)}

# Where the spelling differs, or CVXPY defaults to column-major order or gives a column.
FUNCTIONS: dict[str, Any] = vars(cp) | {
    "norm_nuc": cp.normNuc,
    "reshape": lambda x, shape: cp.reshape(x, shape, order="C"),
    "vec": lambda x: cp.vec(x, order="C"),
    "upper_tri": lambda x: cp.vec(cp.upper_tri(x), order="C"),
    "sin": cp.nlp.sin,
    "cos": cp.nlp.cos,
    "tanh": cp.nlp.tanh,
    "sigmoid": lambda x: cp.Constant(1) / (1 + cp.exp(-x)),
    "cosh": lambda x: (cp.exp(x) + cp.exp(-x)) / 2,
    "dot": cp.matmul,
    "log2": lambda x: cp.log(x) / np.log(2),
    "log10": lambda x: cp.log(x) / np.log(10),
    "array": np.array,
    "true": True,
} | {name: getattr(np, name) for name in ("eye", "ones", "zeros", "pi")}

# What has no curvature and is missing from CVXPY's convex part. Only the values are taken.
NUMERIC: dict[str, Any] = {
    "acos": np.arccos,
    "asin": np.arcsin,
    "asinh": np.arcsinh,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "atanh": np.arctanh,
    "cumprod": lambda x, axis=0: np.cumprod(x, axis),
    "det": np.linalg.det,
    "erf": scipy.special.erf,
    "normcdf": scipy.special.ndtr,
    "sinh": np.sinh,
    "tan": np.tan,
}


class NumericLists(ast.NodeTransformer):
    """CVXPY reads a nested list of numbers by columns, and an array by rows."""

    def visit_List(self, node: ast.List) -> ast.AST:
        if any(isinstance(inner, ast.Name) for inner in ast.walk(node)):
            return self.generic_visit(node)
        return ast.Call(ast.Name("array", ast.Load()), [node], [])


def evaluate(formula: str, inputs: dict[str, cp.Variable]) -> cp.Expression:
    tree = NumericLists().visit(ast.parse(formula.replace("..", ":"), mode="eval"))
    return eval(compile(ast.fix_missing_locations(tree), formula, "eval"), FUNCTIONS | inputs)


def samples() -> list[dict[str, np.ndarray]]:
    """Two sets of inputs; the second has the opposite signs wherever both are allowed."""
    random = np.random.default_rng(1)
    signed = {name: random.uniform(-2, 2, shape).round(3) for name, shape in SIGNED.items()}
    signed["S"] = np.triu(signed["S"]) + np.triu(signed["S"], 1).T
    result = []
    for sign in (1, -1):
        positive = {name: np.asarray(random.uniform(0.2, 2, shape)).round(3) for name, shape in POSITIVE.items()}
        positive["D"] = (positive["D"] @ positive["D"].T / 4 + 0.5 * np.eye(4)).round(3)
        result.append({name: sign * value for name, value in signed.items()} | positive)
    return result


def describe(formula: str, inputs: list[dict[str, np.ndarray]]) -> dict[str, Any]:
    if formula.split("(")[0] in NUMERIC:
        results = [eval(formula, NUMERIC | sample) for sample in inputs]
        rounded = [[float(f"{value:.12g}") for value in np.ravel(result)] for result in results]
        return {"shape": np.shape(results[0]), "curvature": "UNKNOWN", "sign": "UNKNOWN", "values": rounded}
    shapes = (SIGNED | POSITIVE).items()
    variables = {name: cp.Variable(shape, nonneg=name == "s", symmetric=name in "SD") for name, shape in shapes}
    expression = evaluate(formula, variables)
    values = []
    for sample in inputs:
        for name, variable in variables.items():
            variable.value = sample[name]
        values.append([float(f"{value:.12g}") for value in np.ravel(expression.value)])
    curvature = expression.curvature if expression.is_dcp() else "UNKNOWN"
    return {"shape": expression.shape, "curvature": curvature, "sign": expression.sign, "values": values}


def main() -> None:
    warnings.simplefilter("ignore")
    inputs = samples()
    formulas = re.findall(r"^    \{ (.*) \}$", (FOLDER / "table.rs").read_text(), re.MULTILINE)
    entries: dict[str, Any] = {"cvxpy": cp.__version__}
    for name in inputs[0]:
        entries[name] = {"shape": inputs[0][name].shape, "values": [sample[name].ravel().tolist() for sample in inputs]}
    entries |= {formula.replace(" ", ""): describe(formula, inputs) for formula in formulas}
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (FOLDER / "fixture.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
