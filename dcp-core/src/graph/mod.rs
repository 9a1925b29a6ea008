//! The expression graph: array-valued nodes, as the user wrote them.

mod apply;
mod arithmetic;
mod compose;
mod convert;
mod data;
mod display;
mod evaluate;
mod expr;
mod index;
mod linear;
mod operators;
mod order;
mod parameter;
pub(crate) mod shape;
mod sparse;
mod substitute;
mod variable;

pub use apply::{Along, along, apply};
pub(crate) use apply::{Lanes, for_each_argument};
pub(crate) use arithmetic::MatMulShape;
use compose::Derivation;
pub use convert::{ToExpr, constant, data};
pub(crate) use data::Data;
pub(crate) use display::MAX_NUMBERS;
pub(crate) use evaluate::{
    ASYMMETRY, Leaves, NO_FINITE_VALUE, NOT_SYMMETRIC, ParameterValues, evaluate, evaluate_leniently, fold,
};
pub use expr::Expr;
pub(crate) use expr::Op;
pub use index::{Selector, Selectors};
pub(crate) use linear::Linear;
pub(crate) use order::Order;
pub use parameter::Parameter;
pub(crate) use substitute::substituted;
pub use variable::Variable;
pub(crate) use variable::{Structure, Values};
