//! Writes the part of the LP format that all solvers read alike.

use std::fmt;

use super::keywords::KEYWORDS;
use crate::model::{Body, Column, Limits, Model};
use crate::names::{Rules, Spelling};
use crate::text::{Exact, put};

const RULES: Rules = Rules {
    longest: 255,
    allows: |own| own.is_ascii_alphanumeric() || "_.(),#$%&@{}".contains(own),
    is_misread,
};
/// A line is broken once it is this long.
const WIDTH: usize = 80;
/// Keywords to some reader, beside our own.
const RESERVED: &[&str] = &["free", "int", "ints", "to", "that", "sos1", "sos2"];

fn is_misread(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut keywords =
        KEYWORDS.iter().flat_map(|(_, phrases)| *phrases).map(|phrase| &phrase[0]).chain(RESERVED);
    // C's `strtod` finds a number at the head of `inflow`, and CPLEX an exponent in `e1`.
    let is_numeric =
        matches!(name.as_bytes(), [b'0'..=b'9' | b'.' | b',', ..] | [b'e'] | [b'e', b'0'..=b'9' | b'e', ..]);
    is_numeric
        || name.starts_with("inf")
        || name.starts_with("nan")
        || keywords.any(|keyword| *keyword == name)
}

struct Writer<'a> {
    text: String,
    line_start: usize,
    columns: &'a [String],
}

/// The model has no ranges. The error names the part that does not fit.
pub fn write(model: &Model) -> Result<String, String> {
    model.refuse_huge_limits()?;
    let names = Spelling::new(model, &RULES);
    let mut out = Writer { text: String::new(), line_start: 0, columns: &names.columns };
    out.text += if model.is_maximization { "Maximize" } else { "Minimize" };
    out.line(format_args!(" {}:", names.objective));
    out.sum(&model.objective, 2.0);
    if model.objective.constant != 0.0 {
        out.term(model.objective.constant, format_args!(""));
    }
    out.line(format_args!("Subject To"));
    for (row, name) in model.rows.iter().zip(&names.rows) {
        out.line(format_args!(" {name}:"));
        out.sum(&row.body, 1.0);
        match row.limits {
            Limits { lower, upper } if lower == upper => put!(out.text, " = {}", Exact(upper)),
            Limits { upper, .. } if upper.is_finite() => put!(out.text, " <= {}", Exact(upper)),
            Limits { lower, .. } => put!(out.text, " >= {}", Exact(lower)),
        }
    }
    // Every column is here or among the binaries, even one that no row uses.
    let columns = || model.columns.iter().zip(&names.columns);
    out.line(format_args!("Bounds"));
    columns()
        .filter(|(column, _)| !column.is_binary())
        .for_each(|(column, name)| out.bounds(column.bounds, name));
    let is_general = |column: &Column| column.is_integer && !column.is_binary();
    out.list("Generals", columns().filter(|(column, _)| is_general(column)).map(|pair| pair.1));
    out.list("Binaries", columns().filter(|(column, _)| column.is_binary()).map(|pair| pair.1));
    Ok(out.text + "\n" + &names.comments(model, '\\') + "End\n")
}

impl Writer<'_> {
    fn line(&mut self, opening: fmt::Arguments) {
        self.line_start = self.text.len();
        put!(self.text, "\n{opening}");
    }

    fn wrap(&mut self) {
        if self.text.len() - self.line_start > WIDTH {
            self.line(format_args!("  "));
        }
    }

    fn term(&mut self, weight: f64, factors: fmt::Arguments) {
        self.wrap();
        put!(self.text, " {} {}{factors}", if weight < 0.0 { '-' } else { '+' }, Exact(weight.abs()));
    }

    /// The products stand as `[ ... ] / divisor`.
    fn sum(&mut self, body: &Body, divisor: f64) {
        let columns = self.columns;
        // Not every reader takes an empty sum.
        let filler =
            (body.linear.is_empty() && body.quadratic.is_empty() && !columns.is_empty()).then_some(&(0, 0.0));
        for &(column, weight) in body.linear.iter().chain(filler) {
            self.term(weight, format_args!(" {}", columns[column]));
        }
        if body.quadratic.is_empty() {
            return;
        }
        self.text += " + [";
        for &(i, j, weight) in &body.quadratic {
            // A square is a product too, since SCIP refuses `x ^ 2`.
            self.term(divisor * weight, format_args!(" {} * {}", columns[i], columns[j]));
        }
        self.text += if divisor == 1.0 { " ]" } else { " ] / 2" };
    }

    fn bounds(&mut self, bounds: Limits, name: &str) {
        let (lower, upper) = (Exact(bounds.lower), Exact(bounds.upper));
        match bounds {
            Limits::FREE => self.line(format_args!(" {name} free")),
            _ if bounds.is_equality() => self.line(format_args!(" {name} = {upper}")),
            _ if bounds.upper.is_infinite() => self.line(format_args!(" {name} >= {lower}")),
            _ => self.line(format_args!(" {lower} <= {name} <= {upper}")),
        }
    }

    fn list<'a>(&mut self, heading: &str, names: impl Iterator<Item = &'a String>) {
        for (position, name) in names.enumerate() {
            if position == 0 {
                put!(self.text, "\n{heading}");
                self.line(format_args!(""));
            }
            self.wrap();
            put!(self.text, " {name}");
        }
    }
}
