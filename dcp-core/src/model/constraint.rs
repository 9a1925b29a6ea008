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
    SemidefiniteAtLeast,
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
            Self::AtMost | Self::Between => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "==",
            Self::SemidefiniteAtLeast => ">>",
        }
    }

    /// For each side, the operands `a` and `b` of `a - b <= 0` or `a - b == 0`, and the sign
    /// with which the side's bound stands in that difference.
    pub fn sides(self) -> &'static [(usize, usize, f64)] {
        match self {
            Self::AtMost | Self::Equal => &[(0, 1, -1.0)],
            Self::AtLeast | Self::SemidefiniteAtLeast => &[(1, 0, 1.0)],
            Self::Between => &[(0, 1, 1.0), (1, 2, -1.0)],
        }
    }
}

impl Member {
    /// The shape of each side.
    pub fn shape(&self) -> Result<Shape, Error> {
        self.operands.iter().try_for_each(|operand| operand.shape().map(drop))?;
        Expr::broadcast_shape(self.relation.symbol(), &self.operands)
            .map_err(|reason| Error::shape(reason, self.location))
    }
}

impl Constraint {
    #[track_caller]
    fn new(relation: Relation, operands: SmallVec<[Expr; 3]>) -> Self {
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

    /// `self >> other`: the difference of the two matrices is positive semidefinite.
    #[track_caller]
    pub fn psd_at_least(&self, other: impl ToExpr) -> Constraint {
        Constraint::new(Relation::SemidefiniteAtLeast, smallvec![self.clone(), other.to_expr()])
    }

    /// `self << other`, which is `other >> self`.
    #[track_caller]
    pub fn psd_at_most(&self, other: impl ToExpr) -> Constraint {
        other.to_expr().psd_at_least(self)
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.operands[0])?;
        self.operands[1..].iter().try_for_each(|operand| write!(f, " {} {operand}", self.relation.symbol()))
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
