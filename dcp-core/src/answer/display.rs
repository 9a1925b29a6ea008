use std::fmt;

use num_complex::Complex64;

use super::Solution;
use crate::graph::Variable;
use crate::model::Point;
use crate::notation::{ComplexNumber, Rounded};

/// A longer list of keyed entries shows only its ends, of `EDGE` entries each.
const MAX_KEYED: usize = 40;
const EDGE: usize = 5;

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        write!(f, "{}: objective {}", self.status(), Rounded(self.objective()))?;
        if let Some(search) = self.search() {
            write!(f, ", {search}")?;
        } else if self.runs().len() > 1 {
            let feasible = self.runs().iter().filter(|run| run.status().is_some()).count();
            write!(f, ", the best of {} runs ({feasible} feasible)", self.runs().len())?;
        }
        self.claim().iter().try_for_each(|claim| write!(f, "; {claim}"))?;
        let variables: Vec<_> = self.point().problem().variables().collect();
        for variable in variables.iter().take(SHOWN) {
            let Some(value) = written(self.point(), variable) else { continue };
            let indent = " ".repeat(variable.name().chars().count() + "   = ".len());
            write!(
                f,
                "\n  {variable} = {}",
                value.replace('\n', &format!("\n{indent}")).replace(&format!("\n{indent}\n"), "\n\n")
            )?;
        }
        if variables.len() > SHOWN {
            write!(f, "\n  and {} more variables", variables.len() - SHOWN)?;
        }
        Ok(())
    }
}

/// An entry, which is rounded only if it is shown.
struct Entry(Complex64, bool);

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(number, is_complex) = *self;
        if is_complex {
            ComplexNumber(number.re, number.im, Rounded).fmt(f)
        } else {
            Rounded(number.re).fmt(f)
        }
    }
}

fn written(point: &Point, variable: &Variable) -> Option<String> {
    let entries = point.complex_value(variable).ok()?.mapv(|number| Entry(number, variable.is_complex()));
    if !variable.has_keys() {
        return Some(entries.to_string());
    }
    let is_inner = |entry: usize| entries.len() > MAX_KEYED && (EDGE..entries.len() - EDGE).contains(&entry);
    let line = |(entry, value): (usize, &Entry)| match is_inner(entry) {
        true => (entry == EDGE).then(|| "...".into()),
        false => Some(format!("{}: {value}", variable.subscript(entry))),
    };
    Some(entries.iter().enumerate().filter_map(line).collect::<Vec<_>>().join("\n"))
}
