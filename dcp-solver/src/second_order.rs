//! The algebra of the second-order cone, with `J = diag(1, -1, ..., -1)`.

use crate::vectors::quick_dot as dot;

/// The Nesterov-Todd scaling: `W z = W^-1 s = λ`, and `W² = η² (2 w w' - J)`.
#[derive(Clone, Default)]
pub struct Scaling {
    pub w: Vec<f64>,
    pub eta: f64,
    lambda: Vec<f64>,
    scratch: Vec<f64>,
}

/// `x'Jx`.
fn determinant(x: &[f64]) -> f64 {
    let length = dot(&x[1..], &x[1..]).sqrt();
    (x[0] - length) * (x[0] + length)
}

impl Scaling {
    pub fn update(&mut self, s: &[f64], z: &[f64]) {
        let (s_size, z_size) = (determinant(s).sqrt(), determinant(z).sqrt());
        let twice_gamma = (2.0 + 2.0 * dot(s, z) / (s_size * z_size)).sqrt();
        self.w.clear();
        self.w.extend(s.iter().zip(z).map(|(s, z)| (s / s_size - z / z_size) / twice_gamma));
        self.w[0] = (1.0 + dot(&self.w[1..], &self.w[1..])).sqrt();
        self.eta = (s_size / z_size).sqrt();
        z.clone_into(&mut self.lambda);
        scale(&self.w, self.eta, 1.0, &mut self.lambda);
    }

    /// Multiplies by `W^-2`.
    pub fn weigh(&self, x: &mut [f64]) {
        let (along, weight) = (2.0 * (self.w[0] * x[0] - dot(&self.w[1..], &x[1..])), self.eta.powi(-2));
        x[0] = weight * (along * self.w[0] - x[0]);
        x[1..].iter_mut().zip(&self.w[1..]).for_each(|(x, w)| *x = weight * (*x - along * w));
    }

    /// Multiplies by `W²`.
    pub fn unweigh(&self, x: &mut [f64]) {
        (0..2).for_each(|_| scale(&self.w, self.eta, 1.0, x));
    }

    /// Writes Mehrotra's correction `W (λ \ (W^-1 ds ∘ W dz - target e))`.
    pub fn correction(&mut self, ds: &[f64], dz: &[f64], target: f64, out: &mut [f64]) {
        let (other, lambda) = (&mut self.scratch, &self.lambda);
        out.copy_from_slice(ds);
        dz.clone_into(other);
        scale(&self.w, self.eta.recip(), -1.0, out);
        scale(&self.w, self.eta, 1.0, other);
        let (head, first) = (dot(out, other) - target, out[0]);
        out[1..].iter_mut().zip(&other[1..]).for_each(|(entry, z)| *entry = first * z + other[0] * *entry);
        let quotient = (lambda[0] * head - dot(&lambda[1..], &out[1..])) / determinant(lambda);
        out[0] = quotient;
        out[1..]
            .iter_mut()
            .zip(&lambda[1..])
            .for_each(|(entry, own)| *entry = (*entry - quotient * own) / lambda[0]);
        scale(&self.w, self.eta, 1.0, out);
    }
}

/// Splits each of the two eigenvalues of `s - z` into the two that `parts` gives.
pub fn split(s: &mut [f64], z: &mut [f64], parts: impl Fn(f64) -> [f64; 2]) {
    s.iter_mut().zip(&*z).for_each(|(s, z)| *s -= z);
    z.copy_from_slice(s);
    let length = dot(&s[1..], &s[1..]).sqrt();
    let (upper, lower) = (parts(s[0] + length), parts(s[0] - length));
    for (side, rows) in [s, z].into_iter().enumerate() {
        let stretch = if length > 0.0 { (upper[side] - lower[side]) / (2.0 * length) } else { 0.0 };
        rows.iter_mut().for_each(|entry| *entry *= stretch);
        rows[0] = (upper[side] + lower[side]) / 2.0;
    }
}

/// Multiplies by `W`, or with the reciprocal of η and a `sign` of -1 by its inverse.
fn scale(w: &[f64], eta: f64, sign: f64, x: &mut [f64]) {
    let along = dot(&w[1..], &x[1..]);
    let pull = sign * x[0] + along / (1.0 + w[0]);
    x[0] = eta * (w[0] * x[0] + sign * along);
    x[1..].iter_mut().zip(&w[1..]).for_each(|(x, w)| *x = eta * (*x + pull * w));
}

/// The reciprocal of the longest step along `d` that keeps `x` in the cone; at most 0 if all do.
pub fn inverse_step(x: &[f64], d: &[f64]) -> f64 {
    // The larger root of det(t x + d).
    let (a, b, c) = (determinant(x), x[0] * d[0] - dot(&x[1..], &d[1..]), determinant(d));
    let root = (b * b - a * c).max(0.0).sqrt();
    if b <= 0.0 { (root - b) / a } else { -c / (root + b) }
}
