//! `+ - * /` between expressions and data, entry by entry.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use ndarray::{ArrayBase, Dimension};

use super::{Expr, Linear, Op, Parameter, ToExpr, Variable};

/// Invokes `$each!` with every owned and borrowed handle as its first argument.
macro_rules! for_each_handle {
    ($each:ident $(, $rest:tt)*) => {
        $each!(Expr $(, $rest)*);
        $each!(&Expr $(, $rest)*);
        $each!(Variable $(, $rest)*);
        $each!(&Variable $(, $rest)*);
        $each!(Parameter $(, $rest)*);
        $each!(&Parameter $(, $rest)*);
    };
}

macro_rules! operator {
    ([$($generics:tt)*] $left:ty, $right:ty, ($name:ident, $method:ident, $symbol:literal, $op:expr)) => {
        impl<$($generics)*> $name<$right> for $left {
            type Output = Expr;

            #[track_caller]
            fn $method(self, other: $right) -> Expr {
                Expr::elementwise($op, $symbol, self.to_expr(), other.to_expr())
            }
        }
    };
}

macro_rules! operators_of_handle {
    ($handle:ty, $operation:tt) => {
        operator!([T: ToExpr] $handle, T, $operation);
        operator!([] f64, $handle, $operation);
        operator!([] i32, $handle, $operation);
        operator!([] num_complex::Complex64, $handle, $operation);
        operator!([S: ndarray::Data<Elem: ToExpr>, D: Dimension] ArrayBase<S, D>, $handle, $operation);
        operator!([S: ndarray::Data<Elem: ToExpr>, D: Dimension] &ArrayBase<S, D>, $handle, $operation);
    };
}

macro_rules! operation {
    ($name:ident, $method:ident, $assign:ident, $assign_method:ident, $symbol:literal, $op:expr) => {
        for_each_handle!(operators_of_handle, ($name, $method, $symbol, $op));

        impl<T: ToExpr> $assign<T> for Expr {
            #[track_caller]
            fn $assign_method(&mut self, other: T) {
                *self = (&*self).$method(other);
            }
        }
    };
}

operation!(Add, add, AddAssign, add_assign, "+", Op::Linear(Linear::Add));
operation!(Sub, sub, SubAssign, sub_assign, "-", Op::Linear(Linear::Subtract));
operation!(Mul, mul, MulAssign, mul_assign, "*", Op::Multiply);
operation!(Div, div, DivAssign, div_assign, "/", Op::Divide);

macro_rules! negation {
    ($handle:ty) => {
        impl Neg for $handle {
            type Output = Expr;

            #[track_caller]
            fn neg(self) -> Expr {
                self.linear(Linear::Negate, |x| Ok(x.dims().into()))
            }
        }
    };
}

for_each_handle!(negation);

/// Adds the items entry by entry; 0 if there are none.
impl<T: ToExpr> Sum<T> for Expr {
    #[track_caller]
    fn sum<I: Iterator<Item = T>>(mut items: I) -> Self {
        let Some(first) = items.next() else { return 0.0.to_expr() };
        let mut total = first.to_expr();
        for item in items {
            total += item;
        }
        total
    }
}
