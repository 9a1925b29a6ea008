use std::fmt;

use crate::notation::Rounded;

/// The record of a global method. Its values are in the user's sense.
#[derive(Clone, Debug, PartialEq)]
pub struct Search {
    history: Vec<Bracket>,
    missing_bounds: Vec<String>,
    /// Whether only the budget of `solve()` ended it.
    could_go_on: bool,
}

/// Where the optimum was known to lie at one moment of a search.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bracket {
    /// The number of nodes, or of cutting planes, so far.
    pub nodes: usize,
    /// The objective of the best feasible point, if there was one yet.
    pub objective: Option<f64>,
    /// No feasible point is better than this.
    pub bound: f64,
}

impl Bracket {
    #[doc(hidden)]
    pub fn new(nodes: usize, objective: Option<f64>, bound: f64) -> Self {
        Self { nodes, objective, bound }
    }
}

impl Search {
    #[doc(hidden)]
    pub fn new(mut earlier: Vec<Bracket>, last: Bracket, missing_bounds: Vec<String>) -> Self {
        earlier.push(last);
        Self { history: earlier, missing_bounds, could_go_on: false }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn out_of_budget(self, could_go_on: bool) -> Self {
        Self { could_go_on, ..self }
    }

    /// The two bounds as they closed. A long search keeps only some of the steps, and always the last.
    pub fn history(&self) -> &[Bracket] {
        &self.history
    }

    /// The number of nodes, or of cutting planes.
    pub fn nodes(&self) -> usize {
        self.last().nodes
    }

    /// The entries of variables that kept the search from a proof, since it could infer no bound on them.
    pub fn missing_bounds(&self) -> &[String] {
        &self.missing_bounds
    }

    pub(crate) fn bound(&self) -> f64 {
        self.last().bound
    }

    fn last(&self) -> &Bracket {
        &self.history[self.history.len() - 1]
    }
}

impl fmt::Display for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        let plural = if self.nodes() == 1 { "" } else { "s" };
        write!(f, "bound {} after {} node{plural}", Rounded(self.bound()), self.nodes())?;
        if let (true, Some(objective)) = (self.could_go_on, self.last().objective) {
            let gap = Rounded((objective - self.bound()).abs());
            write!(f, ", a gap of {gap}; `solve_with(Global::new())` can go on to a proof")?;
        }
        let missing = &self.missing_bounds;
        if !missing.is_empty() {
            write!(f, "; a proof needs bounds on `{}`", missing[..missing.len().min(SHOWN)].join("`, `"))?;
        }
        if missing.len() > SHOWN {
            write!(f, " and {} more", missing.len() - SHOWN)?;
        }
        Ok(())
    }
}
