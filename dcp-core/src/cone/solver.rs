//! Hands a cone program to the solver.

use dcp_solver::{ConeSolution, SolverSettings, solve_cones};

use super::StandardForm;
use crate::refusal::Refusal;

impl StandardForm {
    /// Runs a cone solver once, on the calling thread.
    pub fn solve(&self, settings: &SolverSettings) -> Result<ConeSolution, Refusal> {
        solve_cones((&self.p, &self.q), (&self.a, &self.b), &self.cones, settings)
            .map_err(Refusal::unsupported)
    }
}
