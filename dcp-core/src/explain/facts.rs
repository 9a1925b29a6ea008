//! What the analysis of the flat form says of single nodes of the graph.

use crate::atom::Domain;
use crate::flat::{Row, Term};
use crate::graph::{Expr, Linear, Op, ParameterValues, evaluate};
use crate::math::{Affine, Curvature, Interval, Monotonicity};
use crate::model::{Compiled, Error, Problem};

/// Facts that hold for all entries of one node.
pub struct Facts {
    pub curvature: Curvature,
    pub range: Interval,
    pub is_quadratic: bool,
    /// The term that says most about its curvature.
    pub leading: Option<Application>,
    /// Whether its domain is provably convex. It speaks for all nodes that were analysed together.
    pub has_convex_domain: bool,
}

/// One use of a scalar function.
pub struct Application {
    pub name: String,
    pub own: Curvature,
    pub composed: Curvature,
    pub has_convex_domain: bool,
    /// Of the arguments that are not affine.
    pub args: Vec<(Monotonicity, Curvature)>,
}

/// The facts of each node, within the bounds of `problem` if there is one.
pub fn facts(nodes: &[&Expr], problem: Option<&Problem>) -> Result<Vec<Facts>, Error> {
    let first_values = ParameterValues::default();
    let values = problem.map_or(&first_values, Problem::parameter_values);
    let variables: Vec<_> = problem.iter().flat_map(|problem| problem.variables()).cloned().collect();
    let bounds = problem.map_or(&[][..], |problem| &problem.compiled().model.bounds);
    let nodes: Vec<_> =
        nodes.iter().map(|&node| if node.is_complex() { node.stacked() } else { node.clone() }).collect();
    let varying: Vec<_> = nodes.iter().filter(|node| node.has_variables()).collect();
    let (compiled, forms) =
        Compiled::of_expressions(&varying, &variables, values, problem.map(Problem::compiled))?;
    let mut rows = compiled.model.rows.iter().enumerate().skip(Row::within(bounds).count());
    let has_convex_domain =
        rows.all(|(index, row)| compiled.origin(index).whole().is_some() || compiled.analysis.is_convex(row));
    let mut forms = forms.into_iter();
    let of_node = |node: &Expr| {
        let own =
            if node.has_variables() { forms.next().unwrap_or_default() } else { extremes(node, values)? };
        let ranges = own.iter().map(|form| match form.is_constant() {
            true => Interval::point(form.offset()),
            false => form.range(&compiled.analysis.ranges),
        });
        let terms = own.iter().flat_map(Affine::terms).filter_map(|term| compiled.model.tape.term(term.0));
        let leading = terms.min_by_key(|term| match compiled.analysis.curvatures[term.slot] {
            Curvature::Unknown => 0,
            known => 1 + usize::from(known.is_affine()),
        });
        Ok(Facts {
            curvature: own
                .iter()
                .fold(Curvature::Constant, |all, form| all + compiled.analysis.curvature(form)),
            range: ranges.reduce(Interval::hull).unwrap_or(Interval::point(0.0)),
            is_quadratic: own.iter().all(|form| compiled.model.tape.is_quadratic(form)),
            leading: leading.map(|term| application(&compiled, &term)),
            has_convex_domain,
        })
    };
    nodes.iter().map(of_node).collect()
}

/// The least and the largest entry of data, which may be sparse or infinite.
fn extremes(data: &Expr, values: &ParameterValues) -> Result<Vec<Affine>, Error> {
    let (mut least, mut largest, mut nonzeros) = (f64::INFINITY, f64::NEG_INFINITY, 0);
    evaluate(data, values)?.for_each_nonzero(|_, value| {
        (least, largest, nonzeros) = (least.min(value), largest.max(value), nonzeros + 1);
    });
    let ends =
        if nonzeros < data.size().max(1) { [least.min(0.0), largest.max(0.0)] } else { [least, largest] };
    Ok(ends.map(Affine::constant).into())
}

fn application(compiled: &Compiled, term: &Term) -> Application {
    let arg = |(index, arg): (usize, &Affine)| {
        let curvature = compiled.analysis.curvature(arg);
        (!curvature.is_affine()).then(|| (term.atom.monotonicity(index, term.ranges), curvature))
    };
    let is_convex = |((arg, domain), range): ((&Affine, Domain), &Interval)| {
        !domain.is_half_line() || range.lo() >= 0.0 || compiled.analysis.curvature(arg).is_concave()
    };
    let composed = compiled.analysis.curvatures[term.slot];
    Application {
        has_convex_domain: composed == Curvature::Unknown
            || term.args.iter().zip(term.domains()).zip(term.ranges).all(is_convex),
        name: term.atom.name().into(),
        own: term.atom.curvature(term.ranges),
        composed,
        args: term.args.iter().enumerate().filter_map(arg).collect(),
    }
}

/// How a node is made of its parts, as the user sees it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Make {
    Leaf,
    /// Another name for its one part.
    Alias,
    /// Adds its parts or their entries, each with a sign.
    Sum,
    /// Picks or joins entries of its parts.
    Arrangement,
    /// Multiplies or divides by the data that is its part of this position.
    Scaling(usize),
    Function,
}

/// The make of `node`, and its parts, each with whether it is subtracted.
pub fn parts(node: &Expr) -> (Make, Vec<(bool, &Expr)>) {
    let mut node = node.written();
    while matches!(node.op(), Op::Typed(_) | Op::Symmetric) {
        node = node.args()[0].written();
    }
    let (args, is_data) = (node.args(), |arg: usize| !node.args()[arg].has_variables());
    let (make, shown) = match node.op() {
        _ if !node.has_variables() || args.is_empty() => (Make::Leaf, &args[..0]),
        Op::Linear(Linear::Entry(_) | Linear::Slice(_)) if args[0].written().args().is_empty() => {
            (Make::Leaf, &args[..0])
        }
        Op::Named(_) => (Make::Alias, args),
        Op::Linear(Linear::Add | Linear::Subtract) => {
            return (
                Make::Sum,
                node.chain().into_iter().map(|(operator, part)| (operator == '-', part)).collect(),
            );
        }
        Op::Linear(Linear::Negate) => return (Make::Sum, vec![(true, &args[0])]),
        Op::Linear(Linear::Sum(_)) | Op::Call("mean" | "trace" | "cumsum", _) => {
            (Make::Sum, &args[args.len() - 1..])
        }
        Op::Linear(_) => (Make::Arrangement, args),
        Op::Multiply | Op::MatMul if is_data(0) => (Make::Scaling(0), args),
        Op::Multiply | Op::MatMul | Op::Divide if is_data(1) => (Make::Scaling(1), args),
        Op::Power if is_data(1) => (Make::Function, &args[..1]),
        Op::Call(..) => (Make::Function, &args[1..]),
        _ => (Make::Function, args),
    };
    (make, shown.iter().map(|part| (false, part)).collect())
}
