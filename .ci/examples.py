#!/usr/bin/env python3
"""Runs every example at its small size, and checks what it prints."""

import math
import pathlib
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable

from built import ROOT, build

NUMBER = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)"
Check = tuple[str, Callable[..., bool]]


def near(expected: float, tolerance: float = 1e-4) -> Callable[..., bool]:
    return lambda *found: all(math.isclose(own, expected, rel_tol=tolerance) for own in found)


def rising(*values: float) -> bool:
    return list(values) == sorted(values)


# A pattern, in which `#` is a number, and a test of all the numbers that it matches. The values are SciPy's and CVXPY's,
# or follow from how the example makes its data.
CHECKS: dict[str, Check] = {
    "boolean_least_squares": (r"objective #.*residual of #", lambda found, sent: found <= sent + 1e-3),
    "bridge_location": (r"^optimal.*length: #", near(1.757364)),
    "circle_packing": (r"best coverage: #", lambda coverage: 0.99 * 79.273 <= coverage <= 79.274),
    "complementarity": (r"^optimal: objective #", near(11.282051)),
    "control_loop": (r"and # iterations", lambda iterations: iterations < 50),
    "curve_fit": (r"centre = #", near(656.3)),
    "design_centring": (r"^optimal: objective #", near(1.882032)),
    "efficient_set": (r"^optimal: objective #", near(9.12)),
    # John's theorem.
    "enclosing_ellipse": (r"touching # points", lambda points: 3 <= points <= 5),
    "facility_location": (r"optimal: objective #.*?" * 4, near(4.076801)),
    "job_shop": (r"^optimal: objective #, bound #", lambda end, bound: end == bound == round(end)),
    "lasso": (r"^optimal.*nonzeros: #", lambda count: 8 <= count <= 60),
    # The surrogate of x^4 - x^2 at p is least where 4 x^3 = 2 p.
    "lecture": (r"x = # -> #", lambda before, after: near((before / 2) ** (1 / 3), 1e-3)(after)),
    # The best line is right on 92% of such points.
    "logistic_regression": (r"^optimal.*right side: #", lambda count: 172 <= count <= 195),
    "mpc": (r"10 s: \[#, #\]", lambda position, speed: math.hypot(position, speed) < 0.1),
    "multi_matrix_pca": (r"matrix: +#.*mean: +#.*4\.2: +#.*I: #", lambda a, b, own, off: own > max(a, b) and off < 1e-5),
    "multicast_beamforming": (r"objective #.*less power than #", near(0.520603)),
    "path_planning": (r"objective #.*line is #", lambda path, line: line < path < 1.1 * line),
    "phase_retrieval": (r"relative error.*?: #", lambda error: error < 1e-4),
    "placement": (r"starts: #.*bound: +#.*centres: #", lambda wires, bound, apart: bound <= wires and apart >= 0.99999),
    "point_packing": (r"^optimal.*least distance: #", near(math.sqrt(0.5))),
    # More aversion never takes more risk, and a larger budget never gives a worse ratio.
    "portfolio": (r"\n +\S+ +\S+ +# .*?" * 15, lambda *risks: rising(*reversed(risks))),
    "power_control": (r"\n +[\d.]+ +# .*?" * 17, rising),
    # The cheapest plant's marginal cost is 12 $/MWh at least.
    "power_flow": (r"^locally solved.*MWh: \[#", lambda price: price >= 12),
    "rational_fit": (r"optimal: objective #.*off by #", lambda a, b: near(0.0168846)(a) and near(0.0275545)(b)),
    "sparse_recovery": (r"concave penalty: #", lambda error: error < 1e-4),
    "start_without_a_guess": (r"radii: #.*printed: #", lambda several, one: several >= one),
    # Far below the threshold of 4.27 clauses for each variable, every instance has an assignment.
    "three_sat": (r"\n +250 +#", lambda solved: solved == 10),
    "tuning": (r"\n +0 +#.*\n +29 +#", lambda first, last: last < first),
}


def passes(name: str, program: pathlib.Path) -> bool:
    pattern, test = CHECKS[name]
    with tempfile.TemporaryDirectory() as folder:
        run = subprocess.run([program], cwd=folder, capture_output=True, text=True, timeout=600)
    match = re.search(pattern.replace("#", NUMBER), run.stdout, re.DOTALL)
    is_right = run.returncode == 0 and match is not None and test(*map(float, match.groups()))
    print(f"{name}: ok" if is_right else f"{name}: FAILED\n{run.stdout}{run.stderr}", flush=True)
    return is_right


if __name__ == "__main__":
    programs = build().examples
    results = [passes(path.stem, programs[path.stem]) for path in sorted((ROOT / "examples").glob("*.rs"))]
    sys.exit(not all(results))
