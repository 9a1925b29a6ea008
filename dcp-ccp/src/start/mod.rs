//! Where a run of the procedure begins: a given, guided or random point, moved into the convex constraints.

mod domain;
mod projection;

use std::ops::Range;

use dcp_core::interface::FlatModel;
use dcp_core::{Error, Problem};
use dcp_local::{Formulation, Random, Start, Starts};
use dcp_solver::Deadline;
pub use domain::enter_domains;
pub use projection::Projection;

use crate::Ccp;
use crate::mdcf::guesses;

/// The starts of all runs of one solve.
pub struct ProcedureStarts<'a> {
    options: &'a Ccp,
    problem: &'a Problem,
    /// The user's start, and the random ones.
    pub drawn: Starts<'a>,
    /// The starts of the first runs.
    guided: Vec<Vec<f64>>,
}

impl<'a> ProcedureStarts<'a> {
    /// Starts that the options make themselves come before those of the declarations.
    pub fn new(options: &'a Ccp, problem: &'a Problem, formulation: &'a Formulation) -> Result<Self, Error> {
        let (shared, has_own_starts) =
            (&options.shared, options.generator.is_some() || options.guide.is_some());
        let given = if has_own_starts { shared.chosen(problem)? } else { shared.given(problem)? };
        Ok(Self {
            options,
            problem,
            drawn: Starts::new(shared, problem, formulation, given),
            guided: Vec::new(),
        })
    }

    /// Finds the starts of MDCF where the procedure's options ask for them, and gives the indices of all its runs.
    pub fn plan_runs(
        &mut self,
        formulation: &Formulation,
        deadline: &Deadline,
    ) -> Result<Range<usize>, Error> {
        let (options, random_runs) = (self.options, default_runs(&formulation.model));
        let is_portfolio =
            options.shared.runs.is_none() && !self.drawn.is_given() && options.generator.is_none();
        self.guided = match &options.guide {
            Some(method) => method.start_slots(self.problem, deadline)?,
            None if is_portfolio && options.extras.perturbation => {
                guesses::starts(self.problem, random_runs.div_ceil(3), options.shared.seed, deadline)
                    .unwrap_or_default()
            }
            None => Vec::new(),
        };
        let count = if options.guide.is_some() || self.drawn.is_given() {
            self.guided.len().max(1)
        } else {
            self.guided.len() + random_runs
        };
        Ok(options.shared.runs.clone().unwrap_or(0..count))
    }

    /// The start of a run of the procedure.
    pub fn draw(&self, index: usize, random: &mut Random) -> Result<Start, Error> {
        let point = if index % 8 == 5 && self.options.extras.perturbation {
            self.drawn.at_scale(random)
        } else {
            self.drawn.scattered(index, random)
        };
        let mut start =
            Start { is_given: vec![false; point.len()], seeks_corner: index % 3 == 2, ..point.into() };
        let generated = match (self.guided.get(index), &self.options.generator) {
            (Some(point), _) => point.iter().copied().enumerate().collect(),
            (_, Some(generator)) => generator(index, self.problem)?.slots_in(self.problem, "starts")?,
            _ => Vec::new(),
        };
        for &(slot, value) in &generated {
            (start.point[slot], start.is_given[slot], start.seeks_corner) = (value, true, false);
        }
        Ok(self.drawn.with_given(index, start))
    }
}

/// Sized by the model and not by the clock, so that the answer repeats.
fn default_runs(model: &FlatModel) -> usize {
    match model.nonzeros() {
        0..1_000 => 24,
        1_000..10_000 => 8,
        10_000..100_000 => 4,
        _ => 2,
    }
}
