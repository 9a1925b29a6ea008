//! The convex subproblem at a point (Lipp and Boyd, (4) and step 2 of Algorithm 3.1).

mod restate;

use dcp_core::interface::{Centre, FlatModel, Multipliers, Row};
use dcp_core::{Affine, Error, Interval, Side};
use dcp_solver::{ConeStatus, SolverSettings, WarmStart};

use crate::convexify::{TieBreak, convexify};
use dcp_local::{Formulation, Position};

/// A constraint of the subproblem.
pub struct Requirement<'a> {
    /// Its index among the model's rows, if it is one.
    pub index: Option<usize>,
    pub row: &'a Row,
    pub enforcement: Enforcement,
}

#[derive(Clone, Copy)]
pub enum Enforcement {
    /// With no slack.
    Strict,
    /// With no slack, but it need not hold better than it does at the point.
    NoWorse,
    /// With a slack of this price.
    Penalised(f64),
}

pub struct Subproblem {
    pub model: FlatModel,
    /// For each row, the model's row that it is a side of, and which side.
    sources: Vec<Option<(usize, f64)>>,
    centre: Centre,
    /// The numbers of variables and rows of the model.
    variables: usize,
    rows: usize,
    /// The number of variables after those that are slacks.
    slacks: usize,
}

/// A solution of the subproblem, in the model's terms.
pub struct Minimiser {
    /// Within the bounds.
    pub point: Vec<f64>,
    /// For each row of the model; the two sides of an equality are netted.
    pub multipliers: Multipliers,
    /// Whether the solver reached its tolerance, or nearly.
    pub is_accurate: bool,
    /// For the next subproblem, if this one has semidefinite cones.
    pub start: Option<WarmStart>,
}

impl Subproblem {
    pub fn new(
        formulation: &Formulation,
        at: &Position,
        objective: &Affine,
        requirements: &[Requirement],
        ties: TieBreak,
    ) -> Result<Self, Error> {
        let tape = formulation.model.tape();
        let is_two_sided = |requirement: &Requirement| {
            requirement.row.equality
                && (matches!(requirement.enforcement, Enforcement::Penalised(_))
                    || !formulation.analysis.curvature(&requirement.row.form).is_affine())
        };
        let mut requests = vec![(objective, Side::Over)];
        for requirement in requirements {
            requests.push((&requirement.row.form, Side::Over));
            requests.extend(is_two_sided(requirement).then_some((&requirement.row.form, Side::Under)));
        }
        let slacks = requirements
            .iter()
            .filter(|requirement| matches!(requirement.enforcement, Enforcement::Penalised(_)))
            .count();
        let convexified = convexify(tape, formulation.analysis, at, &requests, slacks, ties)?;
        let mut forms = convexified.forms.into_iter();
        let mut next_form = || forms.next().unwrap_or_default();
        let mut bounds = formulation.model.bounds().to_vec();
        bounds.resize(convexified.tape.variables(), Interval::ALL);
        let mut subproblem = Self {
            sources: vec![None; convexified.domain_rows.len()],
            model: FlatModel::new(convexified.tape, next_form(), convexified.domain_rows, bounds),
            centre: Centre { point: at.point().to_vec(), steps: at.step_lengths().to_vec(), cost_unit: 1.0 },
            variables: formulation.variables(),
            rows: formulation.model.rows().len(),
            slacks,
        };
        for requirement in requirements {
            let excess = requirement.row.excess(at.slots());
            let allowance = match requirement.enforcement {
                Enforcement::Strict => Affine::default(),
                Enforcement::NoWorse => Affine::constant(excess),
                Enforcement::Penalised(price) => {
                    subproblem.slack(price, excess, at.slope(&requirement.row.form))
                }
            };
            let source = |sign| requirement.index.map(|index| (index, sign));
            let equality = requirement.row.equality && !is_two_sided(requirement);
            subproblem.push(Row { form: next_form() - &allowance, equality }, source(1.0));
            if let Some(index) =
                requirement.index.filter(|index| formulation.model.cone_rows().binary_search(index).is_ok())
            {
                let (model, row) = (&mut subproblem.model, subproblem.sources.len() - 1);
                // An atom that became the worst of its corners no longer has the cone's coordinates.
                let is_same = model
                    .cone_term(row)
                    .zip(formulation.model.cone_term(index))
                    .is_some_and(|(new, old)| new.atom.name() == old.atom.name());
                if is_same {
                    model.make_last_row_a_cone();
                }
            }
            if is_two_sided(requirement) {
                subproblem.push(Row::nonpositive(-next_form() - &allowance), source(-1.0));
            }
        }
        for (value, step) in convexified.lifted {
            subproblem.add_variable(value, step);
        }
        subproblem.model.merge_costs();
        Ok(subproblem)
    }

    fn slack(&mut self, price: f64, value: f64, step: f64) -> Affine {
        let slot = self.add_variable(value, step);
        self.model.add_cost(slot, price);
        self.model.require_nonnegative(slot);
        self.sources.push(None);
        Affine::unknown(slot)
    }

    /// Fills in the next of the variables that the tape has to spare.
    fn add_variable(&mut self, value: f64, step: f64) -> usize {
        self.centre.point.push(value);
        self.centre.steps.push(step);
        self.centre.point.len() - 1
    }

    fn push(&mut self, row: Row, source: Option<(usize, f64)>) {
        self.model.push_row(row);
        self.sources.push(source);
    }

    /// Keeps each variable within `radius` typical steps of the point.
    pub fn confine(&mut self, radius: f64) {
        for slot in 0..self.variables {
            let (value, reach) = (self.centre.point[slot], radius * self.centre.steps[slot]);
            for sign in [1.0, -1.0] {
                if self.model.bounds()[slot].contains(value + sign * reach) {
                    self.push(Row::nonpositive((Affine::unknown(slot) - value) * sign - reach), None);
                }
            }
        }
    }

    /// Adds `weight` times the squared distance from the point, in typical steps, to the objective.
    pub fn pull_to_centre(&mut self, weight: f64) {
        let (centre, model) = (&self.centre, &mut self.model);
        add_squared_distance(model, &centre.point[..self.variables], |slot| {
            weight / centre.steps[slot].powi(2)
        });
    }

    /// One cone solve, accurate in units of `cost_unit`. Without a point, gives the solver's claim.
    pub fn solve(
        &mut self,
        cost_unit: f64,
        settings: &SolverSettings,
    ) -> Result<Result<Minimiser, ConeStatus>, Error> {
        self.centre.cost_unit = cost_unit;
        let lowered = self.model.lower(Some(&self.centre))?;
        let solution = lowered.program.solve(settings)?;
        if !solution.has_point() || solution.status == ConeStatus::OutOfTime {
            return Ok(Err(solution.status));
        }
        let mut point = lowered.point(&solution.x);
        self.model.clamp_to_bounds(&mut point);
        point.truncate(self.variables);
        let own = lowered.multipliers(&solution.z);
        let in_model = |(row, slopes): (usize, Vec<f64>)| Some((self.sources[row]?.0, slopes));
        let of_coordinates = own.of_coordinates.into_iter().filter_map(in_model).collect();
        let mut multipliers =
            Multipliers { of_rows: vec![0.0; self.rows], of_coordinates, ..Multipliers::default() };
        for (source, multiplier) in self.sources.iter().zip(own.of_rows) {
            if let Some((index, sign)) = *source {
                multipliers.of_rows[index] += sign * multiplier;
            }
        }
        Ok(Ok(Minimiser {
            point,
            multipliers,
            is_accurate: matches!(solution.status, ConeStatus::Solved | ConeStatus::NearlySolved),
            start: lowered.program.is_semidefinite().then(|| lowered.program.warm_start(&solution)),
        }))
    }
}

/// Adds the weighted squared distance of the first variables from `point` to the objective.
pub fn add_squared_distance(model: &mut FlatModel, point: &[f64], weight: impl Fn(usize) -> f64) {
    for (slot, value) in point.iter().enumerate() {
        model.add_squared_cost(Affine::unknown(slot) - *value, weight(slot));
    }
}
