//! What atoms that are defined by composition are built with.

use std::panic::Location;

use sprs::TriMat;

use super::shape::{self, MAX_ENTRIES, Tuple};
use super::{Along, Data, Expr, Linear, Op, ToExpr};
use crate::math::triangle;
use crate::refusal::Refusal;

/// Computes data from other data and its number of entries, or says what is wrong with that.
pub(crate) type Derivation = fn(&Data, usize) -> Result<Data, &'static str>;

impl Expr {
    /// The same value, which prints as `name(shown, ...)`.
    #[track_caller]
    pub(crate) fn called(self, name: &'static str, shown: impl IntoIterator<Item = Self>) -> Self {
        Along::all().shown_as(self, name, shown)
    }

    /// A shape error, unless the expression already carries one.
    #[track_caller]
    pub(crate) fn misfit(&self, reason: String) -> Self {
        Self::invalid(self.error().cloned().unwrap_or(Refusal::shape(reason, Location::caller())))
    }

    #[track_caller]
    pub(crate) fn flattened(&self) -> Self {
        self.reshape([self.size()])
    }

    /// The array of `shape` in which each `(target, source)` adds entry `source` to entry `target`.
    #[track_caller]
    pub(crate) fn mapped(&self, shape: &[usize], pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        if self.error().is_some() || shape::size(shape).max(self.size()) > MAX_ENTRIES {
            return self.misfit(format!(
                "an array of shape {} made from `{self}` is past the limit of {MAX_ENTRIES} entries",
                Tuple(shape)
            ));
        }
        let mut map = TriMat::new((shape::size(shape), self.size()));
        pairs.for_each(|(target, source)| map.add_triplet(target, source, 1.0));
        map.to_expr().matmul(self.flattened()).reshape(shape)
    }

    /// Data of `shape` that is computed from this data, again for each value of its parameters.
    #[track_caller]
    pub(crate) fn derived(&self, atom: &str, shape: &[usize], derivation: Derivation) -> Self {
        if self.has_variables() {
            return Self::invalid(Refusal::invalid_data(
                self,
                format!("holds a variable where `{atom}` takes only data"),
                Location::caller(),
            ));
        }
        Self::build(Op::Derived(derivation), [self.clone()], |_| Ok(shape.into()))
    }

    /// `composition`, or for real data the `derivation` of the same function, which rounds only once.
    #[track_caller]
    pub(crate) fn exactly_or(&self, derivation: Derivation, composition: Self) -> Self {
        if self.has_variables() || self.has_parameters() || self.is_complex() || composition.error().is_some()
        {
            return composition;
        }
        self.derived("", self.dims(), derivation)
    }

    /// The numbers of an argument that fixes the form of an atom, and so cannot change later.
    #[track_caller]
    pub(crate) fn fixed_numbers(&self, role: &str) -> Result<Data, Refusal> {
        if self.has_parameters() {
            return Err(Refusal::unsupported(format!(
                "`{self}` holds a parameter, which {role} cannot; give a number"
            )));
        }
        self.numbers()
    }

    /// What `build` makes of this fixed number, if it is as `requirement` says.
    #[track_caller]
    pub(crate) fn fixed(
        &self,
        role: &str,
        requirement: &str,
        holds: impl FnOnce(f64) -> bool,
        build: impl FnOnce(f64) -> Self,
    ) -> Self {
        match self
            .fixed_numbers(role)
            .map(|numbers| Some(numbers).filter(|_| self.size() == 1).map(|number| number.get(0)))
        {
            Ok(Some(number)) if holds(number) => build(number),
            Ok(_) => Self::invalid(Refusal::invalid_data(
                self,
                format!("must be one number, {requirement}, as {role}"),
                Location::caller(),
            )),
            Err(error) => Self::invalid(error),
        }
    }

    /// The upper triangle of the symmetric part of a square matrix.
    #[track_caller]
    pub(crate) fn triangle(&self) -> Self {
        let order = self.dims().first().copied().unwrap_or(0);
        if order > shape::MAX_ORDER {
            return self.misfit(self.past_order());
        }
        let both_halves = triangle::indices(order)
            .enumerate()
            .flat_map(|(at, (i, j))| [(at, i * order + j), (at, j * order + i)]);
        self.mapped(&[triangle::length(order)], both_halves) / 2
    }

    pub(crate) fn past_order(&self) -> String {
        format!(
            "{} is past the limit of order {} for a semidefinite or spectral matrix",
            self.with_shape(),
            shape::MAX_ORDER
        )
    }

    /// The upper triangle of a square matrix, which a problem then requires to be symmetric.
    #[track_caller]
    pub(crate) fn symmetric_triangle(&self) -> Self {
        self.required_symmetric().triangle().named(self.to_string())
    }

    /// The same square matrix, which a problem then requires to be symmetric.
    #[track_caller]
    pub(crate) fn required_symmetric(&self) -> Self {
        Self::build(Op::Symmetric, [self.clone()], |args| Ok(args[0].dims().into()))
    }

    /// The items of a list, however ragged, or the rows of an array; none for a scalar.
    #[track_caller]
    pub(crate) fn items(&self) -> Option<Vec<Self>> {
        match (self.op(), self.dims()) {
            (Op::Typed(_), _) => self.args()[0].items(),
            (Op::Complex, _) if matches!(self.written().op(), Op::Typed(_) | Op::Linear(Linear::List)) => {
                self.written().items()
            }
            (Op::Linear(Linear::List) | Op::Ragged(_), _) => Some(self.args().to_vec()),
            (_, [rows, ..]) => Some((0..*rows).map(|row| self.select(&[row.into()])).collect()),
            _ => None,
        }
    }
}

impl Along {
    /// `definition`, which prints as `name(shown, ..., axis = k)`.
    #[track_caller]
    pub(crate) fn shown_as(
        self,
        definition: Expr,
        name: &'static str,
        shown: impl IntoIterator<Item = Expr>,
    ) -> Expr {
        if definition.error().is_some() {
            return definition;
        }
        let args = std::iter::once(definition.clone()).chain(shown).collect();
        let call = Expr::node(Op::Call(name, self.written_axis()), args, definition.dims().into());
        match definition.parts() {
            (re, Some(im)) => Expr::complex(call, re, im),
            _ => call,
        }
        .keyed_like(&definition)
    }
}
