//! The trait behind every nonlinear function, ours and the user's.

use std::any::Any;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::atoms::primitives::Jump;
use crate::cone::Cones;
use crate::math::{Affine, Curvature, Interval, Monotonicity, triangle};

/// A real function of some real arguments, with all that analysis and solving need to know.
///
/// [`Atom::layout`] says how it applies to arrays. Wherever `ranges` is given, the answer need
/// only hold for arguments within those ranges and within the domain.
///
/// The library trusts these facts: a wrong curvature or range gives wrong answers.
pub trait Atom: Any + Send + Sync {
    /// The name under which the atom prints.
    fn name(&self) -> &str;

    /// How the arguments are taken from arrays.
    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: 1 }
    }

    /// The joint curvature in all arguments.
    fn curvature(&self, ranges: &[Interval]) -> Curvature;

    /// How the value responds to argument `index`.
    fn monotonicity(&self, index: usize, _ranges: &[Interval]) -> Monotonicity {
        match (self.layout(), triangle::index(index)) {
            (Layout::Symmetric { monotonicity, .. }, (row, column)) if row == column => monotonicity,
            _ => Monotonicity::Neither,
        }
    }

    /// An interval that holds every value.
    fn range(&self, _ranges: &[Interval]) -> Interval {
        Interval::ALL
    }

    /// Where argument `index` of `count` must lie.
    fn domain(&self, _index: usize, _count: usize) -> Domain {
        Domain::Reals
    }

    /// The value at arguments within the closure of the domain.
    fn value(&self, args: &[f64]) -> f64;

    /// Writes the gradient to `slopes`; at a kink, any subgradient or supergradient.
    fn subgradient(&self, args: &[f64], slopes: &mut [f64]);

    /// Writes the Hessian times `direction` to `product`. Returns `false`, having written
    /// nothing of use, where there is no second derivative.
    fn hessian_product(&self, _args: &[f64], _direction: &[f64], _product: &mut [f64]) -> bool {
        false
    }

    /// The epigraph where the atom is convex, the hypograph where it is concave: adds constraints
    /// under which the returned form can take exactly the values at or beyond the atom's.
    ///
    /// The constraints should not repeat what `ranges` already says, since a second copy of a
    /// bound takes a share of its dual.
    fn cone_form(&self, _args: &[Affine], _ranges: &[Interval], _cones: &mut Cones) -> Option<Affine> {
        None
    }

    /// Where [`Atom::curvature`] is unknown: a function that equals the atom at `args` and lies
    /// on the given `side` of it.
    fn estimate(&self, _side: Side, _args: &[LocalArgument]) -> Option<Estimate> {
        None
    }

    /// Whether there is no kink within `ranges`.
    fn is_smooth(&self, _ranges: &[Interval]) -> bool {
        true
    }

    /// For a convex or concave atom: an interval that holds its slope in argument `index`.
    fn slopes(&self, index: usize, ranges: &[Interval]) -> Interval {
        let is_half_line = self.domain(index, ranges.len()).is_half_line();
        let range = if is_half_line { ranges[index].positive_part() } else { ranges[index] };
        if ranges.len() == 1 {
            return range.map_monotone(|end| {
                let mut slope = [0.0];
                self.subgradient(&[end], &mut slope);
                slope[0]
            });
        }
        // No slope is steeper than the chords to just outside the box.
        let margin = if is_half_line { range.lo() / 2.0 } else { range.width().max(f64::EPSILON) };
        let mut wider = ranges.to_vec();
        wider[index] = range + Interval::new(-margin, margin);
        let steepest = self.range(&wider).width() / margin;
        if self.curvature(&wider) == self.curvature(ranges) {
            Interval::new(-steepest, steepest)
        } else {
            Interval::ALL
        }
    }

    /// For an atom of one argument that is neither convex nor concave: an interval that holds its
    /// second derivative on `range`.
    fn bends(&self, _range: Interval) -> Interval {
        Interval::ALL
    }

    /// Whether it is one of this crate's. Anyone's atom can have the name of one.
    #[doc(hidden)]
    fn is_built_in(&self) -> bool {
        std::any::type_name::<Self>().starts_with(concat!(env!("CARGO_CRATE_NAME"), "::"))
    }

    /// For an atom of several arguments that is neither convex nor concave: at least the norm of its Hessian.
    #[doc(hidden)]
    fn sharpest_bend(&self, _ranges: &[Interval]) -> f64 {
        f64::INFINITY
    }

    /// A cone form in which one square is left to the caller, who can put it in a quadratic objective: gives `u` and
    /// `r` of `u^2 + r`.
    #[doc(hidden)]
    fn cone_form_with_square(&self, _args: &[Affine], _cones: &mut Cones) -> Option<(Affine, Affine)> {
        None
    }

    #[doc(hidden)]
    fn kind(&self) -> Kind {
        Kind::Other
    }

    #[doc(hidden)]
    fn algebra(&self) -> Algebra {
        match self.kind() {
            Kind::Square => Algebra::Monomial(vec![2.0]),
            Kind::Product => Algebra::Monomial(vec![1.0; 2]),
            Kind::Power(exponent) => Algebra::Monomial(vec![exponent]),
            Kind::Maximum => Algebra::Largest,
            Kind::Minimum => Algebra::Smallest,
            Kind::Norm2 => Algebra::Norm(2.0),
            _ => Algebra::Other,
        }
    }
}

/// What the rules of geometric and quasiconvex programming know of an atom.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Algebra {
    /// The product of its arguments to these powers.
    Monomial(Vec<f64>),
    Norm(f64),
    Largest,
    Smallest,
    QuadOverLin,
    Exp,
    Log,
    XExp,
    Entr,
    /// Of one argument, with which it rises, although the rules of curvature have no use for that.
    Rising,
    /// The spectral radius of a nonnegative matrix.
    Perron,
    /// The largest generalised eigenvalue.
    Pencil,
    Other,
}

/// The atoms whose algebra the methods know.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Kind {
    Square,
    Product,
    Power(f64),
    /// `pos(x)^p`, on all reals.
    PositivePower(f64),
    Maximum,
    Minimum,
    Abs,
    Norm2,
    Jump(Jump),
    /// What keeps an integer variable whole.
    Fraction,
    Other,
}

/// How an [`Atom`] takes its arguments from arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Broadcasts the arrays and takes one entry of each.
    Elementwise {
        /// The number of arrays.
        arity: usize,
    },
    /// Takes all entries of the first array, or those along an axis, and then some scalars.
    Reduction {
        /// The number of scalars after the array.
        scalars: usize,
        /// Whether the atom has a value when the array is empty.
        allows_empty: bool,
    },
    /// Takes the upper triangle of one symmetric matrix, column after column.
    Symmetric {
        /// How the value responds as the matrix rises in the semidefinite order.
        monotonicity: Monotonicity,
        /// The order of the leading block that must be positive semidefinite; 0 for none. The
        /// cone form must imply that, and the value must not be finite outside.
        semidefinite: usize,
    },
}

/// Where an argument of an [`Atom`] must lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Anywhere.
    Reals,
    /// At or above 0.
    Nonnegative,
    /// Above 0.
    Positive,
    /// On either side of a pole at 0.
    Nonzero,
}

impl Domain {
    /// Whether negative arguments are ruled out.
    #[doc(hidden)]
    pub fn is_half_line(self) -> bool {
        matches!(self, Self::Nonnegative | Self::Positive)
    }
}

/// Which side of a function an estimate lies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// At or above it.
    Over,
    /// At or below it.
    Under,
}

impl Side {
    /// 1 for over, -1 for under.
    pub fn sign(self) -> f64 {
        if self == Self::Over { 1.0 } else { -1.0 }
    }

    /// The side on which to estimate `e`, so that `weight * e` is estimated on this one.
    pub fn through(self, weight: f64) -> Self {
        if (self == Self::Over) == (weight >= 0.0) { Self::Over } else { Self::Under }
    }
}

/// One argument of an [`Atom`] near the point of an estimate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LocalArgument {
    /// The argument itself, from which to build the forms of an [`Estimate`].
    pub form: Affine,
    /// Its value at the point.
    pub value: f64,
    /// A positive number of its order of magnitude.
    pub size: f64,
    /// An interval that holds all its values.
    pub range: Interval,
}

impl LocalArgument {
    #[doc(hidden)]
    pub fn new(form: Affine, value: f64, size: f64, range: Interval) -> Self {
        Self { form, value, size, range }
    }

    /// The argument minus its value at the point.
    pub fn change(&self) -> Affine {
        &self.form - self.value
    }
}

/// An affine form plus weighted atoms of one argument, each convex or concave on all its domain.
#[derive(Clone, Debug)]
pub struct Estimate {
    affine: Affine,
    parts: Vec<(f64, AtomRef, Affine)>,
}

impl Estimate {
    /// The estimate that is just `affine`.
    pub fn new(affine: Affine) -> Self {
        Self { affine, parts: Vec::new() }
    }

    /// Adds `weight * atom(argument)`. The estimate then holds only within that atom's domain.
    pub fn plus(self, weight: f64, atom: impl Atom, argument: Affine) -> Self {
        self.plus_shared(weight, AtomRef::new(atom), argument)
    }

    pub(crate) fn plus_shared(mut self, weight: f64, atom: AtomRef, argument: Affine) -> Self {
        self.parts.push((weight, atom, argument));
        self
    }

    #[doc(hidden)]
    pub fn into_parts(self) -> (Affine, Vec<(f64, AtomRef, Affine)>) {
        (self.affine, self.parts)
    }
}

/// A shared atom. One without data of its own needs no allocation.
#[derive(Clone)]
pub enum AtomRef {
    /// An atom that lives for ever.
    Static(&'static dyn Atom),
    /// An atom with data.
    Shared(Arc<dyn Atom>),
}

impl AtomRef {
    /// Shares `atom`.
    pub fn new(atom: impl Atom) -> Self {
        Self::Shared(Arc::new(atom))
    }

    /// Equal only for handles to the same function. An atom without data is the only one of its
    /// type, and has no address of its own.
    pub(crate) fn identity(&self) -> (std::any::TypeId, usize) {
        let atom: &dyn Atom = &**self;
        let address = if size_of_val(atom) == 0 { 0 } else { std::ptr::from_ref(atom).addr() };
        ((atom as &dyn Any).type_id(), address)
    }
}

impl Deref for AtomRef {
    type Target = dyn Atom;

    fn deref(&self) -> &dyn Atom {
        match self {
            Self::Static(atom) => *atom,
            Self::Shared(atom) => &**atom,
        }
    }
}

impl fmt::Debug for AtomRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
