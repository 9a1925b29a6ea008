//! Reads a formula in prefix order, with a stack of its own, so that it may be of any depth.

use super::scanner::Scanner;
use crate::fault::{Fault, invalid};
use crate::formula::{Formulas, NodeId, Operator};

const PIECEWISE_LINEAR: usize = 64;

/// An operator that still waits for arguments.
struct Open {
    operator: Operator,
    /// The height of the stack of values at which it has all, and at which it has none.
    ends_at: usize,
    begins_at: usize,
}

/// `variables` has the node of each column, and of each defined variable that has been defined.
pub fn read(
    scanner: &mut Scanner,
    formulas: &mut Formulas,
    variables: &[Option<NodeId>],
) -> Result<NodeId, Fault> {
    let (mut open, mut values) = (Vec::<Open>::new(), Vec::new());
    loop {
        match scanner.key()? {
            'v' => values.push(variable(scanner, variables)?),
            'o' => match scanner.count()? {
                PIECEWISE_LINEAR => values.push(piecewise_linear(scanner, formulas, variables)?),
                code => {
                    let operator = Operator::from_code(code).ok_or_else(|| unknown(code))?;
                    match operator.arity().map_or_else(|| scanner.record()?.count(), Ok)? {
                        0 if operator == Operator::Sum => values.push(formulas.number(0.0)),
                        0 => invalid!("`min` and `max` need an argument"),
                        arity => {
                            let begins_at = values.len();
                            open.push(Open { operator, begins_at, ends_at: begins_at.saturating_add(arity) });
                        }
                    }
                }
            },
            key => values.push(formulas.number(scanner.constant(key)?)),
        }
        while let Some(done) = open.pop_if(|last| last.ends_at == values.len()) {
            let node = formulas.apply(done.operator, &values[done.begins_at..]);
            values.truncate(done.begins_at);
            values.push(node);
        }
        if let ([], [root]) = (&open[..], &values[..]) {
            return Ok(*root);
        }
    }
}

pub fn variable(scanner: &mut Scanner, variables: &[Option<NodeId>]) -> Result<NodeId, Fault> {
    let index = scanner.index(variables.len(), "variable")?;
    variables[index]
        .ok_or_else(|| Fault::invalid(format!("the defined variable {index} is used before its definition")))
}

/// Slopes alternate with the points between them, and the function is 0 at 0.
fn piecewise_linear(
    scanner: &mut Scanner,
    formulas: &mut Formulas,
    variables: &[Option<NodeId>],
) -> Result<NodeId, Fault> {
    let (slopes, mut bends) = (scanner.record()?.count()?, Vec::new());
    let mut constant = || scanner.key().and_then(|key| scanner.constant(key));
    let first = constant()?;
    let mut slope = first;
    for _ in 1..slopes {
        let (point, next) = (constant()?, constant()?);
        bends.push((point, next - std::mem::replace(&mut slope, next)));
    }
    if slopes < 2 || !bends.is_sorted_by_key(|bend| bend.0) || scanner.key()? != 'v' {
        invalid!("a piecewise-linear term needs two slopes or more, rising points, and then a variable");
    }
    let x = variable(scanner, variables)?;
    let at_zero: f64 = bends.iter().map(|(point, change)| change * (-point).max(0.0)).sum();
    let mut summands = vec![formulas.scaled(first, x), formulas.number(-at_zero)];
    for (point, change) in bends {
        let beyond = formulas.with_number(Operator::Less, x, point);
        summands.push(formulas.scaled(change, beyond));
    }
    Ok(formulas.sum(&summands))
}

fn unknown(code: usize) -> Fault {
    let name = match code {
        4 => "`mod`",
        35 | 65 | 72 => "`if`",
        55 => "`div`",
        56 => "`precision`",
        57 => "`round`",
        58 => "`trunc`",
        59..=63 | 66..=69 => "a counting operator",
        20..=34 | 70..=75 => "a logical operator",
        _ => "an unknown operator",
    };
    Fault::unsupported(format!("a formula has {name}, `o{code}`"))
}
