//! Writes MPS. Fields stand in their fixed columns wherever they fit, so most files are valid as both kinds.

use super::lines::is_keyword;
use crate::fault::Quoted;
use crate::model::{Column, Limits, Model};
use crate::names::{Rules, Spelling};
use crate::text::{Exact, put};

const FREE: Rules =
    Rules { longest: 255, allows: |own| own.is_ascii_graphic() && !"'\"$".contains(own), is_misread };
const FIXED: Rules = Rules { longest: 8, ..FREE };
const FIXED_DIGITS: usize = 12;

/// Our own names for vectors and markers, and the words that some readers take for a heading wherever they stand.
const RESERVED: &[&str] = &[
    "RNG",
    "BND",
    "MARKER",
    "MAX",
    "MIN",
    "MAXIMIZE",
    "MINIMIZE",
    "DELAYEDROWS",
    "MODELCUTS",
    "PWLNAM",
    "PWLCON",
];

fn is_misread(name: &str) -> bool {
    name.starts_with('*') || is_keyword(name) || RESERVED.iter().any(|word| word.eq_ignore_ascii_case(name))
}

struct Writer {
    text: String,
    is_fixed: bool,
}

/// The error names the part that does not fit.
pub fn write(model: &Model, is_fixed: bool) -> Result<String, String> {
    model.refuse_huge_limits()?;
    let names = Spelling::new(model, if is_fixed { &FIXED } else { &FREE });
    let mut out = Writer { text: "NAME          model\n".into(), is_fixed };
    if model.is_maximization {
        out.text += "OBJSENSE\n    MAX\n";
    }
    put!(out.text, "ROWS\n N  {}\n", names.objective);
    for (row, name) in model.rows.iter().zip(&names.rows) {
        put!(out.text, " {}  {name}\n", kind_and_side(row.limits).0);
    }
    out.columns(model, &names)?;

    out.text += "RHS\n";
    let sides = model.rows.iter().map(|row| kind_and_side(row.limits).1).zip(&names.rows);
    for (side, name) in
        sides.chain([(-model.objective.constant, &names.objective)]).filter(|side| side.0 != 0.0)
    {
        out.entry("", "RHS", name, side)?;
    }
    let mut ranges = model.rows.iter().zip(&names.rows).filter(|(row, _)| row.limits.is_range()).peekable();
    out.text.extend(ranges.peek().map(|_| "RANGES\n"));
    for (row, name) in ranges {
        out.entry("", "RNG", name, width(row.limits))?;
    }
    out.text += "BOUNDS\n";
    for (column, name) in model.columns.iter().zip(&names.columns) {
        out.bounds(column, name)?;
    }
    out.products(model, &names)?;
    Ok(out.text + &names.comments(model, '*') + "ENDATA\n")
}

/// A range hangs on its smaller end, so that the rounding of its width is lost in the larger one.
fn kind_and_side(limits: Limits) -> (char, f64) {
    match limits {
        _ if limits.is_equality() => ('E', limits.upper),
        Limits { lower, upper } if lower.abs() <= upper.abs() => ('G', lower),
        Limits { upper, .. } => ('L', upper),
    }
}

/// The shortest number that leads from one end to the other, where one does.
fn width(limits: Limits) -> f64 {
    let width = limits.upper - limits.lower;
    let reaches = |width: &f64| match kind_and_side(limits) {
        ('G', lower) => lower + width == limits.upper,
        (_, upper) => upper - width == limits.lower,
    };
    (0..f64::DIGITS as usize)
        .filter_map(|digits| format!("{width:.digits$e}").parse().ok())
        .find(reaches)
        .unwrap_or(width)
}

impl Writer {
    fn entry(&mut self, kind: &str, first: &str, second: &str, value: f64) -> Result<(), String> {
        put!(self.text, " {kind:2} {first:8}  {second:8}  ");
        let start = self.text.len();
        put!(self.text, "{}", Exact(value));
        if self.is_fixed && self.text.len() - start > FIXED_DIGITS {
            let spellings = [
                self.text.split_off(start).replacen("0.", ".", usize::from(value.abs() < 1.0)),
                format!("{value:e}"),
            ];
            let Some(short) = spellings.iter().find(|own| own.len() <= FIXED_DIGITS) else {
                let (first, second) = (Quoted(first), Quoted(second));
                return Err(format!(
                    "the number {} at {first} and {second} in {FIXED_DIGITS} characters",
                    Exact(value)
                ));
            };
            self.text += short;
        }
        self.text.push('\n');
        Ok(())
    }

    fn marker(&mut self, opens: bool) {
        put!(
            self.text,
            "    MARKER    'MARKER'                 '{}'\n",
            if opens { "INTORG" } else { "INTEND" }
        );
    }

    fn columns(&mut self, model: &Model, names: &Spelling) -> Result<(), String> {
        let mut entries = vec![Vec::new(); model.columns.len()];
        for (body, name) in model.bodies().zip([&names.objective].into_iter().chain(&names.rows)) {
            body.linear.iter().for_each(|&(column, weight)| entries[column].push((name, weight)));
        }
        self.text += "COLUMNS\n";
        let mut is_within_markers = false;
        for ((column, name), mut entries) in model.columns.iter().zip(&names.columns).zip(entries) {
            if std::mem::replace(&mut is_within_markers, column.is_integer) != column.is_integer {
                self.marker(column.is_integer);
            }
            // A column exists only by its entries.
            entries.extend(entries.is_empty().then_some((&names.objective, 0.0)));
            entries.into_iter().try_for_each(|(row, weight)| self.entry("", name, row, weight))?;
        }
        if is_within_markers {
            self.marker(false);
        }
        Ok(())
    }

    /// Leaves nothing to the defaults on which readers differ.
    fn bounds(&mut self, column: &Column, name: &str) -> Result<(), String> {
        let Limits { lower, upper } = column.bounds;
        let flag = |text: &mut String, kind: &str| put!(*text, " {kind} BND       {name}\n");
        match column.bounds {
            _ if lower == upper => return self.entry("FX", "BND", name, lower),
            Limits::FREE => flag(&mut self.text, "FR"),
            _ if lower.is_infinite() => flag(&mut self.text, "MI"),
            _ if lower != 0.0 || upper < 0.0 => self.entry("LO", "BND", name, lower)?,
            _ => {}
        }
        if upper.is_finite() {
            self.entry("UP", "BND", name, upper)?;
        } else if column.is_integer && lower.is_finite() {
            flag(&mut self.text, "PL");
        }
        Ok(())
    }

    fn products(&mut self, model: &Model, names: &Spelling) -> Result<(), String> {
        let columns = &names.columns;
        self.text.extend(model.objective.quadratic.first().map(|_| "QUADOBJ\n"));
        for &(i, j, weight) in &model.objective.quadratic {
            self.entry("", &columns[i], &columns[j], if i == j { 2.0 * weight } else { weight })?;
        }
        for (row, name) in
            model.rows.iter().zip(&names.rows).filter(|(row, _)| !row.body.quadratic.is_empty())
        {
            put!(self.text, "QCMATRIX      {name}\n");
            for &(i, j, weight) in &row.body.quadratic {
                self.entry("", &columns[i], &columns[j], if i == j { weight } else { weight / 2.0 })?;
                if i != j {
                    self.entry("", &columns[j], &columns[i], weight / 2.0)?;
                }
            }
        }
        Ok(())
    }
}
