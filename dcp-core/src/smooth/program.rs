use dcp_solver::nonlinear::{SmoothProgram, Structure};

use super::SmoothView;
use crate::derivatives::Derivatives;

/// The numbers of a view at a point, for one run at a time.
pub struct SmoothModel<'a> {
    view: &'a SmoothView<'a>,
    derivatives: Derivatives,
    /// A variable counts for no more in the objective's variation than this.
    extents: Vec<f64>,
    least_variation: f64,
    objective: f64,
}

impl<'a> SmoothModel<'a> {
    /// The objective's variation is taken as `least_variation` at least.
    pub fn new(view: &'a SmoothView, least_variation: f64) -> Self {
        let derivatives = Derivatives::new(&view.pattern, &view.model.tape);
        let extents = view.bounds.iter().map(|bounds| bounds.width().max(1.0)).collect();
        Self { view, derivatives, extents, least_variation, objective: f64::NAN }
    }
}

impl SmoothProgram for SmoothModel<'_> {
    fn structure(&self) -> &Structure {
        self.view.structure()
    }

    fn values(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        let SmoothView { model, pattern, .. } = self.view;
        if !self.derivatives.values(pattern, &model.tape, x) {
            return f64::NAN;
        }
        let (slots, (own, definitions)) = (self.derivatives.slots(), rows.split_at_mut(self.view.rows.len()));
        own.iter_mut()
            .zip(&self.view.rows)
            .for_each(|(value, &row)| *value = model.rows[row].form.value(slots));
        definitions.fill(0.0);
        self.objective = model.objective.value(slots);
        // The constant would only cost the line search its digits.
        let varying = model.objective.terms().iter().map(|&(slot, weight)| weight * slots[slot]).sum::<f64>();
        if own.iter().sum::<f64>().is_finite() { varying } else { f64::NAN }
    }

    fn slopes(&mut self, gradient: &mut [f64], jacobian: &mut [f64]) {
        let SmoothView { model, pattern, .. } = self.view;
        self.derivatives.slopes(pattern, (&model.tape, &model.objective), gradient, jacobian);
    }

    fn hessian(&mut self, weight: f64, multipliers: &mut [f64], entries: &mut [f64]) {
        let SmoothView { model, pattern, rows, .. } = self.view;
        let (of_rows, of_definitions) = multipliers.split_at_mut(rows.len());
        let weighted =
            of_rows.iter().zip(rows).map(|(&multiplier, &row)| (multiplier, &model.rows[row].form));
        let forms =
            weighted.filter(|(_, form)| form.terms().last().is_some_and(|last| last.0 >= self.extents.len()));
        self.derivatives.hessian(
            pattern,
            &model.tape,
            forms.chain([(weight, &model.objective)]),
            (entries, of_definitions),
        );
    }

    fn variation(&self) -> f64 {
        let size = |slot: usize| {
            self.derivatives.slots()[slot].abs().min(self.extents.get(slot).copied().unwrap_or(f64::MAX))
        };
        let terms = self.view.model.objective.terms().iter().map(|&(slot, weight)| weight.abs() * size(slot));
        terms.sum::<f64>().min(self.objective.abs()).max(self.least_variation)
    }

    fn work(&self) -> f64 {
        self.view.pattern.work()
    }
}
