//! The section BOUNDS.

use crate::fault::{Fault, Quoted, invalid};
use crate::model::{Column, Limits};
use crate::text::extended_number;

/// A column, and what has been said of its bounds so far.
pub struct Bounded {
    column: Column,
    has_bound: bool,
    has_lower: bool,
}

pub fn needs_value(kind: &str) -> bool {
    matches!(kind, "UP" | "LO" | "FX" | "LI" | "UI")
}

impl Bounded {
    pub fn new(name: &str, is_integer: bool) -> Self {
        let column = Column { is_integer, ..Column::new(name, Limits::NONNEGATIVE) };
        Self { column, has_bound: false, has_lower: false }
    }

    /// `kind` is in capitals.
    pub fn apply(&mut self, kind: &str, value: Option<&str>) -> Result<(), Fault> {
        let value = value.map(extended_number).transpose()?;
        let (column, has_lower) = (&mut self.column, self.has_lower);
        match (kind, value) {
            ("LO" | "LI", Some(lower)) => column.bounds.lower = lower,
            // As CPLEX and Gurobi do: with the default lower bound of 0, the column would have no value.
            ("UP" | "UI", Some(upper)) if upper < 0.0 && !has_lower => column.bounds = Limits::at_most(upper),
            ("UP" | "UI", Some(upper)) => column.bounds.upper = upper,
            ("FX", Some(value)) => column.bounds = Limits::exactly(value),
            ("FR", _) => column.bounds = Limits::FREE,
            ("MI", _) => column.bounds.lower = f64::NEG_INFINITY,
            ("PL", _) => column.bounds.upper = f64::INFINITY,
            ("BV", _) => column.bounds = Limits::UNIT,
            ("SC" | "SI", _) => {
                column.bounds.upper = value.filter(|&upper| upper != 0.0).unwrap_or(f64::INFINITY);
                column.is_semicontinuous = true;
            }
            _ => invalid!(
                "{} is no type of bound: they are LO, UP, FX, FR, MI, PL, BV, LI, UI, SC and SI",
                Quoted(kind)
            ),
        }
        if !column.bounds.is_valid() {
            invalid!("this bound leaves {} no finite value", Quoted(&column.name));
        }
        column.is_integer |= matches!(kind, "BV" | "LI" | "UI" | "SI");
        self.has_lower |= matches!(kind, "LO" | "LI" | "FX" | "FR" | "MI" | "BV");
        self.has_bound = true;
        Ok(())
    }

    /// A column between integer markers is binary unless it has a bound, as in CPLEX, Gurobi, HiGHS and SCIP.
    pub fn finished(mut self) -> Column {
        if self.column.is_integer && !self.has_bound {
            self.column.make_binary();
        }
        self.column
    }
}
