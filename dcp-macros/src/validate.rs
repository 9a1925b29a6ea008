//! The mistakes that take more than one statement to make.

use std::collections::HashSet;

use proc_macro2::Ident;
use syn::{Error, Result};

use crate::ast::{Condition, Constraint, Item, Statement};

#[derive(Default)]
struct Seen {
    names: HashSet<String>,
    values: HashSet<String>,
}

pub fn statements(statements: &[Statement]) -> Result<()> {
    let (mut seen, mut has_objective) = (Seen::default(), false);
    for (position, statement) in statements.iter().enumerate() {
        match statement {
            Statement::Extend(keyword, _) if position > 0 => {
                return Err(Error::new(
                    keyword.span(),
                    "`extend` must be the first statement, and there is only one",
                ));
            }
            Statement::Extend(..) => {}
            Statement::Var(declaration) => seen.value(&declaration.name)?,
            Statement::Param(name, _) | Statement::Let(name, _) => seen.value(name)?,
            Statement::Objective(keyword, _) if has_objective => {
                let message = "a problem has at most one objective; add the two up with weights, or make one a constraint";
                return Err(Error::new(keyword.span(), message));
            }
            Statement::Objective(..) => has_objective = true,
            Statement::Constraint(constraint) => seen.constraint(constraint)?,
            Statement::Block(item) => seen.item(item)?,
        }
    }
    Ok(())
}

impl Seen {
    fn name(&mut self, name: &Ident) -> Result<()> {
        if self.names.insert(name.to_string()) {
            return Ok(());
        }
        let message =
            format!("`{name}` is already a part of this problem; each becomes a field, so pick another name");
        Err(Error::new(name.span(), message))
    }

    fn value(&mut self, name: &Ident) -> Result<()> {
        self.values.insert(name.to_string());
        self.name(name)
    }

    fn constraint(&mut self, constraint: &Constraint) -> Result<()> {
        match &constraint.condition {
            Condition::Existing(value)
                if constraint.clauses.is_empty() && self.values.contains(&value.tokens.to_string()) =>
            {
                Err(Error::new(value.span, crate::parse::NEEDS_COMPARISON))
            }
            _ => constraint.name.iter().try_for_each(|name| self.name(name)),
        }
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Constraint(constraint) => constraint.name.iter().try_for_each(|name| self.name(name)),
            Item::Let(..) | Item::RustLet(..) => Ok(()),
            Item::For(_, body) => body.iter().try_for_each(|item| self.item(item)),
            // Only one branch is taken, so both may use a name.
            Item::If(_, taken, other) => {
                let mut alternative = Self { names: self.names.clone(), ..Self::default() };
                taken.iter().try_for_each(|item| self.item(item))?;
                other.iter().try_for_each(|item| alternative.item(item))?;
                self.names.extend(alternative.names);
                Ok(())
            }
        }
    }
}
