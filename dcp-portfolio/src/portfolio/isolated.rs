//! Finds the models that are discrete in all but name, as those with `x^2 == 1` are.

use dcp_core::interface::{FlatModel, Row};

/// With fewer such variables, random starts cover a fair share of their combinations.
const MANY: usize = 10;

/// Whether curved equalities leave most variables only isolated values. A second-order run then ends at those nearest
/// to its start, while the procedure's penalty lets the objective choose among them.
pub fn is_mostly_discrete(model: &FlatModel) -> bool {
    let mut is_isolated = vec![false; model.bounds().len()];
    let curved = model.rows().iter().filter(|row| row.equality && !model.tape().is_affine(&row.form));
    curved.filter_map(|row| only_variable(model, row)).for_each(|slot| is_isolated[slot] = true);
    let count = is_isolated.iter().filter(|&&own| own).count();
    count >= MANY && 2 * count > is_isolated.len()
}

/// The variable that all summands of the row hold, directly or as their only argument.
fn only_variable(model: &FlatModel, row: &Row) -> Option<usize> {
    let mut slots = row.form.terms().iter().flat_map(|&(slot, _)| {
        let term = model.tape().term(slot);
        let inner = term.into_iter().flat_map(|term| term.args).flat_map(|arg| arg.terms()).map(|own| own.0);
        inner.chain(term.is_none().then_some(slot))
    });
    slots.next().filter(|&first| first < model.bounds().len() && slots.all(|slot| slot == first))
}
