#!/usr/bin/env python3
"""Writes tests/suite/complex/fixture.json: what CVXPY says of each formula in table.rs beside it, and of three models."""

import json
import pathlib
import re
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from atom_fixture import FUNCTIONS

FOLDER = pathlib.Path(__file__).resolve().parents[2] / "tests" / "suite" / "complex"
SHAPES = {"z": (3,), "w": (3,), "Z": (2, 3), "H": (3, 3), "D": (3, 3), "c": (3,), "A": (2, 3), "P": (3, 3)}
UNKNOWNS = "zwZHD"


def inputs() -> dict[str, np.ndarray]:
    random = np.random.default_rng(1)
    values = {name: (random.uniform(-2, 2, (*shape, 2)) @ [1, 1j]).round(3) for name, shape in SHAPES.items()}
    for name in "DP":
        values[name] = (values[name] @ values[name].conj().T / 4 + 0.5 * np.eye(3)).round(3)
    for name in "HDP":
        values[name] = (values[name] + values[name].conj().T) / 2
    return values


def entry(value: Any) -> dict[str, Any]:
    value = np.asarray(value, dtype=complex)
    parts = {name: [float(f"{x:.12g}") for x in part.ravel()] for name, part in (("re", value.real), ("im", value.imag))}
    return {"shape": value.shape} | parts


def describe(formula: str, values: dict[str, np.ndarray]) -> dict[str, Any]:
    variables = {name: cp.Variable(SHAPES[name], complex=name in "zwZ", hermitian=name in "HD") for name in UNKNOWNS}
    expression = eval(formula.replace("..", ":"), FUNCTIONS | values | variables)
    for name, variable in variables.items():
        variable.value = values[name]
    return entry(expression.value) | {"curvature": expression.curvature if expression.is_dcp() else "UNKNOWN"}


def models(values: dict[str, np.ndarray]) -> dict[str, Any]:
    A, c, P, H = (values[name] for name in "AcPH")
    z, X = cp.Variable(3, complex=True), cp.Variable((3, 3), hermitian=True)
    fit = A @ z == c[:2]
    sparse = cp.Problem(cp.Minimize(cp.norm1(z) + cp.sum_squares(z)), [fit])
    sparse.solve(cp.CLARABEL)
    results = {"sparse": entry(sparse.value), "sparse z": entry(z.value), "sparse dual": entry(fit.dual_value)}
    phases = cp.Problem(cp.Minimize(cp.real(cp.trace(H @ X))), [X >> 0, cp.real(cp.diag(X)) == 1])
    design = cp.Problem(cp.Maximize(cp.log_det(X) - cp.lambda_max(X + H)), [cp.real(cp.trace(P @ X)) <= 2])
    return results | {name: entry(own.solve(cp.CLARABEL)) for name, own in (("phases", phases), ("design", design))}


def main() -> None:
    warnings.simplefilter("ignore")
    values = inputs()
    formulas = re.findall(r"^    \{ (.*) \}$", (FOLDER / "table.rs").read_text(), re.MULTILINE)
    entries: dict[str, Any] = {"cvxpy": cp.__version__} | {name: entry(value) for name, value in values.items()}
    entries |= {formula.replace(" ", ""): describe(formula, values) for formula in formulas} | models(values)
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (FOLDER / "fixture.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
