use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::error::{Error, Place};
use crate::graph::shape::Shape;
use crate::graph::{Expr, ToExpr};

/// A comparison of expressions, entry by entry, or a family of them: a cheap, shared handle.
///
/// Build one with `constraint!`, or with [`Expr::at_most`] and its siblings. Collecting
/// constraints gives their family.
#[derive(Clone)]
#[must_use = "a constraint does nothing until it is given to a problem"]
pub struct Constraint {
    body: Arc<Body>,
    name: Option<Arc<str>>,
}

struct Body {
    members: SmallVec<[Member; 1]>,
    is_family: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    AtMost,
    AtLeast,
    Equal,
    /// The operands are the lower bound, the expression and the upper bound.
    Between,
    /// The first operand is at most the second, 0, exactly within a cone of so many coordinates.
    InCone(usize),
    /// The same, and then the two matrices as written.
    SemidefiniteAtLeast,
    SemidefiniteAtMost,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub relation: Relation,
    pub operands: SmallVec<[Expr; 3]>,
    pub location: Place,
}

impl Relation {
    fn symbol(self) -> &'static str {
        match self {
            Self::AtMost | Self::Between | Self::InCone(_) => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "==",
            Self::SemidefiniteAtLeast => ">>",
            Self::SemidefiniteAtMost => "<<",
        }
    }

    pub fn is_equality(self) -> bool {
        self == Self::Equal
    }

    pub fn is_cone(self) -> bool {
        matches!(self, Self::InCone(_) | Self::SemidefiniteAtLeast | Self::SemidefiniteAtMost)
    }

    /// For each side, the operands `a` and `b` of `a - b <= 0` or `a - b == 0`, and the sign
    /// with which the side's bound stands in that difference.
    pub fn sides(self) -> &'static [(usize, usize, f64)] {
        match self {
            Self::AtMost | Self::Equal | Self::SemidefiniteAtMost => &[(0, 1, -1.0)],
            Self::AtLeast => &[(1, 0, 1.0)],
            Self::InCone(_) | Self::SemidefiniteAtLeast => &[(0, 1, 1.0)],
            Self::Between => &[(0, 1, 1.0), (1, 2, -1.0)],
        }
    }
}

impl Member {
    /// The operands that the rows are made of.
    pub fn compared(&self) -> &[Expr] {
        if self.relation.is_cone() { &self.operands[..2] } else { &self.operands }
    }

    /// The operands as the user wrote them.
    fn shown(&self) -> &[Expr] {
        match self.relation {
            Relation::InCone(_) => &self.operands[..1],
            relation if relation.is_cone() => &self.operands[2..],
            _ => &self.operands,
        }
    }

    /// The order of the matrices of a semidefinite constraint.
    pub fn matrix_order(&self) -> usize {
        self.shown().iter().find_map(|side| side.dims().first().copied()).unwrap_or(0)
    }

    /// The shape of each side.
    pub fn shape(&self) -> Result<Shape, Error> {
        self.operands.iter().try_for_each(|operand| operand.shape().map(drop))?;
        Expr::broadcast_shape(self.relation.symbol(), self.compared())
            .map_err(|reason| Error::shape(reason, self.location))
    }
}

impl Constraint {
    #[track_caller]
    pub(super) fn new(relation: Relation, operands: SmallVec<[Expr; 3]>) -> Self {
        let members = smallvec![Member { relation, operands, location: Location::caller() }];
        Self { body: Arc::new(Body { members, is_family: false }), name: None }
    }

    /// The same constraint under a name, by which errors call it and its problem finds it.
    pub fn named(self, name: impl Into<Arc<str>>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The name that it was given.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.body.members
    }

    pub(crate) fn is_family(&self) -> bool {
        self.body.is_family
    }

    /// Tells constraints apart, whatever their names, for as long as a handle is held.
    pub(crate) fn id(&self) -> usize {
        Arc::as_ptr(&self.body).addr()
    }
}

/// The family of all the members. Its duals have a leading axis for them.
impl FromIterator<Constraint> for Constraint {
    fn from_iter<I: IntoIterator<Item = Constraint>>(constraints: I) -> Self {
        let mut members = SmallVec::new();
        for constraint in constraints {
            members.extend(constraint.members().iter().cloned());
        }
        Self { body: Arc::new(Body { members, is_family: true }), name: None }
    }
}

impl From<&Constraint> for Constraint {
    fn from(constraint: &Constraint) -> Self {
        constraint.clone()
    }
}

/// Constraints. Each compares entry by entry, after broadcasting.
impl Expr {
    /// `self <= other`.
    #[track_caller]
    pub fn at_most(&self, other: impl ToExpr) -> Constraint {
        Constraint::new(Relation::AtMost, smallvec![self.clone(), other.to_expr()])
    }

    /// `self >= other`.
    #[track_caller]
    pub fn at_least(&self, other: impl ToExpr) -> Constraint {
        Constraint::new(Relation::AtLeast, smallvec![self.clone(), other.to_expr()])
    }

    /// `self == other`.
    #[track_caller]
    pub fn equals(&self, other: impl ToExpr) -> Constraint {
        Constraint::new(Relation::Equal, smallvec![self.clone(), other.to_expr()])
    }

    /// `lower <= self <= upper`.
    #[track_caller]
    pub fn between(&self, lower: impl ToExpr, upper: impl ToExpr) -> Constraint {
        Constraint::new(Relation::Between, smallvec![lower.to_expr(), self.clone(), upper.to_expr()])
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.shown()[0])?;
        self.shown()[1..].iter().try_for_each(|operand| write!(f, " {} {operand}", self.relation.symbol()))
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = self.name() {
            write!(f, "{name}: ")?;
        }
        match self.members() {
            [] => f.write_str("(an empty family)"),
            [only] => write!(f, "{only}"),
            [first, rest @ ..] => write!(f, "{first}, and {} more", rest.len()),
        }
    }
}

impl fmt::Debug for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
