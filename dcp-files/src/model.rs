//! A model as plain data: what every reader gives, and every writer takes.

use crate::fault::Quoted;
use crate::formula::{Formulas, NodeId};

/// In MPS and LP files, a limit of this size is none. CPLEX, HiGHS and SCIP agree on it.
const HUGE: f64 = 1e20;

#[derive(Default)]
pub struct Model {
    pub is_maximization: bool,
    pub objective: Body,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub blocks: Vec<Block>,
    pub formulas: Formulas,
}

pub struct Column {
    pub name: String,
    pub bounds: Limits,
    pub is_integer: bool,
    /// It may be 0 as well as within its bounds.
    pub is_semicontinuous: bool,
    pub start: Option<f64>,
}

pub struct Row {
    pub name: String,
    pub body: Body,
    pub limits: Limits,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Limits {
    pub lower: f64,
    pub upper: f64,
}

/// The sum of its parts.
#[derive(Clone, Default)]
pub struct Body {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    /// Two columns, and the weight of their product.
    pub quadratic: Vec<(usize, usize, f64)>,
    pub formula: Option<NodeId>,
}

/// A symmetric matrix that must be positive semidefinite.
pub struct Block {
    pub name: String,
    pub order: usize,
    pub entries: Vec<BlockEntry>,
}

/// A summand of an entry of the upper triangle: `weight` times a column, or just `weight`.
pub struct BlockEntry {
    pub at: [usize; 2],
    pub column: Option<usize>,
    pub weight: f64,
}

impl Column {
    pub fn new(name: impl Into<String>, bounds: Limits) -> Self {
        Self { name: name.into(), bounds, is_integer: false, is_semicontinuous: false, start: None }
    }

    pub fn is_binary(&self) -> bool {
        self.is_integer && self.bounds == Limits::UNIT
    }

    pub fn make_binary(&mut self) {
        self.is_integer = true;
        self.bounds = Limits { lower: self.bounds.lower.max(0.0), upper: self.bounds.upper.min(1.0) };
    }
}

impl Limits {
    pub const FREE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    pub const NONNEGATIVE: Self = Self::at_least(0.0);
    pub const UNIT: Self = Self { lower: 0.0, upper: 1.0 };

    pub const fn at_least(lower: f64) -> Self {
        Self { lower, ..Self::FREE }
    }

    pub const fn at_most(upper: f64) -> Self {
        Self { upper, ..Self::FREE }
    }

    pub const fn exactly(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    pub fn is_equality(self) -> bool {
        self.lower == self.upper
    }

    /// Whether it has two different, finite ends.
    pub fn is_range(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite() && !self.is_equality()
    }

    /// Whether each end is a number, or infinite on its own side.
    pub fn is_valid(self) -> bool {
        self.lower < f64::INFINITY && self.upper > f64::NEG_INFINITY
    }

    fn without_huge_ends(self) -> Self {
        Self {
            lower: if self.lower <= -HUGE && !self.is_equality() { f64::NEG_INFINITY } else { self.lower },
            upper: if self.upper >= HUGE && !self.is_equality() { f64::INFINITY } else { self.upper },
        }
    }
}

impl Model {
    /// The objective, and then the rows.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> {
        std::iter::once(&self.objective).chain(self.rows.iter().map(|row| &row.body))
    }

    pub fn drop_huge_limits(&mut self) {
        let bounds = self.columns.iter_mut().map(|column| &mut column.bounds);
        for limits in bounds.chain(self.rows.iter_mut().map(|row| &mut row.limits)) {
            *limits = limits.without_huge_ends();
        }
    }

    /// Refuses a limit that a reader would take for none.
    pub fn refuse_huge_limits(&self) -> Result<(), String> {
        let bounds = self.columns.iter().map(|column| (&column.name, column.bounds));
        for (name, limits) in bounds.chain(self.rows.iter().map(|row| (&row.name, row.limits))) {
            if let Some(end) =
                [limits.lower, limits.upper].iter().find(|end| end.is_finite() && end.abs() >= HUGE)
            {
                return Err(format!(
                    "the limit {end:e} of {}: from {HUGE:e} on, it means infinity",
                    Quoted(name)
                ));
            }
        }
        Ok(())
    }
}
