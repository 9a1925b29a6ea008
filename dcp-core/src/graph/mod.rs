//! The expression graph: array-valued nodes, as the user wrote them.

mod alignment;
mod apply;
mod arithmetic;
mod complex;
mod compose;
mod convert;
mod data;
mod display;
mod evaluate;
mod expr;
mod index;
mod keys;
mod linear;
mod operators;
mod order;
mod parameter;
mod selector;
pub(crate) mod shape;
mod sparse;
mod substitute;
mod variable;

pub use apply::{Along, along, apply};
pub(crate) use apply::{Lanes, for_each_argument};
pub(crate) use arithmetic::MatMulShape;
use compose::Derivation;
#[cfg(any(feature = "nalgebra", feature = "faer-data"))]
pub(crate) use convert::from_items;
pub use convert::{ToExpr, constant, data};
pub(crate) use data::Data;
pub(crate) use display::MAX_NUMBERS;
pub(crate) use evaluate::{
    ASYMMETRY, Leaves, NO_FINITE_VALUE, ParameterValues, evaluate, evaluate_leniently, fold,
};
pub use expr::Expr;
pub(crate) use expr::Op;
#[cfg(feature = "serde")]
pub(crate) use keys::Keys;
pub(crate) use keys::key_text;
pub use keys::{Axis, ToAxis};
pub(crate) use linear::Linear;
pub(crate) use order::Order;
pub use parameter::Parameter;
pub use selector::{Selector, Selectors};
pub(crate) use substitute::substituted;
pub use variable::Variable;
pub(crate) use variable::{Field, Structure, Values};
