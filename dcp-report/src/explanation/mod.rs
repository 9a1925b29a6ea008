//! The analysis of an expression or a problem, gathered for printing.

mod text;
mod treatment;

use dcp_ccp::calculus::Split;
use dcp_core::interface::{Disguise, Origin};
use dcp_core::presentation::{RuleNode, tree};
use dcp_core::{Class, Curvature, Error, Expr, Problem};
#[cfg(feature = "plots")]
pub(crate) use text::facts;
use treatment::{split_notes, treatment};

/// The most constraints that are explained; those that are not convex come first.
const MAX_CONSTRAINTS: usize = 20;

/// Shows what the library sees in an expression or a problem.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; minimize x^4 - x^2; }?;
/// assert!(m.explain()?.to_string().contains("linearised: -x^2"));
/// # Ok::<(), dcp::Error>(())
/// ```
pub trait Explain: sealed::Sealed {
    /// The tree of each formula, with every node's curvature and sign and the rule behind them, and
    /// the split `g - h` of what is not convex. For a problem also its class, and which parts the
    /// convex-concave procedure keeps and which it linearises.
    ///
    /// # Errors
    /// If an expression holds a wrong shape or bad data.
    fn explain(&self) -> Result<Explanation, Error>;
}

/// What [`Explain::explain`] found. Print it.
#[derive(Clone)]
pub struct Explanation {
    /// A sentence on the whole.
    pub(crate) summary: String,
    pub(crate) sections: Vec<Section>,
    /// The number of constraints that have no section.
    pub(crate) omitted: usize,
}

/// One formula, the objective or one constraint.
#[derive(Clone)]
pub(crate) struct Section {
    pub heading: String,
    pub trees: Vec<RuleNode>,
    /// Each with its label.
    pub notes: Vec<(&'static str, String)>,
}

impl Explain for Expr {
    fn explain(&self) -> Result<Explanation, Error> {
        let root = tree(self, None)?;
        let notes = match root.curvature {
            Curvature::Unknown if self.range().is_ok() => {
                split_notes(Split::of(self).map(|split| [split.g().clone(), split.h().clone()]))
            }
            _ => Vec::new(),
        };
        let summary = format!("`{self}` is {}.", root.curvature);
        Ok(Explanation {
            summary,
            sections: vec![Section { heading: String::new(), trees: vec![root], notes }],
            omitted: 0,
        })
    }
}

impl Explain for Problem {
    fn explain(&self) -> Result<Explanation, Error> {
        let (compiled, mut sections) = (self.compiled(), Vec::new());
        let (model, is_convex) =
            (&compiled.model, |row: &usize| compiled.analysis.is_convex(&compiled.model.rows()[*row]));
        let disguise = Disguise::of(self);
        let treatment = |row| disguise.as_ref().map_or_else(|| treatment(self, row), |own| own.notes(row));
        if let Some(objective) = self.objective() {
            sections.push(Section {
                heading: format!(
                    "{} {objective}",
                    if self.is_maximization() { "maximize" } else { "minimize" }
                ),
                trees: vec![tree(objective, Some(self))?],
                notes: treatment(None),
            });
        }
        let offender = |position: usize| compiled.rows_of(position).find(|row| !is_convex(row));
        let mut chosen: Vec<_> = self.constraints().enumerate().collect();
        chosen.sort_by_cached_key(|&(position, _)| offender(position).is_none());
        let omitted = chosen.split_off(chosen.len().min(MAX_CONSTRAINTS)).len();
        chosen.sort_by_key(|&(position, _)| position);
        for (position, constraint) in chosen {
            let mut sides = constraint
                .first_sides()
                .iter()
                .map(|side| tree(side, Some(self)))
                .collect::<Result<Vec<_>, _>>()?;
            sides.retain(|side| side.curvature != Curvature::Constant);
            let row = offender(position).or(compiled.rows_of(position).next());
            let notes = row.map(|row| treatment(Some(row))).unwrap_or_default();
            sections.push(Section { heading: format!("subject to {constraint}"), trees: sides, notes });
        }
        // Of the conditions that the user did not write, the first that is not convex, of each kind.
        let kinds: [fn(Origin) -> bool; 3] = [
            |origin| matches!(origin, Origin::Boolean(_)),
            |origin| matches!(origin, Origin::Integer(_)),
            |origin| matches!(origin, Origin::Domain(_) | Origin::Symmetry(_)),
        ];
        for is_kind in kinds {
            if let Some(row) =
                (0..model.rows().len()).find(|row| is_kind(compiled.origin(*row)) && !is_convex(row))
            {
                let heading = format!("implied: {}", self.entry(row));
                sections.push(Section { heading, trees: Vec::new(), notes: treatment(Some(row)) });
            }
        }
        let class = self.class_with(disguise.as_ref());
        let method = match class {
            Class::Gp => {
                "makes one cone solve in the logarithms of the variables, which finds the global optimum"
            }
            Class::Quasiconvex => {
                "makes a cone solve at each of a few levels, which finds the global optimum"
            }
            Class::Dc => "mixes Newton steps with the convex-concave procedure, which finds a local optimum",
            Class::Milp | Class::Micp | Class::Minlp => {
                "searches by branch and cut for a few seconds at most, and gives the best point with a bound"
            }
            _ => "makes one cone solve, which finds the global optimum",
        };
        let variables = model.bounds().len();
        let plural = if variables == 1 { "" } else { "s" };
        let mut summary = format!("A {class} in {variables} variable{plural}. `solve()` {method}.");
        if disguise.is_none() {
            Disguise::near_misses(self).iter().for_each(|miss| summary += &format!("\n{miss}"));
        }
        Ok(Explanation { summary, sections, omitted })
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for dcp_core::Expr {}
    impl Sealed for dcp_core::Problem {}
}
