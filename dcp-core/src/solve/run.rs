use super::Status;

/// The record of one run of a local method, from one start.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    index: usize,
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
}

impl Iteration {
    #[doc(hidden)]
    pub fn new(objective: f64, violation: f64, penalty: f64) -> Self {
        Self { objective, violation, penalty }
    }
}

impl Run {
    #[doc(hidden)]
    pub fn new(index: usize, outcome: Option<(Status, f64)>, history: Vec<Iteration>) -> Self {
        Self { index, outcome, history }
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
