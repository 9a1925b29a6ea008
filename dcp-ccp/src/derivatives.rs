//! First and second derivatives of a flat model.

use dcp_core::Affine;
use dcp_core::internals::{Tangent, Tape, Term};
use faer::{Mat, MatRef};

pub struct Derivatives<'a> {
    tape: &'a Tape,
    /// The gradient of each slot that is needed, over the variables.
    gradients: Vec<Affine>,
    tangents: Vec<Option<Tangent>>,
    max_entries: usize,
}

impl<'a> Derivatives<'a> {
    /// Ready to differentiate `forms`; none if their gradients have more than `max_entries`.
    pub fn new<'b>(
        tape: &'a Tape,
        slots: &[f64],
        forms: impl IntoIterator<Item = &'b Affine>,
        max_entries: usize,
    ) -> Option<Self> {
        let used = tape.used_by(forms);
        let gradients = (0..tape.variables()).map(Affine::unknown).collect();
        let mut own = Self { tape, gradients, tangents: Vec::new(), max_entries };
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
            if entries > max_entries {
                return None;
            }
            own.gradients.push(gradient.merged());
            own.tangents.push(tangent);
        }
        Some(own)
    }

    pub fn gradient(&self, form: &Affine) -> Affine {
        (form - form.offset()).substitute(|slot| &self.gradients[slot])
    }

    /// Each term that a weighted sum of the forms depends on, with its arguments and the sum's slope in it.
    fn weighted_terms<'b>(
        &self,
        forms: impl IntoIterator<Item = (f64, &'b Affine)>,
    ) -> Vec<(Term<'a>, &[f64], f64)> {
        let mut adjoints = vec![0.0; self.tape.slots()];
        let spread = |adjoints: &mut [f64], form: &Affine, factor: f64| {
            form.terms().iter().for_each(|&(slot, weight)| adjoints[slot] += factor * weight)
        };
        forms.into_iter().for_each(|(factor, form)| spread(&mut adjoints, form, factor));
        let mut terms = Vec::new();
        for (term, tangent) in self.tape.terms().rev().zip(self.tangents.iter().rev()) {
            let adjoint = adjoints[term.slot];
            if let Some(tangent) = tangent.as_ref().filter(|_| adjoint != 0.0) {
                term.args
                    .iter()
                    .zip(&tangent.slopes)
                    .for_each(|(arg, slope)| spread(&mut adjoints, arg, adjoint * slope));
                terms.push((term, &tangent.args[..], adjoint));
            }
        }
        terms
    }

    /// The upper triangle of the Hessian of a weighted sum of the forms, with repeated entries to
    /// be added. None if a term has no second derivative here, or the result is too dense.
    pub fn hessian<'b>(
        &self,
        forms: impl IntoIterator<Item = (f64, &'b Affine)>,
    ) -> Option<Vec<(usize, usize, f64)>> {
        let (mut entries, mut work) = (Vec::new(), 0);
        for (term, args, adjoint) in self.weighted_terms(forms) {
            // The Jacobian of the arguments, by variable.
            let mut jacobian = Vec::new();
            for (index, arg) in term.args.iter().enumerate() {
                jacobian.extend(
                    self.gradient(arg).terms().iter().map(|&(variable, slope)| (variable, index, slope)),
                );
            }
            jacobian.sort_unstable_by_key(|&(variable, index, _)| (variable, index));
            let columns: Vec<_> = jacobian.chunk_by(|a, b| a.0 == b.0).collect();
            work += columns.len() * jacobian.len().max(args.len());
            if work > self.max_entries {
                return None;
            }
            let (mut direction, mut product) = (vec![0.0; args.len()], vec![0.0; args.len()]);
            for (count, column) in columns.iter().enumerate() {
                direction.fill(0.0);
                column.iter().for_each(|&(_, index, slope)| direction[index] = slope);
                if !term.atom.hessian_product(args, &direction, &mut product) {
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

    /// The same as a dense sum that can be added to. A term with no second derivative adds nothing.
    pub fn dense_hessian<'b>(&self, forms: impl IntoIterator<Item = (f64, &'b Affine)>) -> OuterProducts {
        let order = self.tape.variables();
        let mut sum = OuterProducts { sum: Mat::zeros(order, order), waiting: [Vec::new(), Vec::new()] };
        for (term, args, adjoint) in self.weighted_terms(forms) {
            let jacobian: Vec<_> = term.args.iter().map(|arg| self.gradient(arg)).collect();
            let (mut unit, mut product) = (vec![0.0; args.len()], vec![0.0; args.len()]);
            for (index, left) in jacobian.iter().enumerate().filter(|(_, left)| !left.is_constant()) {
                unit[index] = 1.0;
                if term.atom.hessian_product(args, &unit, &mut product) {
                    let row =
                        Affine::new(product.iter().copied().enumerate().filter(|entry| entry.1 != 0.0), 0.0);
                    sum.add(adjoint, left, &row.substitute(|other| &jacobian[other]));
                }
                unit[index] = 0.0;
            }
        }
        sum
    }
}

/// A sum of outer products. Dense ones wait, and are added by one matrix product.
pub struct OuterProducts {
    sum: Mat<f64>,
    /// The left and the right factors, column after column.
    waiting: [Vec<f64>; 2],
}

impl OuterProducts {
    const BATCH: usize = 256;

    pub fn add(&mut self, weight: f64, left: &Affine, right: &Affine) {
        let order = self.sum.nrows();
        if 30 * left.terms().len() * right.terms().len() <= order * order {
            for &(j, b) in right.terms() {
                left.terms().iter().for_each(|&(i, a)| self.sum[(i, j)] += weight * a * b);
            }
            return;
        }
        for (columns, (form, factor)) in self.waiting.iter_mut().zip([(left, weight), (right, 1.0)]) {
            let first = columns.len();
            columns.resize(first + order, 0.0);
            form.terms().iter().for_each(|&(slot, entry)| columns[first + slot] = factor * entry);
        }
        if self.waiting[0].len() >= Self::BATCH * order {
            self.flush();
        }
    }

    pub fn total(mut self) -> Mat<f64> {
        self.flush();
        self.sum
    }

    fn flush(&mut self) {
        let (order, [left, right]) = (self.sum.nrows(), std::mem::take(&mut self.waiting));
        if !left.is_empty() {
            let [left, right] = [&left, &right]
                .map(|entries| MatRef::from_column_major_slice(entries, order, entries.len() / order));
            self.sum += dcp_solver::dense::product(left, right.transpose());
        }
    }
}
