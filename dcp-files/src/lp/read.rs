//! Reads the sections of an LP file.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::keywords::Section;
use super::terms::Parser;
use super::tokens::{Kind, originals};
use crate::fault::{Fault, Quoted, invalid};
use crate::model::{Body, Column, Limits, Model, Row};

pub fn read(text: &str) -> Result<Model, Fault> {
    let (mut parser, mut model, mut labels) = (Parser::new(text), Model::default(), FxHashSet::default());
    let mut section = parser.objective(&mut model)?;
    let mut binaries = Vec::new();
    while section != Section::End {
        let line = parser.tokens.current.line;
        if section.is_list() {
            parser.refuse_doubtful_heading().map_err(|fault| fault.at(line))?;
        }
        if parser.tokens.current.kind == Kind::End {
            return Err(parser.tokens.unexpected("`End`"));
        } else if parser.is_at_section() {
            section = parser.section()?;
            continue;
        }
        match section {
            Section::Constraints => parser.constraint(&mut labels).map(|row| model.rows.push(row)),
            Section::Bounds => parser.bound(),
            Section::Integers => parser.listed().map(|column| column.is_integer = true),
            Section::Binaries => parser.column().map(|column| binaries.push(column)),
            Section::Semicontinuous => parser.listed().map(|column| column.is_semicontinuous = true),
            Section::Unsupported(holds) => Err(Fault::unsupported(format!("this section holds {holds}"))),
            _ => invalid!("the file has a second objective"),
        }
        .map_err(|fault| fault.at(line))?;
    }
    if parser.tokens.current.kind != Kind::End {
        return Err(parser.tokens.unexpected("nothing after `End`"));
    }
    parser.refuse_doubtful_numbers()?;
    model.columns = parser.columns.into_values().collect();
    binaries.into_iter().for_each(|column| model.columns[column].make_binary());
    model.drop_huge_limits();
    originals(text).restore(&mut model);
    Ok(model)
}

impl<'a> Parser<'a> {
    /// Also gives the section after it.
    fn objective(&mut self, model: &mut Model) -> Result<Section, Fault> {
        let Some((sense @ (Section::Minimize | Section::Maximize), after)) = self.tokens.keyword() else {
            return Err(self.tokens.unexpected("`Minimize` or `Maximize`"));
        };
        (self.tokens, model.is_maximization) = (after, sense == Section::Maximize);
        let next = self.tokens.current;
        if next.kind == Kind::Symbol(':') {
            let reason = "this is the LP format of lp_solve, not that of CPLEX; let lp_solve write MPS";
            return Err(Fault::unsupported(reason).at(next.line));
        }
        if next.text.eq_ignore_ascii_case("multi")
            && self.tokens.following().kind == Kind::Symbol('-')
            && !next.opens_line
        {
            return Err(Fault::unsupported("the file has several objectives").at(next.line));
        }
        self.label();
        model.objective = self.sum()?;
        self.section()
    }

    fn section(&mut self) -> Result<Section, Fault> {
        let line = self.tokens.current.line;
        match self.tokens.keyword() {
            Some((Section::Minimize | Section::Maximize, _)) => {
                Err(Fault::unsupported("the file has several objectives").at(line))
            }
            Some((section, after)) => {
                self.tokens = after;
                Ok(section)
            }
            None => Err(self.tokens.unexpected("a sign, or a section such as `Subject To`")),
        }
    }

    /// In a list, any word could pass for a name. Only the indentation tells a heading from one.
    fn refuse_doubtful_heading(&self) -> Result<(), Fault> {
        let (word, next) = (self.tokens.current, self.tokens.following());
        if word.kind != Kind::Word || !word.opens_line || word.is_indented || next.kind == Kind::End {
            return Ok(());
        }
        let name = Quoted(word.text);
        match (self.columns.contains_key(word.text), self.tokens.keyword().is_some()) {
            (true, true) if next.opens_line && !next.is_indented => {
                invalid!("{name} may be the variable or open a section; indent the names of this list")
            }
            (false, false) if next.opens_line && next.is_indented => Err(Fault::unsupported(format!(
                "the section {name} is unknown; if that is a variable, indent it"
            ))),
            _ => Ok(()),
        }
    }

    fn label(&mut self) -> Option<&'a str> {
        let label = self.tokens.is_at_label().then(|| self.tokens.advance().text)?;
        self.tokens.advance();
        Some(label)
    }

    fn relation(&mut self) -> Option<Ordering> {
        let Kind::Relation(relation) = self.tokens.current.kind else { return None };
        self.tokens.advance();
        Some(relation)
    }

    fn required_relation(&mut self) -> Result<Ordering, Fault> {
        self.relation().ok_or_else(|| self.tokens.unexpected("a sign, `<=`, `>=` or `=`"))
    }

    /// The limit and the relation of `limit <= ...`, if they are next.
    fn left_limit(&mut self) -> Option<(Ordering, f64)> {
        let before = self.tokens.clone();
        let found = self.is_at_limit().then(|| self.limit().ok()).flatten().zip(self.relation());
        if found.is_none() {
            self.tokens = before;
        }
        found.map(|(limit, relation)| (relation.reverse(), limit))
    }

    fn is_at_end_of_statement(&self) -> bool {
        self.tokens.current.opens_line || self.is_at_new_part()
    }

    fn constraint(&mut self, labels: &mut FxHashSet<&'a str>) -> Result<Row, Fault> {
        let name = self.label().unwrap_or_default();
        if !name.is_empty() && !labels.insert(name) {
            invalid!("there is a constraint {} already", Quoted(name));
        }
        let start = self.tokens.clone();
        let mut left = self.left_limit();
        // `0 >= 1` has no variables, and is no start of a range.
        let middle = self.tokens.clone();
        let is_whole =
            left.is_some() && self.is_at_limit() && self.limit().is_ok() && self.is_at_end_of_statement();
        (self.tokens, left) = if is_whole { (start, None) } else { (middle, left) };

        let body = self.sum()?;
        let right = match left {
            Some(_) => self.relation().ok_or_else(|| {
                self.tokens.unexpected("the other end of a range; a lone number goes on the right")
            })?,
            None => self.required_relation()?,
        };
        let right = (right, self.limit()?);
        if self.tokens.current.kind == Kind::Symbol('-') && self.tokens.following().text == ">" {
            return Err(Fault::unsupported("this is an indicator constraint"));
        }
        if !self.is_at_end_of_statement() {
            return Err(self.tokens.unexpected("the end of the line, since the right side is one number"));
        }
        let Limits { lower, upper } = limited(Limits::FREE, left, Some(right))?;
        let limits = Limits { lower: lower - body.constant, upper: upper - body.constant };
        Ok(Row { name: name.into(), body: Body { constant: 0.0, ..body }, limits })
    }

    fn bound(&mut self) -> Result<(), Fault> {
        let left = self.left_limit();
        let column = self.column()?;
        if left.is_none() && self.tokens.current.text.eq_ignore_ascii_case("free") {
            self.tokens.advance();
            self.columns[column].bounds = Limits::FREE;
            return Ok(());
        }
        let right = self.relation().map(|relation| Ok((relation, self.limit()?))).transpose()?;
        if left.is_none() && right.is_none() {
            return Err(self.tokens.unexpected("`<=`, `>=`, `=` or `free`"));
        }
        self.columns[column].bounds = limited(self.columns[column].bounds, left, right)?;
        Ok(())
    }

    fn listed(&mut self) -> Result<&mut Column, Fault> {
        let column = self.column()?;
        Ok(&mut self.columns[column])
    }
}

/// `limits`, with the ends that the two comparisons give.
fn limited(
    mut limits: Limits,
    left: Option<(Ordering, f64)>,
    right: Option<(Ordering, f64)>,
) -> Result<Limits, Fault> {
    if left.zip(right).is_some_and(|((left, _), (right, _))| left != right.reverse() || left.is_eq()) {
        invalid!("a range needs `<=` on both sides, or `>=` on both");
    }
    for (relation, limit) in left.into_iter().chain(right) {
        match relation {
            Ordering::Less => limits.upper = limit,
            Ordering::Greater => limits.lower = limit,
            Ordering::Equal => limits = Limits::exactly(limit),
        }
    }
    if limits.is_valid() { Ok(limits) } else { invalid!("no finite value can meet this infinite limit") }
}
