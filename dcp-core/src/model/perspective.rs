use crate::atom::{Atom, AtomRef, Domain, Layout};
use crate::atoms::hstack;
use crate::cone::Cones;
use crate::flat::{FlatModel, Flattener, Row, VariableLayout, analyse};
use crate::graph::{Along, Expr, Order, ParameterValues, ToExpr};
use crate::math::{Affine, Curvature, FEASIBILITY_TOLERANCE, Interval, largest_magnitude};
use crate::refusal::Refusal;

/// At `s = 0` the limit is taken from this share of the largest entry of `x`.
const LEAST_SCALE: f64 = 1e-12;

/// `s * f(x / s)`, where `x` stands for all variables of the scalar expression `f`, and the
/// scalar `s` must be nonnegative. At `s = 0` it is the limit.
///
/// `f` must be convex or concave, whatever the bounds of its variables, and hold no parameter.
#[track_caller]
pub fn perspective(f: impl ToExpr, s: impl ToExpr) -> Expr {
    let (f, s) = (f.to_expr().as_real(), s.to_expr());
    if f.error().is_some() || f.size() != 1 {
        return f.misfit(format!("`perspective` takes a scalar function, not {}", f.with_shape()));
    }
    match Perspective::new(&f) {
        Ok((atom, variables)) => Along::all()
            .apply_shared(AtomRef::new(atom), [variables, s.clone()])
            .called("perspective", [f, s]),
        Err(error) => Expr::invalid(error),
    }
}

struct Perspective {
    /// `sign * f` as the objective, which is convex, and the domain of `f` as the rows.
    function: FlatModel,
    sign: f64,
    range: Interval,
}

impl Perspective {
    /// Also returns the vector of the variables, in the order of the slots.
    #[track_caller]
    fn new(f: &Expr) -> Result<(Self, Expr), Refusal> {
        if f.has_parameters() {
            return Err(Refusal::unsupported(format!(
                "`{f}` holds a parameter, which the function of a perspective cannot"
            )));
        }
        let mut order = Order::default();
        let root = order.add(f);
        let mut flattener = Flattener::new(&order, VariableLayout::default())?;
        flattener.visit_all(&ParameterValues::default(), |_| true)?;
        let form = flattener.combine([(root, 0, 1.0)], f)?;
        let crate::flat::Flattened { layout, terms, .. } = flattener.into_state();
        let (mut tape, mut rows): (_, Vec<Row>) =
            (terms.tape, terms.requirements.into_iter().map(|required| required.row).collect());
        let (analysis, _) = analyse(&mut tape, &mut rows, None);
        let curvature = analysis.curvature(&form);
        if !(curvature.is_convex() || curvature.is_concave())
            || !rows.iter().all(|row| analysis.is_convex(row))
        {
            return Err(Refusal::unsupported(format!(
                "`{f}` is not provably convex or concave, so it has no perspective here; write `s * f(x / s)` out"
            )));
        }
        let (sign, range) = (if curvature.is_convex() { 1.0 } else { -1.0 }, form.range(&analysis.ranges));
        let bounds = analysis.ranges[..tape.variables()].to_vec();
        let entries =
            (0..layout.slots()).map(|slot| layout.owner(slot)).map(|(variable, entry)| variable.entry(entry));
        let variables = hstack([Expr::list(entries.collect())]);
        Ok((
            Self {
                function: FlatModel { tape, objective: form * sign, rows, bounds, ..FlatModel::default() },
                sign,
                range,
            },
            variables,
        ))
    }

    /// `s`, kept off 0, and `x / s`.
    fn scaled(args: &[f64]) -> (f64, Vec<f64>) {
        let x = &args[..args.len() - 1];
        let s = args[x.len()].max(LEAST_SCALE * largest_magnitude(x.iter().copied())).max(f64::MIN_POSITIVE);
        (s, x.iter().map(|entry| entry / s).collect())
    }
}

impl Atom for Perspective {
    fn name(&self) -> &str {
        "perspective"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 1, allows_empty: true }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex.scaled(self.sign)
    }

    fn range(&self, _: &[Interval]) -> Interval {
        self.range * Interval::NONNEGATIVE
    }

    fn domain(&self, index: usize, count: usize) -> Domain {
        // A sign survives the division by `s`; the rest of the domain shows only in the value.
        if index + 1 == count || self.function.bounds[index].lo() >= 0.0 {
            Domain::Nonnegative
        } else {
            Domain::Reals
        }
    }

    fn value(&self, args: &[f64]) -> f64 {
        let (s, point) = Self::scaled(args);
        let evaluation = self.function.evaluate(&point);
        let is_inside = s.min(1.0) * largest_magnitude(evaluation.violations) <= FEASIBILITY_TOLERANCE;
        if is_inside { self.sign * s * self.function.objective.value(&evaluation.slots) } else { f64::NAN }
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let (_, point) = Self::scaled(args);
        let (tape, form) = (&self.function.tape, &self.function.objective);
        let slots = tape.values(&point);
        let gradient = tape.gradient(form, &slots);
        slopes.fill(0.0);
        gradient.terms().iter().for_each(|&(slot, slope)| slopes[slot] = self.sign * slope);
        slopes[point.len()] = self.sign * (form.value(&slots) - gradient.value(&point));
    }

    /// The cone form of `f`, with each constant multiplied by `s`.
    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (s, x) = args.split_last()?;
        let (own, epigraph) = self.function.epigraph().ok()?;
        Some(cones.add_homogenised(own, &epigraph, x, s) * self.sign)
    }
}
