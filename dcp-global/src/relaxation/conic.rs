//! The relaxation with its convex parts as cones, for the boxes where tangents are too slow or too inexact.

use dcp_core::interface::{ConvexOutcome, FlatModel, Row, Tape};
use dcp_core::{Affine, Error, Interval};
use dcp_solver::SolverSettings;

use super::{Relaxed, estimators};
use crate::lifted::{Lifted, Role, suits};

/// A tenth of that of an answer, so that the relaxation's point can be one.
const TOLERANCE: f64 = 1e-7;

/// None if the solver's answer fails its checks.
pub fn solve_conic(
    lifted: &Lifted,
    bounds: &[Interval],
    settings: &SolverSettings,
    is_in_proof: &mut [bool],
) -> Result<Option<Relaxed>, Error> {
    let (sides, mut tape) = (estimators(lifted, bounds), Tape::new(bounds.len()));
    let (mut rows, mut owners) = (lifted.rows.clone(), Vec::new());
    for (index, side) in sides.iter().enumerate() {
        if settings.deadline.is_due() {
            return Ok(None);
        }
        let link = side.link;
        let cuts = if link.role != Role::Helper && suits(link.atom.curvature(&side.ranges), side.side) {
            let term =
                tape.push(link.atom.clone(), link.args.iter().cloned().zip(side.ranges.iter().copied()));
            vec![(Affine::unknown(link.result) - &Affine::unknown(term)) * side.side.sign()]
        } else {
            side.first_cuts()
        };
        owners.extend(std::iter::repeat_n(index, cuts.len()));
        rows.extend(cuts.into_iter().map(Row::nonpositive));
    }
    rows.extend(Row::within(bounds));
    let model = FlatModel::new(tape, lifted.objective.clone(), rows, bounds.to_vec());
    let mut prices = vec![0.0; sides.len()];
    Ok(match model.solve_convex(TOLERANCE, settings)? {
        ConvexOutcome::Optimal(best) => {
            owners
                .iter()
                .zip(&best.multipliers.of_rows[lifted.rows.len()..])
                .for_each(|(&owner, multiplier)| prices[owner] += multiplier);
            let doubt = if model.objective().is_constant() { 0.0 } else { best.doubt };
            Some(Relaxed { bound: best.objective - doubt, point: best.point, prices })
        }
        ConvexOutcome::Infeasible(proof) => {
            proof
                .rows()
                .iter()
                .filter(|&&row| row < lifted.rows.len())
                .for_each(|&row| is_in_proof[row] = true);
            Some(Relaxed { bound: f64::INFINITY, point: Vec::new(), prices })
        }
        ConvexOutcome::Unproved(Some(near)) => {
            Some(Relaxed { bound: f64::NEG_INFINITY, point: near.point, prices })
        }
        _ => None,
    })
}
