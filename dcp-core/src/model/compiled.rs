use std::ops::Range;
use std::sync::OnceLock;

use super::Error;
use crate::atom::Kind;
use crate::atoms::primitives::Jump;
use crate::flat::{Analysis, FlatModel, Layers, Sizes, VariableLayout};
use crate::graph::Expr;
use crate::judge::Units;

/// What the methods of this workspace solve.
pub struct Compiled {
    /// The user's rows in their order, and then those of bounds, attributes and domains.
    pub model: FlatModel,
    /// Ranges and curvatures of the model's slots.
    pub analysis: Analysis,
    /// Whether the objective is convex only with the squares of the equalities, which have been added to it.
    pub leans_on_equalities: bool,
    /// The rows whose constants mostly cancel, each with the rounding error of what is left.
    pub(crate) cancellations: Vec<(usize, f64)>,
    pub(crate) layout: VariableLayout,
    /// For each term, the expression that gave rise to it.
    pub(super) sources: Layers<Vec<Expr>>,
    /// For each [`Origin::Symmetry`], its matrix.
    pub(crate) symmetric: Vec<Expr>,
    /// For each of the user's constraints, the row at which it ends.
    pub(super) constraint_ends: Vec<usize>,
    /// For each row after those.
    pub(super) implied: Vec<Origin>,
    /// Worked out at the first solve.
    pub(super) units: OnceLock<Units>,
}

/// Where a row comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The user's constraint of this position.
    Constraint(usize),
    /// A declared bound of the variable in this slot.
    Bound(usize),
    /// The variable in this slot is 0 or 1.
    Boolean(usize),
    /// The variable in this slot is a whole number.
    Integer(usize),
    /// The matrix that begins at this slot is positive semidefinite.
    Semidefinite(usize),
    /// The domain of the term in this slot.
    Domain(usize),
    /// An argument of a spectral atom is symmetric.
    Symmetry(usize),
}

impl Origin {
    /// The slot that the row keeps whole, if that is what it is for.
    pub fn whole(self) -> Option<usize> {
        if let Self::Boolean(slot) | Self::Integer(slot) = self { Some(slot) } else { None }
    }
}

impl Compiled {
    /// Where `row` comes from.
    pub fn origin(&self, row: usize) -> Origin {
        match row.checked_sub(self.written_rows()) {
            Some(implied) => self.implied[implied],
            None => Origin::Constraint(self.constraint_ends.partition_point(|&end| end <= row)),
        }
    }

    /// The number of the user's own rows.
    pub(crate) fn written_rows(&self) -> usize {
        self.model.rows.len() - self.implied.len()
    }

    /// Whether some variable must be whole.
    pub fn has_integers(&self) -> bool {
        self.integers().next().is_some()
    }

    /// The slots that must be whole, Boolean ones included. An entry of a symmetric matrix comes twice.
    pub fn integers(&self) -> impl Iterator<Item = usize> {
        self.implied.iter().filter_map(|origin| origin.whole())
    }

    /// The terms that jump, such as `ceil`, each with its slot.
    pub fn jumps(&self) -> impl Iterator<Item = (usize, Jump)> {
        self.model.tape.terms().filter_map(|term| match term.atom.kind() {
            Kind::Jump(jump) => Some((term.slot, jump)),
            _ => None,
        })
    }

    /// Whether it has whole variables, or terms that only they can express.
    pub fn is_mixed_integer(&self) -> bool {
        self.has_integers() || self.jumps().next().is_some()
    }

    /// The rows that do not just keep a variable whole.
    pub fn continuous_rows(&self) -> Vec<usize> {
        (0..self.model.rows.len()).filter(|&row| self.origin(row).whole().is_none()).collect()
    }

    /// Whether the DCP rules prove the whole model convex.
    pub fn is_convex(&self) -> bool {
        self.analysis.curvature(&self.model.objective).is_convex()
            && self.model.rows.iter().all(|row| self.analysis.is_convex(row))
    }

    /// The rows of the user's constraint of this position.
    pub fn rows_of(&self, constraint: usize) -> Range<usize> {
        constraint.checked_sub(1).map_or(0, |before| self.constraint_ends[before])
            ..self.constraint_ends[constraint]
    }

    /// A variable's entry as the user would write it, or the expression that gave rise to a term.
    pub fn label(&self, slot: usize) -> String {
        if slot < self.model.tape.variables() {
            self.layout.label(slot)
        } else {
            self.source(slot).to_string()
        }
    }

    /// The entry of a variable in each of the first slots.
    pub fn variable_entries(&self) -> Vec<Expr> {
        (0..self.layout.slots())
            .map(|slot| self.layout.owner(slot))
            .map(|(variable, entry)| variable.entry(entry))
            .collect()
    }

    /// The error for variables that lack the bounds that `reason` needs.
    pub fn missing_bounds(&self, reason: impl Into<String>, slots: impl IntoIterator<Item = usize>) -> Error {
        Error::MissingBounds {
            reason: reason.into(),
            variables: slots.into_iter().map(|slot| self.label(slot)).collect(),
        }
    }

    /// What the data say about magnitudes.
    pub fn sizes(&self) -> &Sizes {
        &self.units().sizes
    }

    pub(crate) fn units(&self) -> &Units {
        self.units.get_or_init(|| {
            let domains = self.written_rows()..self.model.rows.len();
            let is_domain = |row: &usize| {
                matches!(self.origin(*row), Origin::Domain(_))
                    && self.model.cone_rows.binary_search(row).is_err()
            };
            let mut whole: Vec<_> = self.integers().collect();
            whole.sort_unstable();
            Units::of(&self.model, whole, domains.filter(is_domain).collect())
        })
    }

    pub(crate) fn source(&self, slot: usize) -> &Expr {
        &self.sources[slot - self.model.tape.variables()]
    }
}
