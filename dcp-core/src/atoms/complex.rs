//! The parts of complex numbers.

use crate::graph::{Expr, ToExpr};

/// The real part of each entry.
#[doc(alias = "re")]
#[track_caller]
pub fn real(z: impl ToExpr) -> Expr {
    let z = z.to_expr();
    z.parts().0.called("real", [z])
}

/// The imaginary part of each entry.
#[doc(alias = "im")]
#[track_caller]
pub fn imag(z: impl ToExpr) -> Expr {
    let z = z.to_expr();
    let (re, im) = z.parts();
    im.unwrap_or_else(|| 0.0 * re).called("imag", [z])
}

/// The complex conjugate of each entry. The conjugate transpose is `conj(X).T`.
#[doc(alias = "conjugate")]
#[track_caller]
pub fn conj(z: impl ToExpr) -> Expr {
    let z = z.to_expr();
    match z.parts() {
        (re, Some(im)) => Expr::complex(z.clone(), re, -im),
        (real, None) => real,
    }
    .called("conj", [z])
}
