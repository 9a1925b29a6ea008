"""SCIP, through CVXPY, to the same gap as ours."""

import sys

from integer import SECONDS, solve
from protocol import read, report

if __name__ == "__main__":
    report(solve(sys.argv[1], read(sys.argv[2]), "SCIP", {"scip_params": {"limits/gap": 1e-5, "limits/time": SECONDS}}))
