//! Proofs that a convex model is unbounded: a feasible point, and a ray along which no row rises.

use dcp_solver::Deadline;

use super::certificate::{CANCELLED, LEFTOVERS};
use super::{Judge, Reading};
use crate::atom::Layout;
use crate::atoms::primitives::Jump;
use crate::cone::Tally;
use crate::explain::Class;
use crate::flat::FlatModel;
use crate::math::{Affine, FEASIBILITY_TOLERANCE, conjugate_gradients, largest_magnitude};
use crate::model::{Error, Problem};

/// So far out, the rate at which a convex function changes is its last.
const DISTANCE: f64 = 1e100;
/// A row that stays level along a curved cone is believed only if the ray's entries are within this
/// ratio: a smaller one is lost in a sum of squares, and may be all that keeps the ray from being one.
const WIDEST_RATIO: f64 = 1e5;
/// An entry of the ray, or the rate of a form, below this share of the largest is taken for a leftover.
const NEARLY_LEVEL: f64 = 1e-4;
/// Sums that terms only carry, such as a mean, are written out up to this many entries.
const WRITTEN_OUT: usize = 1_000_000;
/// A ray along a curved set is scaled until its longest whole step is each number up to this.
const MOST_WHOLE_STEPS: u32 = 100;

/// A checked proof that the objective falls without limit.
#[derive(Clone, Debug)]
pub struct Unboundedness {
    start: Vec<f64>,
    ray: Vec<f64>,
}

impl Unboundedness {
    /// The error, for a problem whose model holds every point of the one that was proved unbounded,
    /// with no higher objective. None if the problem's own judge refuses the start.
    pub fn into_error(self, problem: &Problem, tolerance: f64) -> Option<Error> {
        let (judge, compiled) = (Judge::new(problem, tolerance), problem.compiled());
        let variables = compiled.model.bounds.len();
        let start = judge.polished(judge.read(&self.start[..variables]), &Default::default());
        let least = NEARLY_LEVEL * largest_magnitude(self.ray[..variables].iter().copied());
        let moving = (0..variables).filter(|&slot| self.ray[slot].abs() > least);
        let variables = moving.map(|slot| compiled.layout.label(slot)).collect();
        judge.is_sharp(&start).then_some(Error::Unbounded { variables })
    }

    /// For a proof about the convex relaxation of a problem with whole variables: the same about the problem, from
    /// its feasible `point`. None unless whole points lie ever farther along the ray.
    pub fn among_integers(&self, problem: &Problem, relaxation: &FlatModel, point: &[f64]) -> Option<Self> {
        let (compiled, judge) = (problem.compiled(), Judge::of_model(relaxation, FEASIBILITY_TOLERANCE));
        let start = relaxation.tape.values(point);
        let largest = largest_magnitude(compiled.integers().map(|slot| self.ray[slot]));
        let holds_in_whole_steps = |steps: u32| {
            let mut ray: Vec<_> = self.ray.iter().map(|step| step * f64::from(steps) / largest).collect();
            compiled.integers().for_each(|slot| ray[slot] = ray[slot].round());
            judge.is_descent_ray(&start, &ray)
        };
        // A polyhedron with rational data has a rational ray if it has any (Meyer, 1974).
        let has_whole_points = largest == 0.0
            || relaxation.convex_class() == Class::Lp
            || (1..=MOST_WHOLE_STEPS).any(holds_in_whole_steps);
        // The relaxation follows `ceil` and `floor` to within 1, which only the objective can forgive.
        let (model, args) = (&compiled.model, compiled.model.tape.terms().flat_map(|term| term.args));
        let is_needed_exactly = model.tape.used_by(model.rows.iter().map(|row| &row.form).chain(args));
        (has_whole_points
            && compiled.jumps().all(|(slot, jump)| jump != Jump::Sign && !is_needed_exactly[slot]))
        .then(|| Self { start: point.to_vec(), ray: self.ray.clone() })
    }
}

impl Judge<'_> {
    /// The proof that a solver's `ray` leads to, from `start`, if any.
    pub(crate) fn unboundedness(
        &self,
        start: &Reading,
        ray: &[f64],
        deadline: &Deadline,
    ) -> Option<Unboundedness> {
        let largest = largest_magnitude(ray.iter().copied());
        let without_leftovers = |share: f64| {
            let entry = |(&step, bounds): (&f64, &crate::math::Interval)| {
                if step.abs() > share * largest && bounds.contains(step * f64::INFINITY) {
                    step / largest
                } else {
                    0.0
                }
            };
            ray.iter().zip(&self.model.bounds).map(entry).collect::<Vec<_>>()
        };
        let mut readings: Vec<_> =
            LEFTOVERS.into_iter().filter(|_| self.is_sharp(start)).map(without_leftovers).collect();
        readings.dedup();
        let readings = readings.into_iter().take_while(|_| !deadline.is_due());
        let mut rays =
            readings.flat_map(|ray| std::iter::successors(Some(ray), |ray| Some(self.levelled(ray))).take(3));
        let ray = rays.find(|ray| self.is_descent_ray(&start.slots, ray))?;
        Some(Unboundedness { start: start.point().to_vec(), ray })
    }

    /// The nearest ray along which each affine row and argument that is nearly level is exactly so.
    fn levelled(&self, ray: &[f64]) -> Vec<f64> {
        let is_nearly_level = |form: &Affine| {
            let rate = self.model.tape.is_affine(form).then(|| change(form, ray));
            rate.is_some_and(|rate| rate.gross > 0.0 && rate.net.abs() <= NEARLY_LEVEL * rate.gross)
        };
        let (tape, mut room) = (&self.model.tape, WRITTEN_OUT);
        let mut written: Vec<_> = (0..tape.variables()).map(Affine::unknown).collect();
        let mut in_full = |form: &Affine, written: &[Affine]| {
            let length: usize = form.terms().iter().map(|term| written[term.0].terms().len()).sum();
            room = room.saturating_sub(length.saturating_sub(form.terms().len()));
            if room > 0 { form.substitute(|slot| &written[slot]) } else { form.clone() }
        };
        for term in tape.terms() {
            let is_carried = term.args.len() == 1
                && term.atom.curvature(term.ranges).is_affine()
                && term.atom.value(&[2.0]) == 2.0;
            written.push(if is_carried {
                in_full(&term.args[0], &written)
            } else {
                Affine::unknown(term.slot)
            });
        }
        let forms: Vec<_> =
            self.model.stated_forms().map(|form| in_full(form, &written)).filter(is_nearly_level).collect();
        let rates = |ray: &[f64]| forms.iter().map(|form| change(form, ray).net).collect::<Vec<_>>();
        let shift = |multipliers: &[f64]| {
            let mut shift = vec![0.0; ray.len()];
            for (form, multiplier) in forms.iter().zip(multipliers) {
                form.terms()
                    .iter()
                    .for_each(|&(slot, weight)| shift[slot] += multiplier * weight * ray[slot].powi(2));
            }
            shift
        };
        let diagonal: Vec<_> = forms.iter().map(|form| change(form, ray).gross.powi(2)).collect();
        let work = forms.iter().map(|form| form.terms().len()).sum();
        let multipliers = conjugate_gradients(|x| rates(&shift(x)), &diagonal, rates(ray), work);
        ray.iter().zip(shift(&multipliers)).map(|(step, shift)| step - shift).collect()
    }

    fn is_descent_ray(&self, start: &[f64], ray: &[f64]) -> bool {
        let [Some((half, _)), Some((whole, magnitudes))] =
            [0.5 * DISTANCE, DISTANCE].map(|distance| self.changes(start, ray, distance))
        else {
            return false;
        };
        let moving = || ray.iter().map(|step| step.abs()).filter(|&step| step > 0.0);
        let is_even = moving().fold(f64::INFINITY, f64::min) * WIDEST_RATIO >= largest_magnitude(moving());
        let recedes = |form: &Affine, equality: bool| {
            let (rate, noise) = (change(form, &whole).net, CANCELLED * change(form, &magnitudes).gross);
            let is_level =
                rate.abs() <= noise && (is_even || noise == 0.0 || self.model.tape.is_affine(form));
            is_level || !equality && rate < -noise
        };
        let (cost, noise) =
            (change(&self.model.objective, &whole).net, change(&self.model.objective, &magnitudes));
        // A fall that slows down, as that of `1 / x` does, may have an end.
        cost < -1e2 * CANCELLED * noise.gross
            && cost < 1.9 * change(&self.model.objective, &half).net
            && self.model.rows.iter().all(|row| recedes(&row.form, row.equality))
    }

    /// By how much each slot changes at `distance` along the ray, and the magnitude at which that is
    /// rounded. None if a term has no value there.
    fn changes(&self, start: &[f64], ray: &[f64], distance: f64) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut changes: Vec<_> = ray.iter().map(|step| distance * step).collect();
        let mut magnitudes = changes.clone();
        for term in self.model.tape.terms() {
            let moved = |arg: &Affine| {
                let net = change(arg, &changes).net;
                if net.abs() <= CANCELLED * change(arg, &magnitudes).gross { 0.0 } else { net }
            };
            let moves: Vec<_> = term.args.iter().map(moved).collect();
            let mut own = 0.0;
            if moves.iter().any(|&step| step != 0.0) {
                let mut args: Vec<_> =
                    term.args.iter().zip(&moves).map(|(arg, step)| arg.value(start) + step).collect();
                term.raise_to_domain(0.0, &mut args);
                own = Some(term.atom.value(&args) - start[term.slot]).filter(|own| own.is_finite())?;
            }
            let is_spectral = matches!(term.atom.layout(), Layout::Symmetric { .. });
            magnitudes.push(if is_spectral { largest_magnitude(moves).max(own.abs()) } else { own });
            changes.push(own);
        }
        Some((changes, magnitudes))
    }
}

fn change(form: &Affine, changes: &[f64]) -> Tally {
    Tally::of(form.terms().iter().map(|&(slot, weight)| weight * changes[slot]))
}
