//! Pairs of inequalities that make an equality, such as `X'X << I` with `X'X >> I`.
//!
//! Convexified one by one, they leave a subproblem no point but the current one, and both
//! multipliers equal their penalties whatever those are. As one equality they have a true multiplier.

use std::collections::HashMap;

use dcp_core::interface::{Multipliers, Row, triangle};
use dcp_core::{Affine, Layout};

use super::{Formulation, Role};

/// Two rows that were made vacuous, and the equalities in their place.
#[derive(Clone)]
pub struct Opposites {
    rows: [usize; 2],
    equalities: std::ops::Range<usize>,
    is_matrix: bool,
}

impl Formulation<'_> {
    /// Puts equalities in the place of each pair of curved inequalities that say the same.
    pub fn with_opposites_merged(mut self) -> Self {
        let key = |forms: &[Affine], sign: f64| {
            let bits = |number: f64| (sign * number + 0.0).to_bits();
            let numbers = |form: &Affine| {
                form.terms()
                    .iter()
                    .map(|&(slot, weight)| (slot, bits(weight)))
                    .chain([(usize::MAX, bits(form.offset()))])
                    .collect::<Vec<_>>()
            };
            forms.iter().flat_map(numbers).collect::<Vec<_>>()
        };
        let (mut unpaired, mut pairs) = (HashMap::new(), Vec::new());
        for (index, row) in self.model.rows().iter().enumerate().filter(|(_, row)| !row.equality) {
            let (forms, is_matrix) = match self
                .model
                .cone_rows()
                .binary_search(&index)
                .ok()
                .map(|_| self.model.cone_term(index))
            {
                None => (std::slice::from_ref(&row.form), false),
                Some(Some(term)) if matches!(term.atom.layout(), Layout::Symmetric { .. }) => {
                    (term.args, true)
                }
                Some(_) => continue,
            };
            if self.roles[index] == Role::Domain
                || forms.iter().all(|form| self.analysis.curvature(form).is_affine())
            {
                continue;
            }
            match unpaired.remove(&(is_matrix, key(forms, -1.0))) {
                Some(other) => pairs.push(([index, other], forms.to_vec(), is_matrix)),
                None => drop(unpaired.insert((is_matrix, key(forms, 1.0)), index)),
            }
        }
        for (rows, forms, is_matrix) in pairs {
            let model = self.model.to_mut();
            for row in rows {
                model.remove_row(row);
                self.roles[row] = Role::Hard;
            }
            let first = model.rows().len();
            for row in forms.into_iter().map(|form| Row { form, equality: true }) {
                self.roles.push(if self.analysis.is_convex(&row) { Role::Hard } else { Role::Soft });
                model.push_row(row);
            }
            self.opposites.push(Opposites { rows, equalities: first..model.rows().len(), is_matrix });
        }
        self
    }

    /// The row of the problem that a row of this formulation stands for.
    pub fn original_row(&self, row: usize) -> usize {
        self.opposites.iter().find(|pair| pair.equalities.contains(&row)).map_or(row, |pair| pair.rows[0])
    }

    /// The multipliers of the problem's rows as those of this formulation's.
    pub fn own_multipliers(&self, mut multipliers: Multipliers) -> Multipliers {
        multipliers.of_rows.resize(self.model.rows().len(), 0.0);
        for pair in &self.opposites {
            let side = |row: usize, position: usize| match multipliers.of_coordinates.get(&row) {
                _ if !pair.is_matrix => multipliers.of_rows[row],
                slopes => slopes.map_or(0.0, |slopes| slopes[position]),
            };
            let net: Vec<_> = (0..pair.equalities.len())
                .map(|at| side(pair.rows[0], at) - side(pair.rows[1], at))
                .collect();
            multipliers.of_rows[pair.equalities.clone()].copy_from_slice(&net);
        }
        multipliers
    }

    /// Gives the positive part of each merged multiplier to one row, and the negative part to the other.
    pub fn original_multipliers(&self, mut multipliers: Multipliers) -> Multipliers {
        for pair in &self.opposites {
            for (row, sign) in pair.rows.into_iter().zip([1.0, -1.0]) {
                let net: Vec<_> = multipliers.of_rows[pair.equalities.clone()]
                    .iter()
                    .map(|multiplier| sign * multiplier)
                    .collect();
                if pair.is_matrix {
                    multipliers.of_coordinates.insert(row, triangle::positive_part_of_slopes(&net));
                } else {
                    multipliers.of_rows[row] = net[0].max(0.0);
                }
            }
        }
        multipliers
    }
}
