"""pounce, a port of Ipopt to Rust, on a corpus folder. The time includes building each model."""

import sys

import corpus
import numpy as np
import pounce
from pounce import NlExpr
from protocol import Run, report, timed

OPERATIONS = {name: getattr(NlExpr, name) for name in corpus.FUNCTIONS}
OPERATIONS |= {"number": NlExpr.const_, "var": NlExpr.var, "+": lambda *terms: NlExpr.sum(list(terms)), "abs": abs}


def run(model: corpus.Model) -> Run:
    def solve() -> np.ndarray:
        objective, sides = model.expressions(OPERATIONS)
        ends = [np.clip(ends, -1e19, 1e19).tolist() for ends in (model.lower, model.upper, model.least, model.most)]
        problem = pounce.build_nl_problem(len(model.start), objective, sides, *ends[:2], model.start.tolist(), *ends[2:])
        return pounce.solve_nlp_batch([problem], options={"max_cpu_time": corpus.SECONDS}, parallel=False)[0][0]

    seconds, x = timed(solve)
    return seconds, model.objective(x)


if __name__ == "__main__":
    report([run(model) for model in corpus.models(sys.argv[2])])
