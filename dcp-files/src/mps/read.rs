//! Reads the sections of an MPS file.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bounds::{self, Bounded};
use super::lines::{Section, fixed_fields, heading};
use super::products::{Entry, Products};
use crate::fault::{Fault, Quoted, invalid};
use crate::model::{Body, Limits, Model, Row};
use crate::names::Originals;
use crate::text::{self, extended_number, number};

/// Tries free MPS, and then fixed columns, in which a name may hold spaces. The attempt that gets further has the error.
pub fn read(text: &str) -> Result<Model, Fault> {
    let attempt = |is_fixed| Reader::default().read(text, is_fixed);
    let reach = |fault: &Fault| fault.line.unwrap_or(usize::MAX);
    attempt(false).or_else(|free| {
        attempt(true).map_err(|fixed| if reach(&fixed) > reach(&free) { fixed } else { free })
    })
}

#[derive(Default)]
struct Reader<'a> {
    section: Option<Section>,
    is_maximization: bool,
    objective_name: Option<&'a str>,
    rows: IndexMap<&'a str, OpenRow, FxBuildHasher>,
    columns: IndexMap<&'a str, Bounded, FxBuildHasher>,
    is_within_markers: bool,
    /// For each section that has them, the name of its one vector.
    vectors: FxHashMap<&'static str, &'a str>,
    products: Vec<Products>,
    originals: Originals<'a>,
}

struct OpenRow {
    /// `N`, `L`, `G` or `E`.
    kind: u8,
    body: Body,
    right_hand_side: Option<f64>,
    range: Option<f64>,
}

impl<'a> Reader<'a> {
    fn read(mut self, text: &'a str, is_fixed: bool) -> Result<Model, Fault> {
        let (mut lines, mut words) = (text::lines(text), Vec::new());
        for (number, line) in lines.by_ref() {
            self.line(line, number, is_fixed, &mut words).map_err(|fault| fault.at(number))?;
        }
        match self.section {
            Some(Section::End) => self.finish(),
            None => invalid!("the file holds no model"),
            _ => Err(Fault::invalid("the file ends without ENDATA; it may be cut short").at(lines.number)),
        }
    }

    fn line(
        &mut self,
        line: &'a str,
        number: usize,
        is_fixed: bool,
        words: &mut Vec<&'a str>,
    ) -> Result<(), Fault> {
        let trimmed = line.trim();
        let is_comment =
            |rest: &&str| line.starts_with('*') || rest.starts_with([' ', '\t', '*']) || rest.is_empty();
        if let Some(comment) = trimmed.strip_prefix('*').filter(is_comment) {
            // This is all that PuLP says of the sense.
            self.is_maximization |= self.section.is_none() && comment.eq_ignore_ascii_case("SENSE:Maximize");
            self.originals.note(comment);
            return Ok(());
        }
        if trimmed.is_empty() {
            return Ok(());
        }
        if self.section == Some(Section::End) {
            invalid!("found {} after ENDATA", Quoted(trimmed));
        }
        if let Some((section, rest)) = heading(line, self.section)? {
            return self.open(section, rest);
        }
        words.clear();
        match self.section {
            Some(Section::Sense) => return self.sense(trimmed),
            Some(Section::ObjectiveName) if self.objective_name.is_none() => {
                return self.open(Section::ObjectiveName, trimmed);
            }
            _ if is_fixed => fixed_fields(line, words)?,
            _ => words.extend(line.split_whitespace()),
        }
        // A dollar sign begins a comment, unless it begins a name.
        let is_remark = |word: &&str| {
            word.starts_with('$') && !self.rows.contains_key(word) && !self.columns.contains_key(word)
        };
        words.truncate(words.iter().skip(2).position(is_remark).map_or(usize::MAX, |position| position + 2));
        match self.section {
            Some(Section::Rows) => self.row(words),
            Some(Section::Columns) => self.column(words),
            Some(Section::RightHandSides) => self.vector("RHS", words, |row| &mut row.right_hand_side),
            Some(Section::Ranges) => self.vector("RANGES", words, |row| &mut row.range),
            Some(Section::Bounds) => self.bound(words),
            Some(Section::Triangle | Section::Matrix | Section::ConstraintMatrix) => {
                self.product(words, number)
            }
            _ => invalid!("expected a section of MPS such as ROWS, found {}", Quoted(trimmed)),
        }
    }

    fn open(&mut self, section: Section, rest: &'a str) -> Result<(), Fault> {
        self.section = Some(section);
        let rest = Some(rest).filter(|rest| !rest.is_empty());
        match section {
            Section::Sense => return rest.map_or(Ok(()), |word| self.sense(word)),
            Section::ObjectiveName => self.objective_name = rest,
            Section::ConstraintMatrix if rest.is_none() => invalid!("QCMATRIX needs the name of its row"),
            Section::Triangle | Section::Matrix | Section::ConstraintMatrix => {
                let row = rest.map(|name| self.row_index(name)).transpose()?;
                self.products.push(Products { section, row, entries: Vec::new() });
            }
            _ => {}
        }
        Ok(())
    }

    fn sense(&mut self, word: &str) -> Result<(), Fault> {
        self.is_maximization = match &*word.to_ascii_uppercase() {
            "MAX" | "MAXIMIZE" | "MAXIMISE" => true,
            "MIN" | "MINIMIZE" | "MINIMISE" => false,
            _ => invalid!("expected MAX or MIN, found {}", Quoted(word)),
        };
        Ok(())
    }

    fn row(&mut self, words: &[&'a str]) -> Result<(), Fault> {
        let (kind, name) = match *words {
            [kind, name] => (kind, name),
            ["N" | "n", _, _, _, _, _] => return Err(Fault::unsupported("the file has several objectives")),
            _ => return Err(misshapen("a type and the name of a row", words)),
        };
        let [kind @ (b'N' | b'L' | b'G' | b'E')] = *kind.to_ascii_uppercase().as_bytes() else {
            invalid!("{} is no type of row: they are N, L, G and E", Quoted(kind));
        };
        let row = OpenRow { kind, body: Body::default(), right_hand_side: None, range: None };
        match self.rows.insert(name, row) {
            Some(_) => invalid!("there is a row {} already", Quoted(name)),
            None => Ok(()),
        }
    }

    fn column(&mut self, words: &[&'a str]) -> Result<(), Fault> {
        let is = |word: &str, keyword: &str| word.trim_matches(['\'', '"']).eq_ignore_ascii_case(keyword);
        if let [_, .., marker, kind] = *words
            && is(marker, "MARKER")
            && number(kind).is_err()
        {
            self.is_within_markers = is(kind, "INTORG");
            if !self.is_within_markers && !is(kind, "INTEND") {
                return Err(Fault::unsupported(format!(
                    "the marker {} is not one of integers",
                    Quoted(kind)
                )));
            }
            return Ok(());
        }
        let (&[name, ..], 3 | 5) = (words, words.len()) else {
            return Err(misshapen("a column, and one or two pairs of a row and a number", words));
        };
        if self.columns.last().is_none_or(|(last, _)| *last != name)
            && self.columns.insert(name, Bounded::new(name, self.is_within_markers)).is_some()
        {
            invalid!("the column {} comes a second time; its entries must stand together", Quoted(name));
        }
        let column = self.columns.len() - 1;
        for pair in words[1..].chunks(2) {
            let row = self.row_index(pair[0])?;
            let entries = &mut self.rows[row].body.linear;
            if entries.last().is_some_and(|last| last.0 == column) {
                invalid!("the column {} has a second entry in the row {}", Quoted(name), Quoted(pair[0]));
            }
            entries.push((column, number(pair[1])?));
        }
        Ok(())
    }

    fn vector(
        &mut self,
        section: &'static str,
        words: &[&'a str],
        field: fn(&mut OpenRow) -> &mut Option<f64>,
    ) -> Result<(), Fault> {
        if !(2..=5).contains(&words.len()) {
            return Err(misshapen("a name, and one or two pairs of a row and a number", words));
        }
        let (name, pairs) = words.split_at(words.len() % 2);
        for pair in pairs.chunks(2) {
            let row = self.row_index(pair[0])?;
            let value = extended_number(pair[1])?;
            self.check_vector(section, name.first().copied())?;
            if field(&mut self.rows[row]).replace(value).is_some() {
                invalid!("the row {} comes twice in {section}", Quoted(pair[0]));
            }
        }
        Ok(())
    }

    /// Some tools take only the first vector of a section, and others merge them all.
    fn check_vector(&mut self, section: &'static str, name: Option<&'a str>) -> Result<(), Fault> {
        match name.map(|name| (*self.vectors.entry(section).or_insert(name), name)) {
            Some((first, name)) if first != name => Err(Fault::unsupported(format!(
                "{section} has a second vector, {} after {}; keep one, or give them one name",
                Quoted(name),
                Quoted(first)
            ))),
            _ => Ok(()),
        }
    }

    fn bound(&mut self, words: &[&'a str]) -> Result<(), Fault> {
        let kind = words.first().map(|kind| kind.to_ascii_uppercase()).unwrap_or_default();
        let is_column = |word: &str| self.columns.contains_key(word);
        let (vector, column, value) = match *words {
            [_, vector, column, value] => (Some(vector), column, Some(value)),
            [_, column, value] if is_column(column) && (bounds::needs_value(&kind) || !is_column(value)) => {
                (None, column, Some(value))
            }
            [_, vector, column] if !bounds::needs_value(&kind) => (Some(vector), column, None),
            [_, column] if !bounds::needs_value(&kind) => (None, column, None),
            _ => return Err(misshapen("a type of bound, a name, a column and a number", words)),
        };
        let column = self.column_index(column)?;
        self.check_vector("BOUNDS", vector)?;
        self.columns[column].apply(&kind, value)
    }

    fn product(&mut self, words: &[&'a str], line: usize) -> Result<(), Fault> {
        let (&[first, ..], 3 | 5) = (words, words.len()) else {
            return Err(misshapen("two columns and a number", words));
        };
        for pair in words[1..].chunks(2) {
            let columns = [self.column_index(first)?, self.column_index(pair[0])?];
            let entry = Entry { columns, value: number(pair[1])?, line };
            self.products
                .last_mut()
                .into_iter()
                .zip([entry])
                .for_each(|(own, entry)| own.entries.push(entry));
        }
        Ok(())
    }

    fn row_index(&self, name: &str) -> Result<usize, Fault> {
        self.rows
            .get_index_of(name)
            .ok_or_else(|| Fault::invalid(format!("ROWS has no row {}", Quoted(name))))
    }

    fn column_index(&self, name: &str) -> Result<usize, Fault> {
        let index = self.columns.get_index_of(name);
        index.ok_or_else(|| Fault::invalid(format!("COLUMNS has no column {}", Quoted(name))))
    }

    fn finish(mut self) -> Result<Model, Fault> {
        let objective = match self.objective_name {
            Some(name) if self.rows[self.row_index(name)?].kind != b'N' => {
                invalid!("the objective {} is not a row of the type N", Quoted(name))
            }
            Some(name) => self.rows.get_index_of(name),
            None => self.rows.values().position(|row| row.kind == b'N'),
        };
        let mut model = Model { is_maximization: self.is_maximization, ..Model::default() };
        for products in self.products {
            let body =
                products.row.or(objective).map_or(&mut model.objective, |row| &mut self.rows[row].body);
            if let (false, Some(entry)) = (body.quadratic.is_empty(), products.entries.first()) {
                return Err(Fault::invalid("this row has a quadratic section already").at(entry.line));
            }
            body.quadratic.extend(products.monomials()?);
        }
        // The other rows of the type N constrain nothing.
        for (index, (name, row)) in self.rows.into_iter().enumerate() {
            if Some(index) == objective {
                model.objective = Body { constant: -row.right_hand_side.unwrap_or(0.0), ..row.body };
            } else if row.kind != b'N' {
                let limits = row.limits();
                if !limits.is_valid() {
                    invalid!(
                        "the row {} has an infinite right-hand side that nothing can meet",
                        Quoted(name)
                    );
                }
                model.rows.push(Row { name: name.into(), body: row.body, limits });
            }
        }
        model.columns = self.columns.into_values().map(Bounded::finished).collect();
        model.drop_huge_limits();
        self.originals.restore(&mut model);
        Ok(model)
    }
}

impl OpenRow {
    fn limits(&self) -> Limits {
        let side = self.right_hand_side.unwrap_or(0.0);
        let width = self.range.map_or(if self.kind == b'E' { 0.0 } else { f64::INFINITY }, f64::abs);
        let reaches_down = self.kind == b'L' || self.kind == b'E' && self.range < Some(0.0);
        match (reaches_down, width.is_finite()) {
            (true, true) => Limits { lower: side - width, upper: side },
            (true, false) => Limits::at_most(side),
            (false, true) => Limits { lower: side, upper: side + width },
            (false, false) => Limits::at_least(side),
        }
    }
}

fn misshapen(expected: &str, words: &[&str]) -> Fault {
    Fault::invalid(format!("expected {expected}, found {}", Quoted(&words.join(" "))))
}
