//! The mistakes that take more than one statement to make.

use std::collections::HashSet;

use syn::{Error, Result};

use crate::ast::{Condition, Constraint, Statement};

pub fn statements(statements: &[Statement]) -> Result<()> {
    let mut names = HashSet::new();
    let mut values = HashSet::new();
    let mut has_objective = false;
    for statement in statements {
        let name = match statement {
            Statement::Var(declaration) => Some(&declaration.name),
            Statement::Param(name, _) | Statement::Let(name, _) => Some(name),
            Statement::Objective(keyword, _) if has_objective => {
                let message = "a problem has at most one objective; add the two up with weights, or make one a constraint";
                return Err(Error::new(keyword.span(), message));
            }
            Statement::Objective(..) => {
                has_objective = true;
                None
            }
            Statement::Constraint(Constraint { condition: Condition::Existing(value), clauses, .. })
                if clauses.is_empty() && values.contains(&value.tokens.to_string()) =>
            {
                return Err(Error::new(value.span, crate::parse::NEEDS_COMPARISON));
            }
            Statement::Constraint(constraint) => constraint.name.as_ref(),
        };
        let Some(name) = name else { continue };
        if !names.insert(name.to_string()) {
            let message = format!(
                "`{name}` is already a part of this problem; each becomes a field, so pick another name"
            );
            return Err(Error::new(name.span(), message));
        }
        if !matches!(statement, Statement::Constraint(_)) {
            values.insert(name.to_string());
        }
    }
    Ok(())
}
