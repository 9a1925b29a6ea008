//! A primal-dual point. Each inequality has a slack `s >= 0` with `c(x) + s = 0`, which follows the
//! variables in `w`; that of an equality is fixed at 0.

use super::{Start, Structure, largest_magnitude};

/// κ_Σ of (16): a bound's multiplier stays within this factor of μ over its distance.
const MULTIPLIER_SPREAD: f64 = 1e10;
/// κ_d of section 3.7: the pull that keeps a variable with one bound from running off.
const DAMPING: f64 = 1e-5;
/// s_max of (5).
const USUAL_MULTIPLIER: f64 = 100.0;
/// A slack may fall below 0 by this share of its row's allowance, so that there is always an interior.
const RELAXATION: f64 = 0.05;
/// The product of two such numbers neither overflows nor underflows.
const SAFE_FACTORS: std::ops::Range<f64> = 1e-100..1e100;

/// One finite bound of a variable or a slack.
#[derive(Clone, Copy)]
pub struct Side {
    pub index: usize,
    /// 1 for a lower bound, -1 for an upper one.
    pub sign: f64,
    pub end: f64,
    pub multiplier: f64,
    is_alone: bool,
}

impl Side {
    #[inline]
    pub fn distance(&self, w: &[f64]) -> f64 {
        self.sign * (w[self.index] - self.end)
    }
}

#[derive(Clone)]
pub struct Iterate {
    pub w: Vec<f64>,
    pub y: Vec<f64>,
    pub sides: Vec<Side>,
    pub is_fixed: Vec<bool>,
    pub steps: Vec<f64>,
    pub allowances: Vec<f64>,
    /// For each row, what rounding adds to its allowance near this point.
    pub rounding: Vec<f64>,
    pub is_warm: bool,
    pub objective: f64,
    pub rows: Vec<f64>,
}

/// `x`, at least `push` times a typical `step` or the width inside the bounds (section 3.6).
pub fn pushed_inside(x: f64, (lo, hi): (f64, f64), push: f64, step: f64) -> f64 {
    let margin = |end: f64| (push * step.min(end.abs().max(1.0))).max(4.0 * f64::EPSILON * end.abs());
    let inner = |end: f64, sign: f64| {
        if end.is_finite() { end + sign * margin(end).min(0.25 * (hi - lo)) } else { end }
    };
    if lo < hi { x.max(inner(lo, 1.0)).min(inner(hi, -1.0)) } else { lo }
}

impl Iterate {
    /// The slacks, the values and the multipliers of the bounds are still to be set.
    pub fn new(structure: &Structure, start: Start) -> Self {
        let Start { x: mut w, multipliers, bounds, steps, allowances, .. } = start;
        let slack = |(&is_equality, allowance): (&bool, &f64)| {
            if is_equality { (0.0, 0.0) } else { (-RELAXATION * allowance, f64::INFINITY) }
        };
        let bounds: Vec<_> =
            bounds.into_iter().chain(structure.equalities.iter().zip(&allowances).map(slack)).collect();
        let mut sides = Vec::new();
        for (index, &(lo, hi)) in bounds.iter().enumerate().filter(|(_, ends)| ends.0 < ends.1) {
            for (sign, end) in [(1.0, lo), (-1.0, hi)].into_iter().filter(|side| side.1.is_finite()) {
                sides.push(Side { index, sign, end, multiplier: 1.0, is_alone: (hi - lo).is_infinite() });
            }
        }
        w.resize(bounds.len(), 0.0);
        Self {
            is_warm: multipliers.is_some(),
            y: multipliers.unwrap_or_else(|| vec![0.0; allowances.len()]),
            is_fixed: bounds.iter().map(|ends| ends.0 >= ends.1).collect(),
            rows: vec![0.0; allowances.len()],
            rounding: vec![0.0; allowances.len()],
            objective: f64::NAN,
            w,
            sides,
            steps,
            allowances,
        }
    }

    pub fn variables(&self) -> usize {
        self.w.len() - self.y.len()
    }

    pub fn x(&self) -> &[f64] {
        &self.w[..self.variables()]
    }

    /// The bounds of the variables.
    pub fn bounds(&self) -> Vec<(f64, f64)> {
        let open = |(&x, &is_fixed): (&f64, &bool)| {
            if is_fixed { (x, x) } else { (f64::NEG_INFINITY, f64::INFINITY) }
        };
        let mut bounds: Vec<_> = self.x().iter().zip(&self.is_fixed).map(open).collect();
        for side in self.sides.iter().filter(|side| side.index < self.variables()) {
            *(if side.sign > 0.0 { &mut bounds[side.index].0 } else { &mut bounds[side.index].1 }) = side.end;
        }
        bounds
    }

    /// θ, for the given variables and slacks and the values of the rows there.
    pub fn infeasibility(w: &[f64], rows: &[f64]) -> f64 {
        rows.iter().zip(&w[w.len() - rows.len()..]).map(|(value, slack)| (value + slack).abs()).sum()
    }

    /// `c + s`.
    pub fn shortfalls(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().zip(&self.w[self.variables()..]).map(|(value, slack)| value + slack)
    }

    /// The sum of the squares of the rows' excesses.
    pub fn squared_violation(&self) -> f64 {
        (0..self.rows.len()).map(|row| self.excess(row).powi(2)).sum()
    }

    fn excess(&self, row: usize) -> f64 {
        if self.is_fixed[self.variables() + row] { self.rows[row].abs() } else { self.rows[row].max(0.0) }
    }

    /// φ, for the given variables and slacks and the objective there.
    pub fn barrier_objective(&self, w: &[f64], objective: f64, barrier: f64) -> f64 {
        // One logarithm serves several distances.
        let (mut logarithms, mut product, mut damping) = (0.0, 1.0, 0.0);
        for side in &self.sides {
            let distance = side.distance(w);
            if !(SAFE_FACTORS).contains(&distance) {
                logarithms += distance.ln();
            } else if (SAFE_FACTORS).contains(&product) {
                product *= distance;
            } else {
                (logarithms, product) = (logarithms + f64::ln(product), distance);
            }
            damping += if side.is_alone { DAMPING * distance } else { 0.0 };
        }
        objective + barrier * (damping - logarithms - f64::ln(product))
    }

    /// Adds the slopes of the barrier's terms to `slopes`.
    pub fn add_barrier_slopes(&self, barrier: f64, slopes: &mut [f64]) {
        for side in &self.sides {
            let damping = if side.is_alone { DAMPING } else { 0.0 };
            slopes[side.index] += side.sign * barrier * (damping - side.distance(&self.w).recip());
        }
    }

    /// The worst excess of a row, as a multiple of its allowance.
    pub fn violation(&self) -> f64 {
        largest_magnitude(
            (0..self.rows.len()).map(|row| self.excess(row) / (self.allowances[row] + self.rounding[row])),
        )
    }

    /// The sum of the products of the bounds' distances and multipliers.
    pub fn gap(&self) -> f64 {
        self.sides.iter().map(|side| side.multiplier * side.distance(&self.w)).sum()
    }

    /// E_μ of (5), from the slopes of the Lagrangian.
    pub fn error(&self, residuals: &[f64], barrier: f64) -> f64 {
        let bound_sum: f64 = self.sides.iter().map(|side| side.multiplier).sum();
        let row_sum: f64 = self.y.iter().map(|y| y.abs()).sum();
        let scale = |sum: f64, count: usize| (sum / count.max(1) as f64 / USUAL_MULTIPLIER).max(1.0);
        let centrality = largest_magnitude(
            self.sides.iter().map(|side| side.multiplier * side.distance(&self.w) - barrier),
        );
        let primal = largest_magnitude(self.shortfalls());
        let dual = largest_magnitude(residuals.iter().copied())
            / scale(bound_sum + row_sum, self.sides.len() + self.y.len());
        dual.max(primal).max(centrality / scale(bound_sum, self.sides.len()))
    }

    /// The longest share of `step`, up to 1, that keeps `1 - fraction` of each distance (15a).
    pub fn longest_step(&self, step: &[f64], fraction: f64) -> f64 {
        self.sides.iter().fold(1.0, |longest: f64, side| {
            let (approach, room) = (-side.sign * step[side.index], fraction * side.distance(&self.w));
            if approach * longest > room { room / approach } else { longest }
        })
    }

    /// Moves the multipliers of the bounds along with `step`, before the point itself moves: (12) and (15b).
    pub fn step_multipliers(&mut self, step: &[f64], barrier: f64, fraction: f64) {
        let w = &self.w;
        let change = |side: &Side| {
            (barrier - side.multiplier * side.sign * step[side.index]) / side.distance(w) - side.multiplier
        };
        let length = self.sides.iter().fold(1.0, |longest: f64, side| {
            let (fall, room) = (-change(side), fraction * side.multiplier);
            if fall * longest > room { room / fall } else { longest }
        });
        self.sides.iter_mut().for_each(|side| side.multiplier += length * change(side));
    }

    /// Takes away most of the slacks' relaxation, and keeps their distances.
    pub fn tighten(&mut self) {
        let variables = self.variables();
        for side in self.sides.iter_mut().filter(|side| side.index >= variables) {
            self.w[side.index] -= 0.99 * side.end;
            side.end *= 0.01;
        }
    }

    /// (16), and section 3.5 for a distance that has rounded to nothing.
    pub fn safeguard(&mut self, barrier: f64) {
        for side in &mut self.sides {
            let least = 2.0 * f64::EPSILON * side.end.abs();
            if side.distance(&self.w) < least {
                side.end = self.w[side.index] - side.sign * least;
            }
            let central = barrier / side.distance(&self.w);
            side.multiplier =
                side.multiplier.min(central * MULTIPLIER_SPREAD).max(central / MULTIPLIER_SPREAD);
        }
    }
}
