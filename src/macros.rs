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

/// Declares a struct that holds a problem and the handles of its named parts, so that a function can return them.
///
/// Each field is a [`Variable`](crate::Variable), a [`Parameter`](crate::Parameter), an [`Expr`](crate::Expr) for a
/// `let`, or a [`Constraint`](crate::Constraint). The struct derefs to [`Problem`](crate::Problem) and converts into it.
/// Its function `new` finds each field by name in a problem, and fails if one is missing.
///
/// ```
/// use dcp::prelude::*;
///
/// dcp::model! {
///     struct Blend { share: Variable, whole: Constraint }
/// }
///
/// fn blend(prices: &[f64]) -> Result<Blend, dcp::Error> {
///     Blend::new(problem! {
///         var share[prices.len()] in [0, 0.75];
///         minimize prices @ share;
///         subject to { whole: sum(share) == 1; }
///     }?)
/// }
///
/// let m = blend(&[2.0, 6.0])?;
/// let best = m.solve()?;
/// assert!((best.vector(&m.share)?[1] - 0.25).abs() < 1e-6);
/// assert!((best.shadow_price(&m.whole)?.sum() - 6.0).abs() < 1e-5);
/// # Ok::<(), dcp::Error>(())
/// ```
#[macro_export]
macro_rules! model {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $handle:ty),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #[allow(non_snake_case)]
        $visibility struct $name {
            $($(#[$field_attribute])* $field_visibility $field: $handle,)*
            __problem: $crate::Problem,
        }

        impl $name {
            /// Finds each field by its name in `problem`.
            ///
            /// # Errors
            /// If the problem has no such part.
            $visibility fn new(
                problem: impl ::core::convert::Into<$crate::Problem>,
            ) -> ::core::result::Result<Self, $crate::Error> {
                let problem = problem.into();
                ::core::result::Result::Ok(Self {
                    $($field: <$handle as $crate::__private::Part>::find(&problem, ::core::stringify!($field))?,)*
                    __problem: problem,
                })
            }
        }

        impl ::core::ops::Deref for $name {
            type Target = $crate::Problem;

            fn deref(&self) -> &$crate::Problem {
                &self.__problem
            }
        }

        impl ::core::convert::From<$name> for $crate::Problem {
            fn from(model: $name) -> Self {
                model.__problem
            }
        }

        impl ::core::fmt::Display for $name {
            fn fmt(&self, out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(&self.__problem, out)
            }
        }
    };
}
