//! What the analysis says about an expression on its own.

use super::{Compiled, Error};
use crate::graph::{Expr, ParameterValues};
use crate::math::{Affine, Curvature, Interval, Sign};
use crate::refusal::Refusal;

impl Expr {
    /// The length of each axis, or the first mistake made in building the expression.
    pub fn shape(&self) -> Result<&[usize], Error> {
        Ok(self.checked_dims()?)
    }
}

/// Facts that hold for all entries, within the variables' declared bounds and the expression's
/// domain, with parameters at their first values.
impl Expr {
    /// The curvature by the DCP rules. It is unknown unless the domain is convex too.
    ///
    /// # Errors
    /// If the expression holds a wrong shape or bad data.
    pub fn curvature(&self) -> Result<Curvature, Error> {
        let (compiled, forms) = if self.is_complex() { self.stacked().analysed() } else { self.analysed() }?;
        let mut rows = compiled.model.rows.iter().enumerate();
        let is_domain =
            |row| matches!(compiled.origin(row), super::Origin::Domain(_) | super::Origin::Symmetry(_));
        if rows.any(|(index, row)| is_domain(index) && !compiled.analysis.is_convex(row)) {
            return Ok(Curvature::Unknown);
        }
        Ok(forms.iter().fold(Curvature::Constant, |all, form| all + compiled.analysis.curvature(form)))
    }

    /// An interval that holds every value.
    ///
    /// # Errors
    /// If the expression holds a wrong shape or bad data.
    pub fn range(&self) -> Result<Interval, Error> {
        let (compiled, forms) = self.as_real().analysed()?;
        let ranges = forms.iter().map(|form| form.range(&compiled.analysis.ranges));
        Ok(ranges.reduce(Interval::hull).unwrap_or(Interval::point(0.0)))
    }

    /// The sign that [`Expr::range`] shows.
    ///
    /// # Errors
    /// If the expression holds a wrong shape or bad data.
    pub fn sign(&self) -> Result<Sign, Error> {
        self.range().map(Interval::sign)
    }

    #[doc(hidden)]
    pub fn holds_parameter(&self) -> bool {
        self.has_parameters()
    }

    #[doc(hidden)]
    pub fn analysed(&self) -> Result<(Compiled, Vec<Affine>), Refusal> {
        Compiled::of_expression(self, &[], &ParameterValues::default())
    }
}
