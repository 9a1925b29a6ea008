//! Functions that are convex for a reason that the DCP rules cannot see.

use std::any::Any;

use dcp_core::interface::{AtomRef, Raised, Term};
use dcp_core::{Affine, Atom, Cones, Curvature, Expr, Interval, Layout, Monotonicity};

/// `sign * f(p - q) + a'p + b'q`, with the arguments `p[0], q[0], p[1], q[1], ...`.
///
/// With `a` and `b` above the slopes of `f`, it rises in `p` and `q`, so it stays convex when
/// they are (Proposition 2.3 (iii)).
pub struct Compensated {
    pub function: AtomRef,
    /// Makes the function convex.
    pub sign: f64,
    /// Those of the differences.
    pub ranges: Vec<Interval>,
    /// None for an argument that is affine, and needs none.
    pub weights: Vec<Option<f64>>,
}

impl Compensated {
    fn weights(&self) -> impl Iterator<Item = f64> {
        self.weights.iter().map(|weight| weight.unwrap_or(0.0))
    }

    fn differences(args: &[f64]) -> Vec<f64> {
        args.chunks(2).map(|pair| pair[0] - pair[1]).collect()
    }

    fn spread(&self, inner: &[f64], outer: &mut [f64]) {
        for (pair, slope) in outer.chunks_mut(2).zip(inner) {
            pair.copy_from_slice(&[self.sign * slope, -self.sign * slope]);
        }
    }
}

impl Atom for Compensated {
    fn name(&self) -> &str {
        self.function.name()
    }

    fn layout(&self) -> Layout {
        Layout::Elementwise { arity: self.weights.len() }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn monotonicity(&self, index: usize, _: &[Interval]) -> Monotonicity {
        self.weights[index].map_or(Monotonicity::Neither, |_| Monotonicity::Increasing)
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        let own = self.function.range(&self.ranges) * self.sign;
        ranges.iter().zip(self.weights()).fold(own, |sum, (range, weight)| sum + *range * weight)
    }

    fn value(&self, args: &[f64]) -> f64 {
        let added: f64 = args.iter().zip(self.weights()).map(|(arg, weight)| arg * weight).sum();
        self.sign * self.function.value(&Self::differences(args)) + added
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let mut inner = vec![0.0; self.ranges.len()];
        self.function.subgradient(&Self::differences(args), &mut inner);
        self.spread(&inner, slopes);
        slopes.iter_mut().zip(self.weights()).for_each(|(slope, weight)| *slope += weight);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let mut inner = vec![0.0; self.ranges.len()];
        let exists = self.function.hessian_product(
            &Self::differences(args),
            &Self::differences(direction),
            &mut inner,
        );
        self.spread(&inner, product);
        exists
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let differences: Vec<_> = args.chunks(2).map(|pair| &pair[0] - &pair[1]).collect();
        let own = self.function.cone_form(&differences, &self.ranges, cones)? * self.sign;
        Some(args.iter().zip(self.weights()).fold(own, |sum, (arg, weight)| sum + &(arg * weight)))
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        self.function.is_smooth(&self.ranges)
    }
}

/// `f(u) + weight * u^2`, convex where the square outweighs the bend of `f` (Proposition 2.3 (i)).
/// It has no cone form.
pub struct Straightened {
    pub function: AtomRef,
    pub weight: f64,
}

impl Atom for Straightened {
    fn name(&self) -> &str {
        self.function.name()
    }

    fn curvature(&self, ranges: &[Interval]) -> Curvature {
        if self.function.bends(ranges[0]).lo() >= -2.0 * self.weight {
            Curvature::Convex
        } else {
            Curvature::Unknown
        }
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        self.function.range(ranges) + ranges[0].abs() * ranges[0].abs() * self.weight
    }

    fn value(&self, args: &[f64]) -> f64 {
        self.function.value(args) + self.weight * args[0] * args[0]
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        self.function.subgradient(args, slopes);
        slopes[0] += 2.0 * self.weight * args[0];
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        let exists = self.function.hessian_product(args, direction, product);
        product[0] += 2.0 * self.weight * direction[0];
        exists
    }
}

/// The formula that a term of one of these atoms stands for.
pub fn shown(term: &Term, args: &[Expr]) -> Option<Expr> {
    let Some(compensated) = (&**term.atom as &dyn Any).downcast_ref::<Compensated>() else {
        return straightened(term.atom, args);
    };
    let is_zero = |index: usize| term.args[index] == Affine::default();
    let difference = |p: usize| match (is_zero(p), is_zero(p + 1)) {
        (_, true) => args[p].clone(),
        (true, _) => -&args[p + 1],
        _ => &args[p] - &args[p + 1],
    };
    let differences: Vec<_> = (0..args.len()).step_by(2).map(difference).collect();
    let own = straightened(&compensated.function, &differences)
        .unwrap_or_else(|| Raised::call(&compensated.function, &differences));
    let added = args.iter().zip(compensated.weights()).filter(|pair| pair.1 != 0.0);
    Some(added.fold(if compensated.sign < 0.0 { -own } else { own }, |sum, (arg, weight)| {
        sum + Raised::number(weight) * arg
    }))
}

fn straightened(atom: &AtomRef, args: &[Expr]) -> Option<Expr> {
    let Straightened { function, weight } = (&**atom as &dyn Any).downcast_ref()?;
    Some(Raised::call(function, args) + Raised::number(*weight) * args[0].pow(2))
}
