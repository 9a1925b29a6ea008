//! One rule for every expression. At a point, each form `e` gets a convex `over(e)` and a concave
//! `under(e)` that equal it there and enclose it wherever the domain rows hold.
//!
//! A backward pass finds which side of which term is needed and plans it; a forward pass writes
//! the plans to a new tape. Each side of each term is built at most once, and nothing recurses.

mod matrix;
mod plan;
mod slopes;

use dcp_core::interface::primitives::{LargestEigenvalues, MAX, MIN, SQUARE};
use dcp_core::interface::{Analysis, AtomRef, Row, Tape, triangle};
use dcp_core::{Affine, Error, Interval, Monotonicity, Side};

use dcp_local::Position;
use matrix::MatrixPlan;
use plan::{KeptAtom, Plan, Planner};
pub use slopes::TieBreak;

/// An atom may be neither monotone nor even in this many arguments that are not affine.
const MAX_CORNER_ARGUMENTS: usize = 4;

/// Convex and concave stand-ins for some forms.
pub struct Convexified {
    /// Follows the DCP rules. Its first variables are the model's.
    pub tape: Tape,
    /// One for each request.
    pub forms: Vec<Affine>,
    /// Convex rows that keep the linearised terms off their poles, and define the lifted variables.
    pub domain_rows: Vec<Row>,
    /// The value and the step of each variable after the spare ones.
    pub lifted: Vec<(f64, f64)>,
}

/// Estimates each requested form on its side, on a tape with `spare` more variables.
pub fn convexify(
    tape: &Tape,
    analysis: &Analysis,
    at: &Position,
    requests: &[(&Affine, Side)],
    spare: usize,
    ties: TieBreak,
) -> Result<Convexified, Error> {
    let mut planner = Planner::new(tape, analysis, at, ties);
    requests.iter().for_each(|&(form, side)| planner.require(form, side));
    let plans = planner.plan_all()?;
    let matrices = plans.iter().flat_map(|plan| &plan.kept).filter_map(|kept| kept.matrix.as_ref());
    let lifted: usize = matrices.map(|(_, plan)| plan.lifted()).sum();
    let mut writer = Writer {
        at,
        first_lifted: tape.variables() + spare,
        lifted: Vec::new(),
        variables: tape.variables(),
        estimates: vec![Default::default(); tape.slots() - tape.variables()],
        tape: Tape::new(tape.variables() + spare + lifted),
        domain_rows: Vec::new(),
    };
    for plan in plans.into_iter().rev() {
        writer.write(plan)?;
    }
    let forms = requests.iter().map(|&(form, side)| writer.estimate(form, side)).collect();
    Ok(Convexified { tape: writer.tape, forms, domain_rows: writer.domain_rows, lifted: writer.lifted })
}

fn side_index(side: Side) -> usize {
    usize::from(side == Side::Under)
}

struct Writer<'a> {
    at: &'a Position,
    first_lifted: usize,
    lifted: Vec<(f64, f64)>,
    variables: usize,
    /// For each term of the model, its two estimates over the new tape.
    estimates: Vec<[Affine; 2]>,
    tape: Tape,
    domain_rows: Vec<Row>,
}

impl Writer<'_> {
    /// A weighted sum takes each summand from the side that the sign of its weight asks for.
    fn estimate(&self, form: &Affine, side: Side) -> Affine {
        let mut sum = Affine::constant(form.offset());
        for &(slot, weight) in form.terms() {
            match slot.checked_sub(self.variables) {
                Some(term) => sum.add_scaled(&self.estimates[term][side_index(side.through(weight))], weight),
                None => sum.add_term(slot, weight),
            }
        }
        sum.merged()
    }

    fn write(&mut self, plan: Plan) -> Result<(), Error> {
        let mut sum = self.estimate(&plan.linear, plan.side);
        for kept in &plan.kept {
            sum.add_term(self.keep(kept, plan.side.through(kept.weight))?, kept.weight);
        }
        for margin in &plan.margins {
            self.domain_rows.push(Row::nonpositive(-self.estimate(margin, Side::Under)));
        }
        self.estimates[plan.slot - self.variables][side_index(plan.side)] = sum.merged();
        Ok(())
    }

    /// The atom at the worst argument between `under` and `over`, which for a convex or concave
    /// atom is at a corner of that box.
    fn keep(&mut self, kept: &KeptAtom, side: Side) -> Result<usize, Error> {
        if let Some((sign, plan)) = &kept.matrix {
            let entries = self.matrix_above(plan);
            return Ok(self.push(kept.atom.clone(), entries.into_iter().map(|entry| entry * *sign)));
        }
        let mut corners = vec![Vec::with_capacity(kept.args.len())];
        for (arg, response, range) in &kept.args {
            let range = if *response == Monotonicity::Even { &Interval::NONNEGATIVE } else { range };
            let chosen = match response {
                Monotonicity::Increasing => self.estimate(arg, side),
                Monotonicity::Decreasing => self.estimate(arg, side.through(-1.0)),
                Monotonicity::Even => {
                    let magnitudes = [self.estimate(arg, Side::Over), -self.estimate(arg, Side::Under)];
                    Affine::unknown(self.push(MAX, magnitudes))
                }
                _ if corners.len() >= 1 << MAX_CORNER_ARGUMENTS => {
                    return Err(Error::unsupported(format!(
                        "`{}` is not monotone in more than {MAX_CORNER_ARGUMENTS} arguments that are not affine; \
                         give those arguments variables of their own",
                        kept.atom.name()
                    )));
                }
                _ => {
                    let (mut lower, under) = (corners.clone(), self.estimate(arg, Side::Under));
                    let over = self.estimate(arg, Side::Over);
                    lower.iter_mut().for_each(|corner| corner.push((under.clone(), *range)));
                    corners.iter_mut().for_each(|corner| corner.push((over.clone(), *range)));
                    corners.extend(lower);
                    continue;
                }
            };
            corners.iter_mut().for_each(|corner| corner.push((chosen.clone(), *range)));
        }
        let slots: Vec<_> =
            corners.into_iter().map(|corner| self.tape.push(kept.atom.clone(), corner)).collect();
        Ok(match slots[..] {
            [only] => only,
            _ => {
                self.push(if side == Side::Over { MAX } else { MIN }, slots.into_iter().map(Affine::unknown))
            }
        })
    }

    /// The upper triangle of the matrix that `plan` describes.
    fn matrix_above(&mut self, plan: &MatrixPlan) -> Vec<Affine> {
        let mut entries: Vec<_> = plan.entries.iter().map(|entry| self.estimate(entry, Side::Over)).collect();
        // By Gershgorin, an error in an entry is covered by as much on both its diagonal entries.
        for (position, rest) in &plan.loose {
            let free = self.lift(rest.value(self.at.slots()), self.at.slope(rest));
            let error = self.push(
                MAX,
                [self.estimate(rest, Side::Over) - &free, &free - &self.estimate(rest, Side::Under)],
            );
            let (i, j) = triangle::index(*position);
            entries[*position].add_scaled(&free, 1.0);
            [i, j].into_iter().for_each(|k| entries[triangle::position(k, k)].add_term(error, 1.0));
        }
        for vector in &plan.rank_ones {
            if let [(i, only)] = &vector[..] {
                entries[triangle::position(*i, *i)].add_term(self.push(SQUARE, [only.clone()]), 1.0);
                continue;
            }
            // `S >> u u'` is `[[S, u], [u', 1]] >> 0`, here for `u` over its size.
            let size = vector.iter().map(|(_, entry)| self.at.slope(entry)).fold(0.0, f64::max);
            let mut negated = Vec::new();
            for (p, q) in triangle::indices(vector.len()) {
                let entry = self.lift(0.0, 1.0);
                entries[triangle::position(vector[p].0, vector[q].0)].add_scaled(&entry, size * size);
                negated.push(-entry);
            }
            negated.extend(
                vector.iter().map(|(_, entry)| entry * -size.recip()).chain([Affine::constant(-1.0)]),
            );
            let largest = self.push(AtomRef::new(LargestEigenvalues(1.0)), negated);
            self.domain_rows.push(Row::nonpositive(Affine::unknown(largest)));
        }
        entries.into_iter().map(Affine::merged).collect()
    }

    fn lift(&mut self, value: f64, step: f64) -> Affine {
        self.lifted.push((value, step));
        Affine::unknown(self.first_lifted + self.lifted.len() - 1)
    }

    fn push(&mut self, atom: AtomRef, args: impl IntoIterator<Item = Affine>) -> usize {
        self.tape.push(atom, args.into_iter().map(|arg| (arg, Interval::ALL)))
    }
}
