//! The model with a column for each term: linear rows, and links `result = atom(args)`.

mod bundles;
mod convex;
mod link;
mod presolve;
mod probing;
mod quadratics;
mod rewriting;
mod whole;

use std::collections::{BTreeMap, BTreeSet};

use dcp_core::interface::{AtomRef, Compiled, FlatModel, Kind, Row};
use dcp_core::{Affine, Interval, Side};
pub use link::{Link, Role, suits};
pub use whole::Lattice;

/// How a column that is no slot of the model gets its value.
#[derive(Clone)]
enum Recipe {
    Sum(Affine),
    Link(usize),
}

#[derive(Clone, Default)]
pub struct Lifted {
    /// The model as it was rewritten, without the rows that keep variables whole. Its slots are the first columns.
    pub model: FlatModel,
    pub bounds: Vec<Interval>,
    pub objective: Affine,
    pub rows: Vec<Row>,
    /// For the first rows, those of the problem that they are.
    pub origins: Vec<usize>,
    pub links: Vec<Link>,
    /// The columns that only branching keeps whole.
    pub integers: Vec<usize>,
    /// Those, and the columns that can be taken for whole with them.
    pub is_whole: Vec<bool>,
    /// The arguments of the links that are branched on.
    pub branched: Vec<usize>,
    /// The variables that those depend on.
    pub nonconvex_variables: Vec<usize>,
    /// For each column, the rows and the links that hold it.
    pub rows_of: Vec<Vec<usize>>,
    pub links_of: Vec<Vec<usize>>,
    /// Forms of a Boolean column and one other that are at most 0, and are no rows.
    pub implications: Vec<Affine>,
    /// The link of each product of two columns.
    pub monomials: BTreeMap<(usize, usize), usize>,
    /// The number of weights within bundles of terms, which their links do not show.
    pub bundled: usize,
    /// Each variable that only names a formula, with the row of the problem that defines it.
    definitions: Vec<(usize, usize)>,
    recipes: Vec<Recipe>,
    sums: BTreeMap<Vec<(usize, u64)>, usize>,
}

impl Lifted {
    /// With every variable in its place.
    pub fn plain(compiled: &Compiled) -> Self {
        let model = compiled.model.part(compiled.model.objective(), &compiled.continuous_rows(), 0);
        Self::of_model(compiled, model)
    }

    /// In the form that suits a search. Without `has_objective`, all feasible points are as good.
    pub fn for_search(compiled: &Compiled, has_objective: bool) -> Self {
        let objective = if has_objective { compiled.model.objective().clone() } else { Affine::default() };
        let mut model = compiled.model.part(&objective, &compiled.continuous_rows(), 0);
        if model.gather_entropies() {
            model = model.with_spare_variables(0);
        }
        if !compiled.is_mixed_integer() {
            return Self::of_model(compiled, model);
        }
        let ((definitions, bundled), origins) =
            (rewriting::rewrite(&mut model, compiled), compiled.continuous_rows());
        let definitions = definitions.into_iter().map(|(slot, row)| (slot, origins[row])).collect();
        let mut lifted = Self { definitions, bundled, ..Self::of_model(compiled, model) };
        lifted.spread_convex_links();
        lifted.index();
        lifted
    }

    fn of_model(compiled: &Compiled, model: FlatModel) -> Self {
        let mut lifted = Self {
            bounds: model.bounds().to_vec(),
            objective: model.objective().clone(),
            rows: model.rows().to_vec(),
            origins: compiled.continuous_rows(),
            integers: compiled.integers().collect::<BTreeSet<_>>().into_iter().collect(),
            ..Self::default()
        };
        lifted.bounds.resize(model.tape().slots(), Interval::ALL);
        lifted.allow_for_rounding(compiled.rounding_errors());
        for (term, needs) in
            model.tape().terms().zip(model.needed_sides(|_| true).split_off(model.bounds().len()))
        {
            let is_plain = |arg: &Affine| matches!((arg.terms(), arg.offset()), ([(_, 1.0)], 0.0));
            if let Some((a, b)) = term.factors().filter(|(a, b)| is_plain(a) && is_plain(b)) {
                lifted.monomials.insert((a.terms()[0].0, b.terms()[0].0), lifted.links.len());
            }
            let (atom, args) = (term.atom.clone(), term.args.to_vec());
            let link = Link { result: term.slot, atom, args, needs: needs.to_vec(), role: Role::Branched };
            lifted.links.push(if link.is_convex_on(term.ranges) {
                Link { role: Role::Convex, ..link }
            } else {
                link
            });
        }
        lifted.express_jumps();
        let nonconvex: Vec<_> =
            (0..lifted.links.len()).filter(|&index| lifted.links[index].role == Role::Branched).collect();
        let used = model.tape().used_by(nonconvex.iter().flat_map(|&index| &lifted.links[index].args));
        lifted.nonconvex_variables = (0..model.bounds().len()).filter(|&slot| used[slot]).collect();
        lifted.multiply_out(&model);
        for index in nonconvex {
            let args = lifted.give_columns_to_arguments(index);
            if lifted.links[index].atom.kind() == Kind::Norm2 {
                lifted.square_out(index, &args);
            }
        }
        lifted.model = model;
        lifted.index();
        lifted
    }

    /// A row that holds as it was written keeps its points, whatever digits its constants have lost in cancelling.
    fn allow_for_rounding(&mut self, cancellations: Vec<(usize, f64)>) {
        let mut sums = BTreeMap::<usize, f64>::new();
        cancellations
            .into_iter()
            .for_each(|(origin, cancellation)| *sums.entry(origin).or_default() += cancellation);
        let written = self.origins.len();
        for (origin, cancellation) in sums {
            let Ok(index) = self.origins[..written].binary_search(&origin) else { continue };
            let Row { form, equality } = self.rows[index].clone();
            self.origins.extend(equality.then_some(origin));
            self.rows.extend(equality.then(|| Row::nonpositive(-&form - cancellation)));
            self.rows[index] = Row::nonpositive(form - cancellation);
        }
    }

    #[cfg(test)]
    pub fn of_link(link: Link, bounds: &[Interval]) -> Self {
        let mut lifted = Self { links: vec![link], bounds: bounds.to_vec(), ..Self::default() };
        lifted.index();
        lifted
    }

    /// Works out what follows from the rows and the links.
    fn index(&mut self) {
        (self.rows_of, self.links_of) =
            (vec![Vec::new(); self.bounds.len()], vec![Vec::new(); self.bounds.len()]);
        for (index, row) in self.rows.iter().enumerate() {
            row.form.terms().iter().for_each(|&(column, _)| self.rows_of[column].push(index));
        }
        for (index, link) in self.links.iter().enumerate() {
            link.columns().chain([link.result]).for_each(|column| self.links_of[column].push(index));
        }
        let branched = self.links.iter().filter(|link| link.role == Role::Branched).flat_map(Link::columns);
        self.branched = branched.collect::<BTreeSet<_>>().into_iter().collect();
        self.find_whole_columns();
    }

    /// Whether the relaxation depends on the box by more than its bounds.
    pub fn is_spatial(&self) -> bool {
        !self.branched.is_empty()
    }

    /// Whether rows say all that there is to say.
    pub fn is_linear(&self) -> bool {
        self.links.iter().all(|link| link.needs.is_empty())
    }

    /// The problem's variables, from values of the columns.
    pub fn variables_at(&self, compiled: &Compiled, columns: &[f64]) -> Vec<f64> {
        let mut point = columns[..self.model.bounds().len()].to_vec();
        compiled.integers().for_each(|slot| point[slot] = point[slot].round());
        self.definitions.iter().for_each(|&(slot, _)| point[slot] = 0.0);
        let slots =
            if self.definitions.is_empty() { Vec::new() } else { compiled.model.tape().values(&point) };
        for &(slot, row) in &self.definitions {
            let form = &compiled.model.rows()[row].form;
            let own =
                form.terms().iter().find(|term| term.0 == slot).map(|term| -form.value(&slots) / term.1);
            point[slot] = own.filter(|value| value.is_finite()).unwrap_or(0.0);
        }
        point
    }

    /// The other way around.
    pub fn columns_at(&self, variables: &[f64]) -> Vec<f64> {
        let mut columns = self.model.tape().values(variables);
        self.definitions.iter().for_each(|&(slot, _)| columns[slot] = 0.0);
        for recipe in &self.recipes {
            columns.push(match recipe {
                Recipe::Sum(sum) => sum.value(&columns),
                Recipe::Link(link) => self.links[*link].value(&columns),
            });
        }
        columns
    }

    fn column(&mut self, recipe: Recipe) -> usize {
        self.recipes.push(recipe);
        self.bounds.push(Interval::ALL);
        self.bounds.len() - 1
    }

    fn link(&mut self, atom: AtomRef, args: Vec<Affine>, needs: Vec<Side>) -> Affine {
        let result = self.column(Recipe::Link(self.links.len()));
        self.links.push(Link { result, atom, args, needs, role: Role::Branched });
        Affine::unknown(result)
    }

    fn give_columns_to_arguments(&mut self, link: usize) -> Vec<Affine> {
        let args: Vec<_> = self.links[link].args.clone().iter().map(|arg| self.in_one_column(arg)).collect();
        self.links[link].args.clone_from(&args);
        args
    }

    /// A sum gets a column of its own, which can be bounded and split.
    fn in_one_column(&mut self, arg: &Affine) -> Affine {
        let [(_, first), _, ..] = *arg.terms() else { return arg.clone() };
        let size = arg.largest_weight().copysign(first);
        let sum = (arg - arg.offset()) * size.recip();
        let key = sum.terms().iter().map(|&(column, weight)| (column, weight.to_bits())).collect();
        let column = *self.sums.entry(key).or_insert(self.bounds.len());
        if column == self.bounds.len() {
            self.column(Recipe::Sum(sum.clone()));
            self.rows.push(Row { form: sum - &Affine::unknown(column), equality: true });
        }
        Affine::unknown(column) * size + arg.offset()
    }
}
