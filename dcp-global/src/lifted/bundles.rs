//! A loss over thousands of data points, as a few convex functions of the variables. A relaxation then has a few
//! columns and tangents for it, and not thousands.

use std::collections::BTreeSet;

use dcp_core::interface::{AtomRef, Tape, Term};
use dcp_core::{Affine, Atom, Cones, Curvature, Domain, Interval, Layout};

/// Terms are bundled if there are so many, and so many for each of their variables.
const LEAST_TERMS: (usize, usize) = (200, 8);
/// A term with more arguments is no loss of one data point.
const MOST_ARGUMENTS: usize = 16;

/// Terms with their weights. Their arguments are forms over those of the bundle.
struct Bundle {
    terms: Vec<(f64, AtomRef, Vec<Affine>)>,
    range: Interval,
}

/// Bundles the convex terms of a form that is to be low, in one bundle for each variable. Gives the number of
/// weights that the bundles hide.
pub fn bundle(form: &mut Affine, tape: &mut Tape) -> usize {
    let is_plain = |term: &Term| {
        let count = term.args.len();
        let is_defined = (0..count).all(|index| term.atom.domain(index, count) == Domain::Reals);
        let is_small = count <= MOST_ARGUMENTS && !matches!(term.atom.layout(), Layout::Symmetric { .. });
        is_defined
            && is_small
            && term.args.iter().all(|arg| tape.is_affine(arg))
            && term.atom.curvature(&vec![Interval::ALL; count]) == Curvature::Convex
    };
    let convex = |&(slot, weight): &(usize, f64)| {
        Some((weight, tape.term(slot).filter(|term| weight > 0.0 && is_plain(term))?))
    };
    let terms: Vec<_> = form.terms().iter().filter_map(convex).collect();
    let weights = || terms.iter().flat_map(|own| own.1.args).flat_map(Affine::terms);
    let variables = Vec::from_iter(weights().map(|term| term.0).collect::<BTreeSet<_>>());
    if terms.len() < LEAST_TERMS.0.max(LEAST_TERMS.1 * variables.len()) || variables.is_empty() {
        return 0;
    }
    let hidden = weights().count() + 20 * terms.len();
    let renumbered = |arg: &Affine| {
        Affine::new(
            arg.terms().iter().map(|&(slot, weight)| (variables.partition_point(|&own| own < slot), weight)),
            arg.offset(),
        )
    };
    let bundle = |terms: &[(f64, Term)]| {
        let range =
            |(weight, term): &(f64, Term)| term.atom.range(&vec![Interval::ALL; term.args.len()]) * *weight;
        let own = |(weight, term): &(f64, Term)| {
            (*weight, term.atom.clone(), term.args.iter().map(renumbered).collect())
        };
        Bundle {
            range: terms.iter().map(range).fold(Interval::point(0.0), |sum, own| sum + own),
            terms: terms.iter().map(own).collect(),
        }
    };
    let bundles: Vec<_> = terms.chunks(terms.len().div_ceil(variables.len())).map(bundle).collect();
    terms.iter().for_each(|(weight, term)| form.add_term(term.slot, -weight));
    for bundle in bundles {
        let args = variables.iter().map(|&slot| (Affine::unknown(slot), Interval::ALL));
        form.add_term(tape.push(AtomRef::new(bundle), args), 1.0);
    }
    *form = std::mem::take(form).merged();
    hidden
}

impl Bundle {
    /// Visits each term with the values of its arguments.
    fn visit(&self, point: &[f64], mut visit: impl FnMut(f64, &AtomRef, &[Affine], &[f64])) {
        let mut values = Vec::new();
        for (weight, atom, args) in &self.terms {
            values.clear();
            values.extend(args.iter().map(|arg| arg.value(point)));
            visit(*weight, atom, args, &values);
        }
    }
}

impl Atom for Bundle {
    fn name(&self) -> &str {
        "sum of losses"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn range(&self, _: &[Interval]) -> Interval {
        self.range
    }

    fn value(&self, point: &[f64]) -> f64 {
        let mut sum = 0.0;
        self.visit(point, |weight, atom, _, values| sum += weight * atom.value(values));
        sum
    }

    fn subgradient(&self, point: &[f64], slopes: &mut [f64]) {
        let mut own = Vec::new();
        slopes.fill(0.0);
        self.visit(point, |weight, atom, args, values| {
            own.resize(values.len(), 0.0);
            atom.subgradient(values, &mut own);
            args.iter().zip(&own).for_each(|(arg, slope)| arg.add_to(slopes, weight * slope));
        });
    }

    fn cone_form(&self, variables: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let mut sum = Affine::default();
        for (weight, atom, args) in &self.terms {
            let args: Vec<_> = args.iter().map(|arg| arg.substitute(|own| &variables[own])).collect();
            sum.add_scaled(&atom.cone_form(&args, &vec![Interval::ALL; args.len()], cones)?, *weight);
        }
        Some(sum.merged())
    }
}
