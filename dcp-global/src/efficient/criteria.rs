//! The multi-objective linear program: its gap function, and its efficient faces.

use std::collections::BTreeMap;

use dcp_core::interface::{ConvexOutcome, FlatModel, Iterate};
use dcp_core::{Affine, Error, Interval};
use dcp_solver::SolverSettings;

use super::{EfficientSet, NAME};
use crate::geometry::{LinearProgram, dot};
use crate::search::Ledger;
use crate::tree::bounding_box;

/// The vertices that are enumerated grow exponentially with this.
const MAX_CRITERIA: usize = 10;
/// Levels are lowered by this share, so that rounding does not put them out of reach.
const REACH: f64 = 1e-9;
/// A side of the box is padded as if it were this share of its ends wide...
const LEAST_WIDTH_SHARE: f64 = 1e-3;
/// ...or this wide, so that no bound of the box is active.
const LEAST_WIDTH: f64 = 1e-9;
/// A criterion that varies by less of its size does so by rounding.
const CONSTANT: f64 = 1e-9;
/// Relaxations are solved well within the tolerance of efficiency.
const TOLERANCE: f64 = 1e-8;

pub struct Criteria {
    /// All to be maximised. If scaled, each runs from 0 to 1 on the feasible set, or is 0.
    pub forms: Vec<Affine>,
    /// The objective and the constraints.
    model: FlatModel,
    /// Holds the feasible set strictly, so that all that binds is a row.
    pub bounds: Vec<Interval>,
    /// The constraints over the variables, and for each the model's row.
    pub sides: Vec<(usize, Affine)>,
    program: LinearProgram,
    /// The same, solved for the sum of the criteria.
    summed: LinearProgram,
    /// By the rows that define a face: a bound on the objective there.
    faces: BTreeMap<Vec<usize>, f64>,
}

/// The solution of the program that defines `r`.
pub struct Gap {
    pub value: f64,
    /// A checked upper bound on the value.
    bound: f64,
    /// At least 1, and the efficient point that was found is best for them.
    pub weights: Vec<f64>,
}

fn failure() -> Error {
    Error::numerical_failure("a linear program over the criteria could not be solved")
}

impl Criteria {
    pub fn new(options: &EfficientSet, ledger: &mut Ledger, is_scaled: bool) -> Result<Self, Error> {
        let (problem, compiled) = (ledger.problem, ledger.problem.compiled());
        let model = compiled.model.clone();
        if let Some(row) =
            model.rows().iter().position(|row| !compiled.analysis.curvature(&row.form).is_affine())
        {
            return Err(Error::unsupported(format!(
                "{NAME} needs linear constraints, unlike {}",
                problem.entry(row)
            )));
        }
        let forms: Vec<_> =
            problem.affine_forms(&options.criteria)?.into_iter().map(|form| form * options.sense).collect();
        if !(1..=MAX_CRITERIA).contains(&forms.len())
            || model.bounds().len() > crate::geometry::MAX_DENSE_COLUMNS
        {
            return Err(Error::unsupported(format!(
                "{NAME} takes 1 to {MAX_CRITERIA} criteria and up to {} variables, not {} and {}",
                crate::geometry::MAX_DENSE_COLUMNS,
                forms.len(),
                model.bounds().len()
            )));
        }
        let padded = |range: Interval| {
            range
                + Interval::new(-0.1, 0.1)
                    * range.width().max(LEAST_WIDTH_SHARE * range.abs().hi()).max(LEAST_WIDTH)
        };
        let bounds: Vec<_> = bounding_box(ledger, NAME)?.into_iter().map(padded).collect();
        let (slots, mut sides) = (model.tape().values(&vec![0.0; bounds.len()]), Vec::new());
        for (index, row) in model.rows().iter().enumerate() {
            let form = model.tape().linearised(&row.form, &slots);
            sides.extend(row.equality.then(|| (index, -&form)));
            sides.push((index, form));
        }
        let mut program = LinearProgram::new(&bounds).until(&ledger.deadline);
        sides.iter().for_each(|side| program.add(&side.1));
        let mut own =
            Self { forms, model, bounds, sides, summed: program.clone(), program, faces: BTreeMap::new() };
        for index in (0..own.count()).filter(|_| is_scaled) {
            let range = own.range(&own.forms[index].clone())?;
            let is_constant = range.width() <= CONSTANT * range.abs().hi();
            own.forms[index] = if is_constant {
                Affine::default()
            } else {
                (&own.forms[index] - range.lo()) * range.width().recip()
            };
        }
        own.support(&vec![1.0; own.count()])?;
        own.summed = own.program.clone();
        Ok(own)
    }

    pub fn count(&self) -> usize {
        self.forms.len()
    }

    pub fn levels(&self, point: &[f64]) -> Vec<f64> {
        self.forms.iter().map(|form| form.value(point)).collect()
    }

    pub fn weighted(&self, weights: &[f64]) -> Affine {
        crate::geometry::linear(weights.iter().copied(), 0.0).substitute(|index| &self.forms[index])
    }

    pub fn range(&mut self, form: &Affine) -> Result<Interval, Error> {
        let (lo, hi) = (self.program.minimise(form), -self.program.minimise(&-form));
        if lo.is_finite() && hi.is_finite() { Ok(Interval::new(lo, hi)) } else { Err(failure()) }
    }

    /// `g(λ)`, as a checked upper bound, and the levels of a vertex that reaches it.
    pub fn support(&mut self, weights: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let highest = -self.program.minimise(&-self.weighted(weights));
        if self.program.is_optimal() {
            Ok((highest, self.levels(&self.program.point())))
        } else {
            Err(failure())
        }
    }

    /// `r` at these levels of the criteria; none if they are out of reach.
    pub fn gap(&self, levels: &[f64]) -> Result<Option<Gap>, Error> {
        let mut program = self.summed.clone();
        let slack: Vec<_> = self.forms.iter().map(|form| REACH * form.range(&self.bounds).width()).collect();
        (0..levels.len())
            .for_each(|index| program.add(&(-&self.forms[index] + (levels[index] - slack[index]))));
        let (bound, total) = (-program.resolve(), levels.iter().sum::<f64>());
        if !program.is_optimal() {
            return if bound == f64::NEG_INFINITY { Ok(None) } else { Err(failure()) };
        }
        let mut weights = vec![1.0; levels.len()];
        program
            .proof()
            .filter(|entry| entry.0 >= self.sides.len())
            .for_each(|(row, multiplier)| weights[row - self.sides.len()] += multiplier);
        // By concavity, taking the slack back costs at least this.
        let unearned = dot(&weights, &slack) - slack.iter().sum::<f64>();
        let reached: f64 = self.levels(&program.point()).iter().sum();
        Ok(Some(Gap {
            value: (reached - total - unearned).max(0.0),
            bound: bound - total - unearned,
            weights,
        }))
    }

    pub fn is_efficient(&self, point: &[f64], tolerance: f64) -> Result<bool, Error> {
        Ok(self.gap(&self.levels(point))?.is_none_or(|gap| gap.bound <= tolerance))
    }

    /// Offers the best point of the efficient face where these positive weights are maximised, and
    /// returns a bound on the objective there.
    pub fn settle(&mut self, weights: &[f64], ledger: &mut Ledger) -> Result<f64, Error> {
        self.support(weights)?;
        let mut rows: Vec<_> = self.program.binding().map(|side| self.sides[side].0).collect();
        rows.sort_unstable();
        if let Some(&known) = self.faces.get(&rows) {
            return Ok(known);
        }
        let mut face = self.model.clone();
        rows.iter().for_each(|&row| face.make_equality(row));
        let best = lowest(&face, &ledger.settings())?.1;
        for point in
            [Some(self.program.point()), best.as_ref().map(|best| best.point.clone())].into_iter().flatten()
        {
            if self.is_efficient(&point, ledger.limits.shared.feasibility_tolerance)? {
                ledger.offer(&point);
            }
        }
        let bound = best.map_or(f64::NEG_INFINITY, |best| best.objective - best.doubt);
        self.faces.insert(rows, bound);
        Ok(bound)
    }

    /// The same for a face that dominates `point`. Returns the point's gap.
    pub fn settle_above(&mut self, point: &[f64], ledger: &mut Ledger) -> Result<f64, Error> {
        let Some(gap) = self.gap(&self.levels(point))? else { return Ok(0.0) };
        self.settle(&gap.weights, ledger)?;
        if gap.bound <= ledger.limits.shared.feasibility_tolerance {
            ledger.offer(point);
        }
        Ok(gap.value)
    }

    /// The objective and the constraints, with more variables that are nonnegative and have these costs.
    pub fn extended(&self, costs: &[f64]) -> FlatModel {
        let mut model = self.model.with_spare_variables(costs.len());
        for (slot, cost) in (self.bounds.len()..).zip(costs) {
            model.add_cost(slot, *cost);
            model.require_nonnegative(slot);
        }
        model.merge_costs();
        model
    }

    pub fn objective(&self, point: &[f64]) -> f64 {
        self.model.objective().value(&self.model.tape().values(&point[..self.bounds.len()]))
    }
}

/// A checked bound on a convex model, and its solution if there is one.
pub fn lowest(model: &FlatModel, settings: &SolverSettings) -> Result<(f64, Option<Iterate>), Error> {
    Ok(match model.solve_convex(TOLERANCE, settings)? {
        ConvexOutcome::Optimal(best) => (best.objective - best.doubt, Some(best)),
        ConvexOutcome::Infeasible(_) => (f64::INFINITY, None),
        _ => (f64::NEG_INFINITY, None),
    })
}
