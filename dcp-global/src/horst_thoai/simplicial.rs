use dcp_ccp::interface::Pair;
use dcp_core::interface::Row;
use dcp_core::{Affine, Error, Interval, Method, Problem, Solution};

use super::program::{DcProgram, at_least, at_most};
use super::subdivision::{Simplex, Subdivision};
use crate::geometry::{LinearProgram, linear};
use crate::search::{Brancher, Expansion, Ledger, Limits, best_first, limit_options, polished};

const NAME: &str = "the simplicial algorithm";

/// Algorithm 5.1 of Horst and Thoai: branch and bound on simplices, for a DC objective and DC
/// constraints on a bounded set.
///
/// On each simplex, every `g` is replaced by its tangent at the centre, and every `h` by the plane
/// through its values at the vertices.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-1, 2]; minimize x^4 - 2 * x^2 - x; }?;
/// let best = m.solve_with(dcp::Simplicial::new())?;
/// assert!(best.status() == Status::Optimal && best.scalar(&m.x)? > 1.0);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Simplicial {
    limits: Limits,
    subdivision: Subdivision,
}

impl Simplicial {
    /// With bisection of the longest edge.
    pub fn new() -> Self {
        Self::default()
    }

    /// How a simplex is divided.
    pub fn subdivision(self, subdivision: Subdivision) -> Self {
        Self { subdivision, ..self }
    }
}

limit_options!(Simplicial);

impl Method for Simplicial {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let mut ledger = Ledger::new(problem, &self.limits)?;
        let program = DcProgram::new(problem.compiled(), NAME, DcProgram::bounds(&mut ledger, NAME)?, None)?;
        let ending = best_first(
            &mut Simplices { program: &program, rule: self.subdivision },
            Simplex::new(&program.simplex),
            &mut ledger,
        )?;
        let ending = polished(ending, &mut ledger)?;
        ledger.conclude(ending, 0..problem.compiled().model.rows().len(), &[])
    }
}

struct Simplices<'a> {
    program: &'a DcProgram,
    rule: Subdivision,
}

impl Brancher for Simplices<'_> {
    /// Each vertex notes the values of all `h`.
    type Node = Simplex<Vec<f64>>;

    fn expand(
        &mut self,
        simplex: Self::Node,
        _: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Self::Node>, Error> {
        let DcProgram { tape, objective, constraints, .. } = self.program;
        let (pairs, count): (Vec<&Pair>, _) =
            (std::iter::once(objective).chain(constraints).collect(), simplex.vertices.len());
        let note = |point: &[f64], ledger: &mut Ledger| {
            ledger.offer(point);
            let slots = tape.values(point);
            pairs.iter().map(|pair| at_most(&pair.h, &slots)).collect::<Vec<_>>()
        };
        let heights: Vec<_> = simplex
            .vertices
            .iter()
            .map(|vertex| vertex.note.get_or_init(|| note(&vertex.point, ledger)))
            .collect();
        let centre = simplex.point(&vec![1.0 / count as f64; count]);
        let slots = tape.values(&centre);
        // The program (50), in the weights of the vertices. Measured from the first value, its numbers
        // shrink with the simplex.
        let in_weights = |form: &Affine, less: &dyn Fn(usize) -> f64| {
            let values: Vec<_> =
                (0..count).map(|j| at_least(form, &simplex.vertices[j].point) - less(j)).collect();
            linear(values.iter().map(|value| value - values[0]), values[0])
        };
        let estimate =
            |index: usize| in_weights(&self.program.tangent(&pairs[index].g, &slots), &|j| heights[j][index]);
        let mut program = LinearProgram::new(&vec![Interval::new(0.0, 1.0); count]).until(&ledger.deadline);
        program.require(&Row { form: linear(vec![1.0; count], -1.0), equality: true });
        for row in &self.program.linear {
            let sides = [Some(row.form.clone()), row.equality.then(|| -&row.form)];
            sides.into_iter().flatten().for_each(|form| program.add(&in_weights(&form, &|_| 0.0)));
        }
        (1..pairs.len()).map(estimate).for_each(|form| program.add(&form));
        let bound = program.minimise(&estimate(0));
        let weights = program.point();
        if bound < ledger.threshold {
            ledger.offer(&centre);
            ledger.offer(&simplex.point(&weights));
        }
        Ok(simplex
            .divide(self.rule, &weights, &self.program.bounds)
            .map_or(Expansion::Stuck(bound), |parts| Expansion::Split(bound, parts)))
    }

    fn bytes(&self, simplex: &Self::Node) -> usize {
        simplex.bytes() + 8 * self.program.constraints.len()
    }
}
