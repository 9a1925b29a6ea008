//! Leaves inequalities that are far from active out of the subproblem (Lipp and Boyd, 3.3).

use crate::{Ccp, Penalty, Screening};
use dcp_local::{Formulation, Position, Role};

/// The automatic rule keeps this many rows for each variable...
const ROWS_PER_VARIABLE: usize = 3;
/// ...and at least this many.
const LEAST_ROWS: usize = 100;

pub struct Screen {
    rule: Screening,
    /// For each row, whether the next subproblem has it.
    pub is_included: Vec<bool>,
}

impl Screen {
    pub fn new(options: &Ccp, formulation: &Formulation) -> Self {
        // Without slacks, a row that was left out and broken could not come back.
        let is_off = options.screening == Screening::Auto
            && (options.penalty == Penalty::None || options.harden_satisfied);
        let rule = if is_off { Screening::Off } else { options.screening };
        let mut is_included = vec![true; formulation.model.rows().len()];
        if rule == Screening::EverViolated {
            candidates(formulation).for_each(|index| is_included[index] = false);
        }
        Self { rule, is_included }
    }

    pub fn update(&mut self, formulation: &Formulation, at: &Position) {
        let form = |index: usize| &formulation.model.rows()[index].form;
        let value = |index: usize| form(index).value(at.slots());
        let broken = || candidates(formulation).filter(|&index| value(index) > 0.0);
        let usual = (ROWS_PER_VARIABLE * formulation.variables()).max(LEAST_ROWS);
        let (count, mut ranked): (_, Vec<_>) = match self.rule {
            Screening::Auto if candidates(formulation).count() > 3 * usual / 2 => {
                let distance = |index| (value(index) / at.evaluation.slope(form(index)), index);
                (
                    (broken().count() * 5 / 4).clamp(usual, 4 * usual),
                    candidates(formulation).map(distance).collect(),
                )
            }
            Screening::Nearest(count) => (
                count.max(broken().count()),
                candidates(formulation).map(|index| (value(index), index)).collect(),
            ),
            Screening::EverViolated => return broken().for_each(|index| self.is_included[index] = true),
            Screening::Auto | Screening::Off => return,
        };
        if count < ranked.len() {
            ranked.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        }
        ranked.iter().enumerate().for_each(|(rank, &(_, index))| self.is_included[index] = rank < count);
    }
}

fn candidates<'a>(formulation: &'a Formulation) -> impl Iterator<Item = usize> + 'a {
    formulation.rows(|role| role == Role::Soft).filter(|(_, row)| !row.equality).map(|(index, _)| index)
}
