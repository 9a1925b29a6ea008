//! Splits the text of an LP file into tokens.

use std::cmp::Ordering;

use super::keywords::{KEYWORDS, Section};
use crate::fault::{Fault, Quoted};
use crate::names::Originals;
use crate::text::{self, Lines};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Number,
    /// `<=`, `=` or `>=`, however it is spelt.
    Relation(Ordering),
    Symbol(char),
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    pub opens_line: bool,
    pub is_indented: bool,
}

/// A cheap copy looks ahead.
#[derive(Clone)]
pub struct Tokens<'a> {
    pub current: Token<'a>,
    lines: Lines<'a>,
    /// Of the current line.
    rest: &'a str,
}

/// The operators, and the signs of a word processor that must not pass for part of a name.
const SYMBOLS: &str = "+-*^:[]<>=\\−–—≤≥×·²";

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let current = Token { kind: Kind::End, text: "", line: 1, opens_line: true, is_indented: false };
        let mut tokens = Self { current, lines: text::lines(text), rest: "" };
        tokens.advance();
        tokens
    }

    /// Gives the token that was current.
    pub fn advance(&mut self) -> Token<'a> {
        let (previous, mut opens_line) = (self.current, false);
        let mut rest = self.rest.trim_start();
        while rest.is_empty() || rest.starts_with('\\') {
            let Some((_, line)) = self.lines.next() else {
                (self.current, self.rest) =
                    (Token { kind: Kind::End, text: "", opens_line: true, ..previous }, "");
                return previous;
            };
            (self.rest, rest, opens_line) = (line, line.trim_start(), true);
        }
        let (kind, length) = token(rest, previous.kind);
        let is_indented = rest.len() < self.rest.len();
        self.current =
            Token { kind, text: &rest[..length], line: self.lines.number, opens_line, is_indented };
        self.rest = &rest[length..];
        previous
    }

    pub fn following(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.advance();
        ahead.current
    }

    /// Passes over the symbol, if it is next.
    pub fn take(&mut self, symbol: char) -> bool {
        let is_next = self.current.kind == Kind::Symbol(symbol);
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn is_at_label(&self) -> bool {
        matches!(self.current.kind, Kind::Word | Kind::Number) && self.following().kind == Kind::Symbol(':')
    }

    /// The section whose keyword is next, and the tokens after that keyword.
    pub fn keyword(&self) -> Option<(Section, Self)> {
        // An empty section `Semi` may stand above `Integers`.
        let is = |word: &str, token: Token| {
            token.line == self.current.line && word.eq_ignore_ascii_case(token.text)
        };
        let passed = |phrase: &&[&str]| {
            is(phrase[0], self.current).then_some(())?;
            let mut ahead = self.clone();
            phrase.iter().all(|word| is(word, ahead.advance())).then_some(ahead)
        };
        KEYWORDS.iter().find_map(|(section, phrases)| Some((*section, phrases.iter().find_map(passed)?)))
    }

    pub fn unexpected(&self, expected: &str) -> Fault {
        let reason = match self.current.kind {
            Kind::End => format!("expected {expected}, but the file ends; it may be cut short"),
            _ => format!("expected {expected}, found {}", Quoted(self.current.text)),
        };
        Fault::invalid(reason).at(self.current.line)
    }
}

/// The names that the comments give back.
pub fn originals(text: &str) -> Originals<'_> {
    let mut originals = Originals::default();
    text::lines(text)
        .filter_map(|(_, line)| line.strip_prefix('\\'))
        .for_each(|comment| originals.note(comment));
    originals
}

/// The kind and the length of the token that `rest` begins with.
fn token(rest: &str, previous: Kind) -> (Kind, usize) {
    match rest.as_bytes() {
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Ordering::Less), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Ordering::Greater), 2),
        [b'=', b'=', ..] => (Kind::Relation(Ordering::Equal), 2),
        [b'<', ..] => (Kind::Relation(Ordering::Less), 1),
        [b'>', ..] => (Kind::Relation(Ordering::Greater), 1),
        [b'=', ..] => (Kind::Relation(Ordering::Equal), 1),
        [b'/', ..] if previous == Kind::Symbol(']') => (Kind::Symbol('/'), 1),
        // The rest of a number with a decimal comma would otherwise be a name.
        [b',', ..] => (Kind::Symbol(','), 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => match word_length(rest) {
            length if rest[length..].starts_with(':') => (Kind::Word, length),
            _ => (Kind::Number, number_length(rest, previous)),
        },
        _ => match (word_length(rest), rest.chars().next().unwrap_or_default()) {
            (0, symbol) => (Kind::Symbol(symbol), symbol.len_utf8()),
            (length, _) => (Kind::Word, length),
        },
    }
}

/// Brackets within a name, as in `x[1,2]`, are Gurobi's.
fn word_length(rest: &str) -> usize {
    let mut depth = 0_usize;
    let ends = |&(offset, character): &(usize, char)| {
        match character {
            '[' if offset > 0 => depth += 1,
            ']' if depth > 0 => depth -= 1,
            '-' if depth > 0 => {}
            _ if character.is_ascii_alphanumeric() => {}
            _ => return character.is_whitespace() || SYMBOLS.contains(character),
        }
        false
    };
    rest.char_indices().find(ends).map_or(rest.len(), |(offset, _)| offset)
}

fn number_length(rest: &str, previous: Kind) -> usize {
    let bytes = rest.as_bytes();
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = digits(0);
    let mantissa = if bytes.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    let (letter, is_signed, end) = match bytes[mantissa..] {
        [letter, b'0'..=b'9', ..] => (letter, false, digits(mantissa + 1)),
        [letter, b'+' | b'-', b'0'..=b'9', ..] => (letter, true, digits(mantissa + 2)),
        _ => return mantissa,
    };
    // `2d1` is twice the variable `d1`, and `2d+1` is twice `d` plus 1, unless only Fortran would have written it so.
    let is_fortran = || {
        let after = &rest[end..];
        let precedes_name = after.trim_start().starts_with(|own: char| !SYMBOLS.contains(own) || own == '[');
        let stands_alone =
            after.is_empty() || after.starts_with(|own: char| own.is_whitespace() || "<>=".contains(own));
        stands_alone
            && (precedes_name || is_signed && mantissa > whole || matches!(previous, Kind::Relation(_)))
    };
    match letter {
        b'e' | b'E' => end,
        b'd' | b'D' if is_fortran() => end,
        _ => mantissa,
    }
}
