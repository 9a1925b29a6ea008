//! The rule that gives a node its curvature, or fails to, in words.

use super::facts::{Application, Facts, Make};
use crate::graph::{Expr, Op};
use crate::math::{Curvature, Monotonicity, Sign};

pub const BAD_DOMAIN: &str = "; but its domain is not provably convex";

/// `parts` has the facts of each part, and whether it is subtracted.
pub fn rule(node: &Expr, make: Make, own: &Facts, parts: &[(bool, &Facts)]) -> String {
    let has_unknown_part = parts.iter().any(|part| part.1.curvature == Curvature::Unknown);
    match make {
        Make::Leaf if node.has_variables() => "a variable".into(),
        Make::Leaf if node.has_parameters() => "a parameter, at its present value".into(),
        Make::Leaf => "data".into(),
        Make::Alias => "a name for the next line".into(),
        _ if has_unknown_part && own.curvature == Curvature::Unknown => {
            "a part has no known curvature".into()
        }
        Make::Sum => of_sum(own, parts),
        Make::Arrangement if own.curvature == Curvature::Unknown => {
            "some entries are convex, and some concave".into()
        }
        Make::Arrangement => "picking and joining entries keeps their curvature".into(),
        Make::Scaling(_) if own.curvature.is_affine() => "data times an affine expression is affine".into(),
        Make::Scaling(data) => match parts[data].1.range.sign() {
            Sign::Nonnegative | Sign::Zero => "a nonnegative factor keeps the curvature".into(),
            Sign::Nonpositive => "a negative factor flips the curvature".into(),
            Sign::Unknown => {
                "each positive factor keeps the curvature, and each negative one flips it".into()
            }
        },
        Make::Function => match &own.leading {
            _ if own.curvature.is_affine() => "a linear function of affine arguments is affine".into(),
            Some(term) if term.composed == Curvature::Unknown || own.curvature != Curvature::Unknown => {
                of_function(node, term) + if term.has_convex_domain { "" } else { BAD_DOMAIN }
            }
            _ if own.is_quadratic => "the quadratic is indefinite: it has squares of both signs".into(),
            _ => "it has both convex and concave terms".into(),
        },
    }
}

fn of_sum(own: &Facts, parts: &[(bool, &Facts)]) -> String {
    let signed = |&(is_subtracted, part): &(bool, &Facts)| {
        if is_subtracted { -part.curvature } else { part.curvature }
    };
    let plain = parts.iter().map(signed).fold(Curvature::Constant, |sum, part| sum + part);
    let flips = parts.iter().any(|(is_subtracted, part)| *is_subtracted && !part.curvature.is_affine());
    match own.curvature {
        Curvature::Unknown => "a convex term plus a concave one need be neither".into(),
        known if known != plain => format!("with like terms collected, what is left is {known}"),
        _ if flips && parts.len() == 1 => "a minus sign flips the curvature".into(),
        known if flips => format!("a minus sign flips the curvature, and a sum of {known} terms is {known}"),
        known => format!("a sum of {known} terms is {known}"),
    }
}

/// The composition rule.
fn of_function(node: &Expr, term: &Application) -> String {
    let (name, own) = (&term.name, term.own);
    let written = match node.written().op() {
        Op::Atom(atom, _) => atom.name(),
        Op::Call(name, _) => name,
        Op::Power if ["square", "sqrt", "power"].contains(&&**name) => name,
        _ => "",
    };
    let subject =
        if written == name { format!("`{name}`") } else { format!("it is made of `{name}`, which") };
    let keeps = |&(response, arg): &(Monotonicity, Curvature)| match response {
        Monotonicity::Increasing => arg == own,
        Monotonicity::Decreasing => arg == -own,
        _ => false,
    };
    match term.args.iter().find(|arg| !keeps(arg)).or(term.args.first()) {
        _ if name == "*" => "no rule covers a product or a quotient of two varying expressions".into(),
        _ if own == Curvature::Unknown => {
            format!("{subject} is neither convex nor concave where its argument can lie")
        }
        None => format!("{subject} is {own}, and an affine argument keeps that"),
        Some(deciding @ &(response, arg)) => {
            let (trend, needed) = match response {
                Monotonicity::Increasing => ("rises", own),
                Monotonicity::Decreasing => ("falls", -own),
                _ => ("both falls and rises here", Curvature::Affine),
            };
            if keeps(deciding) {
                format!("{subject} is {own} and {trend}, and a {arg} argument keeps that")
            } else {
                format!("{subject} is {own} and {trend}, so its argument must be {needed}, but it is {arg}")
            }
        }
    }
}
