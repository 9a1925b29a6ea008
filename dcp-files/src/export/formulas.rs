//! Atoms in the operators of NL.

use dcp_core::Affine;
use dcp_core::interface::{Algebra, Kind, Tape, Term};

use super::{Obstacle, split};
use crate::formula::Operator::{self, *};
use crate::formula::{Formulas, NodeId};
use crate::model::Body;

/// The atoms that are one operator.
const OPERATORS: &[(&str, Operator)] = &[
    ("*", Multiply),
    ("abs", Abs),
    ("asinh", Asinh),
    ("atan", Atan),
    ("atan2", Atan2),
    ("ceil", Ceil),
    ("cos", Cos),
    ("cosh", Cosh),
    ("exp", Exp),
    ("floor", Floor),
    ("log", Log),
    ("max", Max),
    ("maximum", Max),
    ("min", Min),
    ("minimum", Min),
    ("sin", Sin),
    ("sinh", Sinh),
    ("sqrt", Sqrt),
    ("tanh", Tanh),
];

pub fn is_eigenvalue(term: &Term) -> bool {
    term.atom.is_built_in() && term.atom.name() == "lambda_max"
}

/// Whether the formula of a term has no value outside its domain, so that no row has to say so.
pub fn keeps_domain(term: &Term) -> bool {
    let is_root = matches!(term.atom.kind(), Kind::Power(exponent) if exponent.fract() != 0.0);
    is_root || matches!(term.atom.name(), "log" | "sqrt" | "entr")
}

pub struct Translator<'a> {
    tape: &'a Tape,
    pub formulas: Formulas,
    /// For each slot so far, its node, or else the slot of the term that keeps it from having one.
    slots: Vec<Result<NodeId, usize>>,
}

impl<'a> Translator<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        Self { tape, formulas: Formulas::default(), slots: Vec::new() }
    }

    pub(super) fn body(&mut self, form: &Affine) -> Result<Body, Obstacle> {
        let (body, terms) = split(form, self.tape.variables());
        let Some(&(last, _)) = terms.last() else { return Ok(body) };
        for slot in self.slots.len()..=last {
            let node = match self.tape.term(slot) {
                Some(term) => self.term(&term),
                None => Ok(self.formulas.column(slot)),
            };
            self.slots.push(node);
        }
        Ok(Body { formula: Some(self.sum(terms, 0.0).map_err(Obstacle::Term)?), ..body })
    }

    fn sum(&mut self, terms: &[(usize, f64)], constant: f64) -> Result<NodeId, usize> {
        let mut summands = Vec::new();
        for &(slot, weight) in terms {
            summands.push(self.formulas.scaled(weight, self.slots[slot]?));
        }
        summands.extend((constant != 0.0).then(|| self.formulas.number(constant)));
        Ok(self.formulas.sum(&summands))
    }

    fn term(&mut self, term: &Term) -> Result<NodeId, usize> {
        let args: Vec<_> =
            term.args.iter().map(|arg| self.sum(arg.terms(), arg.offset())).collect::<Result<_, _>>()?;
        term.atom.is_built_in().then(|| self.formulas.atom(term, &args)).flatten().ok_or(term.slot)
    }
}

impl Formulas {
    fn atom(&mut self, term: &Term, args: &[NodeId]) -> Option<NodeId> {
        let (name, x, last) = (term.atom.name(), *args.first()?, *args.last()?);
        if let Some(&(_, operator)) = OPERATORS.iter().find(|(own, _)| *own == name) {
            return Some(self.apply(operator, args));
        }
        Some(match (name, term.atom.kind(), term.atom.algebra()) {
            (_, Kind::Square, _) => self.with_number(Power, x, 2.0),
            (_, Kind::Power(exponent), _) => self.with_number(Power, x, exponent),
            ("sum" | "pos", ..) => x,
            ("inv_pos", ..) => self.with_number(Power, x, -1.0),
            ("norm2", ..) => self.norm(args, 2.0),
            ("norm_inf" | "pnorm", _, Algebra::Norm(p)) => self.norm(args, p),
            ("geo_mean", _, Algebra::Monomial(weights)) => {
                let factors = args.iter().zip(weights).filter(|factor| factor.1 > 0.0);
                let powers: Vec<_> =
                    factors.map(|(&arg, weight)| self.with_number(Power, arg, weight)).collect();
                powers.into_iter().reduce(|a, b| self.apply(Multiply, &[a, b]))?
            }
            ("quad_over_lin", ..) => {
                let squares =
                    self.sum_of(&args[..args.len() - 1], |own, arg| own.with_number(Power, arg, 2.0));
                self.apply(Divide, &[squares, last])
            }
            ("log_sum_exp", ..) => {
                let sum = self.sum_of(args, |own, arg| own.apply(Exp, &[arg]));
                self.apply(Log, &[sum])
            }
            ("entr", ..) => {
                let product = self.times(x, Log, x);
                self.apply(Negate, &[product])
            }
            // Its argument is the chord of the angle.
            ("asin", ..) => {
                let half_chord = self.scaled(0.5, x);
                let half_angle = self.apply(Asin, &[half_chord]);
                self.scaled(2.0, half_angle)
            }
            ("xexp", ..) => self.times(x, Exp, x),
            ("rel_entr", ..) => self.relative_entropy(x, last),
            ("kl_div", ..) => {
                let summands = [self.relative_entropy(x, last), self.apply(Negate, &[x]), last];
                self.sum(&summands)
            }
            ("sigmoid", ..) => {
                let negated = self.apply(Negate, &[x]);
                let tail = self.apply(Exp, &[negated]);
                let divisor = self.with_number(Add, tail, 1.0);
                self.with_number(Power, divisor, -1.0)
            }
            // `x^2 - pos(abs(x) - m)^2` would cancel far out.
            ("huber", ..) => {
                let size = self.apply(Abs, &[x]);
                let (inner, twice) = (self.apply(Min, &[size, last]), self.scaled(2.0, size));
                let outer = self.apply(Subtract, &[twice, inner]);
                self.apply(Multiply, &[inner, outer])
            }
            ("second_order_cone", ..) => {
                let norm = self.norm(&args[1..], 2.0);
                self.apply(Subtract, &[norm, x])
            }
            ("exponential_cone", ..) => {
                let entropy = self.relative_entropy(args[1], last);
                self.apply(Add, &[x, entropy])
            }
            ("power_cone", ..) => {
                // At (1, 1, 0), the slope in the first coordinate is minus the exponent.
                let mut slopes = [0.0; 3];
                term.atom.subgradient(&[1.0, 1.0, 0.0], &mut slopes);
                let powers =
                    [self.with_number(Power, x, -slopes[0]), self.with_number(Power, args[1], -slopes[1])];
                let sides = [self.apply(Abs, &[last]), self.apply(Multiply, &powers)];
                self.apply(Subtract, &sides)
            }
            _ => return None,
        })
    }

    fn sum_of(&mut self, args: &[NodeId], summand: impl Fn(&mut Self, NodeId) -> NodeId) -> NodeId {
        let summands: Vec<_> = args.iter().map(|&arg| summand(self, arg)).collect();
        self.sum(&summands)
    }

    /// `factor * operator(arg)`.
    fn times(&mut self, factor: NodeId, operator: Operator, arg: NodeId) -> NodeId {
        let value = self.apply(operator, &[arg]);
        self.apply(Multiply, &[factor, value])
    }

    fn relative_entropy(&mut self, x: NodeId, y: NodeId) -> NodeId {
        let ratio = self.apply(Divide, &[x, y]);
        self.times(x, Log, ratio)
    }

    /// For `p` below 1, the arguments are nonnegative.
    fn norm(&mut self, args: &[NodeId], p: f64) -> NodeId {
        let needs_sizes = p >= 1.0 && p % 2.0 != 0.0;
        let sizes: Vec<_> =
            args.iter().map(|&arg| if needs_sizes { self.apply(Abs, &[arg]) } else { arg }).collect();
        if p == f64::INFINITY {
            return self.apply(Max, &sizes);
        }
        let sum = self.sum_of(&sizes, |own, size| own.with_number(Power, size, p));
        if p == 2.0 { self.apply(Sqrt, &[sum]) } else { self.with_number(Power, sum, p.recip()) }
    }
}
