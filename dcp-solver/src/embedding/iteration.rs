//! Mehrotra's predictor and corrector.

use super::start::first_point;
use super::{Ending, Point, Scaling, System};
use crate::cones::ConeData;
use crate::sparse::{add_product, add_symmetric_product, add_transposed_product};
use crate::vectors::{largest, quick_dot as dot};
use crate::{ConeSolution, ConeStatus, SolverSettings, WarmStart};

/// A run ends after so many iterations that come no nearer to a solution or to a certificate.
const IDLE_ITERATIONS: usize = 6;
/// A point with this error is nearly a solution.
const NEARLY: f64 = 1e-4;
/// A certificate is good to this share of what it proves.
const CERTAIN: f64 = 1e-9;
/// The share of the way to the edge of the cones that a short step takes, and what a full one adds.
const STEP_SHARE: (f64, f64) = (0.9, 0.09);
/// A linear solve may leave this share of the residuals.
const SOLVE_ERROR: f64 = 1e-2;
/// The corrector of a skewed cone may mislead. If it leaves less than this share of the predictor's step, a step without it
/// is tried, toward the second share of μ at least.
const MISLED: (f64, f64) = (0.8, 0.3);
/// A shorter step means that the directions have lost their digits.
const STALLED: f64 = 1e-4;

/// `Px + A'z + q τ`, `Ax + s - b τ` and `q'x + b'z + κ + x'Px / τ`, with `Px`.
struct Residuals {
    dual: Vec<f64>,
    primal: Vec<f64>,
    gap: f64,
    slope: Vec<f64>,
}

fn combined(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

fn times(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}

/// Solves from `start`, if there is one and it fits the program.
pub fn run(
    data: ConeData,
    system: &mut impl System,
    start: Option<&WarmStart>,
    settings: &SolverSettings,
) -> Ending {
    let degree = system.cones().map(|(_, scaling)| scaling.degree()).sum::<usize>() as f64 + 1.0;
    let mut solver = Solver { at: first_point(data, system, start), data, settings, system, degree };
    let (mut best, mut least, mut idle) = (solver.at.clone(), [f64::INFINITY; 3], 0);
    let (mut status, mut last_excess) = (ConeStatus::OutOfIterations, f64::INFINITY);
    for iteration in 0..=settings.max_iterations {
        let residuals = solver.residuals();
        let errors = solver.errors(&residuals);
        if settings.verbose {
            let objective =
                (dot(data.cost.1, &solver.at.x) + solver.curvature(&residuals) / 2.0) / solver.at.tau;
            println!("{iteration:3}  objective {objective:14.7e}  error {:7.1e}", errors[0]);
        }
        if let Some(side) = (1..3).find(|&side| errors[side] <= CERTAIN) {
            let (Point { x, z, .. }, scale) = (&solver.at, solver.at.kappa.recip());
            let status = if side == 1 { ConeStatus::Infeasible } else { ConeStatus::Unbounded };
            let solution = ConeSolution { status, x: times(scale, x), z: times(scale, z) };
            return Ending { solution, error: f64::INFINITY };
        }
        if errors[0] < least[0] {
            best.clone_from(&solver.at);
        }
        // Far from a solution, the error may stand while the embedding finds its scale.
        let is_nearer = least[0] > NEARLY || (0..3).any(|side| errors[side] < 0.9 * least[side]);
        idle = if is_nearer { 0 } else { idle + 1 };
        least = [0, 1, 2].map(|side| least[side].min(errors[side]));
        // While that gains, it goes on until the rows hold outright, which is cheaper than a polish.
        let excess = largest(&residuals.primal) / solver.at.tau;
        let is_gaining = excess < 0.5 * std::mem::replace(&mut last_excess, excess);
        let is_rough = excess > settings.tolerance && is_gaining && iteration < settings.max_iterations;
        status = if least[0] <= settings.tolerance && !is_rough {
            ConeStatus::Solved
        } else if settings.deadline.is_due() {
            ConeStatus::OutOfTime
        } else if iteration == settings.max_iterations {
            ConeStatus::OutOfIterations
        } else if idle < IDLE_ITERATIONS && solver.advance(&residuals).is_some() {
            continue;
        } else if least[0] <= settings.tolerance {
            ConeStatus::Solved
        } else if least[0] <= NEARLY {
            ConeStatus::NearlySolved
        } else {
            ConeStatus::Stalled
        };
        break;
    }
    let [x, z] = [&best.x, &best.z].map(|own| times(best.tau.recip(), own));
    Ending { solution: ConeSolution { status, x, z }, error: least[0] }
}

struct Solver<'a, S> {
    data: ConeData<'a>,
    settings: &'a SolverSettings,
    system: &'a mut S,
    at: Point,
    degree: f64,
}

impl<S: System> Solver<'_, S> {
    fn residuals(&self) -> Residuals {
        let (Point { x, s, z, tau, kappa }, (p, q), (a, b)) = (&self.at, self.data.cost, self.data.rows);
        let mut slope = vec![0.0; x.len()];
        add_symmetric_product(p, x, &mut slope);
        let (mut dual, mut primal) = (combined(&slope, *tau, q), combined(s, -tau, b));
        add_transposed_product(a, z, &mut dual);
        add_product(a, x, &mut primal);
        Residuals { dual, primal, gap: dot(q, x) + dot(b, z) + kappa + dot(x, &slope) / tau, slope }
    }

    fn curvature(&self, residuals: &Residuals) -> f64 {
        dot(&self.at.x, &residuals.slope) / self.at.tau
    }

    /// Those of the iterate as a solution, as a proof of infeasibility, and as a ray.
    fn errors(&self, residuals: &Residuals) -> [f64; 3] {
        let (Point { x, s, z, tau, kappa }, (_, q), (_, b)) = (&self.at, self.data.cost, self.data.rows);
        let (cost, support, curvature) = (dot(q, x), dot(b, z), self.curvature(residuals));
        let objective = (cost + curvature / 2.0) / tau;
        // As the judge does, count what the residuals may hide.
        let hidden =
            dot(x, &residuals.dual).abs().max(dot(z, &residuals.primal).abs()).max(dot(s, z)) / (tau * tau);
        let gap = ((cost + curvature + support) / tau).abs().max(hidden);
        let gained = if self.settings.is_local {
            -self.settings.gap_share * objective / self.settings.tolerance
        } else {
            0.0
        };
        let solution = (gap / objective.abs().max(1.0).max(gained))
            .max(largest(&residuals.primal) / (tau * largest(b).max(1.0)))
            .max(largest(&residuals.dual) / (tau * largest(q).max(1.0)));
        let solution = if (solution + gap).is_nan() { f64::INFINITY } else { solution };
        if kappa <= tau {
            return [solution, f64::INFINITY, f64::INFINITY];
        }
        let certificate = |proved: f64, left: f64| if proved > 0.0 { left / proved } else { f64::INFINITY };
        [
            solution,
            certificate(
                -support,
                largest(&combined(&combined(&residuals.dual, -tau, q), -1.0, &residuals.slope)),
            ),
            certificate(-cost, largest(&combined(&residuals.primal, *tau, b)).max(largest(&residuals.slope))),
        ]
    }

    fn advance(&mut self, residuals: &Residuals) -> Option<()> {
        let at = &self.at;
        for (rows, scaling) in self.system.cones() {
            scaling.update(&at.s[rows.clone()], &at.z[rows.clone()])?;
        }
        self.system.factor(self.data)?;
        let allowed = SOLVE_ERROR
            * largest(&residuals.dual).min(largest(&residuals.primal)).max(self.settings.tolerance * at.tau);
        // The iterate nearly solves for `[-q; b]`. Solving only for the rest spares a cancellation of the size of 1 / μ.
        // `W² z` is `s`. For a skewed cone that holds only to some digits, and the rest must make up for it.
        let mut image = at.s.clone();
        for (rows, scaling) in self.system.cones().filter(|cone| matches!(cone.1, Scaling::Skewed(_))) {
            image[rows.clone()].copy_from_slice(&at.z[rows.clone()]);
            scaling.multiply(&mut image[rows]);
        }
        let rest = [
            &times(-1.0, &residuals.dual)[..],
            &combined(&combined(&at.s, 1.0, &image), -1.0, &residuals.primal),
        ];
        let [x, z] = self.system.solve(self.data, rest, allowed);
        let along_tau =
            [(x, &at.x), (z, &at.z)].map(|(rest, own)| times(at.tau.recip(), &combined(&rest, 1.0, own)));
        let (newton, slack) = (Newton { along_tau, residuals, allowed }, at.s.clone());

        let predictor = self.direction(&newton, 1.0, &slack, at.tau * at.kappa);
        let reach = self.longest(&predictor).min(1.0);
        let centring = (1.0 - reach).powi(3);
        let (mut step, mut longest) = self.corrected(&newton, &predictor, centring);
        if longest < MISLED.0 * reach && self.system.cones().any(|cone| matches!(cone.1, Scaling::Skewed(_)))
        {
            let [x, s, z] = [&predictor.x, &predictor.s, &predictor.z].map(|own| vec![0.0; own.len()]);
            let none = Point { x, s, z, tau: 0.0, kappa: 0.0 };
            self.longest(&none);
            let plain = self.corrected(&newton, &none, centring.max(MISLED.1));
            if plain.1 > longest {
                (step, longest) = plain;
            }
        }
        let share = STEP_SHARE.0 + if self.settings.cautious { 0.0 } else { STEP_SHARE.1 * longest.min(1.0) };
        let (length, at) = ((share * longest).min(1.0), &self.at);
        let [x, s, z] = [(&at.x, &step.x), (&at.s, &step.s), (&at.z, &step.z)]
            .map(|(at, step)| combined(at, length, step));
        let (tau, kappa) = (at.tau + length * step.tau, at.kappa + length * step.kappa);
        (length > STALLED && (tau + dot(&s, &z) + dot(&x, &x)).is_finite())
            .then(|| self.at = Point { x, s, z, tau, kappa })
    }

    /// The step toward this share of μ, and how far it can go. The `predictor` must be the last that was measured.
    fn corrected(&mut self, newton: &Newton, predictor: &Point, centring: f64) -> (Point, f64) {
        let at = &self.at;
        let target = centring * (dot(&at.s, &at.z) + at.tau * at.kappa) / self.degree;
        let mut pull = vec![0.0; at.s.len()];
        for (rows, scaling) in self.system.cones() {
            let step = [&predictor.s[rows.clone()], &predictor.z[rows.clone()]];
            scaling.correction(&at.z[rows.clone()], step, target, &mut pull[rows]);
        }
        let product = at.tau * at.kappa + predictor.tau * predictor.kappa - target;
        let step = self.direction(newton, 1.0 - centring, &combined(&at.s, 1.0, &pull), product);
        let longest = self.longest(&step);
        (step, longest)
    }

    /// The step that removes this `share` of the residuals, with `ds + W² dz = -pull` and `κ dτ + τ dκ = -product`.
    fn direction(&mut self, newton: &Newton, share: f64, pull: &[f64], product: f64) -> Point {
        let (at, Residuals { dual, primal, gap, slope }, b) = (&self.at, newton.residuals, self.data.rows.1);
        let right = [&times(-share, dual)[..], &combined(pull, -share, primal)];
        let ([x, z], [x_rate, z_rate]) =
            (self.system.solve(self.data, right, newton.allowed), &newton.along_tau);
        let cost = combined(self.data.cost.1, 2.0 / at.tau, slope);
        let tau = (product / at.tau - share * gap - dot(&cost, &x) - dot(b, &z))
            / (dot(&cost, x_rate) + dot(b, z_rate) - (self.curvature(newton.residuals) + at.kappa) / at.tau);
        let (x, z) = (combined(&x, tau, x_rate), combined(&z, tau, z_rate));
        let mut s = vec![0.0; b.len()];
        add_product(self.data.rows.0, &x, &mut s);
        (0..b.len()).for_each(|row| s[row] = b[row] * tau - share * primal[row] - s[row]);
        // A kept row holds only as well as the system was solved, which its small slack could not absorb.
        for (rows, scaling) in self.system.kept_cones() {
            s[rows.clone()].copy_from_slice(&z[rows.clone()]);
            scaling.multiply(&mut s[rows.clone()]);
            rows.for_each(|row| s[row] = -s[row] - pull[row]);
        }
        Point { x, s, z, tau, kappa: -(product + at.kappa * tau) / at.tau }
    }

    /// How far the step can go within the cones, up to a little more than all of it.
    fn longest(&mut self, step: &Point) -> f64 {
        let (at, mut inverse) =
            (&self.at, (-step.tau / self.at.tau).max(-step.kappa / self.at.kappa).max(STEP_SHARE.0));
        for (rows, scaling) in self.system.cones() {
            let [point, step] = [at, step].map(|own| [&own.s[rows.clone()], &own.z[rows.clone()]]);
            inverse = scaling.inverse_step(point, step, inverse);
        }
        inverse.recip()
    }
}

/// What the two directions of an iteration share.
struct Newton<'a> {
    /// The change in `x` and `z` for a unit change in τ.
    along_tau: [Vec<f64>; 2],
    residuals: &'a Residuals,
    /// The error that a solve may leave.
    allowed: f64,
}
