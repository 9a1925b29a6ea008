"""Pyomo calls `dcp` as a solver, and `dcp` reads the files that Pyomo writes. The command is found in PATH."""

import json
import math
import subprocess
import tempfile
import unittest
from pathlib import Path

import pyomo.environ as pyo
from pyomo.opt import SolverResults, TerminationCondition


def solve(model: pyo.ConcreteModel, **options: object) -> SolverResults:
    results = pyo.SolverFactory("asl:dcp").solve(model, options=options, load_solutions=False, symbolic_solver_labels=True)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results


def can() -> pyo.ConcreteModel:
    """The least sheet for a can of a given volume."""
    m = pyo.ConcreteModel()
    m.radius, m.height = pyo.Var(bounds=(0.1, 9)), pyo.Var(bounds=(0.1, 9))
    m.lid = pyo.Expression(expr=math.pi * m.radius**2)
    m.sheet = pyo.Objective(expr=2 * m.lid + 2 * math.pi * m.radius * m.height)
    m.volume = pyo.Constraint(expr=m.lid * m.height == 16 * math.pi)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def knapsack() -> tuple[pyo.ConcreteModel, int]:
    """With its optimum, by dynamic programming."""
    items = {f"item {k}": (17 + k * k % 31, 11 + k**3 % 43) for k in range(25)}
    room, m = 300, pyo.ConcreteModel()
    m.take, m.filler = pyo.Var(list(items), within=pyo.Binary), pyo.Var(within=pyo.NonNegativeIntegers)
    m.worth = pyo.Objective(expr=sum(v * m.take[k] for k, (_, v) in items.items()) + m.filler + 5, sense=pyo.maximize)
    m.room = pyo.Constraint(expr=(1, sum(w * m.take[k] for k, (w, _) in items.items()) + 2 * m.filler, room))
    best = [left // 2 for left in range(room + 1)]
    for weight, worth in items.values():
        best = [max(own, best[left - weight] + worth) if left >= weight else own for left, own in enumerate(best)]
    return m, best[room] + 5


class AsASolver(unittest.TestCase):
    def test_a_nonconvex_model_with_its_dual(self) -> None:
        m = can()
        self.assertEqual(solve(m, runs=2, seed=1).solver.termination_condition, TerminationCondition.optimal)
        self.assertAlmostEqual(m.radius.value, 2, delta=1e-4)
        self.assertAlmostEqual(m.height.value, 4, delta=1e-4)
        # The sheet grows as the volume to the power 2/3.
        self.assertAlmostEqual(m.dual[m.volume], 2 / 3 * 24 / 16, delta=1e-4)

    def test_only_a_proof_has_the_code_0(self) -> None:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, 20))
        m.height = pyo.Objective(expr=m.x * pyo.sin(m.x))
        self.assertEqual(solve(m).solver.id, 1)
        self.assertEqual(solve(m, **{"global": 1}).solver.id, 0)
        self.assertAlmostEqual(pyo.value(m.height), min(k / 1e4 * math.sin(k / 1e4) for k in range(200_001)), delta=1e-3)

    def test_a_mixed_integer_model(self) -> None:
        m, optimum = knapsack()
        self.assertEqual(solve(m).solver.id, 0)
        self.assertEqual(pyo.value(m.worth), optimum)

    def test_an_infeasible_model_names_its_constraints(self) -> None:
        m, _ = knapsack()
        m.greed = pyo.Constraint(expr=m.filler >= 151)
        results = solve(m)
        self.assertEqual(results.solver.termination_condition, TerminationCondition.infeasible)
        self.assertIn("greed", results.solver.message)

    def test_an_unbounded_model(self) -> None:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(bounds=(0, None))
        m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
        self.assertEqual(solve(m).solver.termination_condition, TerminationCondition.unbounded)

    def test_a_limit_and_a_wrong_option(self) -> None:
        self.assertEqual(solve(can(), time_limit=0).solver.termination_condition, TerminationCondition.maxIterations)
        results = solve(can(), colour="red")
        self.assertEqual(results.solver.termination_condition, TerminationCondition.internalSolverError)
        self.assertIn("`colour`", results.solver.message)


class AsAReader(unittest.TestCase):
    def test_each_format_that_pyomo_writes(self) -> None:
        m, optimum = knapsack()
        for extension in ["lp", "mps", "nl"]:
            with self.subTest(extension), tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder, f"model.{extension}"))
                m.write(path, io_options={"symbolic_solver_labels": True})
                answer = json.loads(subprocess.check_output(["dcp", "solve", path, "--json"]))
                self.assertEqual(answer["status"], "optimal")
                self.assertAlmostEqual(answer["objective"], optimum, delta=1e-6)
                self.assertIn("filler", answer["values"])
