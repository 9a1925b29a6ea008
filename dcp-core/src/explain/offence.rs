//! Finds the smallest part of a problem that breaks a DCP rule.

use super::advice::advice;
use super::facts::{Facts, Make, facts, parts};
use super::rules::rule;
use crate::graph::Expr;
use crate::math::{Curvature, Sign};
use crate::model::{ConstraintEntry, Error, Origin, Problem};

/// Each step down analyses the parts again, so a very deep search settles for a larger culprit.
const MAX_STEPS: usize = 48;

/// Where a search ended.
pub struct Offence<'a> {
    /// From the side of the constraint, or the objective, down to the culprit.
    pub path: Vec<&'a Expr>,
    /// The culprit's.
    pub facts: Facts,
    pub parts: Vec<Facts>,
    /// What the culprit would have to be; unknown for "convex or concave".
    pub needed: Curvature,
}

/// Refuses a problem that the DCP rules do not prove convex.
pub fn check_convex(problem: &Problem) -> Result<(), Error> {
    let compiled = problem.compiled();
    let is_convex = compiled.analysis.curvature(&compiled.model.objective).is_convex();
    if let Some(objective) = problem.objective().filter(|_| !is_convex) {
        let (needed, demand) = if problem.is_maximization() {
            (Curvature::Concave, "only a concave function can be maximised")
        } else {
            (Curvature::Convex, "only a convex function can be minimised")
        };
        return Err(refusal(
            problem,
            format!("the objective `{objective}`"),
            demand,
            &[(objective, needed)],
        )?);
    }
    let Some(row) = compiled.model.rows.iter().position(|row| !compiled.analysis.is_convex(row)) else {
        return Ok(());
    };
    let entry = ConstraintEntry::new(problem, row);
    let implied = |culprit: &Expr, reason: &str, advice: &str| Error::NotConvex {
        part: if matches!(compiled.origin(row), Origin::Domain(_)) {
            entry.to_string()
        } else {
            format!("the condition that {entry}")
        },
        culprit: culprit.to_string(),
        location: culprit.location(),
        reason: reason.into(),
        advice: Some(advice.into()),
    };
    let (member, side) = match (entry.member(), compiled.origin(row)) {
        (Some(found), _) => found,
        (_, Origin::Boolean(slot)) => {
            let relaxation = "its bounds alone, `in [0, 1]`, are the convex relaxation";
            return Err(implied(
                compiled.layout.owner(slot).0,
                "two points are not a convex set",
                relaxation,
            ));
        }
        (_, Origin::Integer(slot)) => {
            return Err(implied(
                compiled.layout.owner(slot).0,
                "the whole numbers are not a convex set",
                "the variable without `: integer` is the convex relaxation",
            ));
        }
        (_, Origin::Domain(slot)) => {
            let reason = "an argument that must be nonnegative has to be concave, or known to be nonnegative";
            let advice = "bounds that keep the argument nonnegative would do, or `pos(...)` around it";
            return Err(implied(compiled.source(slot), reason, advice));
        }
        (_, Origin::Symmetry(matrix)) => {
            let reason = "a matrix that must be symmetric may differ from its transpose only by affine terms";
            return Err(implied(
                &compiled.symmetric[matrix],
                reason,
                "`(M + M.T) / 2` is the symmetric part of `M`",
            ));
        }
        _ => return Err(Error::unsupported(format!("{entry} is not provably convex"))),
    };
    let (small, large, _) = member.relation.sides()[side];
    let (demand, sides): (_, Vec<_>) = match member.shown() {
        [cone] => ("the coordinates in a cone must be affine", vec![(cone, Curvature::Convex)]),
        shown if member.relation.is_cone() => (
            "both sides of a matrix inequality must be affine",
            shown.iter().map(|side| (side, Curvature::Affine)).collect(),
        ),
        shown if member.relation.is_equality() => (
            "both sides of an equality must be affine",
            shown.iter().map(|side| (side, Curvature::Affine)).collect(),
        ),
        shown => (
            "the smaller side must be convex and the larger side concave",
            vec![(&shown[small], Curvature::Convex), (&shown[large], Curvature::Concave)],
        ),
    };
    Err(refusal(problem, format!("the constraint {entry}"), demand, &sides)?)
}

fn refusal(
    problem: &Problem,
    part: String,
    demand: &str,
    sides: &[(&Expr, Curvature)],
) -> Result<Error, Error> {
    let mut known = facts(&sides.iter().map(|side| side.0).collect::<Vec<_>>(), Some(problem))?;
    let side = worst(&known, |side| sides[side].1).unwrap_or(0);
    let mut offence = Offence {
        path: vec![sides[side].0],
        facts: known.swap_remove(side),
        parts: Vec::new(),
        needed: sides[side].1,
    };
    let (culprit, broken) = loop {
        let node = offence.path[offence.path.len() - 1];
        let (make, all) = parts(node);
        offence.parts = facts(&all.iter().map(|part| part.1).collect::<Vec<_>>(), Some(problem))?;
        let needed = |part: usize| match make {
            Make::Function => Curvature::Unknown,
            Make::Scaling(data) => match offence.parts[data].range.sign() {
                Sign::Nonnegative | Sign::Zero => offence.needed,
                Sign::Nonpositive => -offence.needed,
                Sign::Unknown => Curvature::Unknown,
            },
            _ if all[part].0 => -offence.needed,
            _ => offence.needed,
        };
        let Some(part) = worst(&offence.parts, needed).filter(|_| offence.path.len() < MAX_STEPS) else {
            let signed: Vec<_> = all.iter().map(|part| part.0).zip(&offence.parts).collect();
            break (node, rule(node, make, &offence.facts, &signed));
        };
        offence.needed = needed(part);
        offence.facts = offence.parts.swap_remove(part);
        offence.path.push(all[part].1);
    };
    let reason = match (offence.facts.curvature, offence.needed) {
        (Curvature::Unknown, _) => format!("{demand}, and this has no known curvature: {broken}"),
        (found, needed) if needed != sides[side].1 => {
            format!("{demand}; this counts with a minus sign, so it must be {needed}, but it is {found}")
        }
        (found, needed) => format!("{demand}, so this must be {needed}, but it is {found}"),
    };
    let (location, advice) = (culprit.location(), advice(&offence));
    Ok(Error::NotConvex { part, culprit: culprit.to_string(), location, reason, advice })
}

/// A node that lacks the curvature that it needs. A quadratic comes last, since like terms may
/// make up for it.
fn worst(nodes: &[Facts], needed: impl Fn(usize) -> Curvature) -> Option<usize> {
    let offends = |&node: &usize| match (nodes[node].curvature, needed(node)) {
        (Curvature::Unknown, _) => true,
        (found, needed) => !found.is_affine() && needed != Curvature::Unknown && found != needed,
    };
    (0..nodes.len()).filter(offends).min_by_key(|&node| nodes[node].is_quadratic)
}
