//! The calculus of DC functions, after Horst and Thoai: explicit splits, the canonical form, and duality.

mod atoms;
mod canonical;
mod duality;
pub(crate) mod splitter;

pub use canonical::CanonicalForm;
use dcp_core::atoms::stack;
use dcp_core::interface::{Compiled, Origin, Raised};
use dcp_core::{Affine, Error, Expr, ToExpr};
pub use duality::{DualPoint, conjugate};
use splitter::{Pair, Splitter};

/// An expression as `g - h`, where both pass the DCP rules as convex, entry by entry.
///
/// The split holds within the declared bounds of the variables. Sums, `max`, `min`, `abs`, products,
/// whole powers and indefinite quadratics need no bounds (Proposition 2.1). Any other function of an
/// argument that does not suit it needs enough of them to limit its slope (Proposition 2.3).
///
/// ```
/// use dcp::prelude::*;
///
/// let x = Variable::scalar("x");
/// assert_eq!(dcp::calculus::Split::of(expr! { x^4 - x^2 })?.to_string(), "g = x^4\nh = x^2");
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Split {
    g: Expr,
    h: Expr,
}

impl Split {
    /// Splits `expr`.
    ///
    /// # Errors
    /// [`Error::MissingBounds`] with the variables that need bounds. [`Error::Unsupported`] if the
    /// expression holds a parameter, or has a pole or a domain that is not convex within the bounds.
    #[track_caller]
    pub fn of(expr: impl ToExpr) -> Result<Self, Error> {
        let expr = expr.to_expr();
        if expr.holds_parameter() {
            return Err(Error::unsupported(format!(
                "`{expr}` holds a parameter, whose value a split would freeze; give numbers"
            )));
        }
        let (compiled, forms) = expr.analysed()?;
        for (index, row) in compiled.model.rows().iter().enumerate() {
            if let (Origin::Domain(slot), false) = (compiled.origin(index), compiled.analysis.is_convex(row))
            {
                let culprit = compiled.label(slot);
                return Err(Error::unsupported(format!(
                    "the domain of `{culprit}` is not provably convex, so no convex function has it"
                )));
            }
        }
        let mut splitter = Splitter::of(&compiled);
        let pairs: Vec<_> = forms.iter().map(|form| splitter.split(form)).collect::<Result<_, _>>()?;
        let raised = Raised::new(splitter.tape(), compiled.variable_entries(), atoms::shown);
        let shape = expr.shape()?;
        let array = |part: fn(&Pair) -> &Affine| match (shape, &pairs[..]) {
            ([], [only]) => raised.form(part(only)),
            ([_], _) => stack(pairs.iter().map(|pair| raised.form(part(pair)))),
            _ => stack(pairs.iter().map(|pair| raised.form(part(pair)))).reshape(shape),
        };
        Ok(Self { g: array(|pair| &pair.g), h: array(|pair| &pair.h) })
    }

    /// The convex part that is added.
    pub fn g(&self) -> &Expr {
        &self.g
    }

    /// The convex part that is subtracted.
    pub fn h(&self) -> &Expr {
        &self.h
    }
}

/// The parts `g` and `h` of a form of a model, within that model's bounds.
#[doc(hidden)]
pub fn split_within(compiled: &Compiled, form: &Affine) -> Result<[Expr; 2], Error> {
    let mut splitter = Splitter::of(compiled);
    let Pair { g, h } = splitter.split(form)?;
    Ok(Raised::only(splitter.tape(), compiled.variable_entries(), [&g, &h], atoms::shown))
}

impl std::fmt::Display for Split {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "g = {}\nh = {}", self.g, self.h)
    }
}
