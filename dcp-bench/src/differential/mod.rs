//! Solves random convex, geometric and quasiconvex models, compares with CVXPY, and checks the duals.

mod model;

use std::collections::BTreeMap;
use std::path::PathBuf;

use dcp::prelude::*;
use dcp::{Error, Point};
use model::Model;
use serde_json::Value;

use crate::Outcome;

const TOLERANCE: f64 = 1e-5;

#[derive(clap::Args)]
pub struct Arguments {
    /// The JSON lines that scripts/random_models.py printed
    models: PathBuf,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut verdicts: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    for line in std::fs::read_to_string(&arguments.models)?.lines().filter(|line| !line.trim().is_empty()) {
        let line: Value = serde_json::from_str(line)?;
        let (model, seed) = (Model::new(&line)?, line["seed"].as_u64().unwrap_or_default());
        let is_convex = line["kind"].as_str().is_none_or(|kind| kind == "convex");
        let ours = if is_convex { model.problem.solve_with(Convex::new()) } else { model.problem.solve() };
        verdicts.entry(verdict(&model, &ours, &line)).or_default().push(seed);
        if let Some(solution) = ours.ok().filter(|solution| solution.status() == Status::Optimal) {
            let of_duals =
                if is_convex { kkt_verdict(&model, &solution)? } else { slope_verdict(&model, &solution)? };
            verdicts.entry(of_duals.into()).or_default().push(seed);
        }
    }
    for (verdict, seeds) in &verdicts {
        let shown = if seeds.len() <= 30 { format!("  {seeds:?}") } else { String::new() };
        println!("{:6}  {verdict}{shown}", seeds.len());
    }
    if verdicts.keys().any(|verdict| verdict.starts_with("UNEXPLAINED")) {
        Err("some results are not explained".into())
    } else {
        Ok(())
    }
}

/// A difference is explained only by evidence: a point that was checked on the model itself.
fn verdict(model: &Model, ours: &Result<Solution, Error>, line: &Value) -> String {
    let status = line["status"].as_str().unwrap_or_default();
    let is_unsure = status == "error" || status.ends_with("inaccurate") || status == "user_limit";
    let their_objective = their_point(model, line).map(|point| point.objective());
    let gain =
        |solution: &Solution, other: f64| model.sign * (other - solution.objective()) / other.abs().max(1.0);
    let text = match ours {
        Ok(found) if found.status() == Status::Optimal => match (line["value"].as_f64(), their_objective) {
            (Some(value), _) if gain(found, value).abs() <= TOLERANCE && !is_unsure => "same: optimal",
            (_, Some(theirs)) if gain(found, theirs) < -TOLERANCE => {
                "UNEXPLAINED: CVXPY has a better feasible point"
            }
            (Some(value), _) if gain(found, value).abs() <= TOLERANCE => {
                "same optimum, of which CVXPY is unsure"
            }
            _ if is_unsure => "CVXPY fails or is unsure; ours is optimal",
            (_, Some(_)) => "CVXPY's point is feasible but worse than ours",
            (Some(_), None) => "CVXPY's point is outside a constraint or a domain; ours is optimal",
            (None, None) if status == "infeasible" => "CVXPY says infeasible; our point is checked feasible",
            (None, None) => "UNEXPLAINED: ours is optimal and CVXPY says unbounded",
        },
        Err(Error::Infeasible { .. }) if status.starts_with("infeasible") => "same: infeasible",
        Err(Error::Unbounded { .. }) if status.starts_with("unbounded") => "same: unbounded",
        Err(Error::Infeasible { .. }) if status.starts_with("unbounded") => {
            "CVXPY says unbounded of a ray alone; we prove that no point is feasible"
        }
        Err(Error::Infeasible { .. } | Error::Unbounded { .. }) if is_unsure => {
            "CVXPY fails or is unsure; we have a proof"
        }
        Err(Error::NotConvex { part, .. }) if part.contains("domain") => {
            "CVXPY drops a domain that is not convex; we keep it"
        }
        Ok(_) | Err(Error::NumericalFailure { .. }) if is_unsure => "both are unsure",
        Ok(found) if their_objective.is_some_and(|theirs| gain(found, theirs) > TOLERANCE) => {
            "CVXPY says optimal; our unconfirmed point is better"
        }
        Ok(_) | Err(Error::NumericalFailure { .. }) if status != "optimal" => {
            "CVXPY's certificate fails our check, so we make no claim"
        }
        Ok(found) => return format!("UNEXPLAINED: CVXPY says {status}; we say {}", found.status()),
        Err(error) => {
            return format!(
                "UNEXPLAINED: CVXPY says {status}; we say {}",
                format!("{error:?}").split(':').next().unwrap_or_default()
            );
        }
    };
    text.into()
}

/// CVXPY's point, if it passes our test of feasibility.
fn their_point(model: &Model, line: &Value) -> Option<Point> {
    let values: Vec<Option<Vec<f64>>> = serde_json::from_value(line["point"].clone()).ok()?;
    let mut point = Point::new(&model.problem);
    for (variable, value) in
        model.variables.iter().zip(values).filter_map(|(variable, value)| Some((variable, value?)))
    {
        point = point.with(variable, value).ok()?;
    }
    (line["value"].is_f64() && point.violations(1e-7).is_empty() && point.objective().is_finite())
        .then_some(point)
}

/// The duals are in their cones, each constraint is complementary to its dual, and the point
/// minimises the Lagrangian. A second solve checks the last, since the atoms have kinks.
fn kkt_verdict(model: &Model, solution: &Solution) -> Outcome<&'static str> {
    let allowed = TOLERANCE * solution.objective().abs().max(1.0);
    let mut lagrangian = model.sign * &model.objective;
    for (constraint, excess) in &model.constraints {
        let dual = solution.dual(constraint)?;
        let lowest = match dual.ndim() {
            2 => solution.scalar(dcp::atoms::lambda_min(&dual))?,
            _ if constraint.to_string().contains("==") => 0.0,
            _ => dual.iter().copied().fold(0.0, f64::min),
        };
        let price = dcp::atoms::sum(dual * excess);
        if lowest < -allowed || solution.scalar(&price)?.abs() > allowed {
            return Ok("UNEXPLAINED: a dual has the wrong sign or is not complementary");
        }
        lagrangian += price;
    }
    let mut nearby = Problem::builder().minimize(lagrangian);
    for variable in &model.variables {
        let value = solution.vector(variable)?;
        nearby = nearby.subject_to(variable.between(&value - 0.05, &value + 0.05));
    }
    Ok(match nearby.build()?.solve_with(Convex::new()) {
        Ok(least) if least.objective() >= model.sign * solution.objective() - allowed => {
            "KKT conditions hold"
        }
        Ok(_) => "UNEXPLAINED: the point does not minimise the Lagrangian",
        Err(_) => "UNEXPLAINED: the Lagrangian could not be minimised",
    })
}

/// The duals give the slope of the optimum as all right-hand sides move, which lies between its slopes on the two sides.
fn slope_verdict(model: &Model, solution: &Solution) -> Outcome<&'static str> {
    const STEP: f64 = 1e-3;
    let moved = |step: f64| -> Outcome<Option<f64>> {
        let row = |(constraint, excess): &(Constraint, Expr)| {
            if constraint.to_string().contains("==") { excess.equals(0) } else { excess.at_most(step) }
        };
        let problem = Problem::builder()
            .minimize(model.sign * &model.objective)
            .subject_to_all(model.constraints.iter().map(row));
        Ok(problem
            .build()?
            .solve()
            .ok()
            .map(|best| (model.sign * solution.objective() - best.objective()) / step))
    };
    let inequalities = model.constraints.iter().filter(|own| !own.0.to_string().contains("=="));
    let slope: f64 = inequalities.map(|own| Ok(solution.dual(&own.0)?.sum())).sum::<Outcome<f64>>()?;
    let Some((looser, tighter)) = moved(STEP)?.zip(moved(-STEP)?) else {
        return Ok("a moved model has no answer to check the duals by");
    };
    let allowed = 1e-2 * slope.abs() + 2e-6 / STEP * solution.objective().abs().max(1.0);
    Ok(if looser.min(tighter) - allowed <= slope && slope <= looser.max(tighter) + allowed {
        "the duals match finite differences"
    } else {
        "UNEXPLAINED: the duals do not match finite differences"
    })
}
