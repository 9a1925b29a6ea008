//! Names a row of the flat model in the user's terms.

use std::fmt;

use super::constraint::{Member, Relation};
use super::{Constraint, Origin, Problem};
use crate::graph::Expr;
use crate::graph::shape::{self, Shape};

/// One scalar condition of a problem: an entry of a constraint, a declared bound, an attribute or
/// the domain of a function. It prints as the user wrote it.
#[derive(Clone)]
pub struct ConstraintEntry {
    problem: Problem,
    row: usize,
}

/// Where a row stands in one of the user's constraints.
struct Position<'a> {
    constraint: &'a Constraint,
    member_index: usize,
    member: &'a Member,
    side: usize,
    index: Shape,
}

impl ConstraintEntry {
    pub(crate) fn new(problem: &Problem, row: usize) -> Self {
        Self { problem: problem.clone(), row }
    }

    /// The constraint that it belongs to; none for a declared bound, an attribute or a domain.
    pub fn constraint(&self) -> Option<&Constraint> {
        match self.problem.compiled().origin(self.row) {
            Origin::Constraint(position) => Some(&self.problem.definition().constraints[position]),
            _ => None,
        }
    }

    /// Its index in the duals of that constraint: the member of a family, the side of a
    /// two-sided constraint, and then the entry.
    pub fn index(&self) -> Vec<usize> {
        let Some(position) = self.position() else { return Vec::new() };
        let member = position.constraint.is_family().then_some(position.member_index);
        let side = (position.member.relation.sides().len() > 1).then_some(position.side);
        member.into_iter().chain(side).chain(position.index).collect()
    }

    /// The member of the user's constraint that it belongs to, and the side of that.
    pub(crate) fn member(&self) -> Option<(&Member, usize)> {
        self.position().map(|position| (position.member, position.side))
    }

    fn position(&self) -> Option<Position<'_>> {
        let compiled = self.problem.compiled();
        let Origin::Constraint(position) = compiled.origin(self.row) else { return None };
        let constraint = self.constraint()?;
        let mut offset = self.row - compiled.rows_of(position).start;
        for (member_index, member) in constraint.members().iter().enumerate() {
            let shape = member.shape().ok()?;
            let size = shape::size(&shape);
            match offset.checked_sub(size * member.relation.sides().len()) {
                Some(rest) => offset = rest,
                None => {
                    return Some(Position {
                        constraint,
                        member_index,
                        member,
                        side: offset / size,
                        index: shape::unravel(offset % size, &shape),
                    });
                }
            }
        }
        None
    }
}

impl Position<'_> {
    fn entry(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parts, index) = self.index.split_at(usize::from(self.member.relation == Relation::EqualParts));
        let shown = |(axis, &position): (usize, &usize)| {
            let from_end = index.len() - axis;
            let of_side = |side: &Expr| {
                side.keys_of(side.dims().len().checked_sub(from_end)?)?.texts().get(position).cloned()
            };
            self.member
                .compared()
                .iter()
                .find_map(of_side)
                .map_or(position.to_string(), |key| key.to_string())
        };
        if !index.is_empty() {
            write!(f, " at [{}]", index.iter().enumerate().map(shown).collect::<Vec<_>>().join(", "))?;
        }
        parts.iter().try_for_each(|&part| write!(f, " in its {} part", ["real", "imaginary"][part]))
    }
}

/// The alternate form leaves out the place in the source.
impl fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.constraint.name(), self.constraint.is_family()) {
            (Some(name), true) => write!(f, "{name}[{}]: ", self.member_index)?,
            (Some(name), false) => write!(f, "{name}: ")?,
            (None, _) => {}
        }
        match &self.member.operands[..] {
            [_, _, _] if !self.member.relation.is_cone() => {
                write!(f, "`{} <= {}`", self.member.operands[self.side], self.member.operands[self.side + 1])?
            }
            _ => write!(f, "`{}`", self.member)?,
        }
        self.entry(f)?;
        if f.alternate() {
            return Ok(());
        }
        write!(f, " ({}:{})", self.member.location.file(), self.member.location.line())
    }
}

impl fmt::Display for ConstraintEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let compiled = self.problem.compiled();
        match compiled.origin(self.row) {
            Origin::Constraint(_) if self.problem.definition().is_from_file => {
                self.position().map_or(Ok(()), |position| write!(f, "{position:#}"))
            }
            Origin::Constraint(_) => self.position().map_or(Ok(()), |position| write!(f, "{position}")),
            Origin::Boolean(slot) => write!(f, "`{}` is 0 or 1", compiled.layout.label(slot)),
            Origin::Integer(slot) => write!(f, "`{}` is a whole number", compiled.layout.label(slot)),
            Origin::Semidefinite(slot) => {
                let (variable, entry) = compiled.layout.owner(slot);
                let (stack, matrix) = variable.dims().split_at(variable.dims().len() - 2);
                write!(
                    f,
                    "`{variable}{}` is positive semidefinite",
                    shape::subscript(entry / shape::size(matrix), stack)
                )
            }
            Origin::Symmetry(matrix) => write!(f, "`{}` is symmetric", compiled.symmetric[matrix]),
            Origin::Domain(slot) => write!(f, "the domain of `{}`", compiled.source(slot)),
            Origin::Bound(slot) => {
                let row = &compiled.model.rows[self.row];
                let weight = row.form.terms()[0].1;
                let symbol = if row.equality {
                    "=="
                } else if weight > 0.0 {
                    "<="
                } else {
                    ">="
                };
                write!(
                    f,
                    "the bound `{} {symbol} {}`",
                    compiled.layout.label(slot),
                    -row.form.offset() / weight + 0.0
                )
            }
        }
    }
}

impl fmt::Debug for ConstraintEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A condition that a point breaks.
#[derive(Clone, Debug)]
pub struct Violation {
    pub(super) entry: ConstraintEntry,
    pub(super) amount: f64,
    pub(super) relative: f64,
}

impl Violation {
    /// The condition.
    pub fn entry(&self) -> &ConstraintEntry {
        &self.entry
    }

    /// By how much it is broken, in its own units; infinite where it has no value.
    pub fn amount(&self) -> f64 {
        self.amount
    }

    /// What rounding does not explain of the amount, as a share of the condition's unit.
    pub fn relative(&self) -> f64 {
        self.relative
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, by {:.3e}", self.entry, self.amount)
    }
}
