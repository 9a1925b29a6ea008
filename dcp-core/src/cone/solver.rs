//! Hands a cone program to the solver.

use clarabel::solver::SupportedConeT;
use dcp_solver::{ConeData, ConeSolution, ConeStatus, SolverSettings, solve_cones};

use super::{Cone, StandardForm};
use crate::error::Error;

impl StandardForm {
    /// Runs a cone solver once, on the calling thread.
    pub fn solve(&self, settings: &SolverSettings) -> Result<ConeSolution, Error> {
        let cones: Vec<_> = self.cones.iter().map(clarabel_cone).collect::<Result<_, _>>()?;
        let without_iterate = |status| ConeSolution { status, x: Vec::new(), z: Vec::new() };
        // Clarabel panics on an empty program.
        if self.q.is_empty() && self.b.is_empty() {
            return Ok(without_iterate(ConeStatus::Solved));
        }
        let data = ConeData { cost: (&self.p, &self.q), rows: (&self.a, &self.b), cones: &cones };
        #[cfg(feature = "sdp")]
        if let Some(reason) = dcp_solver::lack_of_room(data) {
            return Err(Error::unsupported(reason));
        }
        Ok(self
            .is_well_formed()
            .then(|| solve_cones(data, settings))
            .flatten()
            .unwrap_or_else(|| without_iterate(ConeStatus::Failed)))
    }
}

fn clarabel_cone(cone: &Cone) -> Result<SupportedConeT<f64>, Error> {
    Ok(match *cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) => SupportedConeT::SecondOrderConeT(rows),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(alpha) => SupportedConeT::PowerConeT(alpha),
        Cone::Semidefinite(order) => return semidefinite_cone(order),
    })
}

#[cfg(feature = "sdp")]
fn semidefinite_cone(order: usize) -> Result<SupportedConeT<f64>, Error> {
    Ok(SupportedConeT::PSDTriangleConeT(order))
}

#[cfg(not(feature = "sdp"))]
fn semidefinite_cone(_: usize) -> Result<SupportedConeT<f64>, Error> {
    Err(Error::unsupported(
        "this model needs a semidefinite cone; turn on the feature `sdp` of dcp-opt, or `sdp-system` to use the system's BLAS",
    ))
}
