//! Prints an expression as it was typed, cut short where it is deep or long.

use std::fmt::{self, Write};

use super::shape::{self, Tuple};
use super::{Data, Expr, Linear, Op, Parameter, Variable};

/// Printing recurses, but no deeper than this.
const MAX_DEPTH: usize = 40;
const MAX_NODES: usize = 200;
const MAX_NUMBERS: usize = 9;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Product,
    Negation,
    Power,
    Postfix,
}

struct Printer<'a, 'b> {
    out: &'a mut fmt::Formatter<'b>,
    depth: usize,
    nodes: usize,
}

/// The symbol, its precedence, and the least precedence that each operand may have bare.
fn infix(op: &Op) -> Option<(&'static str, [Precedence; 3])> {
    use Precedence::{Negation, Postfix, Power, Product, Sum};
    Some(match op {
        Op::Linear(Linear::Add) => (" + ", [Sum, Sum, Product]),
        Op::Linear(Linear::Subtract) => (" - ", [Sum, Sum, Product]),
        Op::Multiply => (" * ", [Product, Product, Negation]),
        Op::Divide => (" / ", [Product, Product, Negation]),
        Op::MatMul => (" @ ", [Product, Product, Negation]),
        Op::Power => ("^", [Power, Postfix, Negation]),
        _ => return None,
    })
}

fn precedence(expr: &Expr) -> Precedence {
    match expr.op() {
        Op::Linear(Linear::Negate) => Precedence::Negation,
        Op::Constant(Data::Scalar(value), None) if *value < 0.0 => Precedence::Negation,
        op => infix(op).map_or(Precedence::Postfix, |(_, [own, ..])| own),
    }
}

impl Printer<'_, '_> {
    fn operand(&mut self, expr: &Expr, least: Precedence) -> fmt::Result {
        if self.depth >= MAX_DEPTH || self.nodes >= MAX_NODES {
            return self.out.write_str("...");
        }
        let (open, close) = if precedence(expr) < least { ("(", ")") } else { ("", "") };
        self.nodes += 1;
        self.depth += 1;
        self.out.write_str(open)?;
        self.node(expr)?;
        self.depth -= 1;
        self.out.write_str(close)
    }

    fn node(&mut self, expr: &Expr) -> fmt::Result {
        let args = expr.args();
        if let Some((symbol, [_, left, right])) = infix(expr.op()) {
            self.operand(&args[0], left)?;
            self.out.write_str(symbol)?;
            return self.operand(&args[1], right);
        }
        match expr.op() {
            Op::Constant(data, None)
                if expr.size() <= MAX_NUMBERS
                    && expr.dims().len() <= 2
                    && expr.dims().iter().all(|&length| length <= MAX_NUMBERS) =>
            {
                self.numbers(data, expr.dims(), 0)
            }
            Op::Constant(_, None) => write!(self.out, "<data of shape {}>", Tuple(expr.dims())),
            Op::Variable(info) => self.out.write_str(&info.name),
            Op::Parameter(info) => self.out.write_str(&info.name),
            Op::Named(name) | Op::Constant(_, Some(name)) => self.out.write_str(name),
            Op::Call(name, axis) => self.call(name, &args[1..], &axis_suffix(*axis)),
            Op::Symmetric | Op::Derived(_) => self.operand(&args[0], Precedence::Postfix),
            Op::QuadForm => self.call("quad_form", args, ""),
            Op::Atom(atom, lanes) => self.call(atom.name(), args, &axis_suffix(lanes.0)),
            Op::Linear(linear) => self.linear(linear, expr),
            _ => self.out.write_str("<invalid>"),
        }
    }

    fn linear(&mut self, linear: &Linear, expr: &Expr) -> fmt::Result {
        let args = expr.args();
        let postfix = match linear {
            Linear::Entry(entry) => shape::subscript(*entry, args[0].dims()),
            Linear::Slice(selectors) => {
                format!("[{}]", selectors.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
            }
            Linear::Transpose => ".T".into(),
            Linear::Permute(axes) => return self.call("permute_dims", args, &format!(", {axes:?}")),
            Linear::Reshape => return self.call("reshape", args, &format!(", {:?}", expr.dims())),
            Linear::Broadcast => return self.call("broadcast_to", args, &format!(", {:?}", expr.dims())),
            Linear::Sum(lanes) => return self.call("sum", args, &axis_suffix(lanes.0)),
            Linear::Concatenate { axis, .. } => {
                return self.call("concatenate", args, &format!(", axis = {axis}"));
            }
            Linear::Diagonal => return self.call("diag", args, ""),
            Linear::List => return self.list("[", args, "]"),
            Linear::Negate | Linear::Add | Linear::Subtract => {
                self.out.write_char('-')?;
                return self.operand(&args[0], Precedence::Power);
            }
        };
        self.operand(&args[0], Precedence::Postfix)?;
        self.out.write_str(&postfix)
    }

    fn call(&mut self, name: &str, args: &[Expr], suffix: &str) -> fmt::Result {
        self.list(&format!("{name}("), args, &format!("{suffix})"))
    }

    fn list(&mut self, open: &str, items: &[Expr], close: &str) -> fmt::Result {
        self.out.write_str(open)?;
        for (position, item) in items.iter().enumerate() {
            self.out.write_str(if position == 0 { "" } else { ", " })?;
            let exhausted = self.depth >= MAX_DEPTH || self.nodes >= MAX_NODES;
            self.operand(item, Precedence::Sum)?;
            if exhausted {
                break;
            }
        }
        self.out.write_str(close)
    }

    fn numbers(&mut self, data: &Data, shape: &[usize], first: usize) -> fmt::Result {
        let [length, rest @ ..] = shape else { return write!(self.out, "{}", Number(data.get(first))) };
        self.out.write_char('[')?;
        for position in 0..*length {
            self.out.write_str(if position == 0 { "" } else { ", " })?;
            self.numbers(data, rest, first + position * shape::size(rest))?;
        }
        self.out.write_char(']')
    }
}

fn axis_suffix(axis: Option<impl fmt::Display>) -> String {
    axis.map(|axis| format!(", axis = {axis}")).unwrap_or_default()
}

/// A number with an exponent where it would otherwise be long.
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-4..1e9).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// Six significant digits, which is about what a solve gives.
pub struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.5e}", self.0).parse().unwrap_or(self.0);
        Number(rounded + 0.0).fmt(f)
    }
}

macro_rules! print_as_formula {
    ($($handle:ty),*) => {$(
        impl fmt::Display for $handle {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                Printer { out, depth: 0, nodes: 0 }.operand(self, Precedence::Sum)
            }
        }

        impl fmt::Debug for $handle {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, out)
            }
        }
    )*};
}

print_as_formula!(Expr, Variable, Parameter);
