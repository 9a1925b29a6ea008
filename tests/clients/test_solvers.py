"""HiGHS and SCIP read what `dcp` writes, and `dcp` reads what they write. The command is found in PATH."""

import json
import math
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

import highspy
import pyscipopt

# They reach `dcp` in a .col file, which takes any name.
NAMES = ["two words", "End", "RHS", "free", "e1", "3x", "inflow", "x[1, 2]", "größe", "*", "st", "MARKER"]


def random_model(seed: int, has_curved_rows: bool) -> pyscipopt.Model:
    """Every kind of bound and of row, around a feasible point. The first rows keep it bounded."""
    draw, m = random.Random(seed), pyscipopt.Model()
    m.hideOutput()
    x, point = [], []
    for index in range(len(NAMES)):
        kind = draw.choice("CCIB")
        point.append(draw.randint(0, 1) if kind == "B" else draw.randint(-6, 6))
        lower, upper = (draw.choice([None, point[-1], point[-1] + 3 * side]) for side in (-1, 1))
        x.append(m.addVar(f"x{index}", kind, *((0, 1) if kind == "B" else (lower, upper))))
        m.addCons(-9 <= (x[-1] <= 9))
    for _ in range(6):
        weights = [draw.choice([0, 0, draw.randint(-40, 40) / 8]) for _ in x]
        row, value = pyscipopt.quicksum(w * own for w, own in zip(weights, x)), sum(w * p for w, p in zip(weights, point))
        m.addCons(draw.choice([row <= value + 1, row >= value - 2, row == value, value - 1 <= (row <= value + 2.5)]))
    if has_curved_rows:
        m.addCons(x[0] * x[1] - 2 * x[2] ** 2 + x[3] <= point[0] * point[1] - 2 * point[2] ** 2 + point[3] + 1)
    m.setObjective(pyscipopt.quicksum(draw.randint(-9, 9) * own for own in x) + 2.5, draw.choice(["minimize", "maximize"]))
    return m


def scip(path: Path) -> float:
    m = pyscipopt.Model()
    m.hideOutput()
    m.readProblem(str(path))
    m.optimize()
    return m.getObjVal()


def highs(path: Path) -> float:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    return solver.getObjectiveValue()


def dcp(path: Path) -> float:
    answer = json.loads(subprocess.check_output(["dcp", "solve", path, "--json", "--global"]))
    assert answer["status"] == "optimal", answer
    return answer["objective"]


class BothWays(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def assert_optimum(self, found: float, optimum: float, what: object) -> None:
        self.assertTrue(math.isclose(found, optimum, rel_tol=2e-5, abs_tol=2e-5), f"{found} for {optimum}: {what}")

    def assert_copies(self, source: Path, optimum: float, formats: list[str], has_curved_rows: bool) -> None:
        for name in formats:
            copy = self.folder / f"copy.{name.split('-')[-1]}"
            subprocess.run(["dcp", "convert", source, copy, "--to", name], check=True)
            for solver in [dcp, scip] + ([] if has_curved_rows or name.endswith("nl") else [highs]):
                self.assert_optimum(solver(copy), optimum, (solver.__name__, name))

    def test_random_models(self) -> None:
        for seed in range(24):
            with self.subTest(seed=seed):
                has_curved_rows = seed % 2 == 1
                m = random_model(seed, has_curved_rows)
                sources = [self.folder / "scip.lp", self.folder / "scip.mps"]
                for source in sources:
                    m.writeProblem(str(source), verbose=False)
                m.optimize()
                for source in sources:
                    self.assert_optimum(dcp(source), m.getObjVal(), source.name)
                named = self.folder / "named.nl"
                subprocess.run(["dcp", "convert", sources[1], named], check=True)
                named.with_suffix(".col").write_text("\n".join(NAMES), encoding="utf-8")
                self.assert_copies(named, m.getObjVal(), ["mps", "fixed-mps", "lp", "nl", "binary-nl"], has_curved_rows)

    def test_a_quadratic_objective(self) -> None:
        source = self.folder / "bowl.lp"
        source.write_text("min -3 x + 1 + [ 2 x^2 + 2 x * y + 2 y^2 ] / 2\nbounds\n y free\nend")
        # The slopes 2 x + y - 3 and x + 2 y vanish at (2, -1).
        self.assert_copies(source, -2, ["mps", "fixed-mps", "lp", "nl"], has_curved_rows=False)
