//! Fills a pattern with the numbers at a point.

use super::block::Block;
use super::pattern::{Argument, Bend, DerivativePattern, Link, PlannedTerm, Span, Sum};
use crate::atom::Domain;
use crate::flat::{Tape, Term};
use crate::math::{Affine, triangle};

/// Derivatives on the edge of a domain are taken this far inside it.
const INSIDE: f64 = 1e-30;

/// The storage for the derivatives of one pattern. Call `values`, then `slopes`, then `hessian`.
pub struct Derivatives {
    slots: Vec<f64>,
    /// For each argument: its value, and the slope of its term in it.
    args: Vec<f64>,
    slopes: Vec<f64>,
    gradients: Vec<f64>,
    adjoints: Vec<f64>,
    block: Block,
    /// A direction in the arguments of a term, and its product with the atom's Hessian.
    scratch: [Vec<f64>; 2],
}

impl Derivatives {
    /// For the `tape` that the pattern was made from, as in all that follows.
    pub fn new(pattern: &DerivativePattern, tape: &Tape) -> Self {
        Self {
            slots: vec![0.0; tape.slots()],
            args: vec![0.0; pattern.args.len()],
            slopes: vec![0.0; pattern.args.len()],
            gradients: pattern.weights.clone(),
            adjoints: vec![0.0; tape.slots()],
            block: Block::new(triangle::index(pattern.block_positions.len()).1),
            scratch: Default::default(),
        }
    }

    /// The values of the slots that the pattern needs.
    pub fn slots(&self) -> &[f64] {
        &self.slots
    }

    /// Evaluates the terms at `x`, and sets its defined unknowns. False if one has no value.
    pub fn values(&mut self, pattern: &DerivativePattern, tape: &Tape, x: &mut [f64]) -> bool {
        let (point, defined) = x.split_at_mut(tape.variables());
        self.slots[..point.len()].copy_from_slice(point);
        for (planned, term) in terms(pattern, tape) {
            let args = &mut self.args[planned.args.range()];
            args.iter_mut().zip(term.args).for_each(|(value, form)| *value = form.value(&self.slots));
            let restricts = tape.restricts(term.slot);
            if restricts
                && args
                    .iter()
                    .zip(term.domains())
                    .any(|(&value, domain)| value < 0.0 && domain.is_half_line())
            {
                return false;
            }
            self.slots[term.slot] = term.atom.value(args);
            if !self.slots[term.slot].is_finite() {
                return false;
            }
            for (value, arg) in args.iter().zip(&pattern.args[planned.args.range()]) {
                arg.defined.into_iter().for_each(|number| defined[number as usize] = *value);
            }
            if restricts {
                let on_edge = args
                    .iter_mut()
                    .zip(term.domains())
                    .filter(|pair| pair.1 != Domain::Reals && *pair.0 == 0.0);
                on_edge.for_each(|(value, _)| *value = INSIDE);
            }
        }
        true
    }

    /// Writes the gradient of `objective` and the entries of the Jacobian.
    pub fn slopes(
        &mut self,
        pattern: &DerivativePattern,
        (tape, objective): (&Tape, &Affine),
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) {
        for (planned, term) in terms(pattern, tape) {
            let (own, args) = (planned.args.range(), &pattern.args[planned.args.range()]);
            term.atom.subgradient(&self.args[own.clone()], &mut self.slopes[own.clone()]);
            args.iter().for_each(|arg| self.fill(pattern, arg.sum));
            if !planned.gradient.range().is_empty() {
                self.gradients[planned.gradient.range()].fill(0.0);
                for (arg, index) in args.iter().zip(own) {
                    self.follow(
                        pattern,
                        Link { source: arg.seen, first: arg.first, weight: self.slopes[index] },
                    );
                }
            }
        }
        let structure = &pattern.structure;
        for (row, &sum) in pattern.rows.iter().enumerate() {
            self.fill(pattern, sum);
            jacobian[structure.row(row)].copy_from_slice(&self.gradients[sum.gradient.range()]);
        }
        for (row, arg) in
            structure.definitions.clone().zip(pattern.args.iter().filter(|arg| arg.defined.is_some()))
        {
            let entries = structure.row(row);
            jacobian[entries.start..entries.end - 1]
                .copy_from_slice(&self.gradients[arg.sum.gradient.range()]);
            jacobian[entries.end - 1] = -1.0;
        }
        let (of_variables, of_defined) = gradient.split_at_mut(tape.variables());
        of_defined.fill(0.0);
        self.pull_back(pattern, tape, [(1.0, objective)], |number, slope| {
            of_defined[number] = slope;
            false
        });
        for (slot, slope) in of_variables.iter_mut().enumerate() {
            *slope = if pattern.is_fixed[slot] { 0.0 } else { self.adjoints[slot] };
        }
    }

    /// Writes the entries of the Hessian of a weighted sum of the forms, and its slopes in the defined unknowns.
    pub fn hessian<'a>(
        &mut self,
        pattern: &DerivativePattern,
        tape: &Tape,
        forms: impl IntoIterator<Item = (f64, &'a Affine)>,
        (entries, of_defined): (&mut [f64], &mut [f64]),
    ) {
        of_defined.fill(0.0);
        self.pull_back(pattern, tape, forms, |number, slope| {
            of_defined[number] = slope;
            true
        });
        entries.fill(0.0);
        for (planned, term) in terms(pattern, tape) {
            match planned.bend {
                _ if self.adjoints[term.slot] == 0.0 => {}
                Bend::Never => {}
                Bend::Pairs(products) => self.add_pairs(pattern, (planned, &term), products, entries),
                Bend::Whole(first) => self.add_whole(pattern, (planned, &term), first as usize, entries),
            }
        }
        self.block.drain(&pattern.block_positions, entries);
    }

    #[inline]
    fn fill(&mut self, pattern: &DerivativePattern, Sum { gradient, links }: Sum) {
        if !links.range().is_empty() {
            self.gradients[gradient.range()].copy_from_slice(&pattern.weights[gradient.range()]);
            pattern.links[links.range()].iter().for_each(|&link| self.follow(pattern, link));
        }
    }

    #[inline]
    fn follow(&mut self, pattern: &DerivativePattern, Link { source, first, weight }: Link) {
        for (entry, &target) in source.range().zip(&pattern.targets[first as usize..]) {
            self.gradients[target as usize] += weight * self.gradients[entry];
        }
    }

    /// Finds the slope of a weighted sum in each slot. `at_defined` gets the slope in each defined unknown,
    /// and says whether to go on through its definition.
    fn pull_back<'a>(
        &mut self,
        pattern: &DerivativePattern,
        tape: &Tape,
        forms: impl IntoIterator<Item = (f64, &'a Affine)>,
        mut at_defined: impl FnMut(usize, f64) -> bool,
    ) {
        self.adjoints.fill(0.0);
        forms.into_iter().for_each(|(weight, form)| form.add_to(&mut self.adjoints, weight));
        for (planned, term) in terms(pattern, tape).rev() {
            let adjoint = self.adjoints[term.slot];
            for (index, form) in planned.args.range().zip(term.args).filter(|_| adjoint != 0.0) {
                let (arg, slope) = (&pattern.args[index], adjoint * self.slopes[index]);
                if !arg.seen.range().is_empty()
                    && arg.defined.is_none_or(|number| at_defined(number as usize, slope))
                {
                    form.add_to(&mut self.adjoints, slope);
                }
            }
        }
    }

    fn add_pairs(
        &mut self,
        pattern: &DerivativePattern,
        (planned, term): (&PlannedTerm, &Term),
        products: Span,
        entries: &mut [f64],
    ) {
        let (values, args) = (&self.args[planned.args.range()], &pattern.args[planned.args.range()]);
        for product in &pattern.products[products.range()] {
            let ((a, b), mut direction, mut bends) = (product.args, [0.0; 2], [0.0; 2]);
            direction[b] = 1.0;
            if !term.atom.hessian_product(values, &direction[..values.len()], &mut bends[..values.len()]) {
                continue;
            }
            let weight = self.adjoints[term.slot] * bends[a];
            let part =
                |arg: &Argument| (&pattern.unknowns[arg.seen.range()], &self.gradients[arg.seen.range()]);
            let ((rows, left), (columns, right)) = (part(&args[a]), part(&args[b]));
            let Some(first) = product.first else {
                let placed = |(unknowns, slopes, factor): (&'_ [u32], &'_ [f64], f64)| {
                    let places =
                        unknowns.iter().map(|&unknown| pattern.block_places[unknown as usize] as usize);
                    places.zip(slopes.iter().map(move |slope| factor * slope)).collect::<Vec<_>>().into_iter()
                };
                let factors =
                    [(rows, left, if a == b { weight / 2.0 } else { weight }), (columns, right, 1.0)];
                self.block.add(factors.map(placed));
                continue;
            };
            let mut positions = &pattern.positions[first as usize..];
            for (count, (&column, slope)) in columns.iter().zip(right).enumerate() {
                let (factor, own) =
                    (weight * slope, positions.split_off(..if a == b { count + 1 } else { left.len() }));
                for ((&position, other), &row) in own.unwrap_or_default().iter().zip(left).zip(rows) {
                    entries[position as usize] +=
                        if a != b && row == column { 2.0 } else { 1.0 } * factor * other;
                }
            }
        }
    }

    /// One product with the atom's Hessian for each unknown of the term.
    fn add_whole(
        &mut self,
        pattern: &DerivativePattern,
        (planned, term): (&PlannedTerm, &Term),
        first: usize,
        entries: &mut [f64],
    ) {
        let (values, args, own) =
            (&self.args[planned.args.range()], &pattern.args[planned.args.range()], planned.gradient.range());
        // The Jacobian of the arguments, by the places of the term's unknowns.
        let mut jacobian = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            let places =
                pattern.targets[arg.first as usize..].iter().map(|&target| target as usize - own.start);
            jacobian.extend(
                places.zip(&self.gradients[arg.seen.range()]).map(|(place, &slope)| (place, index, slope)),
            );
        }
        jacobian.sort_unstable_by_key(|entry| (entry.0, entry.1));
        let ([direction, bends], mut done) = (&mut self.scratch, 0);
        bends.resize(values.len(), 0.0);
        for column in jacobian.chunk_by(|a, b| a.0 == b.0) {
            direction.clear();
            direction.resize(values.len(), 0.0);
            column.iter().for_each(|&(_, index, slope)| direction[index] = self.adjoints[term.slot] * slope);
            if !term.atom.hessian_product(values, direction, bends) {
                return;
            }
            done += column.len();
            let positions = &pattern.positions[first + triangle::length(column[0].0)..];
            jacobian[..done].iter().for_each(|&(place, index, slope)| {
                entries[positions[place] as usize] += slope * bends[index]
            });
        }
    }
}

fn terms<'a>(
    pattern: &'a DerivativePattern,
    tape: &'a Tape,
) -> impl DoubleEndedIterator<Item = (&'a PlannedTerm, Term<'a>)> {
    pattern.terms.iter().filter_map(|planned| Some((planned, tape.term(planned.slot)?)))
}

impl DerivativePattern {
    /// About how many operations one call of each method of [`Derivatives`] takes together.
    pub fn work(&self) -> f64 {
        self.work
    }
}
