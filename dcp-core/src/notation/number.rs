use std::fmt;

/// Numbers of these sizes are shorter without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e9;

/// A number with an exponent where it would otherwise be long.
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (PLAIN).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// Six significant digits, which is about what a solve gives.
pub struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.5e}", self.0).parse().unwrap_or(self.0);
        Number(rounded + 0.0).fmt(f)
    }
}

/// A real and an imaginary part, and how each is written.
pub(crate) struct ComplexNumber<T>(pub f64, pub f64, pub fn(f64) -> T);

impl<T: fmt::Display> fmt::Display for ComplexNumber<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(re, im, written) = *self;
        write!(f, "{}{}{}i", written(re), if im < 0.0 { '-' } else { '+' }, written(im.abs()))
    }
}
