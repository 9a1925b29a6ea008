use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::atoms::broadcast_to;
use crate::graph::shape::Shape;
use crate::graph::{Expr, ToExpr};
use crate::notation::{Form, Notation, Typed};
use crate::refusal::{Place, Refusal};

/// A comparison of expressions, entry by entry, or a family of them: a cheap, shared handle.
///
/// Build one with `constraint!`, or with [`Expr::at_most`] and its siblings. Collecting
/// constraints gives their family.
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::new("x", [3]);
/// let floors: Constraint = (0..3).map(|i| x.at(i).at_least(i)).collect();
/// let best = problem! { minimize sum(x); subject to { floors; } }?.solve()?;
/// assert_eq!(best.dual(&floors)?.shape(), [3]);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a constraint does nothing until it is given to a problem"]
pub struct Constraint {
    body: Arc<Body>,
    name: Option<Arc<str>>,
    /// A family, as a macro saw it.
    typed: Option<Typed>,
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
    /// Of complex arrays: each operand has a first axis for its real and its imaginary part.
    EqualParts,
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
            Self::Equal | Self::EqualParts => "==",
            Self::SemidefiniteAtLeast => ">>",
            Self::SemidefiniteAtMost => "<<",
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::EqualParts)
    }

    pub fn is_cone(self) -> bool {
        matches!(self, Self::InCone(_) | Self::SemidefiniteAtLeast | Self::SemidefiniteAtMost)
    }

    /// For each side, the operands `a` and `b` of `a - b <= 0` or `a - b == 0`, and the sign
    /// with which the side's bound stands in that difference.
    pub fn sides(self) -> &'static [(usize, usize, f64)] {
        match self {
            Self::AtMost | Self::Equal | Self::EqualParts | Self::SemidefiniteAtMost => &[(0, 1, -1.0)],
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
    pub fn shown(&self) -> &[Expr] {
        match self.relation {
            Relation::InCone(_) => &self.operands[..1],
            relation if relation.is_cone() => &self.operands[2..],
            _ => &self.operands,
        }
    }

    fn notation(&self) -> Notation {
        Notation::new(Form::Comparison, self.relation.symbol(), self.shown().iter().map(Expr::notation))
    }

    /// Whether its multipliers are complex.
    pub fn is_complex(&self) -> bool {
        match self.relation {
            Relation::SemidefiniteAtLeast | Relation::SemidefiniteAtMost => {
                self.shown().iter().any(Expr::is_complex)
            }
            relation => relation == Relation::EqualParts,
        }
    }

    /// The order of the matrices of a semidefinite constraint, or of their real forms.
    pub fn matrix_order(&self) -> usize {
        let order = self.shown().iter().find_map(|side| side.dims().first().copied()).unwrap_or(0);
        if self.is_complex() { 2 * order } else { order }
    }

    /// The shape of each side.
    pub fn shape(&self) -> Result<Shape, Refusal> {
        self.operands.iter().try_for_each(|operand| operand.checked_dims().map(drop))?;
        Expr::broadcast_shape(self.relation.symbol(), self.compared())
            .map_err(|reason| Refusal::shape(reason, self.location))
    }
}

impl Constraint {
    #[track_caller]
    pub(super) fn new(mut relation: Relation, mut operands: SmallVec<[Expr; 3]>) -> Self {
        if !relation.is_cone() {
            Expr::align_entries(&mut operands);
        }
        if !relation.is_cone() && operands.iter().any(Expr::is_complex) {
            let shape = Expr::broadcast_shape("==", &operands).ok().filter(|_| relation == Relation::Equal);
            for side in &mut operands {
                *side = match &shape {
                    Some(shape) => broadcast_to(&*side, shape).stacked().written_as(side),
                    None if relation == Relation::Equal => side.parts().0.written_as(side),
                    None => side.as_real(),
                };
            }
            relation = shape.map_or(relation, |_| Relation::EqualParts);
        }
        let members = smallvec![Member { relation, operands, location: Location::caller() }];
        Self { body: Arc::new(Body { members, is_family: false }), name: None, typed: None }
    }

    /// The same constraint under a name, by which errors call it and its problem finds it.
    pub fn named(self, name: impl Into<Arc<str>>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The name that it was given.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The constraint as LaTeX for math mode, without its name; see [`Expr::to_latex`].
    pub fn to_latex(&self) -> String {
        self.notation().to_latex()
    }

    /// For the macros, which alone see a `for` clause.
    #[doc(hidden)]
    pub fn typed(self, pieces: Typed) -> Self {
        Self { typed: Some(pieces), ..self }
    }

    fn notation(&self) -> Notation {
        match (self.typed, self.members()) {
            (Some(pieces), _) => Notation::typed(pieces),
            (None, []) => Notation::leaf(Form::Word, "(an empty family)"),
            (None, [only]) => only.notation(),
            (None, [first, rest @ ..]) => {
                let others = Notation::leaf(Form::Word, format!("this and {} more", rest.len()));
                Notation::new(Form::For, "", [first.notation(), others])
            }
        }
    }

    /// The sides of the first member, as they were written.
    #[doc(hidden)]
    pub fn first_sides(&self) -> &[Expr] {
        self.members().first().map_or(&[], Member::shown)
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.body.members
    }

    /// The same comparisons, of the next so many `operands`.
    pub(crate) fn with_operands(&self, operands: &mut impl Iterator<Item = Expr>) -> Self {
        let member = |own: &Member| Member { operands: operands.take(own.operands.len()).collect(), ..*own };
        let body = Body { members: self.members().iter().map(member).collect(), is_family: self.is_family() };
        Self { body: Arc::new(body), ..self.clone() }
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
        Self { body: Arc::new(Body { members, is_family: true }), name: None, typed: None }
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
        self.notation().fmt(f)
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = self.name() {
            write!(f, "{name}: ")?;
        }
        self.notation().fmt(f)
    }
}

impl fmt::Debug for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
