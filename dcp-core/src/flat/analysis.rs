//! Ranges, domains and curvature by the DCP rules.

use smallvec::SmallVec;

use super::{FlatModel, Row, Tape, Term};
use crate::atom::Side;
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// What is proved about each slot of a tape.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// Holds wherever the bounds and the domain rows do.
    pub ranges: Vec<Interval>,
    /// On the same set.
    pub curvatures: Vec<Curvature>,
}

impl Analysis {
    /// The curvature of a form over the slots.
    pub fn curvature(&self, form: &Affine) -> Curvature {
        let summands = form.terms().iter().map(|&(slot, weight)| self.curvatures[slot].scaled(weight));
        summands.fold(Curvature::Constant, |sum, summand| sum + summand)
    }

    /// Whether the rules prove the set that `row` describes to be convex.
    pub fn is_convex(&self, row: &Row) -> bool {
        let curvature = self.curvature(&row.form);
        if row.equality { curvature.is_affine() } else { curvature.is_convex() }
    }

    /// The composition rule.
    fn compose(&self, term: &Term) -> Curvature {
        let own = term.atom.curvature(term.ranges);
        let through = |(index, arg): (usize, &Affine)| match self.curvature(arg) {
            inner if inner.is_affine() => Curvature::Affine,
            inner => match term.atom.monotonicity(index, term.ranges) {
                Monotonicity::Increasing => inner,
                Monotonicity::Decreasing => -inner,
                _ => Curvature::Unknown,
            },
        };
        term.args.iter().enumerate().map(through).fold(own, |sum, inner| sum + inner)
    }
}

impl FlatModel {
    /// For each slot, the sides on which the objective and the rows that count need its value to be held:
    /// `Under` if they would gain from too low a one. It follows the monotonicity of all that uses the slot.
    pub fn needed_sides(&self, counts: impl Fn(usize) -> bool) -> Vec<SmallVec<[Side; 2]>> {
        let mut needs = vec![SmallVec::new(); self.tape.slots()];
        let require = |needs: &mut [SmallVec<[Side; 2]>], form: &Affine, side: Side| {
            for &(slot, weight) in form.terms() {
                if !needs[slot].contains(&side.through(weight)) {
                    needs[slot].push(side.through(weight));
                }
            }
        };
        let rows = || self.rows.iter().enumerate().filter(|(index, _)| counts(*index)).map(|pair| pair.1);
        require(&mut needs, &self.objective, Side::Under);
        rows().for_each(|row| require(&mut needs, &row.form, Side::Under));
        rows().filter(|row| row.equality).for_each(|row| require(&mut needs, &row.form, Side::Over));
        for term in self.tape.terms().rev() {
            for side in needs[term.slot].clone() {
                for (index, arg) in term.args.iter().enumerate() {
                    let response = term.atom.monotonicity(index, term.ranges);
                    if response != Monotonicity::Decreasing {
                        require(&mut needs, arg, side);
                    }
                    if response != Monotonicity::Increasing {
                        require(&mut needs, arg, side.through(-1.0));
                    }
                }
            }
        }
        needs
    }
}

impl Tape {
    /// The same terms, analysed within other bounds. Also gives the slots of the terms whose domains
    /// these bounds do not imply.
    pub fn analysed_within(&self, bounds: &[Interval]) -> (Self, Analysis, Vec<usize>) {
        let (mut tape, mut rows) = (self.clone(), Row::within(bounds).collect());
        let (analysis, restricted) = analyse(&mut tape, &mut rows, None);
        (tape, analysis, restricted)
    }
}

/// Analyses `tape` within the bounds among `rows`, and appends a row for each domain that they do
/// not imply. Also returns the slot of the term behind each new row.
///
/// `earlier` is an analysed tape with the same frozen terms. Of those, only the ones that a changed bound reaches are
/// analysed again.
pub(crate) fn analyse(
    tape: &mut Tape,
    rows: &mut Vec<Row>,
    earlier: Option<(&Tape, &Analysis)>,
) -> (Analysis, Vec<usize>) {
    let variables = tape.variables();
    let mut ranges = vec![Interval::ALL; variables];
    for (slot, bound) in rows.iter().filter_map(|row| row.as_bound(variables)) {
        tighten(&mut ranges[slot], bound);
    }
    let mut domain_terms = Vec::new();
    // A domain that is a plain bound feeds the ranges of earlier terms too, so those go first.
    for term in tape.terms().filter(|term| tape.restricts(term.slot)) {
        for (_, row) in domain_rows(&term) {
            if let Some((slot, bound)) = row.as_bound(variables)
                && tighten(&mut ranges[slot], bound)
            {
                rows.push(row);
                domain_terms.push(term.slot);
            }
        }
    }
    let mut analysis = Analysis { ranges, curvatures: vec![Curvature::Affine; variables] };
    let mut is_changed = Vec::new();
    if let Some((same, known)) = earlier {
        let slots = tape.copy_frozen_ranges(same);
        if known.ranges[..variables] != analysis.ranges {
            is_changed.extend(known.ranges.iter().zip(&analysis.ranges).map(|(old, new)| old != new));
        }
        analysis.ranges.extend(&known.ranges[variables..slots]);
        analysis.curvatures.extend(&known.curvatures[variables..slots]);
    }
    let known = analysis.ranges.len();
    analysis.ranges.resize(tape.slots(), Interval::ALL);
    analysis.curvatures.resize(tape.slots(), Curvature::Unknown);
    for slot in variables..tape.slots() {
        let is_reached = |term: Term| term.args.iter().flat_map(Affine::terms).any(|own| is_changed[own.0]);
        let is_new = slot >= known || !is_changed.is_empty() && tape.term(slot).is_some_and(is_reached);
        if is_new {
            tape.update_ranges(slot, &analysis.ranges);
        }
        if !is_changed.is_empty() {
            is_changed.push(is_new);
        }
        let Some(term) = tape.term(slot) else { continue };
        for (index, row) in tape.restricts(slot).then(|| domain_rows(&term)).into_iter().flatten() {
            if term.ranges[index].lo() < 0.0 && row.as_bound(variables).is_none() {
                rows.push(row);
                domain_terms.push(slot);
            }
        }
        if is_new {
            analysis.ranges[slot] = term.atom.range(term.ranges);
            analysis.curvatures[slot] = analysis.compose(&term);
        }
    }
    (analysis, domain_terms)
}

fn domain_rows<'a>(term: &'a Term) -> impl Iterator<Item = (usize, Row)> + 'a {
    let restricted = term.domains().enumerate().filter(|(_, domain)| domain.is_half_line());
    restricted.map(|(index, _)| (index, Row::nonpositive(-&term.args[index])))
}

/// Intersects `range` with `bound`, and says whether `bound` cut anything off. Bounds that cross
/// leave one point: the solver, which has both rows, finds the model infeasible.
fn tighten(range: &mut Interval, bound: Interval) -> bool {
    let cuts = bound.lo() > range.lo() || bound.hi() < range.hi();
    *range = Interval::new(range.nearest(bound.lo()), range.nearest(bound.hi()));
    cuts
}
