//! The names that the expanded macros use: the builder API, and adapters that fix how Rust values are borrowed.
//!
//! A macro sees no types. So an adapter has an inherent method for the types that it knows, and the method of a trait
//! of [`fallbacks`], under the same name, for all others.

mod arguments;
mod entries;
mod indices;

pub use arguments::{AsItIs, Borrowed, Operand, Pi, Raise, Root, pass};
pub use dcp_core::presentation::Form;
pub use dcp_macros::{constraint, expr, problem};
pub use indices::{Pick, Size, Subscript};

pub use crate::{
    Along, Constraint, Expr, Parameter, Problem, Selector, Selectors, Variable, along, atoms, constant,
};
use crate::{Error, ToExpr, data};

pub mod fallbacks {
    pub use super::arguments::{NotCopied as _, OfData as _, OwnOperand as _, OwnPi as _};
    pub use super::entries::Entries as _;
    pub use super::indices::{ByKey as _, KeyedSubscript as _, NativeSubscript as _, OfKeys as _};
}

#[track_caller]
pub fn borrow<T: ToExpr + ?Sized>(name: &str, value: &T) -> Expr {
    data(name, value)
}

pub fn existing(constraint: &Constraint) -> Constraint {
    constraint.clone()
}

pub fn parts<T: ToExpr>(list: &[T]) -> &[T] {
    list
}

pub fn family(mut members: Vec<Constraint>, is_in_loop: bool) -> Constraint {
    if members.len() == 1 && !is_in_loop { members.remove(0) } else { members.into_iter().collect() }
}

/// The type of a field of `model!`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handle",
    label = "a field of `model!` is a `Variable`, a `Parameter`, an `Expr` or a `Constraint`"
)]
pub trait Part: Sized {
    fn find(problem: &Problem, name: &str) -> Result<Self, Error>;
}

macro_rules! parts {
    ($($handle:ty, $finder:ident;)*) => {$(
        impl Part for $handle {
            fn find(problem: &Problem, name: &str) -> Result<Self, Error> {
                problem.$finder(name.trim_start_matches("r#"))
            }
        }
    )*};
}

parts!(Variable, variable; Parameter, parameter; Expr, expression; Constraint, constraint;);
