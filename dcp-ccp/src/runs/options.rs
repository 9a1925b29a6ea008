use std::ops::Range;

use dcp_core::internals::{Deadline, Patience, check_tolerance};
use dcp_core::{Convex, Error, Expr, FEASIBILITY_TOLERANCE, Method, Problem, Solution, Variable};
use rand::SeedableRng;

use crate::Random;

const MAX_RUNS: usize = 10_000_000;

/// The options of every method that makes seeded runs.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct RunOptions {
    pub runs: Option<Range<usize>>,
    pub seed: u64,
    pub start: Vec<(Variable, Expr)>,
    pub warm_start: Option<Solution>,
    pub progress: bool,
    pub verbose: bool,
    pub patience: Patience,
    pub feasibility_tolerance: f64,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            runs: None,
            seed: 0,
            start: Vec::new(),
            warm_start: None,
            progress: false,
            verbose: false,
            patience: Patience::default(),
            feasibility_tolerance: FEASIBILITY_TOLERANCE,
        }
    }
}

impl RunOptions {
    /// Refuses an option that is out of range.
    pub fn check(&self) -> Result<(), Error> {
        check_tolerance("feasibility_tolerance", self.feasibility_tolerance)?;
        match self.runs.as_ref().map_or(1, Range::len) {
            1..=MAX_RUNS => Ok(()),
            runs => {
                Err(Error::invalid_option("runs", format!("must ask for 1 to {MAX_RUNS} runs, not {runs}")))
            }
        }
    }

    /// The slots that the declarations and the options set. Of two values, the later holds.
    pub fn given(&self, problem: &Problem) -> Result<Vec<(usize, f64)>, Error> {
        Ok([problem.declared_start()?, self.chosen(problem)?].concat())
    }

    /// Those that the options set.
    pub(crate) fn chosen(&self, problem: &Problem) -> Result<Vec<(usize, f64)>, Error> {
        let mut given = Vec::new();
        if let Some(solution) = &self.warm_start {
            given.extend(solution.point().slots_in(problem, "warm_start")?);
        }
        for (variable, value) in &self.start {
            given.extend(problem.assignment(variable, value)?);
        }
        Ok(given)
    }

    /// The generator of one run.
    pub fn random(&self, run: usize) -> Random {
        let mut random = Random::seed_from_u64(self.seed);
        random.set_stream(run as u64);
        random
    }

    /// Hands a convex problem to the method that proves its optimum.
    pub fn solve_convex(&self, problem: &Problem, deadline: &Deadline) -> Result<Solution, Error> {
        self.warm_start
            .iter()
            .fold(Convex::new(), Convex::warm_start)
            .feasibility_tolerance(self.feasibility_tolerance)
            .verbose(self.verbose)
            .within(deadline)
            .solve(problem)
    }
}

/// Gives a method with a field `common` the options that set it.
#[doc(hidden)]
#[macro_export]
macro_rules! run_options {
    ($method:ty) => {
        dcp_core::patience_options!($method, common.patience);

        /// Runs, their starts, and what is shown of them.
        impl $method {
            /// Makes this many runs, in parallel, and returns the best. The answer does not depend on the
            /// number of threads.
            pub fn runs(mut self, count: usize) -> Self {
                self.common.runs = Some(0..count);
                self
            }

            /// Seeds the random starts and choices; 0 by default.
            pub fn seed(mut self, seed: u64) -> Self {
                self.common.seed = seed;
                self
            }

            /// Starts run 0 with this value of a variable; variables that get none are filled in.
            /// More runs are made if [`runs`](Self::runs) asks for them, and start at random.
            #[track_caller]
            pub fn start_at(mut self, variable: &dcp_core::Variable, value: impl dcp_core::ToExpr) -> Self {
                let value = dcp_core::data(format!("the start of {variable}"), value);
                self.common.start.push((variable.clone(), value));
                self
            }

            /// Like [`start_at`](Self::start_at) for each variable that the solution shares with the problem,
            /// which may have other parameters or constraints. The multipliers of shared constraints are kept too.
            pub fn warm_start(mut self, solution: &dcp_core::Solution) -> Self {
                self.common.warm_start = Some(solution.clone().with_runs(Vec::new()));
                self
            }

            /// The share of its unit by which a constraint may be broken; 1e-6 by default.
            pub fn feasibility_tolerance(mut self, tolerance: f64) -> Self {
                self.common.feasibility_tolerance = tolerance;
                self
            }

            /// Reports the runs, the iterations of a long one and the best objective on standard error.
            pub fn progress(mut self, show: bool) -> Self {
                self.common.progress = show;
                self
            }

            /// Prints a table of the iterations on standard output.
            pub fn verbose(mut self, show: bool) -> Self {
                self.common.verbose = show;
                self
            }
        }
    };
}
