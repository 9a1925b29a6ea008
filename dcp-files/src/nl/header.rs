//! The ten lines of text that open an NL file.

use std::ops::Range;

use crate::fault::{Fault, Quoted, invalid};
use crate::text::{Lines, count, number, put};

pub const HEADER_LINES: usize = 10;
/// A `.sol` file tells its options from other things by their number.
const MAX_OPTIONS: usize = 9;

/// Columns come in this order: those in formulas of both rows and objective, of rows only, of the objective only, and
/// of neither. Each group ends with its whole ones, and in the last the binary ones come before the other whole ones.
#[derive(Clone, Default)]
pub struct Header {
    pub is_binary: bool,
    pub is_big_endian: bool,
    pub options: Options,
    pub columns: usize,
    pub rows: usize,
    pub objectives: usize,
    pub ranges: usize,
    pub equalities: usize,
    pub nonlinear_rows: usize,
    pub nonlinear_objectives: usize,
    /// Where each of the first three groups of columns ends.
    pub group_ends: [usize; 3],
    /// The number of whole columns in each group, without the binary ones of the last.
    pub integers: [usize; 4],
    pub binaries: usize,
    /// In the rows, and in the objective.
    pub nonzeros: [usize; 2],
    /// Of a row, and of a column.
    pub longest_names: [usize; 2],
    /// The number of defined variables of each kind; the first three are as for columns.
    pub defined: [usize; 5],
    /// What the file has that the library has no model for, and the line that says so.
    pub refusal: Option<(&'static str, usize)>,
}

/// What the modelling system wants to find again in the `.sol` file.
#[derive(Clone)]
pub struct Options {
    pub numbers: Vec<i64>,
    /// Given if the second number is 3.
    pub bound_tolerance: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { numbers: vec![1, 1, 0], bound_tolerance: None }
    }
}

pub fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or_default()
}

impl Header {
    /// `length` is that of the file, which no count can exceed.
    pub fn read(lines: &mut Lines, length: usize) -> Result<Self, Fault> {
        Self::unplaced(lines, length).map_err(|fault| fault.at(lines.number.max(1)))
    }

    fn unplaced(lines: &mut Lines, length: usize) -> Result<Self, Fault> {
        let first = next_line(lines)?;
        let Some(options) = first.strip_prefix(['g', 'G', 'b', 'B']) else {
            invalid!("an NL file begins with `g` or `b`, not with {}", Quoted(first));
        };
        let options = Options::read(options)?;
        let [columns, rows, objectives, ranges, equalities, logical] = counts(lines, 3, length)?;
        let mut refusal = None;
        let mut refuse = |is_there: bool, what: &'static str, lines: &Lines| {
            refusal = refusal.or(is_there.then_some((what, lines.number)));
        };
        refuse(logical > 0, "logical constraints", lines);
        refuse(objectives > 1, "several objectives", lines);
        let [nonlinear_rows, nonlinear_objectives, complementary] = counts(lines, 2, length)?;
        refuse(complementary > 0, "complementarity constraints", lines);
        counts::<2>(lines, 2, length)?;
        let [in_rows, in_objective, in_both] = counts(lines, 3, length)?;
        let [_, functions, arithmetic] = counts(lines, 2, length)?;
        refuse(functions > 0, "imported functions", lines);
        let is_binary = first.starts_with(['b', 'B']);
        refuse(is_binary && arithmetic > 2, "numbers that are not those of IEEE", lines);
        let [binaries, linear, both, only_rows, only_objective] = counts(lines, 5, length)?;
        let mut header = Self {
            is_binary,
            is_big_endian: arithmetic == 2,
            options,
            columns,
            rows,
            objectives,
            ranges,
            equalities,
            nonlinear_rows,
            nonlinear_objectives,
            group_ends: [in_both, in_rows, in_objective.max(in_rows)],
            integers: [both, only_rows, only_objective, linear],
            binaries,
            refusal,
            ..Self::default()
        };
        let [a, b, c] = header.group_ends;
        if both > a || a + only_rows > b || b + only_objective > c || c + binaries + linear > columns {
            invalid!("the counts of nonlinear and of whole variables do not fit {columns} variables");
        }
        header.nonzeros = counts(lines, 2, length)?;
        header.longest_names = counts(lines, 2, usize::MAX)?;
        header.defined = counts(lines, 5, length)?;
        Ok(header)
    }

    pub fn binary_columns(&self) -> Range<usize> {
        let end = self.columns - self.integers[3];
        end - self.binaries..end
    }

    /// Without the binary ones.
    pub fn integer_columns(&self) -> impl Iterator<Item = usize> {
        let ends = self.group_ends.into_iter().chain([self.columns]);
        ends.zip(self.integers).flat_map(|(end, count)| end - count..end)
    }

    pub fn text(&self) -> String {
        let ([in_both, in_rows, in_either], [both, only_rows, only_objective, linear]) =
            (self.group_ends, self.integers);
        let in_objective = if in_either > in_rows { in_either } else { in_both };
        let lines: [(&[usize], &str); HEADER_LINES - 1] = [
            (
                &[self.columns, self.rows, self.objectives, self.ranges, self.equalities],
                "variables, rows, objectives, ranges, equalities",
            ),
            (&[self.nonlinear_rows, self.nonlinear_objectives], "nonlinear rows and objectives"),
            (&[0, 0], "network rows"),
            (&[in_rows, in_objective, in_both], "nonlinear variables"),
            (&[0, 0, usize::from(self.is_binary), 1], "network variables, functions, arithmetic, flags"),
            (&[self.binaries, linear, both, only_rows, only_objective], "whole variables"),
            (&self.nonzeros, "nonzeros"),
            (&self.longest_names, "longest names"),
            (&self.defined, "defined variables"),
        ];
        let mut text = format!("{}{}", if self.is_binary { 'b' } else { 'g' }, self.options.numbers.len());
        self.options.numbers.iter().for_each(|option| put!(text, " {option}"));
        for (counts, meaning) in lines {
            text.push('\n');
            counts.iter().for_each(|count| put!(text, " {count}"));
            put!(text, "\t# {meaning}");
        }
        text + "\n"
    }
}

impl Options {
    fn read(line: &str) -> Result<Self, Fault> {
        let mut words = line.split_whitespace();
        let length = words.next().map_or(Ok(0), count)?;
        let numbers: Vec<i64> =
            words.by_ref().take(length.min(MAX_OPTIONS)).map_while(|word| word.parse().ok()).collect();
        if numbers.len() < length {
            invalid!("the first line does not have its {length} options");
        }
        let bound_tolerance =
            (numbers.get(1) == Some(&3)).then(|| words.next().map_or(Ok(0.0), number)).transpose()?;
        Ok(Self { numbers, bound_tolerance })
    }
}

fn next_line<'a>(lines: &mut Lines<'a>) -> Result<&'a str, Fault> {
    let line = lines.map(|(_, line)| without_comment(line).trim()).find(|line| !line.is_empty());
    line.ok_or_else(|| Fault::invalid("the file ends within its header"))
}

/// The first counts of the next line, of which those after the `required` ones are 0 if they are missing.
fn counts<const N: usize>(lines: &mut Lines, required: usize, length: usize) -> Result<[usize; N], Fault> {
    let line = next_line(lines)?;
    if line.split_whitespace().count() < required {
        invalid!("expected {required} counts in this line of the header, found {}", Quoted(line));
    }
    let mut counts = [0; N];
    for (own, word) in counts.iter_mut().zip(line.split_whitespace()) {
        *own = count(word)?;
        if *own > length {
            invalid!("the header claims a count of {own}, which a file of {length} bytes cannot hold");
        }
    }
    Ok(counts)
}
