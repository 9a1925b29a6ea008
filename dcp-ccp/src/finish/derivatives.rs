//! Sparse first and second derivatives of a flat model.

use dcp_core::Affine;
use dcp_core::internals::{Tangent, Tape};

/// Beyond this many entries, a Hessian costs more than the subproblems that it would save.
const MAX_ENTRIES: usize = 2_000_000;

pub struct Derivatives<'a> {
    tape: &'a Tape,
    /// The gradient of each slot that is needed, over the variables.
    gradients: Vec<Affine>,
    tangents: Vec<Option<Tangent>>,
}

impl<'a> Derivatives<'a> {
    /// Ready to differentiate `forms`; none if they are too dense.
    pub fn new<'b>(
        tape: &'a Tape,
        slots: &[f64],
        forms: impl IntoIterator<Item = &'b Affine>,
    ) -> Option<Self> {
        let used = tape.used_by(forms);
        let mut own = Self {
            tape,
            gradients: (0..tape.variables()).map(Affine::unknown).collect(),
            tangents: Vec::new(),
        };
        let mut entries = 0;
        for term in tape.terms() {
            let tangent = used[term.slot].then(|| term.tangent(slots));
            let mut gradient = Affine::default();
            for (arg, slope) in term.args.iter().zip(tangent.iter().flat_map(|tangent| &tangent.slopes)) {
                arg.terms()
                    .iter()
                    .for_each(|&(slot, weight)| gradient.add_scaled(&own.gradients[slot], slope * weight));
            }
            entries += gradient.terms().len();
            if entries > MAX_ENTRIES {
                return None;
            }
            own.gradients.push(gradient.merged());
            own.tangents.push(tangent);
        }
        Some(own)
    }

    pub fn gradient(&self, form: &Affine) -> Affine {
        form.substitute(|slot| &self.gradients[slot])
    }

    /// The upper triangle of the Hessian of a weighted sum of the forms, with repeated entries to
    /// be added. None if a term has no second derivative here, or the result is too dense.
    pub fn hessian<'b>(
        &self,
        forms: impl IntoIterator<Item = (f64, &'b Affine)>,
    ) -> Option<Vec<(usize, usize, f64)>> {
        let mut adjoints = vec![0.0; self.tape.slots()];
        let spread = |adjoints: &mut [f64], form: &Affine, factor: f64| {
            form.terms().iter().for_each(|&(slot, weight)| adjoints[slot] += factor * weight)
        };
        forms.into_iter().for_each(|(factor, form)| spread(&mut adjoints, form, factor));
        let (mut entries, mut work) = (Vec::new(), 0);
        for (term, tangent) in self.tape.terms().rev().zip(self.tangents.iter().rev()) {
            let (Some(tangent), adjoint) = (tangent, adjoints[term.slot]) else { continue };
            if adjoint == 0.0 {
                continue;
            }
            term.args
                .iter()
                .zip(&tangent.slopes)
                .for_each(|(arg, slope)| spread(&mut adjoints, arg, adjoint * slope));
            // The Jacobian of the arguments, by variable.
            let mut jacobian = Vec::new();
            for (index, arg) in term.args.iter().enumerate() {
                jacobian.extend(
                    self.gradient(arg).terms().iter().map(|&(variable, slope)| (variable, index, slope)),
                );
            }
            jacobian.sort_unstable_by_key(|&(variable, index, _)| (variable, index));
            let columns: Vec<_> = jacobian.chunk_by(|a, b| a.0 == b.0).collect();
            work += columns.len() * jacobian.len().max(term.args.len());
            if work > MAX_ENTRIES {
                return None;
            }
            let (mut direction, mut product) = (vec![0.0; term.args.len()], vec![0.0; term.args.len()]);
            for (count, column) in columns.iter().enumerate() {
                direction.fill(0.0);
                column.iter().for_each(|&(_, index, slope)| direction[index] = slope);
                if !term.atom.hessian_product(&tangent.args, &direction, &mut product) {
                    return None;
                }
                for row in &columns[..=count] {
                    let entry: f64 = row.iter().map(|&(_, index, slope)| slope * product[index]).sum();
                    entries.extend((entry != 0.0).then_some((row[0].0, column[0].0, adjoint * entry)));
                }
            }
        }
        Some(entries)
    }
}
