//! The sums of an LP file, and the columns that they bring in.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::keywords::is_infinity;
use super::tokens::{Kind, Token, Tokens};
use crate::fault::{Fault, Quoted};
use crate::model::{Body, Column, Limits};
use crate::text::extended_number;

pub struct Parser<'a> {
    pub tokens: Tokens<'a>,
    pub columns: IndexMap<&'a str, Column, FxBuildHasher>,
    /// The first number with `d` and the first with `D` before a signed exponent.
    fortran_numbers: [Option<Token<'a>>; 2],
}

const FORTRAN_LETTERS: [&str; 2] = ["d", "D"];

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { tokens: Tokens::new(text), columns: IndexMap::default(), fortran_numbers: [None; 2] }
    }

    /// Whether the keyword of a section is next, and not a name that is spelt like one.
    pub fn is_at_section(&self) -> bool {
        let Some((_, after)) = self.tokens.keyword() else { return false };
        let (word, next) = (self.tokens.current, after.current);
        let goes_on = !next.opens_line
            && (matches!(next.kind, Kind::Relation(_) | Kind::Symbol(':'))
                || next.text.eq_ignore_ascii_case("free"));
        let is_heading = word.opens_line && !word.is_indented && next.opens_line || next.kind == Kind::End;
        !goes_on && (is_heading || !self.columns.contains_key(word.text))
    }

    /// Whether the statement before this point is over, whatever comes next.
    pub fn is_at_new_part(&self) -> bool {
        self.tokens.current.kind == Kind::End || self.tokens.is_at_label() || self.is_at_section()
    }

    pub fn column(&mut self) -> Result<usize, Fault> {
        if self.tokens.current.kind != Kind::Word {
            return Err(self.tokens.unexpected("the name of a variable"));
        }
        let entry = self.columns.entry(self.tokens.advance().text);
        let (index, name) = (entry.index(), *entry.key());
        entry.or_insert_with(|| Column::new(name, Limits::NONNEGATIVE));
        Ok(index)
    }

    /// The product of the signs that are next; none if there are none.
    fn sign(&mut self) -> Option<f64> {
        let mut sign = None;
        while let Kind::Symbol(symbol @ ('+' | '-')) = self.tokens.current.kind {
            sign = Some(sign.unwrap_or(1.0) * if symbol == '-' { -1.0 } else { 1.0 });
            self.tokens.advance();
        }
        sign
    }

    fn number(&mut self) -> Result<Option<f64>, Fault> {
        if self.tokens.current.kind != Kind::Number {
            return Ok(None);
        }
        let token = self.tokens.advance();
        for (first, letter) in self.fortran_numbers.iter_mut().zip(FORTRAN_LETTERS) {
            *first = first
                .or(Some(token).filter(|_| token.text.contains(['+', '-']) && token.text.contains(letter)));
        }
        extended_number(token.text).map(Some).map_err(|fault| fault.at(token.line))
    }

    fn weight(&mut self) -> Result<Option<f64>, Fault> {
        let token = self.tokens.current;
        match self.number()? {
            Some(weight) if weight.is_infinite() => {
                Err(Fault::invalid(format!("{} is too large for a number", Quoted(token.text)))
                    .at(token.line))
            }
            weight => Ok(weight),
        }
    }

    pub fn is_at_limit(&self) -> bool {
        matches!(self.tokens.current.kind, Kind::Number | Kind::Symbol('+' | '-'))
            || is_infinity(self.tokens.current.text)
    }

    /// A number with its sign, which may be infinite.
    pub fn limit(&mut self) -> Result<f64, Fault> {
        let sign = self.sign().unwrap_or(1.0);
        if is_infinity(self.tokens.current.text) {
            self.tokens.advance();
            return Ok(sign * f64::INFINITY);
        }
        Ok(sign * self.number()?.ok_or_else(|| self.tokens.unexpected("a number"))?)
    }

    /// Terms, for as long as signs join them. There may be none.
    pub fn sum(&mut self) -> Result<Body, Fault> {
        let mut body = Body::default();
        let is_empty = matches!(self.tokens.current.kind, Kind::Relation(_)) || self.is_at_new_part();
        let mut next = self.sign().or((!is_empty).then_some(1.0));
        while let Some(sign) = next {
            let number = self.weight()?;
            let is_product = number.is_some() && self.tokens.take('*');
            let weight = sign * number.unwrap_or(1.0);
            let has_name = self.tokens.current.kind == Kind::Word && (is_product || !self.is_at_new_part());
            if self.tokens.take('[') {
                self.products(weight, &mut body)?;
            } else if has_name || is_product || number.is_none() {
                body.linear.push((self.column()?, weight));
            } else {
                body.constant += weight;
            }
            next = self.sign();
        }
        match self.tokens.current.kind {
            Kind::Symbol('*' | '^') => {
                Err(self.tokens.unexpected("square brackets around products and squares"))
            }
            Kind::Symbol(',') => Err(self.tokens.unexpected("a decimal point")),
            _ => Ok(body),
        }
    }

    /// What follows `[`, with the divisor after `]`.
    fn products(&mut self, factor: f64, body: &mut Body) -> Result<(), Fault> {
        let first = body.quadratic.len();
        let mut next = self.sign().or((self.tokens.current.kind != Kind::Symbol(']')).then_some(1.0));
        while let Some(sign) = next {
            let weight = self.weight()?.inspect(|_| _ = self.tokens.take('*')).unwrap_or(1.0);
            let left = self.column()?;
            let right = if self.tokens.take('*') {
                self.column()?
            } else if self.tokens.take('^') && self.tokens.current.text.parse() == Ok(2.0) {
                self.tokens.advance();
                left
            } else {
                return Err(self.tokens.unexpected("a square `x ^ 2` or a product `x * y`"));
            };
            body.quadratic.push((left, right, factor * sign * weight));
            next = self.sign();
        }
        if !self.tokens.take(']') {
            return Err(self.tokens.unexpected("a sign or `]`"));
        }
        if self.tokens.take('/') {
            let divisor = self.weight()?.filter(|&divisor| divisor != 0.0);
            let divisor = divisor.ok_or_else(|| self.tokens.unexpected("the divisor 2 before this"))?;
            body.quadratic[first..].iter_mut().for_each(|product| product.2 /= divisor);
        }
        Ok(())
    }

    /// In a model with a variable `d`, `1.5d+2` has two meanings.
    pub fn refuse_doubtful_numbers(&self) -> Result<(), Fault> {
        let mut numbers = self.fortran_numbers.iter().zip(FORTRAN_LETTERS);
        match numbers.find_map(|(token, letter)| token.filter(|_| self.columns.contains_key(letter)).zip(Some(letter))) {
            Some((token, letter)) => Err(Fault::invalid(format!(
                "{} may be one number, or hold the variable `{letter}`; write the exponent with `e`, or put in spaces",
                Quoted(token.text)
            ))
            .at(token.line)),
            None => Ok(()),
        }
    }
}
