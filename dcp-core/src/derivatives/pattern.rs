//! Where each derivative goes. Nothing here depends on a point.

use std::ops::Range;

use dcp_solver::nonlinear::Structure;
use rustc_hash::FxHashMap;

use crate::atom::Kind;
use crate::flat::{Row, Tape, Term};
use crate::math::{Affine, triangle};

/// An argument of more variables than this gets an unknown of its own, which keeps the Hessian sparse...
const LONG: usize = 32;
/// ...unless there are only so many variables...
const FEW_VARIABLES: usize = 150;
/// ...or the long arguments have at least this share of the entries of a square matrix of their variables.
const DENSE_SHARE: f64 = 1.0 / 3.0;
/// An outer product goes to the dense block if it has at least so many entries, and this share of the block's.
const LARGE_PRODUCT: usize = 200;
const BLOCK_SHARE: f64 = 1.0 / 12.0;
/// The most entries of all gradients, and of all outer products.
const MAX_ENTRIES: usize = 100_000_000;
/// Up to this many unknowns, the entries of the Hessian are looked up in a table.
const TABLE_ORDER: usize = 500;

/// What to differentiate.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The terms.
    pub tape: &'a Tape,
    /// Its gradient is dense.
    pub objective: &'a Affine,
    /// Their gradients are the Jacobian.
    pub rows: &'a [&'a Row],
    /// The variables that count as constants; none if this is empty.
    pub is_fixed: &'a [bool],
    /// Whether long arguments may get unknowns of their own.
    pub may_define: bool,
}

/// A stretch of one of the pattern's vectors.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Adds `weight` times the gradient in `source` to the entries that `targets` lists from `first` on.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub source: Span,
    pub first: u32,
    pub weight: f64,
}

/// The gradient of a form: its own weights, and links to those of its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub gradient: Span,
    pub links: Span,
}

pub(super) struct Argument {
    pub sum: Sum,
    /// The gradient that the term sees: the sum's, or that of the argument's own unknown.
    pub seen: Span,
    /// The number of that unknown among the defined ones.
    pub defined: Option<u32>,
    /// Where `targets` lists the places of `seen` in the term's gradient.
    pub first: u32,
}

pub(super) struct PlannedTerm {
    pub slot: usize,
    pub args: Span,
    /// Empty if nothing reads it.
    pub gradient: Span,
    pub bend: Bend,
}

/// How a term adds to the Hessian.
#[derive(Clone, Copy)]
pub(super) enum Bend {
    Never,
    /// By these `products`.
    Pairs(Span),
    /// By the triangle over its own gradient, whose `positions` begin here.
    Whole(u32),
}

/// The outer product of the gradients of two arguments.
pub(super) struct Product {
    pub args: (usize, usize),
    /// Where its `positions` begin; none for one in the dense block.
    pub first: Option<u32>,
}

/// The fixed patterns of some forms' derivatives, and how to fill them.
#[derive(Default)]
pub struct DerivativePattern {
    /// The rows are the wanted ones, and then the definitions.
    pub structure: Structure,
    pub(super) terms: Vec<PlannedTerm>,
    pub(super) args: Vec<Argument>,
    pub(super) rows: Vec<Sum>,
    /// The unknown of each entry of each gradient, and its constant part.
    pub(super) unknowns: Vec<u32>,
    pub(super) weights: Vec<f64>,
    pub(super) links: Vec<Link>,
    pub(super) targets: Vec<u32>,
    pub(super) products: Vec<Product>,
    /// Positions among the entries of the Hessian.
    pub(super) positions: Vec<u32>,
    /// For each unknown its place in the dense block, and the positions of that block's triangle.
    pub(super) block_places: Vec<u32>,
    pub(super) block_positions: Vec<u32>,
    pub(super) is_fixed: Vec<bool>,
    pub(super) work: f64,
}

impl DerivativePattern {
    /// None if the derivatives would have too many entries.
    pub fn new(wanted: Wanted) -> Option<Self> {
        let may_define = wanted.may_define && wanted.tape.variables() > FEW_VARIABLES;
        let mut pattern = Builder::gradients(wanted, may_define)?;
        let definitions = pattern.args.iter().filter(|arg| arg.defined.is_some());
        let mut held: Vec<_> =
            definitions.flat_map(|arg| &pattern.unknowns[arg.sum.gradient.range()]).collect();
        let entries = held.len();
        held.sort_unstable();
        held.dedup();
        if entries > 0 && entries as f64 >= DENSE_SHARE * (held.len() as f64).powi(2) {
            pattern = Builder::gradients(wanted, false).unwrap_or(pattern);
        }
        pattern.plan_jacobian(wanted);
        pattern.plan_hessian(wanted.tape)?;
        pattern.work += (60 * pattern.terms.len()
            + 3 * (pattern.targets.len() + pattern.positions.len() + pattern.unknowns.len()))
            as f64;
        Some(pattern)
    }

    fn plan_jacobian(&mut self, wanted: Wanted) {
        let (structure, variables) = (&mut self.structure, wanted.tape.variables());
        structure.starts.push(0);
        for row in &self.rows {
            structure.columns.extend_from_slice(&self.unknowns[row.gradient.range()]);
            structure.starts.push(structure.columns.len());
        }
        for (arg, number) in self.args.iter().filter_map(|arg| Some((arg, arg.defined?))) {
            structure.columns.extend_from_slice(&self.unknowns[arg.sum.gradient.range()]);
            structure.columns.push(variables as u32 + number);
            structure.starts.push(structure.columns.len());
        }
        structure.definitions = self.rows.len()..structure.starts.len() - 1;
        structure.variables = variables + structure.definitions.len();
        structure.defined = variables..structure.variables;
        structure.equalities = wanted.rows.iter().map(|row| row.equality).collect();
        structure.equalities.resize(structure.definitions.end, true);
    }

    /// The pairs of arguments between which a term may bend; none if it has too many to take one by one.
    fn pairs<'a>(
        &'a self,
        planned: &PlannedTerm,
        term: &Term,
    ) -> Option<impl Iterator<Item = ((usize, usize), [Span; 2])> + use<'a>> {
        let args = &self.args[planned.args.range()];
        let pairs: &[_] = match (term.atom.kind(), args.len()) {
            (Kind::Maximum | Kind::Minimum | Kind::Abs, _) => &[],
            (Kind::Product, _) => &[(0, 1)],
            (_, 1) => &[(0, 0)],
            (_, 2) => &[(0, 0), (0, 1), (1, 1)],
            _ => return None,
        };
        let spans = pairs.iter().map(|&(a, b)| ((a, b), [args[a].seen, args[b].seen]));
        Some(spans.filter(|(_, spans)| entries_of(*spans) > 0))
    }

    fn plan_hessian(&mut self, tape: &Tape) -> Option<()> {
        let mut entries = Entries::new(self.structure.variables);
        let least_in_block = self.plan_block(tape, &mut entries)?;
        let (mut products, mut positions, mut bends) = (Vec::new(), Vec::new(), Vec::new());
        let mut place = |left: Span, right: Span, is_triangle: bool, positions: &mut Vec<u32>| {
            (positions.len() + entries_of([left, right]) <= MAX_ENTRIES).then_some(())?;
            let (first, left) = (positions.len() as u32, &self.unknowns[left.range()]);
            for (count, &j) in self.unknowns[right.range()].iter().enumerate() {
                let rows = if is_triangle { &left[..=count] } else { left };
                positions.extend(rows.iter().map(|&i| entries.position(i, j)));
            }
            Some(first)
        };
        for (planned, term) in
            self.terms.iter().filter_map(|planned| Some((planned, tape.term(planned.slot)?)))
        {
            let before = products.len();
            let Some(pairs) = self.pairs(planned, &term) else {
                bends.push(Bend::Whole(place(planned.gradient, planned.gradient, true, &mut positions)?));
                continue;
            };
            for (args, spans @ [left, right]) in pairs {
                let is_sparse = entries_of(spans) < least_in_block;
                let first = if is_sparse {
                    Some(place(left, right, args.0 == args.1, &mut positions)?)
                } else {
                    None
                };
                products.push(Product { args, first });
            }
            bends.push(if products.len() > before {
                Bend::Pairs(Span::new(before, products.len()))
            } else {
                Bend::Never
            });
        }
        self.terms.iter_mut().zip(bends).for_each(|(planned, bend)| planned.bend = bend);
        (self.products, self.positions, self.structure.hessian) = (products, positions, entries.list);
        Some(())
    }

    /// Gives the number of entries from which an outer product belongs to the dense block.
    fn plan_block(&mut self, tape: &Tape, entries: &mut Entries) -> Option<usize> {
        let pairs =
            self.terms.iter().filter_map(|planned| self.pairs(planned, &tape.term(planned.slot)?)).flatten();
        let large: Vec<_> =
            pairs.map(|pair| pair.1).filter(|&spans| entries_of(spans) >= LARGE_PRODUCT).collect();
        let mut is_member = vec![false; self.structure.variables];
        for span in large.iter().flatten() {
            self.unknowns[span.range()].iter().for_each(|&unknown| is_member[unknown as usize] = true);
        }
        let members: Vec<_> =
            (0..is_member.len() as u32).filter(|&unknown| is_member[unknown as usize]).collect();
        let least = LARGE_PRODUCT.max((BLOCK_SHARE * (members.len() as f64).powi(2)) as usize);
        let count = large.iter().filter(|&&spans| entries_of(spans) >= least).count();
        if count < 4 {
            return Some(usize::MAX);
        }
        (triangle::length(members.len()) <= MAX_ENTRIES).then_some(())?;
        self.block_places = vec![u32::MAX; is_member.len()];
        members.iter().zip(0..).for_each(|(&unknown, place)| self.block_places[unknown as usize] = place);
        self.block_positions =
            triangle::indices(members.len()).map(|(i, j)| entries.position(members[i], members[j])).collect();
        self.work += (count + 20) as f64 * self.block_positions.len() as f64 / 4.0;
        Some(least)
    }
}

fn entries_of([left, right]: [Span; 2]) -> usize {
    left.range().len() * right.range().len()
}

/// Numbers the distinct entries of the Hessian.
struct Entries {
    order: usize,
    table: Vec<u32>,
    map: FxHashMap<(u32, u32), u32>,
    list: Vec<(u32, u32)>,
}

impl Entries {
    fn new(order: usize) -> Self {
        let table = vec![0; if order <= TABLE_ORDER { order * order } else { 0 }];
        Self { order, table, map: FxHashMap::default(), list: Vec::new() }
    }

    #[inline]
    fn position(&mut self, i: u32, j: u32) -> u32 {
        let (i, j) = (i.min(j), i.max(j));
        let count = match self.table.get_mut(j as usize * self.order + i as usize) {
            Some(count) => count,
            None => self.map.entry((i, j)).or_default(),
        };
        if *count == 0 {
            self.list.push((i, j));
            *count = self.list.len() as u32;
        }
        *count - 1
    }
}

/// Finds the unknowns of each gradient.
struct Builder {
    pattern: DerivativePattern,
    variables: usize,
    /// For each term of the tape.
    gradients: Vec<Span>,
    /// For each unknown, its entry in the newest gradient that has it.
    places: Vec<u32>,
}

impl Builder {
    fn gradients(wanted: Wanted, may_define: bool) -> Option<DerivativePattern> {
        let (tape, variables) = (wanted.tape, wanted.tape.variables());
        let forms = || wanted.rows.iter().map(|row| &row.form);
        let used = tape.used_by(forms().chain([wanted.objective]));
        let mut is_read = vec![false; tape.slots()];
        for form in tape.terms().filter(|term| used[term.slot]).flat_map(|term| term.args).chain(forms()) {
            form.terms().iter().for_each(|term| is_read[term.0] = true);
        }
        let mut is_fixed = wanted.is_fixed.to_vec();
        is_fixed.resize(variables, false);
        let mut builder = Self {
            pattern: DerivativePattern { is_fixed, ..DerivativePattern::default() },
            variables,
            gradients: vec![Span::default(); tape.slots() - variables],
            places: vec![u32::MAX; variables],
        };
        for term in tape.terms().filter(|term| used[term.slot]) {
            builder.term(&term, is_read[term.slot] || term.args.len() > 2, may_define);
            (builder.pattern.targets.len().max(builder.pattern.unknowns.len()) <= MAX_ENTRIES)
                .then_some(())?;
        }
        for form in forms() {
            let sum = builder.sum(form);
            builder.pattern.rows.push(sum);
            (builder.pattern.targets.len().max(builder.pattern.unknowns.len()) <= 2 * MAX_ENTRIES)
                .then_some(())?;
        }
        Some(builder.pattern)
    }

    fn term(&mut self, term: &Term, is_read: bool, may_define: bool) {
        let first_arg = self.pattern.args.len();
        for form in term.args {
            let sum = self.sum(form);
            let mut arg = Argument { sum, seen: sum.gradient, defined: None, first: 0 };
            if may_define && sum.gradient.range().len() > LONG {
                let (unknown, start) = (self.places.len(), self.pattern.unknowns.len());
                self.places.push(u32::MAX);
                let place = self.place(unknown as u32, start);
                self.pattern.weights[place as usize] = 1.0;
                (arg.seen, arg.defined) =
                    (Span::new(start, start + 1), Some((unknown - self.variables) as u32));
            }
            self.pattern.args.push(arg);
        }
        let (args, start) = (first_arg..self.pattern.args.len(), self.pattern.unknowns.len());
        for arg in args.clone().filter(|_| is_read) {
            self.pattern.args[arg].first = self.merge(self.pattern.args[arg].seen, start);
        }
        let gradient = Span::new(start, self.pattern.unknowns.len());
        self.gradients[term.slot - self.variables] = gradient;
        self.pattern.terms.push(PlannedTerm {
            slot: term.slot,
            args: Span::new(args.start, args.end),
            gradient,
            bend: Bend::Never,
        });
    }

    fn sum(&mut self, form: &Affine) -> Sum {
        let (start, first_link) = (self.pattern.unknowns.len(), self.pattern.links.len());
        for &(slot, weight) in form.terms() {
            if let Some(term) = slot.checked_sub(self.variables) {
                let source = self.gradients[term];
                let first = self.merge(source, start);
                self.pattern.links.push(Link { source, first, weight });
            } else if !self.pattern.is_fixed[slot] {
                let place = self.place(slot as u32, start);
                self.pattern.weights[place as usize] += weight;
            }
        }
        Sum {
            gradient: Span::new(start, self.pattern.unknowns.len()),
            links: Span::new(first_link, self.pattern.links.len()),
        }
    }

    /// Gives the gradient that begins at `start` the unknowns of `source`, and lists their places in `targets`.
    fn merge(&mut self, source: Span, start: usize) -> u32 {
        let first = self.pattern.targets.len() as u32;
        for entry in source.range() {
            let place = self.place(self.pattern.unknowns[entry], start);
            self.pattern.targets.push(place);
        }
        first
    }

    #[inline]
    fn place(&mut self, unknown: u32, start: usize) -> u32 {
        let place = &mut self.places[unknown as usize];
        if *place == u32::MAX || (*place as usize) < start {
            *place = self.pattern.unknowns.len() as u32;
            self.pattern.unknowns.push(unknown);
            self.pattern.weights.push(0.0);
        }
        *place
    }
}
