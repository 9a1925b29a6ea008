//! The exponential and the power cone, which differ from their duals, with the scaling and the corrector of Dahl and
//! Andersen (2022). The barrier is that of the dual cone: `f(z) = -log ψ(z) - Σ c log |z|`.

use std::array::from_fn;

type Vector = [f64; 3];
type Matrix = [Vector; 3];

/// The most steps of each of the small Newton methods.
const NEWTON_STEPS: usize = 60;
/// A step is shortened by this factor until it stays in the cone, and the rest is bisected so many times.
const BACKTRACK: (f64, usize) = (0.5, 7);
/// A pair this near to the central path is scaled by the barrier's Hessian alone.
const CENTRAL: f64 = 1e-6;
/// A pair is centred once the Newton decrement is below this.
const CENTRED: f64 = 1e-2;

fn vector(rows: &[f64]) -> Vector {
    [rows[0], rows[1], rows[2]]
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn along(a: Vector, factor: f64, b: Vector) -> Vector {
    from_fn(|i| a[i] + factor * b[i])
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn times(matrix: &Matrix, x: Vector) -> Vector {
    matrix.map(|row| dot(row, x))
}

/// By `L D L'`; none unless the matrix is positive definite.
fn solved(m: &Matrix, b: Vector) -> Option<Vector> {
    let (l10, l20) = (m[1][0] / m[0][0], m[2][0] / m[0][0]);
    let (d1, below) = (m[1][1] - l10 * m[1][0], m[2][1] - l20 * m[1][0]);
    let (l21, y1) = (below / d1, b[1] - l10 * b[0]);
    let d2 = m[2][2] - l20 * m[2][0] - l21 * below;
    let x2 = (b[2] - l20 * b[0] - l21 * y1) / d2;
    let x1 = y1 / d1 - l21 * x2;
    (m[0][0] > 0.0 && d1 > 0.0 && d2 > 0.0).then_some([b[0] / m[0][0] - l10 * x1 - l20 * x2, x1, x2])
}

/// The root of a rising concave function, given with its slope, from a point below it.
fn root(mut x: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    for _ in 0..NEWTON_STEPS {
        let (value, slope) = function(x);
        let step = -value / slope;
        x += step;
        // The next step would be of the size of this one's square.
        if step.abs() <= f64::EPSILON.sqrt() * x {
            break;
        }
    }
    x
}

#[derive(Clone, Copy)]
pub enum Barrier {
    /// `ψ = v - u - u log(-w / u)`.
    Exponential,
    /// `ψ = (u / α)^(2α) (v / (1 - α))^(2 - 2α) - w²`.
    Power(f64),
}

/// ψ at a point, with its first two derivatives.
#[derive(Default)]
struct Expansion {
    value: f64,
    slope: Vector,
    bend: Matrix,
}

impl Barrier {
    /// The `z` with `-∇f(z) = z`.
    pub fn identity(self) -> Vector {
        match self {
            Self::Exponential => [-1.051_383_945_3, 0.556_409_619_5, 1.258_967_884_8],
            Self::Power(alpha) => [(1.0 + alpha).sqrt(), (2.0 - alpha).sqrt(), 0.0],
        }
    }

    /// Each `c / z^power`.
    fn poles(self, [u, v, w]: Vector, power: i32) -> Vector {
        match self {
            Self::Exponential => [u.powi(-power), 0.0, w.powi(-power)],
            Self::Power(alpha) => [(1.0 - alpha) * u.powi(-power), alpha * v.powi(-power), 0.0],
        }
    }

    fn is_inside(self, is_dual: bool, [u, v, w]: Vector) -> bool {
        match (self, is_dual) {
            (Self::Exponential, false) => v > 0.0 && w > 0.0 && v * (w / v).ln() > u,
            (Self::Exponential, true) => u < 0.0 && w > 0.0 && v - u > u * (-w / u).ln(),
            (Self::Power(alpha), _) => {
                let [u, v] = if is_dual { [u / alpha, v / (1.0 - alpha)] } else { [u, v] };
                u > 0.0 && v > 0.0 && v * (u / v).powf(alpha) > w.abs()
            }
        }
    }

    fn expansion(self, [u, v, w]: Vector) -> Expansion {
        match self {
            Self::Exponential => {
                let log = (-w / u).ln();
                let bend = [[1.0 / u, 0.0, -1.0 / w], [0.0; 3], [-1.0 / w, 0.0, u / (w * w)]];
                Expansion { value: v - u - u * log, slope: [-log, 1.0, -u / w], bend }
            }
            Self::Power(alpha) => {
                let mean = v / (1.0 - alpha) * (u / alpha * (1.0 - alpha) / v).powf(alpha);
                let (square, a, b) = (mean * mean, 2.0 * alpha / u, 2.0 * (1.0 - alpha) / v);
                let across = square * a * b;
                Expansion {
                    value: (mean - w) * (mean + w),
                    slope: [square * a, square * b, -2.0 * w],
                    bend: [
                        [square * a * (a - 1.0 / u), across, 0.0],
                        [across, square * b * (b - 1.0 / v), 0.0],
                        [0.0, 0.0, -2.0],
                    ],
                }
            }
        }
    }

    /// The third derivative of ψ along `a` and `b`.
    fn twist(self, [u, v, w]: Vector, psi: &Expansion, a: Vector, b: Vector) -> Vector {
        match self {
            Self::Exponential => {
                let last = a[2] * b[2] / (w * w);
                [
                    last - a[0] * b[0] / (u * u),
                    0.0,
                    (a[0] * b[2] + a[2] * b[0]) / (w * w) - 2.0 * u * last / w,
                ]
            }
            Self::Power(alpha) => {
                let [a, b] = [a, b].map(|own| [own[0] / u, own[1] / v, 0.0]);
                let exponents = [2.0 * alpha, 2.0 * (1.0 - alpha), 0.0];
                let (first, second) = (dot(exponents, a), dot(exponents, b));
                let both = first * second - dot(exponents, from_fn(|i| a[i] * b[i]));
                let entry =
                    |i: usize| psi.slope[i] * (both - a[i] * second - b[i] * first + 2.0 * a[i] * b[i]);
                [entry(0), entry(1), 0.0]
            }
        }
    }

    /// `-∇f(z)`, which lies in the cone itself, and `∇²f(z)`.
    fn derivatives(self, z: Vector, psi: &Expansion) -> (Vector, Matrix) {
        let (slope, poles) = (psi.slope.map(|entry| entry / psi.value), self.poles(z, 2));
        let entry = |i: usize, j: usize| {
            slope[i] * slope[j] - psi.bend[i][j] / psi.value + if i == j { poles[i] } else { 0.0 }
        };
        (along(slope, 1.0, self.poles(z, 1)), from_fn(|i| from_fn(|j| entry(i, j))))
    }

    /// The `z` with `-∇f(z) = s`, from one equation in one unknown.
    fn conjugate(self, [x, y, t]: Vector) -> Vector {
        match self {
            Self::Exponential => {
                let room = (t / y).ln() - x / y;
                let r = root(room / 2.0, |r| (r + r.ln_1p() - room, (2.0 + r) / (1.0 + r)));
                let (u, w) = (-1.0 / (r * y), (1.0 + 1.0 / r) / t);
                [u, 1.0 / y + u + u * (-w / u).ln(), w]
            }
            Self::Power(alpha) => {
                let (beta, room) = (1.0 - alpha, 2.0 * (y / t.abs() * (x / y).powf(alpha)).ln());
                let (a, b) = ((1.0 + alpha) / (2.0 * alpha), (1.0 + beta) / (2.0 * beta));
                let equation = |r: f64| {
                    let value = 2.0 * (alpha * (a * r).ln_1p() + beta * (b * r).ln_1p()) - r.ln_1p() - room;
                    (value, (1.0 + alpha) / (1.0 + a * r) + (1.0 + beta) / (1.0 + b * r) - 1.0 / (1.0 + r))
                };
                // `w² / ψ`, which vanishes beside 1 far from the edge.
                let share =
                    if room < -2.0 * f64::EPSILON.ln() { root(room / 3.0, equation).recip() } else { 0.0 };
                let w = if share == 0.0 { 0.0 } else { -2.0 * share / t };
                [2.0 * alpha * (share + a) / x, 2.0 * beta * (share + b) / y, w]
            }
        }
    }

    /// The reciprocal of a step that stays in the cone or its dual and is nearly the longest, or `least` if that is more.
    pub fn inverse_step(self, is_dual: bool, point: &[f64], step: &[f64], least: f64) -> f64 {
        let is_inside = |length: f64| self.is_inside(is_dual, along(vector(point), length, vector(step)));
        let mut length = least.recip();
        if is_inside(length) {
            return least;
        }
        let mut outside = length;
        while length > f64::EPSILON && !is_inside(length) {
            (outside, length) = (length, BACKTRACK.0 * length);
        }
        for _ in 0..BACKTRACK.1 {
            let middle = (length + outside) / 2.0;
            *(if is_inside(middle) { &mut length } else { &mut outside }) = middle;
        }
        length.recip()
    }

    /// Minimises `mu f(z) + |z + difference|² / 2` by damped Newton steps. Wherever they end, the pair is central.
    pub fn centre(self, s: &mut [f64], z: &mut [f64], mu: f64) -> Option<()> {
        let (difference, lift) =
            (along(vector(s), -1.0, vector(z)), self.identity().map(|own| own * mu.sqrt()));
        let mut at = Some(along(lift, 1.0, vector(z))).filter(|&at| self.is_inside(true, at)).unwrap_or(lift);
        for _ in 0..NEWTON_STEPS {
            let (shadow, mut hessian) = self.derivatives(at, &self.expansion(at));
            let descent = along(shadow, -1.0 / mu, along(at, 1.0, difference));
            (0..3).for_each(|i| hessian[i][i] += 1.0 / mu);
            let Some(step) = solved(&hessian, descent) else { break };
            let decrement = dot(step, descent).sqrt();
            let next = along(at, 1.0 / (1.0 + decrement), step);
            if decrement < CENTRED || !self.is_inside(true, next) {
                break;
            }
            at = next;
        }
        let slack = self.derivatives(at, &self.expansion(at)).0.map(|entry| mu * entry);
        s.copy_from_slice(&slack);
        z.copy_from_slice(&at);
        self.is_inside(false, slack).then_some(())
    }
}

pub struct SkewedScaling {
    pub barrier: Barrier,
    /// `W²`.
    pub matrix: Matrix,
    psi: Expansion,
    /// `-∇f(z)` and `∇²f(z)`.
    derivatives: (Vector, Matrix),
}

impl SkewedScaling {
    pub fn new(barrier: Barrier) -> Self {
        Self {
            barrier,
            matrix: Matrix::default(),
            psi: Expansion::default(),
            derivatives: Default::default(),
        }
    }

    /// A positive definite matrix that takes `z` to `s`, and the conjugate of `s` to that of `z`.
    pub fn update(&mut self, s: &[f64], z: &[f64]) -> Option<()> {
        let (s, z) = (vector(s), vector(z));
        self.psi = self.barrier.expansion(z);
        self.derivatives = self.barrier.derivatives(z, &self.psi);
        let ((s_shadow, hessian), z_shadow) = (self.derivatives, self.barrier.conjugate(s));
        let (mu, mu_shadow) = (dot(s, z) / 3.0, dot(s_shadow, z_shadow) / 3.0);
        let (s_off, z_off) = (along(s, -mu, s_shadow), along(z, -mu, z_shadow));
        let off = dot(s_off, z_off);
        self.matrix = if mu * mu_shadow - 1.0 > CENTRAL && off > 0.0 {
            // The secant equations leave one direction free. There it bends as the barrier does, whose steep part is left
            // out since it cancels.
            let (axis, free, poles) = (cross(z, z_off), cross(s, s_off), self.barrier.poles(z, 2));
            let bend = dot(self.barrier.poles(z, 1), free).powi(2)
                + dot(poles, free.map(|entry| entry * entry))
                - dot(free, times(&self.psi.bend, free)) / self.psi.value;
            let weight = mu * bend / dot(axis, free).powi(2);
            from_fn(|i| {
                from_fn(|j| s[i] * s[j] / (3.0 * mu) + s_off[i] * s_off[j] / off + weight * axis[i] * axis[j])
            })
        } else {
            from_fn(|i| {
                from_fn(|j| s[i] * s[j] / (3.0 * mu) + mu * (hessian[i][j] - s_shadow[i] * s_shadow[j] / 3.0))
            })
        };
        (self.psi.value > 0.0 && self.matrix.as_flattened().iter().all(|entry| entry.is_finite()))
            .then_some(())
    }

    pub fn multiply(&self, rows: &mut [f64]) {
        rows.copy_from_slice(&times(&self.matrix, vector(rows)));
    }

    /// Writes `target ∇f(z) - ∇³f(z)[dz, ∇²f(z)^-1 ds] / 2`.
    pub fn correction(&self, z: &[f64], [ds, dz]: [&[f64]; 2], target: f64, rows: &mut [f64]) {
        let (z, psi, (shadow, hessian)) = (vector(z), &self.psi, &self.derivatives);
        let (a, b) = (vector(dz), solved(hessian, vector(ds)).unwrap_or_default());
        let (slope, [bent_a, bent_b]) =
            (psi.slope.map(|entry| entry / psi.value), [a, b].map(|own| times(&psi.bend, own)));
        let (first, second) = (dot(slope, a), dot(slope, b));
        let (twist, poles) = (self.barrier.twist(z, psi, a, b), self.barrier.poles(z, 3));
        for i in 0..3 {
            let third = (bent_a[i] * second + bent_b[i] * first + slope[i] * dot(a, bent_b) - twist[i])
                / psi.value
                - 2.0 * (slope[i] * first * second + poles[i] * a[i] * b[i]);
            rows[i] = -third / 2.0 - target * shadow[i];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each barrier, with a point of its cone and one of the dual.
    const CASES: [(Barrier, Vector, Vector); 3] = [
        (Barrier::Exponential, [0.3, 0.7, 2.0], [-0.6, 0.2, 1.5]),
        (Barrier::Power(0.3), [2.0, 0.5, -0.6], [0.4, 1.1, 0.9]),
        (Barrier::Power(0.95), [1.0, 3.0, 0.0], [2.0, 0.1, -1.5]),
    ];

    fn assert_near(found: Vector, expected: Vector, tolerance: f64) {
        assert!((0..3).all(|i| (found[i] - expected[i]).abs() < tolerance), "{found:?} is not {expected:?}");
    }

    fn derivatives(barrier: Barrier, z: Vector) -> (Vector, Matrix) {
        barrier.derivatives(z, &barrier.expansion(z))
    }

    #[test]
    fn the_gradient_fixes_the_identity_and_undoes_the_conjugate() {
        for (barrier, s, z) in CASES {
            assert_near(derivatives(barrier, barrier.identity()).0, barrier.identity(), 1e-7);
            assert_near(derivatives(barrier, barrier.conjugate(s)).0, s, 1e-10);
            assert!((dot(derivatives(barrier, z).0, z) - 3.0).abs() < 1e-12);
        }
    }

    #[test]
    fn the_higher_derivatives_agree_with_differences() {
        let (ds, dz, h) = ([0.2, -0.5, 0.3], [0.1, 0.04, -0.7], 1e-6);
        for (barrier, s, z) in CASES {
            let (mut scaling, mut found) = (SkewedScaling::new(barrier), [0.0; 3]);
            scaling.update(&s, &z).unwrap();
            let [ahead, behind] = [h, -h].map(|length| derivatives(barrier, along(z, length, dz)));
            let hessian = scaling.derivatives.1;
            assert_near(times(&hessian, dz), from_fn(|i| (behind.0[i] - ahead.0[i]) / (2.0 * h)), 1e-6);
            let other = solved(&hessian, ds).unwrap();
            let [ahead, behind] = [ahead.1, behind.1].map(|own| times(&own, other));
            scaling.correction(&z, [&ds, &dz], 0.0, &mut found);
            assert_near(found, from_fn(|i| (behind[i] - ahead[i]) / (4.0 * h)), 1e-6);
        }
    }

    #[test]
    fn the_scaling_meets_both_secant_equations() {
        for (barrier, s, z) in CASES {
            let mut scaling = SkewedScaling::new(barrier);
            scaling.update(&s, &z).unwrap();
            assert_near(times(&scaling.matrix, z), s, 1e-10);
            assert_near(times(&scaling.matrix, barrier.conjugate(s)), scaling.derivatives.0, 1e-10);
            assert!(solved(&scaling.matrix, s).is_some());
        }
    }

    #[test]
    fn centring_keeps_the_difference() {
        for (barrier, s, z) in CASES {
            let (mut near_s, mut near_z) = (s, z);
            barrier.centre(&mut near_s, &mut near_z, 1e-2).unwrap();
            assert_near(along(near_s, -1.0, near_z), along(s, -1.0, z), 3e-2);
            assert!((dot(near_s, near_z) - 3e-2).abs() < 1e-12);
        }
    }
}
