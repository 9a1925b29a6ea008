//! From a `Problem` to a model as plain data, or to the part of it that a format cannot hold.

mod formulas;
mod polynomial;

use dcp_core::interface::{Literal, LiteralRow, triangle};
use dcp_core::{Affine, Error, Problem};

use self::formulas::Translator;
use self::polynomial::Expander;
use crate::fault::Quoted;
use crate::model::{Block, BlockEntry, Body, Column, Limits, Model, Row};
use crate::names::distinct;

/// What a format holds beyond linear rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Capacity {
    Quadratic { has_ranges: bool },
    Formulas,
    Matrices,
}

pub struct Export {
    /// Its columns are the slots of the problem's variables.
    pub model: Model,
    /// For each row, those of the compiled model that are its lower and its upper limit.
    pub sides: Vec<[Option<usize>; 2]>,
}

/// Why a form cannot be written.
enum Obstacle {
    /// The slot of a term that the format has no way to say.
    Term(usize),
    TooManyProducts,
}

impl Export {
    /// The error names the part that does not fit.
    pub fn new(problem: &Problem, capacity: Capacity) -> Result<Self, String> {
        let mut literal = Literal::new(problem, capacity != Capacity::Formulas)
            .map_err(|error| format!("the model once its sums are written out: {error}"))?;
        let mut rows = std::mem::take(&mut literal.rows);
        rows.extend(domain_rows(&literal, &rows));
        let (mut translator, mut expander) = (Translator::new(literal.tape()), Expander::new(literal.tape()));
        let mut body = |form: &Affine| match capacity {
            Capacity::Formulas => translator.body(form),
            Capacity::Quadratic { .. } => expander.quadratic(form),
            Capacity::Matrices => expander.linear(form),
        };
        let objective =
            body(&literal.objective).map_err(|obstacle| obstacle.named(&literal, "the objective"))?;
        let mut model = Model {
            is_maximization: problem.is_maximization(),
            objective,
            columns: columns(problem, &literal).map_err(|error| format!("the start: {error}"))?,
            ..Model::default()
        };
        let mut sides = Vec::new();
        for row in rows {
            if let Some(block) = (capacity == Capacity::Matrices).then(|| block(&literal, &row)).flatten() {
                model.blocks.push(block);
                continue;
            }
            let body = body(&row.form).map_err(|obstacle| obstacle.named(&literal, &part(problem, &row)))?;
            let (limits, name) = (Limits { lower: row.limits[0], upper: row.limits[1] }, row.name);
            let has_ranges = capacity != Capacity::Quadratic { has_ranges: false };
            if limits.is_range() && (limits.lower > limits.upper || !has_ranges) {
                let (lower, upper) = (Limits::at_least(limits.lower), Limits::at_most(limits.upper));
                model.rows.push(Row { name: format!("{name}.lower"), body: body.clone(), limits: lower });
                model.rows.push(Row { name: format!("{name}.upper"), body, limits: upper });
                sides.extend([[row.sides[0], None], [None, row.sides[1]]]);
            } else {
                model.rows.push(Row { name, body, limits });
                sides.push(row.sides);
            }
        }
        model.formulas = translator.formulas;
        make_distinct(model.columns.iter_mut().map(|column| &mut column.name));
        let blocks = model.blocks.iter_mut().map(|block| &mut block.name);
        make_distinct(model.rows.iter_mut().map(|row| &mut row.name).chain(blocks));
        Ok(Self { model, sides })
    }
}

impl Obstacle {
    fn named(self, literal: &Literal, part: &str) -> String {
        match self {
            Self::Term(slot)
                if literal.tape().term(slot).is_some_and(|term| formulas::is_eigenvalue(&term)) =>
            {
                format!(
                    "{part}, which needs the eigenvalues of a matrix; SDPA holds linear matrix inequalities"
                )
            }
            Self::Term(slot) => format!("`{}` in {part}", literal.source(slot)),
            Self::TooManyProducts => {
                let limit = polynomial::MAX_PRODUCTS;
                format!("{part}: multiplied out, the model is past the limit of {limit} products")
            }
        }
    }
}

fn part(problem: &Problem, row: &LiteralRow) -> String {
    match row.constraint.and_then(|position| problem.constraints().nth(position)) {
        Some(constraint) => format!("the constraint `{constraint}`"),
        None => format!("the condition {}", Quoted(&row.name)),
    }
}

fn columns(problem: &Problem, literal: &Literal) -> Result<Vec<Column>, Error> {
    let column = |(slot, &[lower, upper]): (usize, &[f64; 2])| {
        Column::new(problem.compiled().label(slot), Limits { lower, upper })
    };
    let mut columns: Vec<_> = literal.bounds.iter().enumerate().map(column).collect();
    problem.compiled().integers().for_each(|slot| columns[slot].is_integer = true);
    problem.declared_start()?.into_iter().for_each(|(slot, value)| columns[slot].start = Some(value));
    Ok(columns)
}

/// A row for each domain that the written formulas do not imply.
fn domain_rows(literal: &Literal, rows: &[LiteralRow]) -> Vec<LiteralRow> {
    let tape = literal.tape();
    let is_used = tape.used_by(rows.iter().map(|row| &row.form).chain([&literal.objective]));
    let is_implied =
        |slot: usize| is_used[slot] && tape.term(slot).is_some_and(|term| formulas::keeps_domain(&term));
    let stated = literal.domains.iter().filter(|(slot, _)| !is_implied(*slot));
    stated.map(|(_, form)| LiteralRow::implied("domain".into(), form, [0.0, f64::INFINITY])).collect()
}

/// `weight * lambda_max(M) + rest <= limit` says that `(limit - rest) / weight * I - M` is semidefinite.
fn block(literal: &Literal, row: &LiteralRow) -> Option<Block> {
    let (tape, (&(slot, weight), rest)) = (literal.tape(), row.form.terms().split_last()?);
    let term = tape.term(slot).filter(formulas::is_eigenvalue)?;
    let [other, limit] = if weight > 0.0 { row.limits } else { [row.limits[1], row.limits[0]] };
    let shift = Affine::new(rest.iter().copied(), -limit) * -weight.recip();
    if other.is_finite() || !term.args.iter().chain([&shift]).all(|form| tape.is_affine(form)) {
        return None;
    }
    let (order, mut entries) = (triangle::index(term.args.len()).1, Vec::new());
    for ((i, j), arg) in triangle::indices(order).zip(term.args) {
        let form = if i == j { &shift - arg } else { -arg };
        let summands = form.terms().iter().map(|&(column, weight)| (Some(column), weight));
        let summands = summands.chain([(None, form.offset())]).filter(|summand| summand.1 != 0.0);
        entries.extend(summands.map(|(column, weight)| BlockEntry { at: [i, j], column, weight }));
    }
    Some(Block { name: row.name.clone(), order, entries })
}

fn make_distinct<'a>(names: impl Iterator<Item = &'a mut String>) {
    let mut names: Vec<_> = names.collect();
    let given = names.iter_mut().map(|name| std::mem::take(*name)).collect();
    names.into_iter().zip(distinct(given, &[], usize::MAX)).for_each(|(name, own)| *name = own);
}

/// The constant and the variables of a form, and the terms that are left.
fn split(form: &Affine, variables: usize) -> (Body, &[(usize, f64)]) {
    let (linear, terms) = form.terms().split_at(form.terms().partition_point(|term| term.0 < variables));
    (Body { constant: form.offset(), linear: linear.to_vec(), ..Body::default() }, terms)
}
