//! Norms and measures of spread that are compositions of others.

use super::{norm_nuc, norm1, sigma_max, sum};
use crate::graph::{Along, Expr, ToExpr, along};
use crate::refusal::Refusal;

/// Which norm: a number `p`, or `"inf"`, `"fro"` or `"nuc"`.
#[derive(Clone, Debug)]
pub struct NormOrder(Result<f64, String>);

impl From<f64> for NormOrder {
    fn from(p: f64) -> Self {
        Self(Ok(p))
    }
}

impl From<i32> for NormOrder {
    fn from(p: i32) -> Self {
        Self(Ok(p.into()))
    }
}

impl From<&str> for NormOrder {
    fn from(name: &str) -> Self {
        Self(if name.eq_ignore_ascii_case("inf") { Ok(f64::INFINITY) } else { Err(name.into()) })
    }
}

/// The `p`-norm of a vector. Of a matrix: the operator norm for 1, 2 and `"inf"`, the Frobenius
/// norm for `"fro"`, and the nuclear norm for `"nuc"`. `p` is 2 if a formula leaves it out.
#[track_caller]
pub fn norm(x: impl ToExpr, p: impl Into<NormOrder>) -> Expr {
    Along::all().norm(x, p)
}

/// The Euclidean norm of a vector, and the largest singular value of a matrix.
#[track_caller]
pub fn norm2(x: impl ToExpr) -> Expr {
    Along::all().norm2(x)
}

/// The `q`-norm of the `p`-norms of the rows of a matrix.
#[track_caller]
pub fn mixed_norm(x: impl ToExpr, p: impl Into<NormOrder>, q: impl Into<NormOrder>) -> Expr {
    norm(along(1).norm(x, p), q)
}

/// The total variation. Of a vector: the sum of the absolute differences. Of matrices of one
/// shape, the channels of an image: the sum over the pixels of the norm of all their differences.
#[track_caller]
pub fn tv(channels: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    let channels = Expr::each(channels);
    let all = Expr::list(channels.clone()).by_position(1);
    let variation = match *all.dims() {
        [1, length] if length > 0 => norm1(super::diff(&channels[0], 1)),
        [_, rows, columns] if rows > 0 && columns > 0 => {
            let pixels = all.at((.., ..rows - 1, ..columns - 1));
            let steps = [all.at((.., ..rows - 1, 1..)) - &pixels, all.at((.., 1.., ..columns - 1)) - &pixels];
            sum(along(0).norm2(super::concatenate(steps)))
        }
        _ => all.misfit(format!(
            "`tv` takes one vector, or matrices of one shape, not the list {}",
            all.with_shape()
        )),
    };
    variation.called("tv", channels)
}

/// The standard deviation of all entries, with `ddof` fewer degrees of freedom than entries.
#[track_caller]
pub fn std(x: impl ToExpr, ddof: usize) -> Expr {
    Along::all().std(x, ddof)
}

/// The variance of all entries, with `ddof` fewer degrees of freedom than entries.
#[track_caller]
pub fn var(x: impl ToExpr, ddof: usize) -> Expr {
    Along::all().var(x, ddof)
}

impl Along {
    /// The vector `p`-norm along this axis.
    #[track_caller]
    pub fn norm(self, x: impl ToExpr, p: impl Into<NormOrder>) -> Expr {
        let x = x.to_expr();
        let is_matrix = !self.has_axis() && x.dims().len() == 2;
        let whole = |scalar: Expr| self.sum(scalar.reshape([1, 1]));
        match (p.into().0.as_ref().map_err(String::as_str), is_matrix) {
            (Ok(2.0), _) => self.norm2(x),
            (Ok(1.0), true) => whole(super::max(along(0).norm1(x))),
            (Ok(&f64::INFINITY), true) => whole(super::max(along(1).norm1(x))),
            (Err("nuc"), true) => whole(norm_nuc(x)),
            (Err("fro"), _) if !self.has_axis() => self.pnorm(x, 2),
            (Ok(p), false) => self.pnorm(x, p),
            (p, _) => {
                let name = p.map_or_else(str::to_string, f64::to_string);
                let reason = "is no such norm: a vector takes a number or \"inf\", and a matrix 1, 2, \"inf\", \"fro\" or \"nuc\"";
                Expr::invalid(Refusal::invalid_data(
                    format!("norm({x}, {name})"),
                    reason,
                    std::panic::Location::caller(),
                ))
            }
        }
    }

    /// The Euclidean norm along this axis.
    #[track_caller]
    pub fn norm2(self, x: impl ToExpr) -> Expr {
        let x = x.to_expr();
        match x.dims() {
            &[rows, columns] if rows > 1 && columns > 1 && !self.has_axis() => {
                self.sum(sigma_max(&x).reshape([1, 1])).called("norm2", [x])
            }
            _ => self.apply_shared(super::norm2::NORM2, [x]),
        }
    }

    /// The standard deviation along this axis.
    #[track_caller]
    pub fn std(self, x: impl ToExpr, ddof: usize) -> Expr {
        let x = x.to_expr();
        let (deviations, freedom) = self.centred(&x, ddof);
        self.shown_as(self.pnorm(deviations, 2) / freedom.sqrt(), "std", [x])
    }

    /// The variance along this axis.
    #[track_caller]
    pub fn var(self, x: impl ToExpr, ddof: usize) -> Expr {
        let x = x.to_expr();
        let (deviations, freedom) = self.centred(&x, ddof);
        self.shown_as(self.sum_squares(deviations) / freedom, "var", [x])
    }

    /// The deviations from the mean, and their degrees of freedom.
    #[track_caller]
    fn centred(self, x: &Expr, ddof: usize) -> (Expr, f64) {
        match self.count(x).saturating_sub(ddof) {
            0 => (
                x.misfit(format!("{} has too few entries to lose {ddof} degrees of freedom", x.with_shape())),
                1.0,
            ),
            // Carried, so that a long mean is not written out in every deviation.
            freedom => (x - super::sums::carried(self.keepdims(true).mean(x)), freedom as f64),
        }
    }
}
