//! A random model, with any numbers and shapes, is refused or solved. Nothing panics, and no point of
//! a small grid contradicts what is claimed.

#![no_main]

use std::time::Duration;

use dcp::atoms::*;
use dcp::prelude::*;
use dcp::{Conical, CuttingPlane, Error, Point, Simplicial};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const ORDINARY: [f64; 9] = [0.0, 1.0, -1.0, 2.0, -2.0, 0.5, 3.0, -0.25, 1.5];
const EXTREME: [f64; 9] = [1e-9, 1e9, -1e15, 1e25, 1e300, 1e-300, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const LIMIT: Duration = Duration::from_millis(20);

struct Draft<'a> {
    input: Unstructured<'a>,
    nodes: Vec<Expr>,
    is_ordinary: bool,
}

impl Draft<'_> {
    fn number(&mut self) -> Result<f64> {
        let is_extreme = self.input.int_in_range(0..=15)? == 15;
        self.is_ordinary &= !is_extreme;
        self.input.choose(if is_extreme { &EXTREME } else { &ORDINARY }).copied()
    }

    fn node(&mut self) -> Result<Expr> {
        Ok(self.nodes[self.nodes.len() - 1 - self.input.choose_index(self.nodes.len())?].clone())
    }

    fn variable(&mut self, name: &str, shape: &[usize]) -> Result<Variable> {
        let free = Variable::new(name, shape);
        let variable = match self.input.int_in_range(0..=4)? {
            0 => free.with_bounds(-2, 3),
            1 => free.with_bounds(self.number()?, self.number()?),
            2 => free.with_lower(self.number()?),
            3 => free.boolean(),
            _ => free,
        };
        self.nodes.push(Expr::clone(&variable));
        Ok(variable)
    }

    fn grow(&mut self) -> Result<()> {
        let unary: [fn(Expr) -> Expr; 30] = [
            abs,
            pos,
            neg,
            square,
            sqrt,
            exp,
            log,
            entr,
            inv_pos,
            sin,
            cos,
            tanh,
            sigmoid,
            logistic,
            xexp,
            sum,
            max,
            min,
            norm1,
            norm2,
            norm_inf,
            sum_squares,
            log_sum_exp,
            prod,
            cumsum,
            diag,
            ptp,
            harmonic_mean,
            mean,
            transpose,
        ];
        let binary: [fn(Expr, Expr) -> Expr; 9] =
            [maximum, minimum, power, rel_entr, quad_over_lin, quad_form, huber, outer, convolve];
        let (a, b, count) = (self.node()?, self.node()?, self.input.int_in_range(0..=2)?);
        let node = match self.input.int_in_range(0..=15)? {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a / b,
            4 => a.matmul(b),
            5 => a * self.number()? + self.number()?,
            6 => a.pow(self.number()?),
            7 => dcp::constant([self.number()?, self.number()?]),
            8 => a.at(count),
            9 => a.at(count..),
            10 => hstack([a, b]),
            11 => pnorm(a, self.number()?),
            12 => self.input.choose(&binary)?(a, b),
            _ => self.input.choose(&unary)?(a),
        };
        self.nodes.push(node);
        Ok(())
    }
}

fn check(bytes: &[u8]) -> Result<()> {
    let mut draft = Draft { input: Unstructured::new(bytes), nodes: Vec::new(), is_ordinary: true };
    let (method, x, y) =
        (draft.input.int_in_range(0..=8)?, draft.variable("x", &[2])?, draft.variable("y", &[])?);
    for _ in 0..draft.input.int_in_range(0..=8)? {
        draft.grow()?;
    }
    let (mut builder, objective) = (Problem::builder().variable(&x).variable(&y), sum(draft.node()?));
    builder =
        if draft.input.arbitrary()? { builder.maximize(objective) } else { builder.minimize(objective) };
    for _ in 0..draft.input.int_in_range(0..=2)? {
        let relation = draft.input.choose(&[Expr::at_most, Expr::at_least, Expr::equals])?;
        builder = builder.subject_to(relation(&draft.node()?, draft.number()?));
    }
    let Ok(problem) = builder.build() else { return Ok(()) };
    drop((problem.to_string(), problem.to_latex(), problem.explain()));
    let result = match method {
        0 => problem.solve_with(Ccp::new().runs(1).time_limit(LIMIT)),
        1 => problem.solve_with(Ccp::new().time_limit(LIMIT)),
        2 => problem.solve_with(Ccp::textbook().runs(1).time_limit(LIMIT)),
        3 => problem.solve_with(Global::new().local_search(Ccp::new().runs(1)).time_limit(LIMIT)),
        4 => problem.solve_with(Mdcf::new().time_limit(LIMIT)),
        5 => problem.solve_with(Simplicial::new().time_limit(LIMIT)),
        6 => problem.solve_with(Conical::new().time_limit(LIMIT)),
        7 => problem.solve_with(CuttingPlane::new().time_limit(LIMIT)),
        _ => problem.solve_with(Convex::new()),
    };
    if let Ok(best) = &result {
        assert!(
            best.objective().is_finite() && best.point().violations(1e-6).is_empty(),
            "{problem}\n{best}"
        );
    }
    let sense = if problem.is_maximization() { -1.0 } else { 1.0 };
    for cell in (0..125).filter(|_| draft.is_ordinary) {
        let [a, b, c] = [1, 5, 25].map(|stride| [-1.5, 0.0, 0.4, 1.0, 2.5][cell / stride % 5]);
        let point = Point::new(&problem).with(&x, [a, b]).and_then(|point| point.with(&y, c));
        let Ok(rival) = point.and_then(|point| Solution::new(point, Status::Inaccurate, 1e-13)) else {
            continue;
        };
        let allowed = sense * rival.objective() + 1e-3 * rival.objective().abs().max(1.0);
        let is_contradicted = match &result {
            Ok(best) => best.bound().is_some_and(|bound| sense * bound > allowed),
            Err(error) => matches!(error, Error::Infeasible { .. }),
        };
        assert!(!is_contradicted, "method {method}\n{problem}\n{result:?}\nbut {rival}");
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(bytes);
});
