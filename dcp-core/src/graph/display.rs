//! The notation of an expression: as it was typed, cut short where it is deep or long.

use std::fmt;

use super::shape::{self, Tuple};
use super::{Expr, Field, Linear, Op, Parameter, Variable};
use crate::notation::{ComplexNumber, Form, Notation, Number};

/// Notation recurses, but no deeper than this.
const MAX_DEPTH: usize = 40;
const MAX_NODES: usize = 300;
/// A longer sum or list shows only its ends.
const MAX_OPERANDS: usize = 60;
/// Data with more entries prints as its name or its shape.
pub(crate) const MAX_NUMBERS: usize = 9;

#[derive(Default)]
struct Writer {
    depth: usize,
    nodes: usize,
}

impl Expr {
    /// The expression as LaTeX for math mode, with `amsmath`.
    ///
    /// Names stay text, whatever characters they hold.
    pub fn to_latex(&self) -> String {
        self.notation().to_latex()
    }

    pub(crate) fn notation(&self) -> Notation {
        Writer::default().operand(self)
    }

    /// The operands of a run of `+` and `-`, or of `*`, `/` and `@`, each with the operator before it.
    pub(crate) fn chain(&self) -> Vec<(char, &Self)> {
        let is_sum = |operator: char| "+-".contains(operator);
        let (mut left, mut operands) = (self, Vec::new());
        while let Some(own) = left.operator().filter(|&own| self.operator().map(is_sum) == Some(is_sum(own)))
        {
            operands.push((own, &left.written().args()[1]));
            left = &left.written().args()[0];
        }
        operands.push(('+', left));
        operands.reverse();
        operands
    }

    fn operator(&self) -> Option<char> {
        Some(match self.written().op() {
            Op::Linear(Linear::Add) => '+',
            Op::Linear(Linear::Subtract) => '-',
            Op::Multiply => '*',
            Op::Divide => '/',
            Op::MatMul => '@',
            _ => return None,
        })
    }
}

impl Writer {
    fn operand(&mut self, expr: &Expr) -> Notation {
        if self.depth >= MAX_DEPTH || self.nodes >= MAX_NODES {
            return omitted();
        }
        self.nodes += 1;
        self.depth += 1;
        let notation = self.node(expr);
        self.depth -= 1;
        notation
    }

    /// The operands with their operators. One mark stands for a run of those that are left out.
    fn operands(&mut self, all: &[(char, &Expr)]) -> (String, Vec<Notation>) {
        let (mut operators, mut parts, mut is_skipping) = (String::new(), Vec::new(), false);
        for (position, &(operator, operand)) in all.iter().enumerate() {
            let is_inner = all.len() > MAX_OPERANDS && (3..all.len() - 1).contains(&position);
            let is_left_out = is_inner || self.nodes >= MAX_NODES && position > 0;
            if !(is_left_out && is_skipping) {
                operators.extend((position > 0).then_some(operator));
                parts.push(if is_left_out { omitted() } else { self.operand(operand) });
            }
            is_skipping = is_left_out;
        }
        (operators, parts)
    }

    fn over(&mut self, form: Form, text: impl ToString, args: &[Expr]) -> Notation {
        Notation::new(form, text, self.items(args))
    }

    fn items(&mut self, items: &[Expr]) -> Vec<Notation> {
        self.operands(&items.iter().map(|item| (',', item)).collect::<Vec<_>>()).1
    }

    fn node(&mut self, expr: &Expr) -> Notation {
        let args = expr.args();
        match expr.op() {
            _ if expr.operator().is_some() => {
                let (operators, parts) = self.operands(&expr.chain());
                Notation::new(Form::Chain, operators, parts)
            }
            Op::Complex if is_small(expr) && matches!(args[0].op(), Op::Constant(_, None)) => {
                let part =
                    |arg: usize, entry: usize| args[arg].numbers().map_or(f64::NAN, |data| data.get(entry));
                let number = |entry: usize| {
                    word(format!("({})", ComplexNumber(part(1, entry), part(2, entry), Number)))
                };
                numbers(&number, expr.dims(), 0)
            }
            Op::Complex => self.node(&args[0]),
            Op::Call("", _) => self.node(&args[1]),
            Op::Power => self.over(Form::Power, "", args),
            Op::Constant(data, None) if is_small(expr) => {
                numbers(&|entry| word(Number(data.get(entry))), expr.dims(), 0)
            }
            Op::Constant(_, None) => word(format!("<data of shape {}>", Tuple(expr.dims()))),
            Op::Variable(info) => word(&info.name),
            Op::Parameter(info) => word(&info.name),
            Op::Named(name) | Op::Constant(_, Some(name)) => word(name),
            Op::Typed(pieces) => Notation::typed(pieces),
            Op::Call(name, axis) => self.call(name, &args[1..], axis_option(*axis)),
            Op::Symmetric | Op::Derived(_) => self.operand(&args[0]),
            Op::QuadForm => self.call("quad_form", args, None),
            Op::Atom(atom, lanes) => self.call(atom.name(), args, axis_option(lanes.0)),
            Op::Linear(linear) => self.linear(linear, expr),
            _ => word("<invalid>"),
        }
    }

    fn linear(&mut self, linear: &Linear, expr: &Expr) -> Notation {
        let (args, lengths) = (expr.args(), Some(format!("{:?}", expr.dims())));
        match linear {
            Linear::Entry(entry) => {
                match Variable::from_expr(&args[0]).filter(|variable| variable.field() != Field::Real) {
                    Some(stored) => Notation::leaf(Form::Code, stored.label(*entry)),
                    None => {
                        let subscript = args[0].subscript(*entry);
                        self.over(
                            Form::Index,
                            subscript.get(1..subscript.len().max(1) - 1).unwrap_or(""),
                            args,
                        )
                    }
                }
            }
            Linear::Slice(selectors) => {
                self.over(Form::Index, listed(&args[0].shown_selectors(selectors)), args)
            }
            Linear::Transpose => self.over(Form::Transpose, "", args),
            Linear::Permute(axes) => self.call("permute_dims", args, Some(format!("{axes:?}"))),
            Linear::Reshape => self.call("reshape", args, lengths),
            Linear::Broadcast => self.call("broadcast_to", args, lengths),
            Linear::Sum(lanes) => self.call("sum", args, axis_option(lanes.0)),
            Linear::Concatenate { axis, .. } => self.call("concatenate", args, axis_option(Some(axis))),
            Linear::Diagonal => self.call("diag", args, None),
            Linear::List => self.over(Form::List, "", args),
            Linear::Negate | Linear::Add | Linear::Subtract => self.over(Form::Negation, "", args),
        }
    }

    fn call(&mut self, name: &str, args: &[Expr], option: Option<String>) -> Notation {
        let option = option.map(|option| Notation::leaf(Form::Code, option));
        Notation::new(Form::Call, name, self.items(args).into_iter().chain(option))
    }
}

fn is_small(data: &Expr) -> bool {
    data.dims().len() <= 2 && data.dims().iter().chain([&data.size()]).all(|&length| length <= MAX_NUMBERS)
}

fn numbers(number: &dyn Fn(usize) -> Notation, shape: &[usize], first: usize) -> Notation {
    let [length, rest @ ..] = shape else { return number(first) };
    let row = |position| numbers(number, rest, first + position * shape::size(rest));
    Notation::new(Form::List, "", (0..*length).map(row))
}

fn word(text: impl ToString) -> Notation {
    Notation::leaf(Form::Word, text)
}

fn omitted() -> Notation {
    Notation::leaf(Form::Omitted, "")
}

fn listed(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

fn axis_option(axis: Option<impl fmt::Display>) -> Option<String> {
    axis.map(|axis| format!("axis = {axis}"))
}

macro_rules! print_as_formula {
    ($($handle:ty),*) => {$(
        impl fmt::Display for $handle {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.notation().fmt(out)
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
