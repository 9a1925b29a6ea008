//! Multiplies the variables of a random start by the factors that the model itself suggests.

use dcp_core::interface::{FlatModel, Term};

const PURE: [&str; 7] = ["exp", "sin", "cos", "tanh", "sigmoid", "logistic", "log_sum_exp"];
/// With more variables than this, they all get one factor.
const FEW: usize = 24;
/// No one move is by more than this power of e.
const FARTHEST: f64 = 40.0;

pub struct Rescaling<'a> {
    model: &'a FlatModel,
    /// The variables that neither their bounds nor the data place.
    free: Vec<usize>,
    /// The slots of the terms such as `exp` and `sin`, whose arguments have no unit.
    pure: Vec<usize>,
}

impl<'a> Rescaling<'a> {
    pub fn new(model: &'a FlatModel, free: Vec<usize>) -> Self {
        let is_pure = |term: &Term| PURE.contains(&term.atom.name());
        Self { model, free, pure: model.tape().terms().filter(is_pure).map(|term| term.slot).collect() }
    }

    /// The logarithm of the size of each argument that has no unit.
    fn logarithms(&self, point: &[f64]) -> Vec<f64> {
        let slots = self.model.tape().values(point);
        let terms = self.pure.iter().filter_map(|&slot| self.model.tape().term(slot));
        terms.flat_map(|term| term.args).map(|arg| arg.value(&slots).abs().ln()).collect()
    }

    fn multiplied(&self, point: &[f64], slots: &[usize], factor: f64) -> Vec<f64> {
        let mut point = point.to_vec();
        slots.iter().for_each(|&slot| point[slot] = self.model.bounds()[slot].nearest(point[slot] * factor));
        point
    }

    /// Moves each variable until the arguments that follow it are about `size()`, unless they are within a factor of
    /// `leeway` of that. So a rate becomes one over the times, and a width suits the abscissae.
    pub fn normalise_arguments(&self, point: &mut Vec<f64>, leeway: f64, mut size: impl FnMut() -> f64) {
        let groups = self.free.chunks(if self.free.len() <= FEW { 1 } else { self.free.len() });
        let mut before = if self.pure.is_empty() { return } else { self.logarithms(point) };
        for group in groups {
            let after = self.logarithms(&self.multiplied(point, group, 1_f64.exp()));
            let follows = |(before, after): &(&f64, f64)| {
                (after - *before).is_finite() && (after - *before).abs() > 0.3
            };
            let add = |(count, level, power), (before, after): (&f64, f64)| {
                (count + 1.0, level + before, power + after - before)
            };
            let (count, level, power) = before.iter().zip(after).filter(follows).fold((0.0, 0.0, 0.0), add);
            let excess = level / count - size().ln();
            if excess.abs() > leeway.ln() && f64::abs(power / count) > 0.3 {
                *point =
                    self.multiplied(point, group, (-excess * count / power).clamp(-FARTHEST, FARTHEST).exp());
                before = self.logarithms(point);
            }
        }
    }

    /// The multiple with the least objective: the factors of a matrix belong at the root of its entries.
    pub fn best_multiple(&self, point: &[f64], value: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let factors = (0..=16)
            .flat_map(|half_decades| [half_decades, -half_decades])
            .skip(1)
            .map(|own| 10_f64.powf(f64::from(own) / 2.0));
        let multiples = factors
            .map(|factor| self.multiplied(point, &self.free, factor))
            .map(|point| (value(&point), point));
        multiples.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }
}
