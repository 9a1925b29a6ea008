//! An interior-point method for semidefinite programs with few free variables or few equalities.
//!
//! Clarabel factors a dense block of side n (n + 1) / 2 for a cone of order n. Here a cone leaves only its Schur
//! complement: on the variables that its matrix depends on, or, if each entry is a variable, on the rows that hold those.

mod cliques;
mod completion;
mod matrices;
mod plan;
mod system;

use clarabel::solver::SupportedConeT::PSDTriangleConeT;
use cliques::Decomposition;
use completion::Completion;
use plan::{Owners, Plan};
use system::Complement;

use crate::cones::{ConeData, ConeSolver};
use crate::{ConeSolution, ConeStatus, SolverSettings, embedding};

/// Clarabel's memory grows with the fourth power of a clique's order: about 16 GB at this one.
const MAX_CLIQUE: usize = 200;
/// The dense system takes 1.2 GB at this order.
const MAX_SYSTEM: usize = 12_000;
/// Below so many operations in an iteration, Clarabel takes little time, and it is the surer of the two.
const CHEAP: f64 = 3e6;
/// Up to so many, it gets the programs that are hard.
const AFFORDABLE: f64 = 1e9;

/// None if the program has other cones than linear, second-order and semidefinite ones, or suits Clarabel better.
pub struct Schur;

impl ConeSolver for Schur {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        let general = Decomposition::of(data);
        let (start, is_cheap) =
            (settings.start_for(data), general.work <= if settings.cautious { AFFORDABLE } else { CHEAP });
        if is_cheap && (start.is_none() || general.largest == 0) {
            return None;
        }
        let completion = Completion::of(data);
        let completed = completion.as_ref().map_or(data, Completion::data);
        let (mut most_work, mut best) =
            (if general.largest > MAX_CLIQUE { f64::INFINITY } else { general.work }, None);
        // Of two that are as cheap, the later is taken, which has no completion.
        for (data, owners) in [(completed, Owners::All), (data, Owners::EachThatGains)] {
            let plan = Plan::new(data, owners, most_work)?;
            if plan.order() <= MAX_SYSTEM && plan.work < most_work {
                (most_work, best) = (plan.work.next_up(), Some((data, plan)));
            }
        }
        let (chosen, plan) = best?;
        let padded = completion.as_ref().filter(|_| chosen.cost.1.len() > data.cost.1.len());
        let padded = padded.zip(start).map(|(completion, start)| completion.padded(start));
        let (start, system) = (padded.as_ref().or(start), &mut Complement::new(plan));
        let warm =
            start.and_then(|start| embedding::run(chosen, system, Some(start), settings).success(settings));
        if warm.is_none() && is_cheap {
            return None;
        }
        let mut solution = warm.unwrap_or_else(|| embedding::run(chosen, system, None, settings).solution);
        solution.x.truncate(data.cost.1.len());
        solution.z.truncate(data.rows.1.len());
        (solution.status != ConeStatus::Stalled || general.work > AFFORDABLE).then_some(solution)
    }
}

/// Whether Clarabel gains more from the cliques of the semidefinite cones than a start could save.
pub fn needs_cliques(data: ConeData) -> bool {
    let general = Decomposition::of(data);
    general.unsplit_work > general.work
}

/// Why no solver has room for the program's semidefinite cones, if none has.
pub fn lack_of_room(data: ConeData) -> Option<String> {
    data.cones.iter().find(|cone| matches!(cone, PSDTriangleConeT(order) if *order > MAX_CLIQUE))?;
    let clique = Some(Decomposition::of(data).largest).filter(|&order| order > MAX_CLIQUE)?;
    let reason = match Plan::new(data, Owners::EachThatGains, 0.0).map(|plan| plan.order()) {
        Some(..=MAX_SYSTEM) => return None,
        Some(order) => {
            format!("{order} free variables and equalities, where {MAX_SYSTEM} would lift that limit")
        }
        None => "exponential or power cones too".into(),
    };
    Some(format!(
        "a semidefinite cone with a dense part of order {clique} is past the limit of {MAX_CLIQUE}, since the model has {reason}"
    ))
}

#[cfg(test)]
mod tests;
