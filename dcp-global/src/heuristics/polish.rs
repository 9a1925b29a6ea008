//! The last word on the best point of a model with whole variables: its last digits, its multipliers, and whether
//! it is optimal for its whole values.

use dcp_core::interface::{Multipliers, Options, Proposal};
use dcp_core::{Error, Interval, Status};
use dcp_solver::simplex::Ending;

use super::completion::run;
use crate::relaxation::Program;
use crate::search::Ledger;

/// The most operations for the multipliers of a linear model.
const MOST_WORK: f64 = 1e9;

pub fn polish_whole(ledger: &mut Ledger) -> Result<(), Error> {
    let Some(best) = ledger.best().filter(|_| !ledger.deadline.is_due()) else { return Ok(()) };
    let (problem, point) = (ledger.problem, best.point().slots().to_vec());
    let (compiled, slots) = (problem.compiled(), problem.compiled().model.tape().values(&point));
    let levels: Vec<_> = compiled.jumps().map(|(slot, _)| slots[slot]).collect();
    let options = Options {
        feasibility_tolerance: ledger.judge.tolerance(),
        ..Options::default().within(&ledger.deadline)
    };
    let judged = |proposal: Proposal| {
        let solution = ledger.judge.solution(problem, ledger.judge.examine(proposal, &ledger.deadline));
        solution.ok().filter(|own| own.status() != Status::Inaccurate && ledger.is_as_good(own))
    };
    let mut found = vertex(&point, ledger).and_then(judged);
    if found.is_none()
        && let Some(proposal) = run(&point, &levels, ledger, &options)?.0
    {
        let own = Proposal { point, ..proposal.clone() };
        let whole = compiled.integers().collect::<std::collections::BTreeSet<_>>();
        let is_whole = |arg: &dcp_core::Affine| arg.terms().iter().all(|term| whole.contains(&term.0));
        // Among kinks the point is a vertex, which is more exact than an interior point near it.
        let is_vertex = compiled
            .model
            .tape()
            .terms()
            .all(|term| !term.atom.is_smooth(term.ranges) || term.args.iter().all(is_whole));
        found = if is_vertex { [own, proposal] } else { [proposal, own] }.into_iter().find_map(judged);
    }
    if let Some(found) = found {
        ledger.keep(found);
    }
    Ok(())
}

/// For a linear model: the optimum with the whole variables held, from the simplex method.
fn vertex(point: &[f64], ledger: &Ledger) -> Option<Proposal> {
    let (compiled, model) = (ledger.problem.compiled(), &ledger.problem.compiled().model);
    let (rows, mut bounds) = (compiled.continuous_rows(), model.bounds().to_vec());
    rows.iter()
        .map(|&row| &model.rows()[row].form)
        .chain([model.objective()])
        .all(|form| model.tape().is_affine(form))
        .then_some(())?;
    compiled.integers().for_each(|slot| bounds[slot] = Interval::point(point[slot]));
    let (plain, others): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|&row| model.is_within_bounds(&model.rows()[row]));
    let mut program = Program::new(&bounds, &ledger.deadline);
    others.iter().for_each(|&row| program.add(&model.rows()[row].form, model.rows()[row].equality));
    program.set_objective(model.objective());
    (program.solve(f64::INFINITY, MOST_WORK) == Ending::Optimal).then_some(())?;
    let (mut of_rows, mut slopes) = (vec![0.0; model.rows().len()], vec![0.0; bounds.len()]);
    program.multipliers().for_each(|(row, multiplier)| of_rows[others[row]] = multiplier);
    model.objective().add_to(&mut slopes, 1.0);
    others.iter().for_each(|&row| model.rows()[row].form.add_to(&mut slopes, of_rows[row]));
    // What is left of a variable's cost is the multiplier of the bound that it is at.
    for (index, row) in plain.into_iter().map(|row| (row, &model.rows()[row])) {
        let ((slot, limit), weight) = (row.form.as_root()?, row.form.terms()[0].1);
        let end = if weight > 0.0 { bounds[slot].hi() } else { bounds[slot].lo() };
        let is_whole = bounds[slot] != model.bounds()[slot];
        if !is_whole && limit == end && (row.equality || slopes[slot] * weight < 0.0) {
            of_rows[index] = -std::mem::take(&mut slopes[slot]) / weight;
        }
    }
    let multipliers = Some(Multipliers { of_rows, ..Multipliers::default() });
    Some(Proposal {
        point: program.point(&bounds),
        multipliers,
        ending: Status::LocallySolved,
        tolerance: 0.0,
    })
}
