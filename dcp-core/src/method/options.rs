use std::ops::Range;

use dcp_solver::{Deadline, Stopping};

use super::check_tolerance;
use crate::answer::Solution;
use crate::graph::{Expr, Variable};
use crate::math::FEASIBILITY_TOLERANCE;
use crate::model::{Error, Problem};

const MAX_RUNS: usize = 10_000_000;

/// The options that several methods take. Each method holds one of these, and `shared_options!` gives it the setters
/// of those that it heeds.
#[derive(Clone, Debug)]
pub struct Options {
    /// The time limit and the callback.
    pub stopping: Stopping,
    /// The share of its unit by which a row may be broken.
    pub feasibility_tolerance: f64,
    /// A table on standard output.
    pub verbose: bool,
    /// A bar, or a few lines, on standard error.
    pub progress: bool,
    /// Of all random choices.
    pub seed: u64,
    /// The indices of the runs; none leaves them to the method.
    pub runs: Option<Range<usize>>,
    /// Values of variables to start from.
    pub start: Vec<(Variable, Expr)>,
    /// A solution to start from, which `start` overrides.
    pub warm_start: Option<Solution>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            stopping: Stopping::default(),
            feasibility_tolerance: FEASIBILITY_TOLERANCE,
            verbose: false,
            progress: false,
            seed: 0,
            runs: None,
            start: Vec::new(),
            warm_start: None,
        }
    }
}

impl Options {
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

    /// The same options for a part of the work, which ends with the whole.
    #[must_use]
    pub fn within(&self, deadline: &Deadline) -> Self {
        Self { stopping: Stopping { outer: deadline.clone(), ..Stopping::default() }, ..self.clone() }
    }

    /// The slots that the declarations and the options set. Of two values, the later holds.
    pub fn given(&self, problem: &Problem) -> Result<Vec<(usize, f64)>, Error> {
        Ok([problem.declared_start()?, self.chosen(problem)?].concat())
    }

    /// Those that the options set.
    pub fn chosen(&self, problem: &Problem) -> Result<Vec<(usize, f64)>, Error> {
        let mut given = Vec::new();
        if let Some(solution) = &self.warm_start {
            given.extend(solution.point().slots_in(problem, "warm_start")?);
        }
        for (variable, value) in &self.start {
            given.extend(problem.assignment(variable, value)?);
        }
        Ok(given)
    }
}

/// Gives a method the setters of the named groups. The path leads to its `Options`.
#[doc(hidden)]
#[macro_export]
macro_rules! shared_options {
    ($method:ty, $($field:ident).+: $first:ident $(, $rest:ident)*) => {
        impl $method {
            $crate::shared_options!(@$first $($field).+);
        }
        $crate::shared_options!($method, $($field).+: $($rest),*);
    };
    ($method:ty, $($field:ident).+:) => {};
    (@stopping $($field:ident).+) => {
        /// Stops after this long, with the status `TimeLimit`; no limit by default. The answer is the best feasible
        /// point so far, or else the error `NoFeasiblePoint` with its `limit`.
        pub fn time_limit(mut self, limit: ::std::time::Duration) -> Self {
            self.$($field).+.stopping.time = Some(limit);
            self
        }

        /// The same once `callback` returns `true`, with the status `Stopped`. It is asked often, and from any
        /// thread, so it should be as cheap as reading a flag.
        pub fn stop_when(mut self, callback: impl Fn() -> bool + Send + Sync + 'static) -> Self {
            self.$($field).+.stopping.callback = Some(::std::sync::Arc::new(callback));
            self
        }

        #[doc(hidden)]
        pub fn within(mut self, deadline: &::dcp_solver::Deadline) -> Self {
            self.$($field).+.stopping.outer = deadline.clone();
            self
        }
    };
    (@checks $($field:ident).+) => {
        /// The share of its unit by which a constraint may be broken; 1e-6 by default.
        pub fn feasibility_tolerance(mut self, tolerance: f64) -> Self {
            self.$($field).+.feasibility_tolerance = tolerance;
            self
        }

        /// Prints a log of the iterations or the nodes on standard output.
        pub fn verbose(mut self, show: bool) -> Self {
            self.$($field).+.verbose = show;
            self
        }
    };
    (@progress $($field:ident).+) => {
        /// Reports the runs or the nodes so far, and the best objective, on standard error.
        pub fn progress(mut self, show: bool) -> Self {
            self.$($field).+.progress = show;
            self
        }
    };
    (@seed $($field:ident).+) => {
        /// Seeds the random starts and choices; 0 by default.
        pub fn seed(mut self, seed: u64) -> Self {
            self.$($field).+.seed = seed;
            self
        }
    };
    (@runs $($field:ident).+) => {
        /// Makes this many runs, in parallel, and returns the best. Only the first begins at a start that is given.
        /// The answer does not depend on the number of threads.
        pub fn runs(mut self, count: usize) -> Self {
            self.$($field).+.runs = Some(0..count);
            self
        }
    };
    (@start_at $($field:ident).+) => {
        /// Starts with this value of a variable; variables that get none are filled in.
        #[track_caller]
        pub fn start_at(mut self, variable: &$crate::Variable, value: impl $crate::ToExpr) -> Self {
            let value = $crate::data(format!("the start of {variable}"), value);
            self.$($field).+.start.push((variable.clone(), value));
            self
        }
    };
    (@warm_start $($field:ident).+) => {
        /// Starts from a solution, which may be that of a problem with other parameters or constraints. It takes the
        /// variables that the two share and, where the method can use them, the multipliers.
        pub fn warm_start(mut self, solution: &$crate::Solution) -> Self {
            self.$($field).+.warm_start = Some(solution.clone().with_runs(Vec::new()));
            self
        }
    };
}
