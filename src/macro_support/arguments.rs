//! Hands values to functions that are not atoms, in whichever way those take them.

use std::cell::OnceCell;
use std::fmt::{Debug, Display};

use super::indices::Handle;
use crate::{Expr, Parameter, ToExpr, Variable, data};

/// Gives `value` as the type that the function asks for. `way` is the literal 0, whose type picks the conversion. A generic
/// function leaves it open, and then Rust's default `i32` picks the value itself.
pub fn pass<'a, T: Pass<'a, Target, Way>, Target, Way>(
    value: T,
    place: &'a OnceCell<Expr>,
    _way: Way,
) -> Target {
    value.pass(place)
}

#[diagnostic::on_unimplemented(
    message = "this function takes `{Target}`, but it is given a formula",
    label = "an argument here is a model expression",
    note = "let the function take `Expr`, `&Expr` or `impl ToExpr`"
)]
pub trait Pass<'a, Target, Way> {
    fn pass(self, place: &'a OnceCell<Expr>) -> Target;
}

#[diagnostic::do_not_recommend]
impl<T> Pass<'_, T, i32> for T {
    fn pass(self, _: &OnceCell<Expr>) -> T {
        self
    }
}

macro_rules! ways {
    ($($way:ty: $target:ty = |$value:ident, $place:tt| $conversion:expr, from $($source:ty),*;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl<'a> Pass<'a, $target, $way> for $source {
            fn pass(self, $place: &'a OnceCell<Expr>) -> $target {
                let $value = self;
                $conversion
            }
        }
    )*)*};
}

ways! {
    u8: Expr = |value, _| value.to_expr(), from &Expr, &Variable, &Parameter, f64;
    u8: &'a Expr = |value, place| place.get_or_init(|| value.to_expr()), from Expr, f64;
    u8: &'a Expr = |value, _| value, from &'a Variable, &'a Parameter;
    u8: &'a dyn ToExpr = |value, place| place.get_or_init(|| value), from Expr;
    u8: &'a dyn ToExpr = |value, _| value, from &'a Expr, &'a Variable, &'a Parameter;
    u8: &'a dyn Debug = |value, _| value, from &'a Expr, &'a Variable, &'a Parameter;
    u8: &'a dyn Display = |value, _| value, from &'a Expr, &'a Variable, &'a Parameter;
}

/// What an entry in an argument is taken from. Only that of a handle needs adapting.
pub struct Root<'a, T: ?Sized>(pub &'a T);

pub struct AsItIs;
pub struct Adapted;

impl<T: Handle> Root<'_, T> {
    pub fn or<Manner>(self, _: Manner) -> Adapted {
        Adapted
    }
}

impl AsItIs {
    pub fn pass<T>(self, value: T, _: &OnceCell<Expr>, _: i32) -> T {
        value
    }
}

impl Adapted {
    pub fn pass<'a, T: Pass<'a, Target, Way>, Target, Way>(
        self,
        value: T,
        place: &'a OnceCell<Expr>,
        way: Way,
    ) -> Target {
        pass(value, place, way)
    }
}

pub trait OfData: Sized {
    fn or<Manner>(self, manner: Manner) -> Manner {
        manner
    }
}

impl<T: ?Sized> OfData for Root<'_, T> {}

/// A name or an entry that a function of the prelude would otherwise move.
pub struct Borrowed<'a, T>(pub &'a T);

impl<T: ToExpr + Clone> Borrowed<'_, T> {
    pub fn copy(self) -> Option<T> {
        Some(self.0.clone())
    }

    pub fn no_copy(self) -> ! {
        unreachable!("`copy` gave one")
    }
}

pub trait NotCopied<T>: Sized {
    fn copy(self) -> Option<T> {
        None
    }

    fn no_copy(self) {}
}

impl<T> NotCopied<T> for Borrowed<'_, T> {}

/// An operand of arithmetic that gives an `f64` if all are plain numbers, and otherwise an `Expr`.
pub struct Operand<'a, T: ?Sized>(pub &'a T);

pub trait Plain: ToExpr {}

impl<T: Plain> Plain for &T {}
impl Plain for f64 {}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Plain for $number {}

        ways!(u8: $number = |value, _| value as $number, from f64;);
    )*};
}

numbers!(f32, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

impl<T: Plain> Operand<'_, T> {
    pub fn operand(self, _: &str) -> f64 {
        self.0.as_number().unwrap_or(f64::NAN)
    }
}

pub trait OwnOperand {
    #[track_caller]
    fn operand(self, name: &str) -> Expr;
}

impl<T: ToExpr + ?Sized> OwnOperand for Operand<'_, T> {
    fn operand(self, name: &str) -> Expr {
        data(name, self.0)
    }
}

/// `^` between such operands.
pub trait Raise<Exponent> {
    type Power;

    #[track_caller]
    fn raise(self, exponent: Exponent) -> Self::Power;
}

impl Raise<f64> for f64 {
    type Power = f64;

    fn raise(self, exponent: f64) -> f64 {
        self.powf(exponent)
    }
}

impl Raise<Expr> for f64 {
    type Power = Expr;

    fn raise(self, exponent: Expr) -> Expr {
        self.to_expr().pow(exponent)
    }
}

impl<T: ToExpr> Raise<T> for Expr {
    type Power = Expr;

    fn raise(self, exponent: T) -> Expr {
        self.pow(exponent)
    }
}

/// The name `pi`: the prelude's function, or a value of the user's.
pub struct Pi<'a, T: ?Sized>(pub &'a T);

impl<T: Fn() -> f64> Pi<'_, T> {
    pub fn or_own(self) -> Box<f64> {
        Box::new(self.0())
    }
}

pub trait OwnPi<'a, T: ?Sized> {
    fn or_own(self) -> &'a T;
}

impl<'a, T: ?Sized> OwnPi<'a, T> for Pi<'a, T> {
    fn or_own(self) -> &'a T {
        self.0
    }
}
