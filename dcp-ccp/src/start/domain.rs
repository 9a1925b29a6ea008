//! Moves a point to where every term has a value, by the procedure itself on the domains alone.

use dcp_core::interface::Row;
use dcp_core::{Affine, Domain, Error};
use dcp_solver::SolverSettings;

use crate::convexify::TieBreak;
use crate::driver::jitter;
use crate::subproblem::{Enforcement, Requirement, Subproblem};
use dcp_local::{Context, Formulation, HUGE, Position, Random, Role};

const ATTEMPTS: usize = 30;
/// How far inside its domain an argument is asked to go, in typical steps.
const MARGIN: f64 = 0.1;
/// The weight of the distance from the point, small beside the price of an argument outside its domain.
const PULL: f64 = 1e-2;
/// After a move of fewer typical steps, the search is stuck and tries a random point.
const LEAST_MOVE: f64 = 1e-4;

/// The nearest point that it finds. `inner` meets the hard rows.
pub fn enter_domains(
    formulation: &Formulation,
    context: &Context,
    mut point: Vec<f64>,
    inner: Option<&[f64]>,
    random: &mut Random,
) -> Result<Vec<f64>, Error> {
    let settings = SolverSettings::until(&context.deadline);
    for attempt in 0..ATTEMPTS {
        let at = formulation.position(&point);
        let (margins, is_outside, overflows) = survey(formulation, &at, context.judge.tolerance());
        if !is_outside && !overflows || context.interruption().is_some() {
            break;
        }
        if !is_outside {
            // Towards a point of moderate size, along a line on which the hard rows hold.
            let target = |slot: usize| {
                inner.map_or(formulation.model.bounds()[slot].nearest(0.0), |inner| inner[slot])
            };
            point.iter_mut().enumerate().for_each(|(slot, value)| *value = (*value + target(slot)) / 2.0);
            continue;
        }
        let hard = formulation.rows(|role| role == Role::Hard).map(|(_, row)| Requirement {
            index: None,
            row,
            enforcement: Enforcement::Strict,
        });
        let soft = margins.iter().map(|row| Requirement {
            index: None,
            row,
            enforcement: Enforcement::Penalised(at.slope(&row.form).recip()),
        });
        let requirements: Vec<_> = hard.chain(soft).collect();
        let mut subproblem =
            Subproblem::new(formulation, &at, &Affine::default(), &requirements, TieBreak::Random(random))?;
        subproblem.pull_to_centre(PULL);
        match subproblem.solve(1.0, &settings)? {
            Ok(minimiser) if at.distance(&minimiser.point) > LEAST_MOVE || attempt == 0 => {
                point = minimiser.point
            }
            _ => point = jitter(formulation, &at, 1.0, random),
        }
    }
    Ok(point)
}

/// Rows that put the arguments well inside their domains, for the terms whose arguments have
/// values; whether any argument is outside; and whether a term overflows within its domain.
fn survey(formulation: &Formulation, at: &Position, tolerance: f64) -> (Vec<Row>, bool, bool) {
    let slots = at.slots();
    let mut has_value = vec![true; slots.len()];
    let (mut margins, mut is_outside, mut overflows) = (Vec::new(), false, false);
    for term in formulation.model.tape().terms() {
        has_value[term.slot] = term.args.iter().flat_map(Affine::terms).all(|&(slot, _)| has_value[slot]);
        if !has_value[term.slot] {
            continue;
        }
        for ((arg, domain), range) in term.args.iter().zip(term.domains()).zip(term.ranges) {
            let value = arg.value(slots);
            let (side, is_inside) = match domain {
                Domain::Nonnegative => (1.0, value >= -tolerance * at.evaluation.scale(arg)),
                Domain::Positive => (1.0, value > 0.0),
                Domain::Nonzero => (if value < 0.0 || range.hi() <= 0.0 { -1.0 } else { 1.0 }, value != 0.0),
                _ => continue,
            };
            let margin = MARGIN * at.slope(arg);
            margins.push(Row::nonpositive(
                arg * -side + if is_inside { margin.min(value.abs()) } else { margin },
            ));
            is_outside |= !is_inside;
            has_value[term.slot] &= is_inside;
        }
        if has_value[term.slot] && !slots[term.slot].abs().le(&HUGE) {
            (overflows, has_value[term.slot]) = (true, false);
        }
    }
    // The domains of matrix arguments are rows of their own.
    for &index in
        formulation.model.cone_rows().iter().filter(|&&index| formulation.roles[index] == Role::Domain)
    {
        let form = &formulation.model.rows()[index].form;
        if form.terms().iter().all(|&(slot, _)| has_value[slot]) {
            is_outside |= form.value(slots) >= 0.0;
            margins.push(Row::nonpositive(form + MARGIN * at.slope(form)));
        }
    }
    (margins, is_outside, overflows)
}
