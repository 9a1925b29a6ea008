use std::rc::Rc;

use dcp_ccp::interface::last_share;
use dcp_core::interface::Row;
use dcp_core::{Affine, Error, Interval, Method, Problem, Solution};

use super::epigraph::{Epigraph, lifted};
use super::program::at_least;
use super::subdivision::{Simplex, Subdivision};
use crate::geometry::{LinearProgram, between, combination, linear};
use crate::search::{Brancher, Expansion, Ledger, Limits, best_first, limit_options, polished};

/// The apex is so high that the cone is only this much wider at the floor of `g` than at its ceiling.
const FLARE: f64 = 1.25;
/// Keeps the reciprocal of an extension finite.
const LEAST_EXTENSION: f64 = 1e-9;

/// Algorithm 5.2 of Horst and Thoai: branch and bound on cones with outer approximation, for a DC
/// objective on a bounded convex set with an interior.
///
/// It minimises the concave `t - h(x)` over `g(x) <= t`. Each cone keeps the cutting planes of its
/// ancestors.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-1, 2]; minimize x^4 - 2 * x^2 - x; }?;
/// let best = m.solve_with(dcp::Conical::new())?;
/// assert!(best.status() == Status::Optimal && best.scalar(&m.x)? > 1.0);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Conical {
    limits: Limits,
    subdivision: Subdivision,
    is_prismatic: bool,
}

impl Conical {
    /// With bisection of the longest edge.
    pub fn new() -> Self {
        Self::default()
    }

    /// The variant of Remark 5.2, whose apex is at infinity.
    pub fn prismatic() -> Self {
        Self { is_prismatic: true, ..Self::default() }
    }

    /// How a cone or a prism is divided.
    pub fn subdivision(self, subdivision: Subdivision) -> Self {
        Self { subdivision, ..self }
    }
}

limit_options!(Conical);

impl Method for Conical {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let mut ledger = Ledger::new(problem, &self.limits)?;
        let (name, stretch) = if self.is_prismatic {
            ("the prismatic algorithm", None)
        } else {
            ("the conical algorithm", Some(FLARE))
        };
        let set = Epigraph::new(&mut ledger, name, stretch)?;
        let apex = lifted(&set.inner, set.ceiling + (set.ceiling - set.floor) / (FLARE - 1.0));
        let cuts = set
            .program
            .linear
            .iter()
            .map(|row| row.form.clone())
            .chain([set.tangent(&set.inner)])
            .map(Rc::new)
            .collect();
        let root = Cone { base: Simplex::new(&set.program.simplex), cuts };
        let ending = best_first(&mut Cones { options: self, set: &set, apex }, root, &mut ledger)?;
        let ending = polished(ending, &mut ledger)?;
        ledger.conclude(ending, [], &[])
    }
}

struct Cone {
    /// Its section at the ceiling.
    base: Simplex<()>,
    /// The polyhedron `P`, over `(x, t)`.
    cuts: Vec<Rc<Affine>>,
}

struct Cones<'a> {
    options: &'a Conical,
    set: &'a Epigraph,
    apex: Vec<f64>,
}

/// A bound, the point of `P` that gives it, and the weights of the edges there.
type Bounded = (f64, Vec<f64>, Vec<f64>);

impl Cones<'_> {
    /// Equations (59) to (61). Each edge runs from the apex to the floor.
    fn bound_cone(&self, cone: &Cone, ledger: &mut Ledger) -> Bounded {
        let end = |x: &[f64]| between(&self.apex, &lifted(x, self.set.ceiling), FLARE);
        let ends: Vec<_> = cone.base.vertices.iter().map(|vertex| end(&vertex.point)).collect();
        for (vertex, end) in cone.base.vertices.iter().zip(&ends) {
            vertex.note.get_or_init(|| {
                self.set.exit(&self.apex, end).into_iter().for_each(|exit| _ = ledger.offer(&exit.0))
            });
        }
        let along = |edge: usize, share: f64| self.set.objective(&between(&self.apex, &ends[edge], share));
        let extensions: Vec<_> = (0..ends.len())
            .map(|edge| last_share(|share| along(edge, share) >= ledger.threshold).max(LEAST_EXTENSION))
            .collect();
        let mut program =
            LinearProgram::new(&vec![Interval::new(0.0, 1.0); ends.len()]).until(&ledger.deadline);
        program.add(&linear(vec![1.0; ends.len()], -1.0));
        for cut in &cone.cuts {
            let at_apex = at_least(cut, &self.apex);
            program.add(&linear(ends.iter().map(|end| at_least(cut, end) - at_apex), at_apex));
        }
        let mut reach = |extensions: &[f64]| {
            let farthest =
                -program.minimise(&linear(extensions.iter().map(|extension| -extension.recip()), 0.0));
            extensions.iter().map(|extension| farthest.max(0.0) * extension).collect::<Vec<_>>()
        };
        let mut shares = reach(&extensions);
        // Below the floor the split need not hold, so then the cone is cut off level.
        if shares.iter().any(|&share| share > 1.0) {
            shares = reach(&vec![1.0; ends.len()]);
        }
        let bound = shares
            .iter()
            .enumerate()
            .map(|(edge, share)| along(edge, share.min(1.0)))
            .fold(self.set.objective(&self.apex), f64::min);
        let weights = program.point();
        let total: f64 = weights.iter().sum();
        let point = combination(
            weights
                .iter()
                .copied()
                .zip(ends.iter().map(Vec::as_slice))
                .chain([(1.0 - total, &self.apex[..])]),
        );
        (bound, point, weights.iter().map(|weight| weight / total).collect())
    }

    /// Over a simplex, `h` is at most the plane through its values at the vertices.
    fn bound_prism(&self, prism: &Cone, ledger: &mut Ledger) -> Bounded {
        let vertices = &prism.base.vertices;
        vertices.iter().for_each(|vertex| *vertex.note.get_or_init(|| _ = ledger.offer(&vertex.point)));
        let mut bounds = vec![Interval::new(0.0, 1.0); vertices.len()];
        bounds.push(Interval::new(self.set.floor, self.set.ceiling));
        let mut program = LinearProgram::new(&bounds).until(&ledger.deadline);
        program.require(&Row { form: linear(vec![1.0; vertices.len()], -1.0), equality: true });
        let in_weights = |values: Vec<f64>, height: f64| {
            linear(values.iter().map(|value| value - values[0]).chain([height]), values[0])
        };
        for cut in &prism.cuts {
            let height =
                cut.terms().last().filter(|term| term.0 == self.set.inner.len()).map_or(0.0, |term| term.1);
            program.add(&in_weights(
                vertices.iter().map(|vertex| at_least(cut, &lifted(&vertex.point, 0.0))).collect(),
                height,
            ));
        }
        let bound = program.minimise(&in_weights(
            vertices.iter().map(|vertex| -self.set.subtracted(&vertex.point)).collect(),
            1.0,
        ));
        let mut weights = program.point();
        let height = weights.pop().unwrap_or_default();
        (bound, lifted(&prism.base.point(&weights), height), weights)
    }
}

impl Brancher for Cones<'_> {
    type Node = Cone;

    fn expand(&mut self, mut cone: Cone, _: f64, ledger: &mut Ledger) -> Result<Expansion<Cone>, Error> {
        let (bound, farthest, weights) = if self.options.is_prismatic {
            self.bound_prism(&cone, ledger)
        } else {
            self.bound_cone(&cone, ledger)
        };
        if bound >= ledger.threshold {
            return Ok(Expansion::Pruned);
        }
        ledger.offer(&farthest);
        if let Some((boundary, cut)) = self.set.exit(&self.apex, &farthest) {
            ledger.offer(&boundary);
            cone.cuts.push(Rc::new(cut));
        }
        Ok(match cone.base.divide(self.options.subdivision, &weights, &self.set.program.bounds) {
            Some(parts) => Expansion::Split(
                bound,
                parts.into_iter().map(|base| Cone { base, cuts: cone.cuts.clone() }).collect(),
            ),
            None => Expansion::Stuck(bound),
        })
    }

    fn bytes(&self, cone: &Cone) -> usize {
        2 * cone.base.bytes() + size_of_val(&cone.cuts[..])
    }
}
