//! From the user's values of variables to slots.

use super::{Error, Problem};
use crate::graph::shape::broadcast_source;
use crate::graph::{Expr, Field, Variable, evaluate};

/// Two values for one slot may differ by this share.
const ROUNDING: f64 = 1e-9;

/// For the crates of this workspace.
#[doc(hidden)]
impl Problem {
    /// The slots of `variable`, each with its entry of `value`, which may broadcast.
    #[track_caller]
    pub fn assignment(&self, variable: &Variable, value: &Expr) -> Result<Vec<(usize, f64)>, Error> {
        let block = self.compiled().layout.block(variable)?;
        if variable.field() != Field::Real {
            return self.assignment_to_entries(variable, value);
        }
        let numbers = value.numbers_for(variable)?;
        let read =
            |entry| (block.slot(entry), numbers.get(broadcast_source(entry, variable.dims(), value.dims())));
        consistent((0..variable.size()).map(read).collect(), variable, value)
    }

    /// The slots that the declarations give a start, with those values.
    pub fn declared_start(&self) -> Result<Vec<(usize, f64)>, Error> {
        let mut slots = Vec::new();
        for variable in self.variables() {
            if let Some(start) = &variable.info()?.start {
                slots.extend(self.assignment(variable, &self.at_present_parameters(start)?)?);
            }
        }
        Ok(slots)
    }
}

impl Problem {
    fn at_present_parameters(&self, data: &Expr) -> Result<Expr, Error> {
        if !data.has_parameters() {
            return Ok(data.clone());
        }
        let numbers = |part: &Expr| {
            evaluate(part, self.parameter_values()).map(|own| data.with_numbers(own).keyed_like(data))
        };
        match data.parts() {
            (re, Some(im)) => Ok(Expr::complex(data.clone(), numbers(&re)?, numbers(&im)?)),
            (real, None) => Ok(numbers(&real)?),
        }
    }

    /// [`Self::assignment`] for any array of entries of variables.
    #[track_caller]
    pub(super) fn assignment_to_entries(
        &self,
        entries: &Expr,
        value: &Expr,
    ) -> Result<Vec<(usize, f64)>, Error> {
        let parts = match entries.is_complex() {
            true => entries.both_parts().into_iter().zip(value.both_parts()).collect(),
            false => vec![(entries.clone(), value.clone())],
        };
        let (mut pairs, mut stray) = (Vec::new(), 0.0_f64);
        for (part, value) in parts {
            let numbers = value.numbers_for(entries)?;
            for (entry, form) in
                self.affine_forms(&part).map_err(|error| not_entries(entries, error))?.iter().enumerate()
            {
                let number = numbers.get(broadcast_source(entry, entries.dims(), value.dims()));
                match *form.terms() {
                    [(slot, sign)] if sign.abs() == 1.0 && form.offset() == 0.0 => {
                        pairs.push((slot, sign * number))
                    }
                    [] if entries.is_complex() && form.offset() == 0.0 => stray = stray.max(number.abs()),
                    _ => return Err(not_entries(entries, Error::unsupported(""))),
                }
            }
        }
        if stray > pairs.iter().fold(ROUNDING, |most, pair| most.max(ROUNDING * pair.1.abs())) {
            return Err(unlike(entries, value));
        }
        consistent(pairs, entries, value)
    }
}

fn not_entries(target: &Expr, cause: Error) -> Error {
    match cause {
        Error::Unsupported { .. } => Error::unsupported(format!(
            "`{target}` is not a variable or a part of one; constrain it with `==`"
        )),
        other => other,
    }
}

fn consistent(mut pairs: Vec<(usize, f64)>, target: &Expr, value: &Expr) -> Result<Vec<(usize, f64)>, Error> {
    pairs.sort_by_key(|pair| pair.0);
    let differ = |pair: &[(usize, f64)]| {
        pair[0].0 == pair[1].0 && (pair[0].1 - pair[1].1).abs() > ROUNDING * pair[0].1.abs().max(1.0)
    };
    if pairs.windows(2).any(differ) { Err(unlike(target, value)) } else { Ok(pairs) }
}

fn unlike(target: &Expr, value: &Expr) -> Error {
    let is_hermitian =
        Variable::from_expr(target.stored()).is_some_and(|own| own.field() == Field::Hermitian);
    let property = if is_hermitian { "Hermitian" } else { "symmetric" };
    Error::invalid_data(value, format!("is not {property}, as `{target}` must be"), value.location())
}
