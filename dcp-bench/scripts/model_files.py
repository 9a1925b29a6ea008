"""Runs the command `dcp` over a folder of model files, and compares it with their known optima.

    model_files.py DCP FOLDER REFERENCE.json [--peers] [--time-limit SECONDS]

REFERENCE.json maps the path of each file in FOLDER to its optimum. With --peers, each file is converted instead, to
every format that holds it, and HiGHS and SCIP solve the copies.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import highspy
import pyscipopt


def agrees(value: float | None, optimum: float, share: float) -> bool:
    return value is not None and abs(value - optimum) <= share * max(1.0, abs(optimum))


def ours(dcp: str, path: Path, optimum: float, seconds: float) -> bool:
    start = time.perf_counter()
    command = [dcp, "solve", str(path), "--json", "--global", "--time-limit", str(seconds)]
    answer = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    is_right = agrees(answer["objective"], optimum, 1e-5)
    took = time.perf_counter() - start
    print(f"{answer['status']:15} {answer['objective']!s:24} {took:6.2f} s", "" if is_right else f"WRONG: {optimum}")
    return is_right


def highs(path: Path, seconds: float) -> float | None:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    if solver.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    solver.run()
    return solver.getObjectiveValue()


def scip(path: Path, seconds: float) -> float | None:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getNSols() else None


def peers(dcp: str, path: Path, optimum: float, seconds: float) -> bool:
    verdicts, has_curved_rows = {}, False
    with tempfile.TemporaryDirectory() as folder:
        for extension, solvers in [("mps", [highs, scip]), ("lp", [highs, scip]), ("nl", [scip])]:
            copy = Path(folder, f"copy.{extension}")
            refusal = subprocess.run([dcp, "convert", path, copy], capture_output=True, check=False).stderr
            if b"cannot hold" in refusal:
                continue
            # HiGHS has no quadratic constraints. MPS comes first, and shows them by their section.
            has_curved_rows = has_curved_rows or extension == "mps" and "QCMATRIX" in copy.read_text()
            for solver in [scip] if has_curved_rows else solvers:
                verdicts[f"{solver.__name__}:{extension}"] = agrees(solver(copy, seconds), optimum, 1e-4)
    print(*(name if is_right else f"WRONG:{name}" for name, is_right in verdicts.items()))
    return all(verdicts.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dcp")
    parser.add_argument("folder", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--time-limit", type=float, default=60.0)
    arguments = parser.parse_args()
    optima, right = json.loads(arguments.reference.read_text()), 0
    for name, optimum in optima.items():
        print(f"{name:28}", end=" ", flush=True)
        check = peers if arguments.peers else ours
        right += check(arguments.dcp, arguments.folder / name, optimum, arguments.time_limit)
    print(f"{right} of {len(optima)} agree")
    return right < len(optima)


if __name__ == "__main__":
    sys.exit(main())
