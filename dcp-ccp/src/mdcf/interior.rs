//! The inside of a convex feasible set: the directions that its equalities allow, and a point well within.

use dcp_core::interface::{Compiled, ConvexOutcome, FlatModel, Row};
use dcp_core::{Affine, Error, Problem};
use dcp_solver::vectors::euclidean_norm;
use dcp_solver::{SolverSettings, dense};
use faer::{Col, Mat};

/// A set is flat if no point is this many typical steps from all its sides.
const LEAST_DEPTH: f64 = 1e-7;
/// The depth of an unbounded set is cut off here.
const GREATEST_DEPTH: f64 = 1e9;
/// A row with less of its slope along the equalities is constant on them, and no side.
const ACROSS: f64 = 1e-10;
/// The centre is sought well within the tolerance of an answer.
const CENTRE_TOLERANCE: f64 = 1e-8;
/// A centre that breaks a row by more is of no use.
const CENTRE_VIOLATION: f64 = 1e-6;
/// A side with this share of the multipliers, which sum to 1, is among those that leave no interior.
const TIGHT: f64 = 1e-4;
/// A smaller singular value of unit normals is 0.
const RANK: f64 = 1e-11;

/// The convex constraints of a model, seen from inside.
pub struct Interior {
    /// The constraints, with no objective.
    pub set: FlatModel,
    /// The rows of `set` that are inequalities, and vary along the directions.
    pub sides: Vec<usize>,
    /// Orthonormal columns; none if there is no equality.
    pub directions: Option<Mat<f64>>,
    /// Strictly within every side. For a polytope, the Chebyshev centre (2.1).
    pub point: Vec<f64>,
    /// For a polytope, the radius of the largest ball around the point.
    pub depth: f64,
}

impl Interior {
    /// With `is_lenient`, inequalities that can hold only as equalities count as such.
    pub fn new(problem: &Problem, is_lenient: bool, settings: &SolverSettings) -> Result<Self, Error> {
        let Compiled { model, analysis, .. } = problem.compiled();
        let rows: Vec<_> =
            (0..model.rows().len()).filter(|&row| analysis.is_convex(&model.rows()[row])).collect();
        let mut set = model.part(&Affine::default(), &rows, 0);
        let is_affine: Vec<_> =
            rows.iter().map(|&row| analysis.curvature(&model.rows()[row].form).is_affine()).collect();
        let slots = set.tape().values(&vec![0.0; set.bounds().len()]);
        for index in (0..rows.len()).filter(|&index| is_affine[index]) {
            let row = &set.rows()[index];
            set.replace_row(index, Row { form: set.tape().linearised(&row.form, &slots), ..*row });
        }
        loop {
            if settings.deadline.is_due() {
                return Err(problem.interrupted(&settings.deadline));
            }
            let directions = null_space(&set);
            let size = |row: &Row| match &directions {
                Some(directions) if set.tape().is_affine(&row.form) => along(directions, &row.form).norm_l2(),
                _ => euclidean_norm(row.form.terms().iter().map(|term| term.1)),
            };
            let is_side = |&index: &usize| {
                !set.rows()[index].equality
                    && size(&set.rows()[index]) > ACROSS * set.rows()[index].form.largest_weight()
            };
            let sides: Vec<_> = (0..rows.len()).filter(is_side).collect();
            let sizes: Vec<_> = sides.iter().map(|&side| size(&set.rows()[side])).collect();
            let deepest = match deepened(&set, &sides, &sizes).solve_convex(CENTRE_TOLERANCE, settings)? {
                ConvexOutcome::Optimal(found) | ConvexOutcome::Unproved(Some(found))
                    if found.violation <= CENTRE_VIOLATION =>
                {
                    found
                }
                ConvexOutcome::Infeasible(proof) => {
                    return Err(proof.renumbered(|row| rows.get(row).copied()).into_error(problem));
                }
                _ if settings.deadline.is_due() => return Err(problem.interrupted(&settings.deadline)),
                _ => return Err(Error::numerical_failure("found no point inside the constraints")),
            };
            let (mut point, multipliers) = (deepest.point, deepest.multipliers.of_rows);
            let depth = point.pop().unwrap_or_default();
            let (slots, least_step) =
                (set.tape().values(&point), set.step_lengths(&point).into_iter().fold(1.0, f64::min));
            if depth > LEAST_DEPTH * least_step
                && sides.iter().all(|&side| set.rows()[side].form.value(&slots) < 0.0)
            {
                return Ok(Self { set, sides, directions, point, depth });
            }
            let tight: Vec<_> = sides
                .iter()
                .zip(&sizes)
                .filter(|(side, size)| multipliers[**side] * **size > TIGHT)
                .map(|pair| *pair.0)
                .collect();
            if !is_lenient || tight.is_empty() || !tight.iter().all(|&side| is_affine[side]) {
                let named: Vec<_> =
                    tight.iter().take(5).map(|&side| format!("\n  {}", problem.entry(rows[side]))).collect();
                return Err(Error::unsupported(format!(
                    "the feasible set has no interior, which this method needs; these cannot all hold strictly:{}",
                    named.concat()
                )));
            }
            tight.into_iter().for_each(|side| set.make_equality(side));
        }
    }

    /// Whether no side is broken at `point`, which is taken to meet the equalities.
    pub fn holds(&self, point: &[f64]) -> bool {
        let slots = self.set.tape().values(point);
        self.sides.iter().all(|&side| self.set.rows()[side].excess(&slots) == 0.0)
    }

    /// The last point that is inside on the way from `inner`, which is, to `outer`.
    pub fn last_inside(&self, inner: &[f64], outer: &[f64]) -> Vec<f64> {
        let blend = |share: f64| {
            inner.iter().zip(outer).map(|(from, to)| from + share * (to - from)).collect::<Vec<_>>()
        };
        blend(last_share(|share| self.holds(&blend(share))))
    }
}

/// The largest share up to 1 that passes a test, which 0 does and which fails from some share on.
pub fn last_share(mut passes: impl FnMut(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    if passes(high) {
        return high;
    }
    for _ in 0..45 {
        let middle = (low + high) / 2.0;
        *(if passes(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The slopes of a linear form along each column.
fn along(columns: &Mat<f64>, form: &Affine) -> Col<f64> {
    Col::from_fn(columns.ncols(), |j| {
        form.terms().iter().map(|&(slot, weight)| weight * columns[(slot, j)]).sum()
    })
}

/// Maximises one more variable: the distance from all sides.
fn deepened(set: &FlatModel, sides: &[usize], sizes: &[f64]) -> FlatModel {
    let depth = Affine::unknown(set.bounds().len());
    let mut model = set.with_spare_variables(1).without_cone_rows();
    for (&side, size) in sides.iter().zip(sizes) {
        model.replace_row(side, Row::nonpositive(&model.rows()[side].form + &(&depth * *size)));
    }
    model.push_row(Row::nonpositive(-&depth));
    model.push_row(Row::nonpositive(&depth - GREATEST_DEPTH));
    model.with_objective(-depth)
}

fn null_space(set: &FlatModel) -> Option<Mat<f64>> {
    let equalities: Vec<_> =
        set.rows().iter().filter(|row| row.equality && !row.form.is_constant()).collect();
    let mut normals = Mat::<f64>::zeros(equalities.len(), set.bounds().len());
    for (i, row) in equalities.iter().enumerate() {
        let size = row.form.largest_weight();
        row.form.terms().iter().for_each(|&(slot, weight)| normals[(i, slot)] = weight / size);
    }
    let (values, basis) =
        (!equalities.is_empty()).then(|| dense::left_singular(normals.transpose())).flatten()?;
    let rank = values.iter().filter(|&&value| value > RANK).count();
    Some(basis.get(.., rank..).to_owned())
}
