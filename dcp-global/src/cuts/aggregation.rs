//! Sums of rows, written as knapsacks over the distances of their columns from bounds.

use dcp_core::{Affine, Interval};

use super::Candidate;
use super::knapsack::{Item, Knapsack};
use crate::lifted::Lifted;
use crate::relaxation::Linear;

/// The most rows in a sum that is not from the tableau.
const MOST_SUMMED: usize = 6;
/// A weight has cancelled if no more than this share of its summands is left.
const CANCELLED: f64 = 1e-12;
/// A knapsack and its cut are both loosened by this share of the numbers that went into their sides.
const ROUNDING: f64 = 1e-12;
/// A row with more slack, in units of its largest term, starts no sum.
const SLACK: f64 = 0.1;
/// A side that misses a whole number of steps by less does so by rounding.
const ON_THE_LATTICE: f64 = 1e-11;
/// Among rows of equal slack, the shorter is taken.
const LENGTH_COST: f64 = 1e-4;
/// A column within this share of its scale from a bound needs no row to take it out.
const AT_AN_END: f64 = 1e-6;
/// A variable bound wins a tie with a plain one, up to this share of the column's scale.
const TIE: f64 = 1e-9;
/// A row gives a cut only if some whole column is this far from a whole number.
const FRACTIONAL: f64 = 1e-4;
/// A shallower cut is within the tolerance of the linear program.
const LEAST_DEPTH: f64 = 1e-6;

struct Source<'a> {
    form: &'a Affine,
    is_equality: bool,
    origin: Option<usize>,
    slack: f64,
    /// Its largest term in the units of the columns.
    reach: f64,
    /// The step of its slack, if that takes only the multiples of one.
    step: Option<f64>,
}

/// What an item of a knapsack measures.
#[derive(Clone, Copy)]
enum Measure {
    /// A column, from this end and in this direction.
    Column(usize, f64, f64),
    Slack(usize),
}

/// Rows, each with its multiplier.
type Sum = Vec<(usize, f64)>;

pub struct Aggregator<'a> {
    lifted: &'a Lifted,
    bounds: &'a [Interval],
    point: &'a [f64],
    scales: &'a [f64],
    /// The rows of the program, and then the implications.
    sources: Vec<Source<'a>>,
    rows: usize,
    /// For each real column: the rows that hold it, and the nearest of those that bound it by one whole column.
    uses: Vec<Sum>,
    variable_bounds: Vec<Option<(usize, f64)>>,
    /// All 0 between uses: for each column a weight, and the sizes that went into it.
    weights: Vec<(f64, f64)>,
    work: usize,
}

impl<'a> Aggregator<'a> {
    pub fn new(lifted: &'a Lifted, linear: &'a Linear, bounds: &'a [Interval], point: &'a [f64]) -> Self {
        let (scales, rows) = (linear.program.scales(), linear.program.row_places().len());
        let source = |(form, is_equality, origin): (&'a Affine, bool, Option<usize>)| {
            let lattice = lifted.lattice(form).filter(|own| {
                own.steps_to(0.0).is_some_and(|steps| (steps - steps.round()).abs() < ON_THE_LATTICE)
            });
            let (slack, reach) =
                (if is_equality { 0.0 } else { (-form.value(point)).max(0.0) }, form.reach(scales));
            Source { form, is_equality, origin, slack, reach, step: lattice.map(|own| own.step) }
        };
        let is_mixed = |form: &&Affine| form.terms().iter().any(|term| !lifted.is_whole[term.0]);
        let implications = lifted.implications.iter().filter(is_mixed).map(|form| (form, false, None));
        let sources: Vec<_> = linear.rows().chain(implications).map(source).collect();
        let (mut uses, mut variable_bounds) = (vec![Vec::new(); point.len()], vec![None; point.len()]);
        let mut work = 0;
        for (row, source) in sources.iter().enumerate() {
            let moving: Vec<_> =
                source.form.terms().iter().filter(|term| bounds[term.0].width() > 0.0).collect();
            let is_bound = moving.len() == 2 && lifted.is_whole[moving[0].0] != lifted.is_whole[moving[1].0];
            for &&(column, weight) in moving.iter().filter(|term| !lifted.is_whole[term.0]) {
                let is_nearer = |(other, own): (usize, f64)| {
                    source.slack / weight.abs() < sources[other].slack / own.abs()
                };
                if !is_bound {
                    uses[column].extend((row < rows).then_some((row, weight)));
                } else if variable_bounds[column].is_none_or(is_nearer) {
                    variable_bounds[column] = Some((row, weight));
                }
            }
            work += 100 + 20 * source.form.terms().len();
        }
        let weights = vec![(0.0, 0.0); point.len()];
        Self { lifted, bounds, point, scales, sources, rows, uses, variable_bounds, weights, work }
    }

    pub fn work(&self) -> f64 {
        self.work as f64
    }

    /// From each tight row, adds others that cancel its real columns until the sum gives a cut.
    pub fn cuts_of_rows(&mut self, work: f64) -> Vec<Candidate> {
        let is_tight = |&row: &usize| self.sources[row].slack <= SLACK * self.sources[row].reach;
        let (mut cuts, tight): (_, Vec<_>) = (Vec::new(), (0..self.rows).filter(is_tight).collect());
        for row in tight {
            let mut sum = vec![(row, 1.0)];
            while self.work() < work {
                let (form, before) = (self.total(&sum).0, cuts.len());
                let signs =
                    if self.sources[row].is_equality || sum.len() > 1 { &[1.0, -1.0][..] } else { &[1.0] };
                cuts.extend(signs.iter().filter_map(|sign| self.best_cut(&sum, &form, *sign, None)));
                let next =
                    (cuts.len() == before && sum.len() < MOST_SUMMED).then(|| self.next_row(&sum, &form));
                let Some(next) = next.flatten() else { break };
                sum.push(next);
            }
        }
        cuts
    }

    /// The rounding of a row of the tableau is the mixed-integer cut of Gomory.
    pub fn gomory_cut(&mut self, sum: &Sum) -> Option<Candidate> {
        let form = self.total(sum).0;
        let plain = self
            .knapsack(sum, 1.0)
            .and_then(|(row, measures)| self.candidate(sum, &row.rounded(1.0)?, &measures));
        let depth = |cut: &Candidate| cut.form.value(self.point) / cut.form.reach(self.scales);
        plain
            .into_iter()
            .chain(self.best_cut(sum, &form, 1.0, Some(1.0)))
            .max_by(|a, b| depth(a).total_cmp(&depth(b)))
    }

    /// The form of a sum, and the size of the numbers in its constant.
    fn total(&mut self, sum: &Sum) -> (Affine, f64) {
        let (mut columns, mut offset, mut gross) = (Vec::new(), 0.0, 0.0);
        for &(row, multiplier) in sum {
            let form = self.sources[row].form;
            for &(column, weight) in form.terms() {
                let own = &mut self.weights[column];
                columns.extend((own.1 == 0.0).then_some(column));
                *own = (own.0 + multiplier * weight, own.1 + (multiplier * weight).abs());
            }
            (offset, gross) =
                (offset + multiplier * form.offset(), gross + (multiplier * form.offset()).abs());
            self.work += 50 + 12 * form.terms().len();
        }
        let term = |column: usize| {
            let (weight, size) = std::mem::take(&mut self.weights[column]);
            gross += size * self.point[column].abs();
            (weight.abs() > CANCELLED * size).then_some((column, weight))
        };
        (Affine::new(columns.into_iter().filter_map(term), offset), gross)
    }

    fn distance_to_ends(&self, column: usize) -> f64 {
        (self.point[column] - self.bounds[column].lo()).min(self.bounds[column].hi() - self.point[column])
    }

    fn distance_to_variable_bound(&self, column: usize) -> f64 {
        self.variable_bounds[column]
            .map_or(f64::INFINITY, |(row, weight)| self.sources[row].slack / weight.abs())
    }

    /// The tightest row that cancels the real column that is farthest from its bounds.
    fn next_row(&self, sum: &Sum, form: &Affine) -> Option<(usize, f64)> {
        let option = |&(column, weight): &(usize, f64)| {
            let distance = self.distance_to_ends(column).min(self.distance_to_variable_bound(column));
            let is_usable = |&&(row, own): &&(usize, f64)| {
                self.sources[row].slack < 0.5 * distance * own.abs() && sum.iter().all(|used| used.0 != row)
            };
            let cost = |&&(row, own): &&(usize, f64)| {
                self.sources[row].slack / (distance * own.abs())
                    + LENGTH_COST * self.sources[row].form.terms().len() as f64
            };
            (distance > AT_AN_END * self.scales[column]).then_some(())?;
            let &(row, own) =
                self.uses[column].iter().filter(is_usable).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
            Some((distance * weight.abs(), (row, -weight / own)))
        };
        form.terms().iter().filter_map(option).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// With each real column measured from its nearest bound, be that a whole column's multiple.
    fn best_cut(&mut self, sum: &Sum, form: &Affine, sign: f64, divisor: Option<f64>) -> Option<Candidate> {
        let substitute = |&(column, weight): &(usize, f64)| {
            let (row, own) = self.variable_bounds[column]?;
            let is_nearest = self.distance_to_variable_bound(column)
                <= self.distance_to_ends(column) + TIE * self.scales[column];
            (is_nearest && sum.iter().all(|used| used.0 != row)).then_some((row, -weight / own))
        };
        let whole: Sum = sum.iter().copied().chain(form.terms().iter().filter_map(substitute)).collect();
        (divisor.is_none() || whole.len() > sum.len()).then_some(())?;
        let (row, measures) = self.knapsack(&whole, sign)?;
        row.items
            .iter()
            .any(|item| item.is_whole && (item.value - item.value.round()).abs() > FRACTIONAL)
            .then_some(())?;
        self.work += 120 * row.items.len();
        let cuts = [
            divisor.and_then(|divisor| row.rounded(divisor)),
            row.clone().best_rounding(),
            row.lifted_cover(),
        ];
        let best = cuts.into_iter().flatten().max_by(|a, b| a.depth().total_cmp(&b.depth()))?;
        self.candidate(&whole, &best, &measures)
    }

    fn knapsack(&mut self, sum: &Sum, sign: f64) -> Option<(Knapsack, Vec<Measure>)> {
        let (form, mut gross) = self.total(sum);
        let (mut row, mut measures) =
            (Knapsack { items: Vec::new(), side: -sign * form.offset() }, Vec::new());
        for &(column, weight) in form.terms() {
            let (bounds, value, weight) = (self.bounds[column], self.point[column], sign * weight);
            let (end, direction) = if value - bounds.lo() <= bounds.hi() - value {
                (bounds.lo(), 1.0)
            } else {
                (bounds.hi(), -1.0)
            };
            (row.side, gross) = (row.side - weight * end, gross + (weight * end).abs());
            if bounds.width() > 0.0 {
                let (is_whole, unit) = (self.lifted.is_whole[column], self.scales[column]);
                let (weight, value) = (weight * direction, (value - end).abs());
                row.items.push(Item {
                    weight,
                    value,
                    width: bounds.width(),
                    is_whole,
                    unit,
                    is_turned: false,
                });
                measures.push(Measure::Column(column, end, direction));
            }
        }
        for &(index, multiplier) in sum.iter().filter(|own| !self.sources[own.0].is_equality) {
            let (source, step) = (&self.sources[index], self.sources[index].step.unwrap_or(1.0));
            let (weight, value, unit) = (sign * multiplier * step, source.slack / step, source.reach / step);
            row.items.push(Item {
                weight,
                value,
                width: f64::INFINITY,
                is_whole: source.step.is_some(),
                unit,
                is_turned: false,
            });
            measures.push(Measure::Slack(index));
        }
        row.side += ROUNDING * gross;
        row.side.is_finite().then_some((row, measures))
    }

    /// A cut in terms of the columns again.
    fn candidate(&mut self, sum: &Sum, cut: &Knapsack, measures: &[Measure]) -> Option<Candidate> {
        (cut.depth() > LEAST_DEPTH).then_some(())?;
        let (mut own, mut slacks, mut gross) = (Affine::constant(-cut.side), Vec::new(), 0.0);
        for (item, &measure) in cut.items.iter().zip(measures).filter(|pair| pair.0.weight != 0.0) {
            let (weight, start) =
                if item.is_turned { (-item.weight, item.weight * item.width) } else { (item.weight, 0.0) };
            match measure {
                Measure::Column(column, end, direction) => {
                    own.add_term(column, weight * direction);
                    own.add_constant(start - weight * direction * end);
                    gross += start.abs() + (weight * end).abs();
                }
                Measure::Slack(row) => slacks.push((row, -weight / self.sources[row].step.unwrap_or(1.0))),
            }
        }
        let (rest, size) = self.total(&slacks);
        let sources = sum.iter().filter_map(|used| self.sources[used.0].origin).collect();
        let form = own + &rest;
        self.work += 40 * form.terms().len();
        // Whole weights leave nothing to round.
        let is_exact =
            form.terms().iter().map(|term| term.1).chain([form.offset()]).all(|number| number.fract() == 0.0);
        Some(Candidate { form: form - if is_exact { 0.0 } else { ROUNDING * (gross + size) }, sources })
    }
}
