//! The macros hand `$crate` to the procedural ones, so they work under any name of the dependency.

/// Builds a model, and gives `Result<M, dcp::Error>`.
///
/// `M` has a public field for each `var`, `param`, `let` and named constraint. It derefs to
/// [`Problem`](crate::Problem), and converts into it.
///
#[doc = include_str!("../docs/language.md")]
#[macro_export]
macro_rules! problem {
    ($($statements:tt)*) => {
        $crate::__private::problem! { $crate; $($statements)* }
    };
}

/// Builds an [`Expr`](crate::Expr) from a formula in the syntax of [`problem!`].
///
/// Data is converted at each call, so in a loop share it through [`constant`](crate::constant).
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::new("x", [2]);
/// let a = dcp::constant([[1.0, 2.0], [3.0, 4.0]]);
/// let rows: Vec<Expr> = (0..2).map(|i| expr! { (a[i, ..] @ x - 1)^2 }).collect();
/// let best = problem! { minimize sum(rows); }?.solve()?;
/// assert!((best.vector(&x)?[1] - 1.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[macro_export]
macro_rules! expr {
    ($($formula:tt)*) => {
        $crate::__private::expr! { $crate; $($formula)* }
    };
}

/// Builds a [`Constraint`](crate::Constraint), or a family, in the syntax of [`problem!`].
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::new("x", [3]);
/// let rising = constraint! { rising: x[i + 1] >= x[i] + 1 for i in 0..2 };
/// let best = problem! { minimize sum_squares(x); subject to { rising; } }?.solve()?;
/// assert!((best.objective() - 2.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[macro_export]
macro_rules! constraint {
    ($($constraint:tt)*) => {
        $crate::__private::constraint! { $crate; $($constraint)* }
    };
}
