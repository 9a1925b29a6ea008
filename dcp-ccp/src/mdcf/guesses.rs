//! The starts that plain `solve()` takes from MDCF, on whatever part of the model it applies to.

use dcp_core::Problem;
use dcp_core::interface::FlatModel;
use dcp_solver::{Deadline, SolverSettings};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::Mdcf;
use super::interior::Interior;
use super::method::MAX_VARIABLES;
use super::parts::Parts;
use super::stages::Stages;
use dcp_local::Random;

/// Up to this many variables, the dense work is cheap whatever the model.
const FEW_VARIABLES: usize = 150;
/// Where an ascent has a closed form, this many from random points are tried too.
const RANDOM_ASCENTS: usize = 100;
const ROUGH_STEPS: usize = 2000;
/// An ascent that only gives a start need not have all its digits.
const ROUGH_TOLERANCE: f64 = 1e-7;

/// At most `count` starts, the most promising first; none where MDCF has nothing to offer.
/// Constraints that are not convex are left to the runs.
pub fn starts(problem: &Problem, count: usize, seed: u64, deadline: &Deadline) -> Option<Vec<Vec<f64>>> {
    let (compiled, options) = (problem.compiled(), Mdcf::new().tolerance(ROUGH_TOLERANCE));
    let (model, variables) = (&compiled.model, compiled.model.bounds().len());
    let is_affordable = variables <= FEW_VARIABLES
        || variables <= MAX_VARIABLES && variables * variables <= 20 * model.nonzeros();
    if !is_affordable
        || !model.cone_rows().is_empty()
        || compiled.analysis.curvature(model.objective()).is_convex()
    {
        return None;
    }
    let interior = Interior::new(problem, true, &SolverSettings::until(deadline)).ok()?;
    let parts = Parts::quadratic(model, options.quadratic_split, deadline);
    let mut stages = Stages::new(&options, problem, &interior.set, parts, deadline);
    stages.is_thorough = false;
    let mut starts = stages.starts(&interior).ok()?;
    let is_whole = interior.set.rows().len() == model.rows().len();
    if let Some(parts) = stages.parts.as_ref().filter(|_| stages.has_closed_form() && is_whole) {
        let (mut random, steps) = (Random::seed_from_u64(seed), model.step_lengths(&interior.point));
        for _ in (0..RANDOM_ASCENTS.min(20_000 / variables)).take_while(|_| !deadline.is_due()) {
            let scattered: Vec<_> = interior
                .point
                .iter()
                .zip(&steps)
                .map(|(centre, step)| centre + step * random.random_range(-1.0..1.0))
                .collect();
            starts.extend(stages.subproblems.nearest(&scattered).ok()?);
        }
        starts = starts
            .into_par_iter()
            .filter_map(|start| Some(stages.climb(parts, start, ROUGH_STEPS).ok()?.point))
            .collect();
    }
    let mut valued: Vec<_> = starts
        .into_iter()
        .map(|start| (model.objective().value(&model.tape().values(&start)), start))
        .collect();
    valued.sort_by(|a, b| a.0.total_cmp(&b.0));
    Some(stages.distinct(valued.into_iter().map(|pair| pair.1).collect()).into_iter().take(count).collect())
}

/// About how many operations the starts take: dense algebra, and some dozens of cone solves.
pub fn work(problem: &Problem) -> f64 {
    let model = &problem.compiled().model;
    let (variables, nonzeros) = (model.bounds().len() as f64, model.nonzeros() as f64);
    2e6 + 20.0 * variables.powi(3) + if is_quadratic_on_a_box(model) { 2e3 } else { 5e4 } * nonzeros
}

/// Then an ascent has a closed form.
pub fn is_quadratic_on_a_box(model: &FlatModel) -> bool {
    model.rows().iter().all(|row| model.is_within_bounds(row)) && model.tape().is_quadratic(model.objective())
}
