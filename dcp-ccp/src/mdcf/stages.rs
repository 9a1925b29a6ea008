//! The two stages: from the model to starts, and from a start to a local optimum.

use std::sync::atomic::{AtomicBool, Ordering};

use dcp_core::interface::FlatModel;
use dcp_core::{Affine, Error, Iteration, Problem, Status};
use dcp_solver::vectors::largest_magnitude;
use dcp_solver::{Deadline, SolverSettings, dense};
use faer::Col;

use super::ellipsoid::Ellipsoid;
use super::interior::Interior;
use super::parts::{Parts, Subproblems, Taylor};
use super::separable::Knapsack;
use super::trust_region::TrustRegion;
use super::{Mdcf, Region};

/// The rungs of the ladder of radii, and the eigenvectors to lean along from each.
const SHORT_LADDER: (i32, usize) = (3, 0);
const LONG_LADDER: (i32, usize) = (7, 3);
/// Up to this many nonzeros, cone solves are cheap enough for the long ladder.
const SMALL: usize = 2000;
const FEW_VARIABLES: usize = 50;
/// The most steps in the first stage, where each jumps to an extreme point.
const MAX_JUMPS: usize = 100;
/// Starts that are nearer than this many typical steps are one.
const DISTINCT: f64 = 1e-3;

/// Where an ascent ended.
pub struct Summit {
    pub point: Vec<f64>,
    /// As a minimisation.
    pub objective: f64,
    pub status: Status,
    pub history: Vec<Iteration>,
}

pub struct Stages<'a> {
    options: &'a Mdcf,
    problem: &'a Problem,
    pub subproblems: Subproblems<'a>,
    /// None if the objective has no split.
    pub parts: Option<Parts>,
    /// Whether to take the long ladder even if each start costs cone solves.
    pub is_thorough: bool,
    /// Whether starts were left out for lack of time.
    is_curtailed: AtomicBool,
}

impl<'a> Stages<'a> {
    pub fn new(
        options: &'a Mdcf,
        problem: &'a Problem,
        set: &'a FlatModel,
        parts: Option<Parts>,
        deadline: &Deadline,
    ) -> Self {
        let (tolerance, settings) = (options.shared.feasibility_tolerance, SolverSettings::until(deadline));
        Self {
            options,
            problem,
            parts,
            is_thorough: problem.compiled().model.nonzeros() <= SMALL,
            is_curtailed: AtomicBool::new(false),
            subproblems: Subproblems { set, closed_form: Knapsack::of(set), tolerance, settings },
        }
    }

    pub fn has_closed_form(&self) -> bool {
        self.subproblems.closed_form.is_some() && matches!(self.parts, Some(Parts::Quadratic { .. }))
    }

    pub fn is_late(&self) -> bool {
        self.subproblems.settings.deadline.is_due()
    }

    /// Stage 1: distinct feasible points, and at least one.
    pub fn starts(&self, interior: &Interior) -> Result<Vec<Vec<f64>>, Error> {
        if interior.directions.as_ref().is_some_and(|directions| directions.ncols() == 0) {
            return Ok(vec![interior.point.clone()]);
        }
        let Some(mut ellipsoid) =
            Ellipsoid::analytic(interior, self.problem.compiled(), &self.subproblems.settings.deadline)?
        else {
            self.is_curtailed.store(true, Ordering::Relaxed);
            return Ok(vec![interior.point.clone()]);
        };
        if self.options.region == Region::Ball {
            ellipsoid = Ellipsoid::chebyshev(interior);
        }
        let mut starts = Vec::new();
        match &self.parts {
            Some(Parts::Quadratic { objective, .. }) => {
                starts = self.on_ellipsoids(objective, interior, &ellipsoid)?
            }
            parts => {
                let mut expands_whole = self.options.has_extras;
                match parts {
                    Some(Parts::General { g, f, is_f_convex: true }) => {
                        starts = self.by_comax(g, f, interior, &ellipsoid)?
                    }
                    Some(_) => expands_whole = true,
                    None => {}
                }
                let model = &self.problem.compiled().model;
                if let Some(whole) = (expands_whole && !self.is_late())
                    .then(|| Taylor::new(model, model.objective(), &ellipsoid.centre))
                    .flatten()
                {
                    starts.extend(self.on_ellipsoids(&whole, interior, &ellipsoid)?);
                }
            }
        }
        if self.options.has_extras && self.options.radii.is_none() {
            starts.extend(self.extremes()?);
        }
        starts.extend(starts.is_empty().then_some(ellipsoid.centre));
        Ok(self.distinct(starts))
    }

    /// For a small set that is not a box: the points at which each variable is largest. An ellipsoid
    /// knows nothing of a long, thin corner.
    fn extremes(&self) -> Result<Vec<Vec<f64>>, Error> {
        let (set, mut points) = (self.subproblems.set, Vec::new());
        let is_worthwhile = self.subproblems.closed_form.is_none()
            && set.bounds().len() <= FEW_VARIABLES
            && set.nonzeros() <= SMALL;
        for slot in (0..set.bounds().len()).take_while(|_| is_worthwhile && !self.is_late()) {
            let farthest = set.clone().with_objective(-Affine::unknown(slot));
            points.extend(self.subproblems.solve(&farthest)?.map(|found| found.point));
        }
        Ok(points)
    }

    /// Section 3, steps 1 and 3 to 6.
    fn by_comax(
        &self,
        g: &FlatModel,
        f: &FlatModel,
        interior: &Interior,
        ellipsoid: &Ellipsoid,
    ) -> Result<Vec<Vec<f64>>, Error> {
        // A convex problem that the solver cannot take only costs the start some of its promise.
        let lowest = |model: &FlatModel| {
            self.subproblems
                .solve(model)
                .ok()
                .flatten()
                .map_or_else(|| ellipsoid.centre.clone(), |found| found.point)
        };
        let tilt = if g.objective().is_constant() {
            Affine::default()
        } else {
            g.tape().gradient(g.objective(), &g.tape().values(&lowest(g)))
        };
        let tilted = f.clone().with_objective(f.objective() - &tilt);
        // A quadratic is its own expansion, around whichever point.
        let anchor =
            if f.tape().is_quadratic(f.objective()) { ellipsoid.centre.clone() } else { lowest(&tilted) };
        let expansion = || Taylor::new(&tilted, &-tilted.objective(), &anchor);
        let Some(expansion) = (!self.is_late()).then(expansion).flatten() else {
            return Ok(Vec::new());
        };
        let linear = Parts::General { g: self.subproblems.set.clone(), f: tilted, is_f_convex: true };
        let middles = self.distinct(self.on_ellipsoids(&expansion, interior, ellipsoid)?);
        middles.into_iter().map(|middle| Ok(self.climb(&linear, middle, MAX_JUMPS)?.point)).collect()
    }

    /// Subproblems 3 to 5, for each outer radius.
    fn on_ellipsoids(
        &self,
        model: &Taylor,
        interior: &Interior,
        ellipsoid: &Ellipsoid,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (axes, deadline) = (ellipsoid.axes.as_ref(), &self.subproblems.settings.deadline);
        let slopes = dense::times(axes.transpose(), model.at(&ellipsoid.centre).1.as_ref());
        let hessian = dense::product_before(deadline, model.hessian.as_ref(), axes)
            .and_then(|half| dense::product_before(deadline, axes.transpose(), half.as_ref()))
            .filter(|hessian| dense::has_time_for_eigen(deadline, hessian.as_ref()));
        self.is_curtailed.fetch_or(hessian.is_none(), Ordering::Relaxed);
        let Some(region) = hessian.and_then(|hessian| TrustRegion::new(&hessian, &slopes)) else {
            return Ok(Vec::new());
        };
        let point = |u: &Col<f64>| ellipsoid.point(&dense::times(region.eigenvectors.as_ref(), u.as_ref()));
        let inner = interior.last_inside(&ellipsoid.centre, &point(&region.minimiser(1.0)));
        let (sides, (rungs, leanings)) = (
            interior.sides.len() as f64,
            if self.is_thorough || self.has_closed_form() { LONG_LADDER } else { SHORT_LADDER },
        );
        let (stated, enclosing) = (1.0 + 2.0 / sides.sqrt(), sides + 2.0 * sides.sqrt());
        let radii = match &self.options.radii {
            Some(radii) => radii.clone(),
            None if self.options.has_extras => (0..rungs)
                .map(|rung| stated * (enclosing / stated).powf(f64::from(rung) / f64::from(rungs)))
                .collect(),
            None => vec![stated],
        };
        let mut starts = Vec::new();
        for radius in radii.into_iter().take_while(|_| !self.is_late()) {
            let best = region.minimiser(radius);
            starts.extend(
                (starts.is_empty() || !self.options.has_extras)
                    .then(|| interior.last_inside(&inner, &point(&best))),
            );
            // A quadratic over a ball has at most one other local minimum, across the lowest eigenvector.
            let shifts = (1..=leanings.min(best.nrows() - 1))
                .flat_map(|axis| [(axis, 0.7 * radius), (axis, -0.7 * radius)]);
            for (axis, shift) in [(0, 0.0), (0, -2.0 * best[0])]
                .into_iter()
                .chain(shifts)
                .filter(|_| self.options.has_extras && !self.is_late())
            {
                let mut outer = best.clone();
                outer[axis] += shift;
                starts.extend(self.subproblems.nearest(&point(&outer))?);
            }
        }
        Ok(starts)
    }

    pub fn distinct(&self, points: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let mut kept: Vec<Vec<f64>> = Vec::new();
        for point in points {
            let steps = self.subproblems.set.step_lengths(&point);
            let distance = |other: &Vec<f64>| {
                largest_magnitude(point.iter().zip(other).zip(&steps).map(|((a, b), step)| (a - b) / step))
            };
            if kept.iter().all(|other| distance(other) > DISTINCT) {
                kept.push(point);
            }
        }
        kept
    }

    /// Stage 2, from a feasible point: the DC algorithm. As an extra, it linearises ahead of the
    /// iterate for as long as that gains.
    pub fn climb(&self, parts: &Parts, start: Vec<f64>, max_steps: usize) -> Result<Summit, Error> {
        let mut summit = Summit {
            objective: parts.value(&start).0,
            point: start,
            status: Status::IterationLimit,
            history: Vec::new(),
        };
        let (mut earlier, mut streak) = (summit.point.clone(), 0_u32);
        while summit.history.len() < max_steps {
            let momentum = f64::from(streak.saturating_sub(1)) / f64::from(streak + 2);
            let mut ahead: Vec<_> = summit
                .point
                .iter()
                .zip(&earlier)
                .map(|(now, before)| now + momentum * (now - before))
                .collect();
            self.subproblems.set.clamp_to_bounds(&mut ahead);
            let next = if self.is_late() { None } else { self.subproblems.ascent(parts, &ahead)? };
            let Some((next, (value, size))) = next
                .map(|next| (next.clone(), parts.value(&next)))
                .filter(|(_, (value, _))| value.is_finite())
            else {
                if momentum > 0.0 {
                    streak = 0;
                    continue;
                }
                summit.status = Status::at(&self.subproblems.settings.deadline).unwrap_or(Status::Inaccurate);
                break;
            };
            let gain = summit.objective - value;
            if gain > 0.0 {
                (earlier, summit.objective) = (std::mem::replace(&mut summit.point, next), value);
            }
            summit.history.push(Iteration::new(self.problem.sense() * summit.objective, 0.0, 0.0));
            let has_gained = gain > self.options.tolerance * size;
            if !has_gained && momentum == 0.0 {
                summit.status = Status::LocallySolved;
                break;
            }
            streak = if has_gained && self.options.has_extras { streak + 1 } else { 0 };
        }
        if self.is_curtailed.load(Ordering::Relaxed) {
            summit.status = Status::at(&self.subproblems.settings.deadline).unwrap_or(Status::TimeLimit);
        }
        Ok(summit)
    }
}
