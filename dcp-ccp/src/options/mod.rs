//! The method as the user sets it up.

mod choices;

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

pub use choices::{Penalty, Screening, Ties};
use dcp_core::interface::{Options, check_tolerance};
use dcp_core::{Constraint, Error, Iteration, Point, Problem};

use crate::Mdcf;

/// That of the cone solver: a smaller gain cannot be told from its error.
const DEFAULT_TOLERANCE: f64 = 1e-8;

type Generator = dyn Fn(usize, &Problem) -> Result<Point, Error> + Send + Sync;
type Observer = dyn Fn(usize, &Iteration, &Point) -> ControlFlow<()> + Send + Sync;

/// The convex-concave procedure: a local method for any model.
///
/// Each iteration replaces the model by a convex one that is exact at the current point and
/// conservative elsewhere, and solves it. [`Ccp::new`] needs no tuning; [`Ccp::textbook`] runs
/// the algorithms of Lipp and Boyd as printed. A convex model is solved in one step.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; minimize x^4 - x^2; }?;
/// let best = m.solve_with(Ccp::new().runs(4).seed(1))?;
/// assert!((best.objective() + 0.25).abs() < 1e-6 && best.runs().len() == 4);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Ccp {
    pub(crate) shared: Options,
    pub(crate) guide: Option<Mdcf>,
    pub(crate) generator: Option<Arc<Generator>>,
    pub(crate) observer: Option<Arc<Observer>>,
    pub(crate) max_iterations: usize,
    pub(crate) tolerance: f64,
    pub(crate) penalty: Penalty,
    pub(crate) weights: Vec<(Constraint, f64)>,
    pub(crate) slack_convex: bool,
    pub(crate) harden_satisfied: bool,
    pub(crate) screening: Screening,
    pub(crate) ties: Ties,
    pub(crate) line_search: Option<f64>,
    pub(crate) extras: Extras,
}

/// What the default driver adds to the paper.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extras {
    pub extrapolation: bool,
    pub finish: bool,
    pub perturbation: bool,
    /// Whether subproblems may be solved roughly, by the method on the normal equations.
    pub lean_solver: bool,
    /// Whether each iterate's Boolean variables are rounded, in case that is feasible.
    pub early_rounding: bool,
}

impl Extras {
    const fn all(on: bool) -> Self {
        Self { extrapolation: on, finish: on, perturbation: on, lean_solver: on, early_rounding: on }
    }
}

impl Default for Ccp {
    fn default() -> Self {
        Self {
            shared: Options::default(),
            guide: None,
            generator: None,
            observer: None,
            max_iterations: 300,
            tolerance: DEFAULT_TOLERANCE,
            penalty: Penalty::Tracking,
            weights: Vec::new(),
            slack_convex: false,
            harden_satisfied: false,
            screening: Screening::Auto,
            ties: Ties::Random,
            line_search: None,
            extras: Extras::all(true),
        }
    }
}

/// Runs and their starts.
impl Ccp {
    /// The default driver. Given no start and no number of runs, it makes a few, and more for a smaller
    /// model: from the starts of [`Mdcf`] where there are any, and from seeded random ones.
    pub fn new() -> Self {
        Self::default()
    }

    /// Algorithm 3.1 of Lipp and Boyd with τ₀ = 1, μ = 1.5 and τ_max = 10⁴, a slack on every
    /// constraint but the plain bounds, and none of the default driver's extras.
    /// With [`Penalty::none`] it is Algorithm 1.1.
    pub fn textbook() -> Self {
        Self {
            penalty: Penalty::geometric(1.0, 1.5, 1e4),
            slack_convex: true,
            screening: Screening::Off,
            ties: Ties::First,
            extras: Extras::all(false),
            ..Self::default()
        }
    }

    /// The default driver, with the options that another method was given.
    #[doc(hidden)]
    pub fn sharing(shared: &Options) -> Self {
        Self { shared: shared.clone(), ..Self::default() }
    }

    /// Makes only the runs with these indices. A run depends on nothing but its index and the
    /// seed, so the best over the parts of a range is the best of the whole.
    pub fn run_range(mut self, indices: Range<usize>) -> Self {
        self.shared.runs = Some(indices);
        self
    }

    /// Starts the first runs where `method` would, one at each of its starts. They are the only runs
    /// unless [`runs`](Self::runs) asks for another number; any more start at random.
    pub fn start_by(self, method: Mdcf) -> Self {
        Self { guide: Some(method), ..self }
    }

    /// Replaces the random starts: `generator` gets the index of the run and the problem.
    pub fn starts(
        self,
        generator: impl Fn(usize, &Problem) -> Result<Point, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { generator: Some(Arc::new(generator)), ..self }
    }
}

dcp_core::shared_options!(Ccp, shared: runs, seed, start_at, warm_start, stopping, checks, progress);

/// Limits and reporting.
impl Ccp {
    /// The most subproblems in one run; 300 by default.
    pub fn max_iterations(self, count: usize) -> Self {
        Self { max_iterations: count, ..self }
    }

    /// A run has converged when an iteration gains less than this share of the size of the
    /// objective; 1e-8 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Calls `observer` after each iteration, on the thread of its run, with the index of the run
    /// and the iterate. `ControlFlow::Break` ends all runs.
    pub fn on_iteration(
        self,
        observer: impl Fn(usize, &Iteration, &Point) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }
}

/// The variations of Lipp and Boyd, and the default driver's extras.
impl Ccp {
    /// How slacks are priced.
    pub fn penalty(self, penalty: Penalty) -> Self {
        Self { penalty, ..self }
    }

    /// Multiplies the penalty of one constraint, or its first penalty if they track (section 3.2).
    pub fn weight(mut self, constraint: &Constraint, weight: f64) -> Self {
        self.weights.push((constraint.clone(), weight));
        self
    }

    /// Whether convex constraints get slacks too (section 3.2). Plain bounds never do.
    pub fn slack_convex(self, slack: bool) -> Self {
        Self { slack_convex: slack, ..self }
    }

    /// Whether a constraint loses its slack once it holds (section 3.2).
    pub fn harden_satisfied(self, harden: bool) -> Self {
        Self { harden_satisfied: harden, ..self }
    }

    /// Which slacked inequalities go into a subproblem (section 3.3).
    pub fn screening(self, screening: Screening) -> Self {
        Self { screening, ..self }
    }

    /// Which subgradient is taken at a kink (section 5.3).
    pub fn ties(self, ties: Ties) -> Self {
        Self { ties, ..self }
    }

    /// Algorithm 1.2: lengthens each step by the factor `alpha` for as long as the objective falls
    /// and the point stays feasible.
    pub fn line_search(self, alpha: f64) -> Self {
        Self { line_search: Some(alpha), ..self }
    }

    /// Whether to try points farther along the last one and two steps.
    pub fn extrapolation(mut self, on: bool) -> Self {
        self.extras.extrapolation = on;
        self
    }

    /// Whether to end a run with the steps of `Newton`, kept only if feasible and no worse.
    pub fn finish(mut self, on: bool) -> Self {
        self.extras.finish = on;
        self
    }

    /// Whether a run that has stalled tries a nearby point, to leave a saddle or a kink.
    pub fn perturbation(mut self, on: bool) -> Self {
        self.extras.perturbation = on;
        self
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_tolerance("tolerance", self.tolerance)?;
        self.shared.check()?;
        let require = |holds: bool, option, reason: String| {
            if holds { Ok(()) } else { Err(Error::invalid_option(option, reason)) }
        };
        require(self.max_iterations > 0, "max_iterations", "must be at least 1".into())?;
        require(
            self.screening != Screening::Nearest(0),
            "screening",
            "must keep at least one constraint".into(),
        )?;
        if let Some(alpha) = self.line_search {
            require(
                alpha > 1.0 && alpha.is_finite(),
                "line_search",
                format!("must be a finite factor above 1, not {alpha}"),
            )?;
        }
        for (constraint, weight) in &self.weights {
            require(
                *weight > 0.0 && weight.is_finite(),
                "weight",
                format!("must be positive and finite, not {weight} for `{constraint}`"),
            )?;
        }
        self.guide.iter().try_for_each(Mdcf::check)?;
        self.penalty.check()
    }
}

impl fmt::Debug for Ccp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ccp")
            .field("runs", &self.shared.runs)
            .field("seed", &self.shared.seed)
            .field("penalty", &self.penalty)
            .field("screening", &self.screening)
            .field("extras", &self.extras)
            .finish_non_exhaustive()
    }
}
