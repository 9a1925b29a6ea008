use std::fmt;

use crate::status::Status;

/// The method that made a [`Run`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// The convex-concave procedure, which may have ended with Newton steps.
    Ccp,
    /// The second-order method.
    Newton,
    /// An ascent of MDCF.
    Mdcf,
    /// The search of `Global` among whole numbers. Each of its iterations is a better point.
    Global,
    /// Convex solves, of a geometric or a quasiconvex program. Each of its iterations is a better point.
    Convex,
}

/// The name of the method's type.
impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ccp => "Ccp",
            Self::Newton => "Newton",
            Self::Mdcf => "Mdcf",
            Self::Global => "Global",
            Self::Convex => "Convex",
        })
    }
}

/// The record of one run of a local method, from one start.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    index: usize,
    method: Algorithm,
    outcome: Option<(Status, f64)>,
    history: Vec<Iteration>,
}

/// Where one iteration of a run ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// In the user's sense.
    pub objective: f64,
    /// The worst violation of a constraint, as a share of that constraint's scale.
    pub violation: f64,
    /// The largest penalty on a slack; 0 without slacks.
    pub penalty: f64,
    leg: Option<[[f64; 2]; 2]>,
}

impl Iteration {
    #[doc(hidden)]
    pub fn new(objective: f64, violation: f64, penalty: f64) -> Self {
        Self { objective, violation, penalty, leg: None }
    }

    /// Keeps where it began and ended, if there are few enough variables to draw.
    #[doc(hidden)]
    #[must_use]
    pub fn along(self, from: &[f64], to: &[f64]) -> Self {
        let planar = |point: &[f64]| [0, 1].map(|axis| point.get(axis).copied().unwrap_or(0.0));
        Self { leg: (from.len() <= 2).then(|| [planar(from), planar(to)]), ..self }
    }

    #[doc(hidden)]
    pub fn leg(&self) -> Option<[[f64; 2]; 2]> {
        self.leg
    }
}

impl Run {
    #[doc(hidden)]
    pub fn new(index: usize, outcome: Option<(Status, f64)>, history: Vec<Iteration>) -> Self {
        Self { index, method: Algorithm::Ccp, outcome, history }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn made_by(self, method: Algorithm) -> Self {
        Self { method, ..self }
    }

    /// The method that made it.
    pub fn method(&self) -> Algorithm {
        self.method
    }

    /// Its number, which with the seed fixes its start.
    pub fn index(&self) -> usize {
        self.index
    }

    /// How it ended; none if it found no feasible point.
    pub fn status(&self) -> Option<Status> {
        self.outcome.map(|outcome| outcome.0)
    }

    /// Its objective, in the user's sense; none if it found no feasible point.
    pub fn objective(&self) -> Option<f64> {
        self.outcome.map(|outcome| outcome.1)
    }

    /// One entry for each iteration.
    pub fn history(&self) -> &[Iteration] {
        &self.history
    }
}
