//! The model with a column for each term: linear rows, and links `result = atom(args)`.

use std::collections::BTreeMap;

use dcp_core::internals::{AtomRef, Compiled, FlatModel, Kind, Origin, PRODUCT, Row, SQUARE};
use dcp_core::{Affine, Curvature, Interval, Side};

use crate::geometry::outward_range;

/// Quadratics are multiplied out only up to this many products in all.
const MAX_MONOMIALS: usize = 500;
/// A monomial that cancels to this share of its summands is the rounding of a decomposition into squares.
const CANCELLED: f64 = 1e-12;

#[derive(Clone)]
pub struct Link {
    pub result: usize,
    pub atom: AtomRef,
    /// Where the link is not convex, each has one column at most.
    pub args: Vec<Affine>,
    /// The sides on which the model needs the result to be held to the atom: `Under` if a
    /// relaxation would gain from too low a result.
    pub needs: Vec<Side>,
    /// False if other links say the same, and are better to branch on.
    pub is_branched: bool,
}

impl Link {
    /// The ranges of the arguments, within their domains.
    pub fn ranges(&self, bounds: &[Interval]) -> Vec<Interval> {
        let range = |(index, arg): (usize, &Affine)| {
            if self.atom.domain(index, self.args.len()).is_half_line() {
                outward_range(arg, bounds).positive_part()
            } else {
                outward_range(arg, bounds)
            }
        };
        self.args.iter().enumerate().map(range).collect()
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.args.iter().flat_map(Affine::terms).map(|term| term.0)
    }
}

/// Whether a function of this curvature lies beyond its tangents, seen from `side`.
pub fn suits(curvature: Curvature, side: Side) -> bool {
    if side == Side::Under { curvature.is_convex() } else { curvature.is_concave() }
}

#[derive(Default)]
pub struct Lifted {
    /// The first columns are the model's variables.
    pub bounds: Vec<Interval>,
    pub objective: Affine,
    pub rows: Vec<Row>,
    /// For the first rows, those of the model that they are.
    pub origins: Vec<usize>,
    pub links: Vec<Link>,
    pub booleans: Vec<usize>,
    /// The Boolean columns, and the arguments of the links that are not convex.
    pub branched: Vec<usize>,
    /// The variables that those depend on.
    pub nonconvex_variables: Vec<usize>,
    sums: BTreeMap<Vec<(usize, u64)>, usize>,
    monomials: BTreeMap<(usize, usize), usize>,
}

impl Lifted {
    pub fn new(compiled: &Compiled) -> Self {
        let boolean = |row| if let Origin::Boolean(slot) = compiled.origin(row) { Some(slot) } else { None };
        let rows = 0..compiled.model.rows.len();
        let origins: Vec<_> = rows.clone().filter(|&row| boolean(row).is_none()).collect();
        let model = compiled.model.part(&compiled.model.objective, &origins, 0);
        let mut bounds = model.bounds.clone();
        bounds.resize(model.tape.slots(), Interval::ALL);
        let mut lifted = Self {
            bounds,
            objective: model.objective.clone(),
            rows: model.rows.clone(),
            origins,
            links: Vec::new(),
            booleans: rows.filter_map(boolean).collect(),
            branched: Vec::new(),
            nonconvex_variables: Vec::new(),
            sums: BTreeMap::new(),
            monomials: BTreeMap::new(),
        };
        let mut is_nonconvex = Vec::new();
        for (term, needs) in
            model.tape.terms().zip(model.needed_sides(|_| true).split_off(model.bounds.len()))
        {
            is_nonconvex.push(needs.iter().any(|&side| !suits(term.atom.curvature(term.ranges), side)));
            let is_plain = |arg: &Affine| matches!((arg.terms(), arg.offset()), ([(_, 1.0)], 0.0));
            if let Some((a, b)) = term.factors().filter(|(a, b)| is_plain(a) && is_plain(b)) {
                lifted.monomials.insert((a.terms()[0].0, b.terms()[0].0), lifted.links.len());
            }
            lifted.links.push(Link {
                result: term.slot,
                atom: term.atom.clone(),
                args: term.args.to_vec(),
                needs: needs.to_vec(),
                is_branched: true,
            });
        }
        let nonconvex_args =
            lifted.links.iter().zip(&is_nonconvex).filter(|pair| *pair.1).flat_map(|pair| &pair.0.args);
        let used = model.tape.used_by(nonconvex_args);
        lifted.nonconvex_variables = (0..model.bounds.len()).filter(|&slot| used[slot]).collect();
        lifted.multiply_out(&model, &is_nonconvex);
        for index in (0..is_nonconvex.len()).filter(|&index| is_nonconvex[index]) {
            let args: Vec<_> =
                lifted.links[index].args.clone().iter().map(|arg| lifted.in_one_column(arg)).collect();
            if lifted.links[index].atom.kind() == Kind::Norm2 {
                lifted.square_out(index, &args);
            }
            lifted.links[index].args = args;
        }
        let is_open =
            |(index, link): &(usize, &Link)| link.is_branched && is_nonconvex.get(*index) != Some(&false);
        let columns = lifted.links.iter().enumerate().filter(is_open).flat_map(|(_, link)| link.columns());
        let branched: std::collections::BTreeSet<_> =
            columns.chain(lifted.booleans.iter().copied()).collect();
        Self { branched: branched.into_iter().collect(), ..lifted }
    }

    fn column(&mut self) -> usize {
        self.bounds.push(Interval::ALL);
        self.bounds.len() - 1
    }

    fn link(&mut self, atom: AtomRef, args: Vec<Affine>, needs: Vec<Side>) -> Affine {
        let result = self.column();
        self.links.push(Link { result, atom, args, needs, is_branched: true });
        Affine::unknown(result)
    }

    /// A sum gets a column of its own, which can be bounded and split.
    fn in_one_column(&mut self, arg: &Affine) -> Affine {
        let [(_, first), _, ..] = *arg.terms() else { return arg.clone() };
        let size = arg.largest_weight().copysign(first);
        let sum = (arg - arg.offset()) * size.recip();
        let key = sum.terms().iter().map(|&(column, weight)| (column, weight.to_bits())).collect();
        let column = *self.sums.entry(key).or_insert(self.bounds.len());
        if column == self.bounds.len() {
            self.column();
            self.rows.push(Row { form: sum - &Affine::unknown(column), equality: true });
        }
        Affine::unknown(column) * size + arg.offset()
    }

    /// A norm that must be large: its square is a sum of squares, each of which has a secant.
    fn square_out(&mut self, norm: usize, args: &[Affine]) {
        self.links[norm].is_branched = false;
        let mut form = self.link(SQUARE, vec![Affine::unknown(self.links[norm].result)], vec![Side::Under]);
        for arg in args {
            form = form - &self.link(SQUARE, vec![arg.clone()], vec![Side::Over]);
        }
        self.rows.push(Row { form, equality: true });
    }

    /// Ties the quadratic part of each row to its single products, whose envelopes are often tighter.
    fn multiply_out(&mut self, model: &FlatModel, is_nonconvex: &[bool]) {
        let variables = model.bounds.len();
        let forms = model.rows.iter().map(|row| (&row.form, row.equality)).chain([(&model.objective, false)]);
        for (form, is_equality) in forms {
            let factors =
                |&(slot, weight): &(usize, f64)| Some((slot, weight, model.tape.term(slot)?.factors()?));
            let quadratic: Vec<_> = form.terms().iter().filter_map(factors).collect();
            let is_long = |(_, _, (a, b)): &&(usize, f64, (&Affine, &Affine))| {
                a.terms().len() > 1 || b.terms().len() > 1
            };
            let long =
                quadratic.iter().filter(is_long).filter(|term| is_nonconvex[term.0 - variables]).count();
            let work: usize = quadratic.iter().map(|(_, _, (a, b))| a.terms().len() * b.terms().len()).sum();
            if long == 0 || work > 200 * MAX_MONOMIALS {
                continue;
            }
            let mut expansion = dcp_core::internals::QuadraticForm::default();
            let mut tie = Affine::default();
            for &(slot, weight, (a, b)) in &quadratic {
                tie.add_scaled(&expansion.add_product(weight, a, b), 1.0);
                tie.add_term(slot, -weight);
            }
            let monomials = expansion.monomials(CANCELLED);
            let new = monomials.iter().filter(|&&(i, j, _)| !self.monomials.contains_key(&(i, j))).count();
            let columns: std::collections::BTreeSet<_> =
                monomials.iter().flat_map(|&(i, j, _)| [i, j]).collect();
            // A quadratic of low rank is better split along its few directions.
            if self.monomials.len() + new > MAX_MONOMIALS || columns.len() > 3 * long + 1 {
                continue;
            }
            for (i, j, weight) in monomials {
                let sides = [Side::Under.through(weight), Side::Over.through(weight)];
                tie.add_term(self.monomial(i, j, &sides[..1 + usize::from(is_equality)]), weight);
            }
            self.rows.push(Row { form: tie.merged(), equality: true });
        }
    }

    fn monomial(&mut self, i: usize, j: usize, sides: &[Side]) -> usize {
        let index = *self.monomials.entry((i, j)).or_insert(self.links.len());
        if index == self.links.len() {
            let [a, b] = [i, j].map(Affine::unknown);
            if i == j {
                self.link(SQUARE, vec![a], Vec::new())
            } else {
                self.link(PRODUCT, vec![a, b], Vec::new())
            };
        }
        let link = &mut self.links[index];
        link.needs = [Side::Under, Side::Over]
            .into_iter()
            .filter(|side| sides.contains(side) || link.needs.contains(side))
            .collect();
        link.result
    }
}
