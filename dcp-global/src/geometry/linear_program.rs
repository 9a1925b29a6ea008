//! Small linear programs that gain rows and change objectives, with bounds that are checked.
//!
//! A search solves thousands of these, each close to the last, which an interior-point method cannot
//! exploit; and no pure Rust simplex crate gives the multipliers that the check needs. This is the
//! simplex method on inequalities, with a dense inverse. Nothing rests on its accuracy: any
//! nonnegative multipliers give a valid bound over the box (Neumaier and Shcherbina).

use dcp_core::interface::Row;
use dcp_core::{Affine, Interval};
use dcp_solver::Deadline;
use dcp_solver::vectors::largest_magnitude;

use super::{error_of, rounding_error};

/// With more columns, a dense inverse is too slow.
pub const MAX_DENSE_COLUMNS: usize = 600;
/// In scaled units, as all of these are.
const FEASIBLE: f64 = 1e-9;
const PIVOT: f64 = 1e-10;
const NEGLIGIBLE_COST: f64 = 1e-11;
/// Where a column starts whose cost leads to no bound.
const FAR: f64 = 1e7;
/// A column's unit is its width, but at most this many times its size: a huge bound is seldom reached.
const LONGEST_UNIT: f64 = 1e3;
/// A reduced cost that leads to no bound is taken for 0 below this share of its own summands.
const CANCELLED: f64 = 1e-10;
/// The deadline is asked for after this many pivots, which a small program never takes.
const PIVOTS_BETWEEN_CHECKS: usize = 32;
/// Breaks ties among multipliers, and is too small to change a basis that has none.
const PERTURBATION: f64 = 1e-9;
/// A smaller multiplier may be only that perturbation.
const BINDING: f64 = 1e-9;
/// A row is not broken by less than this share of its limit.
const LIMIT_ROUNDING: f64 = 1e-13;
/// An update of this size changes no digit.
const NEGLIGIBLE: f64 = 1e-15;
/// Residuals and multipliers below this share are rounding.
const NOISE: f64 = 1e-14;

/// One of the constraints that define the current point.
#[derive(Clone, Copy, PartialEq)]
enum Active {
    Row(usize),
    /// A column at its end of this sign, or at `FAR` for lack of one.
    End(usize, f64),
    /// A free column at 0, whose multiplier must be 0.
    Pinned(usize),
}

/// `terms'x <= limit`, in scaled columns, with the largest weight 1.
#[derive(Clone)]
struct Side {
    terms: Vec<(usize, f64)>,
    limit: f64,
    divisor: f64,
}

impl Side {
    fn times(&self, vector: &[f64]) -> f64 {
        self.terms.iter().map(|&(column, weight)| weight * vector[column]).sum()
    }
}

#[derive(Clone)]
pub struct LinearProgram {
    /// A column's value is its shift plus its scale times its entry of `x`.
    shifts: Vec<f64>,
    scales: Vec<f64>,
    bounds: Vec<Interval>,
    sides: Vec<Side>,
    cost: Side,
    basis: Vec<Active>,
    /// For each member of the basis, the edge along which only it changes, by 1.
    edges: Vec<f64>,
    multipliers: Vec<f64>,
    x: Vec<f64>,
    /// The rows behind the last bound, with their multipliers.
    proof: Vec<(usize, f64)>,
    is_optimal: bool,
    deadline: Deadline,
}

impl LinearProgram {
    pub fn new(bounds: &[Interval]) -> Self {
        let shifts: Vec<_> = bounds.iter().map(|bounds| bounds.nearest(0.0)).collect();
        let scale = |(bounds, shift): (&Interval, &f64)| {
            bounds
                .width()
                .min(shift.abs().max(1.0) * if bounds.width().is_finite() { LONGEST_UNIT } else { 1.0 })
        };
        let scales: Vec<_> = bounds.iter().zip(&shifts).map(scale).collect();
        let scaled = |j: usize| {
            if scales[j] > 0.0 {
                bounds[j].map_monotone(|end| (end - shifts[j]) / scales[j])
            } else {
                Interval::point(0.0)
            }
        };
        Self {
            bounds: (0..bounds.len()).map(scaled).collect(),
            sides: Vec::new(),
            cost: Side { terms: Vec::new(), limit: 0.0, divisor: 1.0 },
            basis: Vec::new(),
            edges: Vec::new(),
            multipliers: Vec::new(),
            x: vec![0.0; bounds.len()],
            proof: Vec::new(),
            is_optimal: false,
            deadline: Deadline::default(),
            shifts,
            scales,
        }
    }

    /// At the deadline a solve ends, with a bound that is valid but not the best.
    pub fn until(self, deadline: &Deadline) -> Self {
        Self { deadline: deadline.clone(), ..self }
    }

    /// Adds `form <= 0`. Rows are numbered from 0 as they are added.
    pub fn add(&mut self, form: &Affine) {
        let side = self.scaled(form);
        self.sides.push(side);
    }

    /// Adds one row for an inequality, and two for an equality.
    pub fn require(&mut self, row: &Row) {
        self.add(&row.form);
        if row.equality {
            self.add(&-&row.form);
        }
    }

    /// A lower bound on `objective`, which is infinite if the rows are proved infeasible.
    pub fn minimise(&mut self, objective: &Affine) -> f64 {
        self.cost = self.scaled(objective);
        if !(self.is_optimal && self.descend()) {
            self.restart();
        }
        self.resolve()
    }

    /// The same for the last objective, after rows were added.
    pub fn resolve(&mut self) -> f64 {
        self.is_optimal = false;
        let (order, mut shares) = (self.x.len(), Vec::new());
        let mut is_fresh = false;
        for pivots in 0..50 * order + 200 {
            if self.is_late(pivots) {
                break;
            }
            let Some((entering, excess)) = self.most_broken() else {
                if is_fresh {
                    self.is_optimal = true;
                    break;
                }
                self.refresh_point();
                is_fresh = true;
                continue;
            };
            if pivots == 5 * order + 20 {
                // Ties among the multipliers may be making it cycle.
                self.multipliers
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, y)| *y += PERTURBATION * (1.0 + (k * 7 % 13) as f64));
            }
            self.shares_of(entering, &mut shares);
            let Some(leaving) = self.leaving(&shares) else {
                let rest = self.basis.iter().zip(&shares).map(|(&active, share)| (active, -share));
                let ray: Vec<_> = rest.chain([(entering, 1.0)]).collect();
                if self.checked(&[], ray) > 0.0 {
                    return f64::INFINITY;
                }
                break;
            };
            self.pivot(entering, leaving, &shares, excess);
        }
        self.refresh_multipliers();
        let (cost, duals) =
            (self.cost.clone(), self.basis.iter().copied().zip(self.multipliers.clone()).collect());
        let least = self.checked(&cost.terms, duals);
        let bound = (least - cost.limit - rounding_error(0, least.abs() + cost.limit.abs())) * cost.divisor;
        // An overflow must not pass for a proof of infeasibility.
        if bound.is_nan() { f64::NEG_INFINITY } else { bound.min(f64::MAX) }
    }

    /// Whether the last solve ended at an optimal vertex.
    pub fn is_optimal(&self) -> bool {
        self.is_optimal
    }

    pub fn point(&self) -> Vec<f64> {
        (0..self.x.len())
            .map(|j| self.shifts[j] + self.scales[j] * self.bounds[j].nearest(self.x[j]))
            .collect()
    }

    /// The rows behind the last bound, each with its multiplier.
    pub fn proof(&self) -> impl Iterator<Item = (usize, f64)> {
        self.proof
            .iter()
            .map(|&(row, multiplier)| (row, multiplier * self.cost.divisor / self.sides[row].divisor))
    }

    /// The rows that hold with equality on all optimal points.
    pub fn binding(&self) -> impl Iterator<Item = usize> {
        self.proof.iter().filter(|entry| entry.1 > BINDING).map(|entry| entry.0)
    }

    fn is_late(&self, pivots: usize) -> bool {
        (pivots + 1).is_multiple_of(PIVOTS_BETWEEN_CHECKS) && self.deadline.is_due()
    }

    /// The form, lowered by its rounding error. One that is not finite becomes minus infinity.
    fn scaled(&self, form: &Affine) -> Side {
        let mut terms: Vec<_> = form
            .terms()
            .iter()
            .map(|&(j, weight)| (j, weight * self.scales[j]))
            .filter(|term| term.1 != 0.0)
            .collect();
        let divisor =
            Some(largest_magnitude(terms.iter().map(|term| term.1))).filter(|size| size.is_normal());
        // A row without columns gets its tolerance relative to its constants.
        let divisor = divisor.unwrap_or(form.largest_summand(&self.shifts).max(f64::MIN_POSITIVE));
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        let limit = (error_of(form, &self.shifts) - form.value(&self.shifts)) / divisor;
        if limit.is_finite() && form.is_finite() && terms.iter().all(|term| term.1.is_finite()) {
            Side { terms, limit, divisor }
        } else {
            Side { terms: Vec::new(), limit: f64::INFINITY, divisor: 1.0 }
        }
    }

    fn edge(&self, k: usize) -> &[f64] {
        &self.edges[k * self.x.len()..][..self.x.len()]
    }

    /// The weights of a constraint times `vector`.
    fn times(&self, active: Active, vector: &[f64]) -> f64 {
        match active {
            Active::Row(row) => self.sides[row].times(vector),
            Active::End(column, sign) => sign * vector[column],
            Active::Pinned(column) => vector[column],
        }
    }

    /// The right-hand side of a constraint; infinite for an end that is not there.
    fn limit(&self, active: Active) -> f64 {
        match active {
            Active::Row(row) => self.sides[row].limit,
            Active::End(column, sign) => (self.bounds[column] * sign).hi(),
            Active::Pinned(_) => 0.0,
        }
    }

    fn held_at(&self, active: Active) -> f64 {
        Some(self.limit(active)).filter(|limit| *limit < 1e5 * FAR).unwrap_or(FAR)
    }

    fn constraints(&self) -> impl Iterator<Item = Active> + use<> {
        let ends = (0..self.x.len()).flat_map(|column| [Active::End(column, -1.0), Active::End(column, 1.0)]);
        ends.chain((0..self.sides.len()).map(Active::Row))
    }

    /// Each column at the end that its cost prefers, which is optimal but for the rows.
    fn restart(&mut self) {
        let order = self.x.len();
        (self.edges, self.multipliers) = (vec![0.0; order * order], vec![0.0; order]);
        self.cost.terms.iter().for_each(|&(column, cost)| self.multipliers[column] = cost);
        self.basis.clear();
        for (column, bounds) in self.bounds.iter().enumerate() {
            let cost = self.multipliers[column];
            let sign = if cost < 0.0 || cost == 0.0 && bounds.hi() < -bounds.lo() { 1.0 } else { -1.0 };
            let is_free = cost == 0.0 && (*bounds * sign).hi() > 1e3;
            self.basis.push(if is_free { Active::Pinned(column) } else { Active::End(column, sign) });
            (self.edges[column * (order + 1)], self.multipliers[column]) =
                (if is_free { 1.0 } else { sign }, cost.abs());
        }
        self.x = (0..order).map(|j| self.edges[j * (order + 1)] * self.held_at(self.basis[j])).collect();
    }

    fn most_broken(&self) -> Option<(Active, f64)> {
        let mut worst = (None, FEASIBLE);
        for (column, (x, bounds)) in self.x.iter().zip(&self.bounds).enumerate() {
            let excess = x - bounds.nearest(*x);
            if excess.abs() > worst.1 {
                worst = (Some(Active::End(column, excess.signum())), excess.abs());
            }
        }
        for (row, side) in self.sides.iter().enumerate() {
            let excess = side.times(&self.x) - side.limit;
            if excess > worst.1
                && excess > LIMIT_ROUNDING * side.limit.abs()
                && !self.basis.contains(&Active::Row(row))
            {
                worst = (Some(Active::Row(row)), excess);
            }
        }
        worst.0.map(|active| (active, worst.1))
    }

    /// A constraint as a combination of the basis.
    fn shares_of(&self, active: Active, shares: &mut Vec<f64>) {
        shares.clear();
        shares.extend((0..self.x.len()).map(|k| self.times(active, self.edge(k))));
    }

    /// The ratio test of Harris: the largest pivot among those that keep the multipliers nearly nonnegative.
    fn leaving(&self, shares: &[f64]) -> Option<usize> {
        let least = PIVOT * largest_magnitude(shares.iter().copied()).max(0.1);
        let usable =
            |k: usize| if matches!(self.basis[k], Active::Pinned(_)) { shares[k].abs() } else { shares[k] };
        let candidates = || (0..shares.len()).filter(|&k| usable(k) > least);
        let ratio = |k: usize, slack: f64| (self.multipliers[k].max(0.0) + slack) / usable(k);
        let limit = candidates().map(|k| ratio(k, NEGLIGIBLE_COST)).fold(f64::INFINITY, f64::min);
        candidates().filter(|&k| ratio(k, 0.0) <= limit).max_by(|&a, &b| usable(a).total_cmp(&usable(b)))
    }

    /// Swaps a constraint into the basis, and moves to where its `excess` is gone.
    fn pivot(&mut self, entering: Active, leaving: usize, shares: &[f64], excess: f64) {
        let edge: Vec<_> = self.edge(leaving).iter().map(|entry| entry / shares[leaving]).collect();
        let multiplier = self.multipliers[leaving] / shares[leaving];
        for (k, (other, share)) in self.edges.chunks_exact_mut(edge.len()).zip(shares).enumerate() {
            if k == leaving {
                other.copy_from_slice(&edge);
                self.multipliers[k] = multiplier;
            } else if share.abs() > NEGLIGIBLE {
                other.iter_mut().zip(&edge).for_each(|(entry, step)| *entry -= share * step);
                self.multipliers[k] -= share * multiplier;
            }
        }
        self.x.iter_mut().zip(&edge).for_each(|(x, step)| *x -= excess * step);
        self.basis[leaving] = entering;
    }

    /// The primal simplex method from a feasible vertex. False if it finds no optimum.
    fn descend(&mut self) -> bool {
        let (order, mut shares) = (self.x.len(), Vec::new());
        self.multipliers = (0..order).map(|k| -self.cost.times(self.edge(k))).collect();
        for pivots in 0..5 * order + 50 {
            if self.is_late(pivots) {
                break;
            }
            let pull = |k: usize| {
                if matches!(self.basis[k], Active::Pinned(_)) {
                    self.multipliers[k].abs()
                } else {
                    -self.multipliers[k]
                }
            };
            let leaving = (0..order)
                .filter(|&k| pull(k) > NEGLIGIBLE_COST)
                .max_by(|&a, &b| pull(a).total_cmp(&pull(b)));
            let Some(leaving) = leaving else { return true };
            let (edge, sign) = (self.edge(leaving), self.multipliers[leaving].signum());
            let least = 10.0 * PIVOT * largest_magnitude(edge.iter().copied());
            let blocking = |active| {
                let rate = sign * self.times(active, edge);
                (rate > least)
                    .then(|| (active, rate, self.limit(active) - self.times(active, &self.x)))
                    .filter(|found| found.2.is_finite())
            };
            let ahead: Vec<_> = self.constraints().filter_map(blocking).collect();
            let limit = ahead
                .iter()
                .map(|(_, rate, room)| (room.max(0.0) + 0.1 * FEASIBLE) / rate)
                .fold(f64::INFINITY, f64::min);
            let nearest = ahead
                .into_iter()
                .filter(|(_, rate, room)| room.max(0.0) / rate <= limit)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((entering, _, room)) = nearest else { return false };
            self.shares_of(entering, &mut shares);
            self.pivot(entering, leaving, &shares, -room.max(0.0));
        }
        false
    }

    /// One step of iterative refinement.
    fn refresh_point(&mut self) {
        let mut x = self.x.clone();
        for (k, &active) in self.basis.iter().enumerate() {
            let residual = self.held_at(active) - self.times(active, &self.x);
            if residual.abs() > NEGLIGIBLE {
                x.iter_mut().zip(self.edge(k)).for_each(|(x, step)| *x += residual * step);
            }
        }
        self.x = x;
    }

    fn refresh_multipliers(&mut self) {
        let mut residual = vec![0.0; self.x.len()];
        self.cost.terms.iter().for_each(|&(column, cost)| residual[column] = cost);
        for (active, multiplier) in self.basis.iter().zip(&self.multipliers) {
            match *active {
                Active::Row(row) => {
                    self.sides[row].terms.iter().for_each(|&(j, weight)| residual[j] += multiplier * weight)
                }
                Active::End(column, sign) => residual[column] += multiplier * sign,
                Active::Pinned(column) => residual[column] += multiplier,
            }
        }
        if largest_magnitude(residual.iter().copied()) > NOISE {
            self.multipliers = (0..residual.len())
                .map(|k| self.multipliers[k] - super::dot(&residual, self.edge(k)))
                .collect();
        }
    }

    /// The least value over the box of `cost` plus the rows times their multipliers.
    fn checked(&mut self, cost: &[(usize, f64)], multipliers: Vec<(Active, f64)>) -> f64 {
        let noise = NOISE * largest_magnitude(multipliers.iter().map(|entry| entry.1));
        let row = |(active, multiplier)| match active {
            Active::Row(row) if multiplier > noise => Some((row, multiplier)),
            _ => None,
        };
        self.proof = multipliers.into_iter().filter_map(row).collect();
        let order = self.x.len();
        let (mut net, mut gross, mut counts) = (vec![0.0; order], vec![0.0; order], vec![0; order]);
        let rows = self
            .proof
            .iter()
            .flat_map(|&(row, y)| self.sides[row].terms.iter().map(move |&(j, weight)| (j, y * weight)));
        for (column, summand) in rows.chain(cost.iter().copied()) {
            net[column] += summand;
            gross[column] += summand.abs();
            counts[column] += 1;
        }
        let limits = self.proof.iter().map(|&(row, multiplier)| -multiplier * self.sides[row].limit);
        let ends = net.iter_mut().zip(&self.bounds).enumerate().map(|(j, (net, bounds))| {
            let mut error = rounding_error(counts[j], gross[j]);
            // On a side with no bound, only rounding can be forgiven.
            if !(*bounds * *net).lo().is_finite() && net.abs() <= CANCELLED * gross[j] {
                error += std::mem::take(net).abs();
            }
            // The error is paid for throughout an ordinary box, and else as far out as the point lies.
            (*bounds * *net).lo() - error * bounds.abs().hi().min(self.x[j].abs().max(1.0))
        });
        let (sum, size) =
            limits.chain(ends).fold((0.0, 0.0), |(sum, size), summand| (sum + summand, size + summand.abs()));
        let bound = sum - rounding_error(self.proof.len() + order, size);
        if bound.is_nan() { f64::NEG_INFINITY } else { bound }
    }
}

#[cfg(test)]
mod tests {
    use dcp_core::interface::{ConvexOutcome, FlatModel, Tape};
    use dcp_solver::SolverSettings;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::geometry::linear;

    /// Small whole numbers make many of these degenerate, infeasible or unbounded.
    #[test]
    fn random_programs_agree_with_clarabel_from_cold_and_warm_starts() {
        let (mut random, mut outcomes) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), [0; 3]);
        for _ in 0..400 {
            let order = random.random_range(1..9);
            let ends = [
                (-2.0, 3.0),
                (0.0, f64::INFINITY),
                (f64::NEG_INFINITY, f64::INFINITY),
                (1.0, 1.0),
                (-50.0, -1.0),
            ];
            let bounds: Vec<_> = (0..order)
                .map(|_| ends[random.random_range(0..5)])
                .map(|(lo, hi)| Interval::new(lo, hi))
                .collect();
            let mut form = || {
                let offset = f64::from(random.random_range(-9..3));
                linear((0..order).map(|_| f64::from(random.random_range(-2..3))), offset)
            };
            let (mut program, mut rows): (_, Vec<_>) =
                (LinearProgram::new(&bounds), Row::within(&bounds).collect());
            for round in 0..4 {
                for row in [
                    Row::nonpositive(form()),
                    Row::nonpositive(form()),
                    Row { form: form(), equality: round == 2 },
                ] {
                    program.require(&row);
                    rows.push(row);
                }
                if round > 0 {
                    program.resolve();
                }
                let model = FlatModel::new(Tape::new(order), form(), rows.clone(), bounds.clone());
                let bound = program.minimise(model.objective());
                let (kind, agrees) = match model.solve_convex(1e-7, &SolverSettings::default()).unwrap() {
                    ConvexOutcome::Optimal(best) => {
                        (0, (bound - best.objective).abs() < 1e-5 * (1.0 + bound.abs()) && bound.is_finite())
                    }
                    ConvexOutcome::Infeasible(_) => (1, bound == f64::INFINITY),
                    ConvexOutcome::Unbounded(_) => (2, bound == f64::NEG_INFINITY),
                    _ => continue,
                };
                assert!(agrees, "{bound} for outcome {kind} of {model:?}");
                outcomes[kind] += 1;
            }
        }
        assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
    }
}
