//! From a model as plain data to a `Problem`.

use dcp_core::{Constraint, Error, Expr, Problem, Variable, atoms, constant};
use rustc_hash::{FxHashMap, FxHashSet};
use sprs::TriMat;

use crate::fault::{Fault, Quoted};
use crate::formula::{Formulas, Node, Operator};
use crate::model::{Block, Body, Column, Limits, Model, Row};

/// Up to so many weights, sums are made term by term, and print so. An inner product takes a tenth of the memory.
const READABLE_WEIGHTS: usize = 100_000;

impl Model {
    /// Its first variables are the columns, and its first constraints the rows.
    pub fn into_problem(mut self) -> Result<Problem, Fault> {
        self.restate_bounds()?;
        crate::nl::refuse_negative_bases(&self)?;
        let variables: Vec<_> = self.columns.iter().map(variable).collect();
        let weights: usize = self.bodies().map(|body| body.linear.len() + body.quadratic.len()).sum();
        let parts = Parts {
            nodes: expressions(&self.formulas, &variables),
            variables,
            is_readable: weights <= READABLE_WEIGHTS,
        };
        drop((self.columns, self.formulas));
        let mut builder = parts
            .variables
            .iter()
            .fold(Problem::builder().read_from_file(true), |all, one| all.variable(one));
        builder = match parts.sum(&self.objective) {
            Some(objective) if self.is_maximization => builder.maximize(objective),
            Some(objective) => builder.minimize(objective),
            None => builder,
        };
        builder = builder.subject_to_all(self.rows.into_iter().map(|row| parts.row(row)));
        builder = builder.subject_to_all(self.blocks.into_iter().map(|block| parts.block(block)));
        drop(parts);
        // The place in this crate's source would mean nothing to the user.
        builder.build().map_err(|error| match error {
            Error::InvalidData { culprit, reason, .. } => Fault::invalid(format!("`{culprit}` {reason}")),
            Error::Shape { reason, .. } => Fault::invalid(reason),
            other => Fault::invalid(other.to_string()),
        })
    }

    /// Turns into rows what the bounds of a `Variable` cannot say.
    fn restate_bounds(&mut self) -> Result<(), Fault> {
        let mut taken = None::<FxHashSet<String>>;
        for index in 0..self.columns.len() {
            let Column { ref name, bounds, is_semicontinuous, .. } = self.columns[index];
            let Limits { lower, upper } = bounds;
            let row = |end: &str, linear, limits| Row {
                name: format!("{name}.{end}"),
                body: Body { linear, ..Body::default() },
                limits,
            };
            if is_semicontinuous && !(lower..=upper).contains(&0.0) {
                if !(lower.is_finite() && upper.is_finite()) {
                    let name = Quoted(name);
                    return Err(Fault::unsupported(format!(
                        "the semi-continuous variable {name} needs finite bounds"
                    )));
                }
                let switch = self.columns.len();
                self.rows.push(row("lower", vec![(index, 1.0), (switch, -lower)], Limits::NONNEGATIVE));
                self.rows.push(row("upper", vec![(index, 1.0), (switch, -upper)], Limits::at_most(0.0)));
                let taken =
                    taken.get_or_insert_with(|| self.columns.iter().map(|own| own.name.clone()).collect());
                let mut name = format!("{name}.on");
                while !taken.insert(name.clone()) {
                    name.push('_');
                }
                self.columns.push(Column { is_integer: true, ..Column::new(name, Limits::UNIT) });
                self.columns[index].bounds = Limits { lower: lower.min(0.0), upper: upper.max(0.0) };
            } else if lower > upper {
                // To other tools this model is infeasible, and no mistake.
                self.rows.push(row("upper", vec![(index, 1.0)], Limits::at_most(upper)));
                self.columns[index].bounds = Limits::at_least(lower);
            }
        }
        Ok(())
    }
}

fn variable(column: &Column) -> Variable {
    let mut variable = Variable::scalar(&*column.name);
    if let Some(start) = column.start {
        variable = variable.with_start(start);
    }
    if column.is_binary() {
        return variable.boolean();
    }
    if column.bounds.lower != f64::NEG_INFINITY {
        variable = variable.with_lower(column.bounds.lower);
    }
    if column.bounds.upper != f64::INFINITY {
        variable = variable.with_upper(column.bounds.upper);
    }
    if column.is_integer { variable.integer() } else { variable }
}

struct Parts {
    variables: Vec<Variable>,
    /// For each node of the formulas.
    nodes: Vec<Expr>,
    is_readable: bool,
}

impl Parts {
    fn row(&self, Row { name, body, limits }: Row) -> Constraint {
        let sum = self.sum(&body).unwrap_or_else(|| constant(0));
        let constraint = match limits {
            _ if limits.is_equality() => sum.equals(limits.upper),
            Limits { lower: f64::NEG_INFINITY, upper } => sum.at_most(upper),
            Limits { lower, upper: f64::INFINITY } => sum.at_least(lower),
            Limits { lower, upper } => sum.between(lower, upper),
        };
        if name.is_empty() { constraint } else { constraint.named(name) }
    }

    /// None if the body is empty.
    fn sum(&self, body: &Body) -> Option<Expr> {
        let x = |column: usize| Expr::clone(&self.variables[column]);
        let products = body
            .quadratic
            .iter()
            .map(|&(i, j, weight)| (weight, if i == j { x(i).pow(2) } else { x(i) * x(j) }));
        let linear = body.linear.iter().map(|&(column, weight)| (weight, x(column)));
        let terms = products.chain(linear).filter(|term| term.0 != 0.0);
        let mut sum = body.formula.map(|node| self.nodes[node].clone());
        if self.is_readable || body.linear.len() + body.quadratic.len() <= 2 {
            sum = terms.fold(sum, |sum, (weight, term)| Some(plus(sum, weight, term)));
        } else {
            let (weights, terms): (Vec<_>, Vec<_>) = terms.unzip();
            if !terms.is_empty() {
                sum = Some(plus(sum, 1.0, constant(weights).matmul(terms)));
            }
        }
        match body.constant {
            0.0 => sum,
            number => Some(sum.map_or_else(
                || constant(number),
                |sum| plus(Some(sum), number.signum(), constant(number.abs())),
            )),
        }
    }

    fn block(&self, Block { name, order, entries }: Block) -> Constraint {
        // Only the columns that the block has, or many small blocks would take the square of their size.
        let (mut positions, mut factors) = (FxHashMap::default(), Vec::new());
        for entry in &entries {
            positions.entry(entry.column).or_insert_with(|| {
                factors.push(
                    entry.column.map_or_else(|| constant(1), |column| Expr::clone(&self.variables[column])),
                );
                factors.len() - 1
            });
        }
        let mut weights = TriMat::new((order * order, factors.len()));
        for entry in entries {
            let [i, j] = entry.at;
            weights.add_triplet(i * order + j, positions[&entry.column], entry.weight);
            if i != j {
                weights.add_triplet(j * order + i, positions[&entry.column], entry.weight);
            }
        }
        let matrix = dcp_core::data(format!("F_{name}"), weights).matmul(factors).reshape([order, order]);
        matrix.psd_at_least(0).named(name)
    }
}

fn plus(sum: Option<Expr>, weight: f64, term: Expr) -> Expr {
    let scaled = |weight: f64| if weight == 1.0 { term.clone() } else { weight * &term };
    match sum {
        None if weight == -1.0 => -&term,
        None => scaled(weight),
        Some(sum) if weight < 0.0 => sum - scaled(-weight),
        Some(sum) => sum + scaled(weight),
    }
}

fn expressions(formulas: &Formulas, variables: &[Variable]) -> Vec<Expr> {
    let mut exprs: Vec<Expr> = Vec::with_capacity(formulas.nodes().len());
    for (id, node) in formulas.nodes().iter().enumerate() {
        exprs.push(match *node {
            Node::Number(value) => constant(value),
            Node::Column(column) => Expr::clone(&variables[column]),
            Node::Apply(operator, _) => {
                applied(operator, &formulas.args(id).iter().map(|&arg| &exprs[arg]).collect::<Vec<_>>())
            }
        });
    }
    exprs
}

fn applied(operator: Operator, args: &[&Expr]) -> Expr {
    let (a, b) = (args[0], args[args.len() - 1]);
    match operator {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power | Operator::PowerOfVariable | Operator::PowerOfConstant => a.pow(b),
        Operator::Square => a.pow(2),
        Operator::Less => atoms::pos(a - b),
        Operator::Negate => -a,
        Operator::Sum => args.iter().sum(),
        Operator::Min => atoms::min(args),
        Operator::Max => atoms::max(args),
        Operator::Floor => atoms::floor(a),
        Operator::Ceil => atoms::ceil(a),
        Operator::Abs => atoms::abs(a),
        Operator::Sqrt => atoms::sqrt(a),
        Operator::Exp => atoms::exp(a),
        Operator::Log => atoms::log(a),
        Operator::Sin => atoms::sin(a),
        Operator::Cos => atoms::cos(a),
        Operator::Tanh => atoms::tanh(a),
        Operator::Acosh => atoms::log(a + atoms::sqrt(a - 1) * atoms::sqrt(a + 1)),
        Operator::Tan => atoms::tan(a),
        Operator::Sinh => atoms::sinh(a),
        Operator::Cosh => atoms::cosh(a),
        Operator::Log10 => atoms::log10(a),
        Operator::Asin => atoms::asin(a),
        Operator::Acos => atoms::acos(a),
        Operator::Atan => atoms::atan(a),
        Operator::Asinh => atoms::asinh(a),
        Operator::Atanh => atoms::atanh(a),
        Operator::Atan2 => atoms::atan2(a, b),
    }
}
