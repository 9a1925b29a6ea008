//! Einstein summation, as broadcast products and sums along axes.

use crate::graph::shape::{self, Shape};
use crate::graph::{Expr, ToExpr, along};

/// The sum of products that `subscripts` describes, as in NumPy: `"ij,jk->ik"` is the matrix
/// product. Without `->`, the result has the letters that occur once, in alphabetical order.
#[track_caller]
pub fn einsum(subscripts: &str, operands: impl IntoIterator<Item = impl ToExpr>) -> Expr {
    let operands = Expr::each(operands);
    let failed = operands.iter().find(|operand| operand.error().is_some()).cloned();
    match contract(&subscripts.replace(' ', ""), &operands) {
        Ok(result) => result.called("einsum", operands),
        Err(reason) => {
            failed.unwrap_or(0.to_expr()).misfit(format!("`einsum(\"{subscripts}\", ..)` {reason}"))
        }
    }
}

/// An array with a letter for each axis.
struct Labelled {
    expr: Expr,
    letters: Vec<char>,
}

fn contract(subscripts: &str, operands: &[Expr]) -> Result<Expr, String> {
    let (inputs, output) =
        subscripts.split_once("->").map_or((subscripts, None), |(inputs, output)| (inputs, Some(output)));
    let groups: Vec<Vec<char>> = inputs.split(',').map(|group| group.chars().collect()).collect();
    if groups.len() != operands.len() {
        return Err(format!("names {} operands, and has {}", groups.len(), operands.len()));
    }
    let (mut lengths, mut keys) = (std::collections::BTreeMap::new(), std::collections::BTreeMap::new());
    for (letters, operand) in groups.iter().zip(operands) {
        if letters.len() != operand.dims().len() || !letters.iter().all(char::is_ascii_alphabetic) {
            return Err(format!("needs one letter for each axis of {}", operand.with_shape()));
        }
        for (axis, (&letter, &length)) in letters.iter().zip(operand.dims()).enumerate() {
            if operand
                .keys_of(axis)
                .is_some_and(|own| *keys.entry(letter).or_insert(own.texts()) != own.texts())
            {
                return Err(format!("has two lists of keys for `{letter}`; the second is in `{operand}`"));
            }
            if *lengths.entry(letter).or_insert(length) != length {
                return Err(format!(
                    "has two lengths for `{letter}`; the second is in {}",
                    operand.with_shape()
                ));
            }
        }
    }
    let occurs_once = |letter: &char| inputs.matches(*letter).count() == 1;
    let output: Vec<char> = output.map_or_else(
        || lengths.keys().copied().filter(occurs_once).collect(),
        |letters| letters.chars().collect(),
    );
    if output
        .iter()
        .enumerate()
        .any(|(position, letter)| !lengths.contains_key(letter) || output[..position].contains(letter))
    {
        return Err("needs distinct letters of the operands after `->`".into());
    }
    let mut total = Labelled { expr: 1.to_expr(), letters: Vec::new() };
    for (position, (letters, operand)) in groups.iter().zip(operands).enumerate() {
        let factor = Labelled { expr: operand.clone(), letters: letters.clone() };
        let mut letters: Vec<char> = total.letters.iter().chain(letters).copied().collect();
        letters.sort_unstable();
        letters.dedup();
        let mut product = total.aligned(&letters) * factor.aligned(&letters);
        // Summing early keeps each product as small as it can be.
        let is_needed = |letter: &char| {
            output.contains(letter) || groups[position + 1..].iter().any(|later| later.contains(letter))
        };
        while let Some(axis) = letters.iter().position(|letter| !is_needed(letter)) {
            product = along(axis).sum(product);
            letters.remove(axis);
        }
        total = Labelled { expr: product, letters };
    }
    Ok(total.aligned(&output))
}

impl Labelled {
    /// The array with one axis for each of `letters`, of length 1 where it has none. A repeated
    /// letter takes the diagonal.
    fn aligned(&self, letters: &[char]) -> Expr {
        let own = self.expr.dims();
        if self.expr.error().is_some() || self.letters == letters {
            return self.expr.clone();
        }
        let axis_of = |letter: &char| self.letters.iter().position(|own| own == letter);
        let target: Shape =
            letters.iter().map(|letter| axis_of(letter).map_or(1, |axis| own[axis])).collect();
        let source = |entry: usize| {
            let index = shape::unravel(entry, &target);
            let position = |letter: &char| {
                letters.iter().position(|other| other == letter).map_or(0, |axis| index[axis])
            };
            (
                entry,
                self.letters
                    .iter()
                    .zip(own)
                    .fold(0, |source, (letter, length)| source * length + position(letter)),
            )
        };
        self.expr.mapped(&target, (0..shape::size(&target)).map(source))
    }
}
