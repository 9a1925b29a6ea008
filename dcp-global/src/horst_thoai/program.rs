//! The model in the form (46): splits that hold on a simplex around the feasible set.

use dcp_ccp::interface::{Pair, Splitter};
use dcp_core::interface::{Compiled, Row, Tape};
use dcp_core::{Affine, Error, Interval};

use crate::geometry::{LinearProgram, between, error_of, linear};
use crate::search::Ledger;
use crate::tree::bounding_box;

const MAX_VARIABLES: usize = 100;
/// Gives the simplex around a single point a volume.
const LEAST_REACH: f64 = 1e-9;

/// The value of a form, raised by its rounding error; infinite if it has none.
pub fn at_most(form: &Affine, slots: &[f64]) -> f64 {
    Some(form.value(slots) + error_of(form, slots)).filter(|value| value.is_finite()).unwrap_or(f64::INFINITY)
}

/// The value of a form, lowered by its rounding error.
pub fn at_least(form: &Affine, slots: &[f64]) -> f64 {
    form.value(slots) - error_of(form, slots)
}

pub struct DcProgram {
    pub tape: Tape,
    pub objective: Pair,
    /// Over the variables alone.
    pub linear: Vec<Row>,
    /// Each is at most 0.
    pub constraints: Vec<Pair>,
    pub simplex: Vec<Vec<f64>>,
    pub bounds: Vec<Interval>,
}

impl DcProgram {
    pub fn bounds(ledger: &mut Ledger, method: &str) -> Result<Vec<Interval>, Error> {
        match ledger.problem.compiled().model.bounds().len() {
            count @ (0 | MAX_VARIABLES..) => Err(Error::unsupported(format!(
                "{method} takes 1 to {} variables, not {count}",
                MAX_VARIABLES - 1
            ))),
            _ => bounding_box(ledger, method),
        }
    }

    /// With `stretch`, the splits hold on the simplex enlarged by a factor around a point.
    pub fn new(
        compiled: &Compiled,
        method: &str,
        bounds: Vec<Interval>,
        stretch: Option<(&[f64], f64)>,
    ) -> Result<Self, Error> {
        // A domain may end just past one corner of the box, and not past the opposite one.
        let attempt = |sign| Self::from_corner(compiled, method, &bounds, stretch, sign);
        attempt(1.0).or_else(|error| attempt(-1.0).or(Err(error)))
    }

    /// The tangent of a convex form, lowered by its rounding error.
    pub fn tangent(&self, form: &Affine, slots: &[f64]) -> Affine {
        let tangent = self.tape.linearised(form, slots);
        let error = error_of(form, slots) + error_of(&tangent, slots);
        tangent - error
    }

    fn from_corner(
        compiled: &Compiled,
        method: &str,
        bounds: &[Interval],
        stretch: Option<(&[f64], f64)>,
        sign: f64,
    ) -> Result<Self, Error> {
        let corner: Vec<_> = bounds.iter().map(|range| sign * (*range * sign).lo()).collect();
        let (model, slots) = (&compiled.model, compiled.model.tape().values(&corner));
        let (affine, others): (Vec<_>, Vec<_>) =
            model.rows().iter().partition(|row| compiled.analysis.curvature(&row.form).is_affine());
        let rows: Vec<_> = affine
            .into_iter()
            .map(|row| Row { form: model.tape().linearised(&row.form, &slots), ..*row })
            .collect();
        let mut program = LinearProgram::new(bounds);
        rows.iter().for_each(|row| program.require(row));
        let shares = linear(
            bounds.iter().map(|range| if range.width() > 0.0 { sign / range.width() } else { 0.0 }),
            0.0,
        );
        let reach =
            (-program.minimise(&-(&shares - shares.value(&corner)))).clamp(LEAST_REACH, bounds.len() as f64);
        let mut simplex = vec![corner; bounds.len() + 1];
        bounds
            .iter()
            .enumerate()
            .for_each(|(axis, range)| simplex[axis][axis] += sign * reach * range.width());
        let reached: Vec<_> = simplex
            .iter()
            .map(|vertex| stretch.map_or(vertex.clone(), |(centre, factor)| between(centre, vertex, factor)))
            .collect();
        let hull = |axis: usize| {
            reached.iter().fold(Interval::point(reached[0][axis]), |hull, vertex| {
                hull.hull(Interval::point(vertex[axis]))
            })
        };
        let (tape, analysis, restricted) =
            model.tape().analysed_within(&(0..bounds.len()).map(hull).collect::<Vec<_>>());
        let infinite = |vertex: &Vec<f64>| tape.values(vertex).iter().position(|value| !value.is_finite());
        if let Some(slot) = restricted.first().copied().or_else(|| reached.iter().find_map(infinite)) {
            let advice = if stretch.is_some() { "; the prismatic variant needs less room" } else { "" };
            return Err(Error::unsupported(format!(
                "{method} needs functions that are finite on a simplex around the feasible set, and `{}` may not be{advice}",
                compiled.label(slot)
            )));
        }
        let mut splitter = Splitter::within(compiled, tape, analysis);
        let (objective, mut constraints) = (splitter.split(model.objective())?, Vec::new());
        for row in others {
            let pair = splitter.split(&row.form)?;
            constraints.extend(row.equality.then(|| pair.clone().negated()));
            constraints.push(pair);
        }
        Ok(Self {
            tape: splitter.tape().clone(),
            objective,
            linear: rows,
            constraints,
            simplex,
            bounds: bounds.to_vec(),
        })
    }
}
