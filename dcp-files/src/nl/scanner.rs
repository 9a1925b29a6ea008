//! The items after the header, from text or from binary.

use std::str::SplitWhitespace;

use super::header::without_comment;
use crate::fault::{Fault, Quoted, invalid};
use crate::text::{self, Lines};

/// A record is a line of text. In binary, only its items remain.
pub enum Scanner<'a> {
    Text { lines: Lines<'a>, words: SplitWhitespace<'a> },
    Binary { bytes: &'a [u8], offset: usize, is_big_endian: bool },
}

fn cut_short() -> Fault {
    Fault::invalid("the file ends within a segment; it may be cut short")
}

impl<'a> Scanner<'a> {
    pub fn text(lines: Lines<'a>) -> Self {
        Self::Text { lines, words: "".split_whitespace() }
    }

    /// The fault, at the place that has been reached.
    pub fn placed(&self, mut fault: Fault) -> Fault {
        match self {
            Self::Text { lines, .. } => fault.at(lines.number),
            Self::Binary { offset, .. } => {
                fault.reason = format!("near byte {offset}: {}", fault.reason);
                fault
            }
        }
    }

    /// Begins a record that opens with a character; none at the end of the file.
    pub fn optional_key(&mut self) -> Result<Option<char>, Fault> {
        match self {
            Self::Text { lines, words } => Ok(next_line(lines, words)?.and_then(|line| {
                let mut characters = line.chars();
                let key = characters.next();
                *words = characters.as_str().split_whitespace();
                key
            })),
            Self::Binary { .. } => Ok(self.bytes().ok().map(|[byte]| char::from(byte))),
        }
    }

    pub fn key(&mut self) -> Result<char, Fault> {
        self.optional_key()?.ok_or_else(cut_short)
    }

    /// Begins a record that has no key.
    pub fn record(&mut self) -> Result<&mut Self, Fault> {
        if let Self::Text { lines, words } = self {
            *words = next_line(lines, words)?.ok_or_else(cut_short)?.split_whitespace();
        }
        Ok(self)
    }

    pub fn count(&mut self) -> Result<usize, Fault> {
        let Some(word) = self.word()? else {
            let count = i32::from_le_bytes(self.bytes()?);
            return count
                .try_into()
                .map_err(|_| Fault::invalid(format!("expected a count or an index, found {count}")));
        };
        text::count(word)
    }

    /// An index of one of so many things.
    pub fn index(&mut self, length: usize, kind: &str) -> Result<usize, Fault> {
        match self.count()? {
            index if index < length => Ok(index),
            index => {
                invalid!("the header has {length} of the kind \"{kind}\", and so none with the index {index}")
            }
        }
    }

    /// A number that may be infinite.
    pub fn limit(&mut self) -> Result<f64, Fault> {
        match self.word()? {
            Some(word) => text::extended_number(word),
            None => Some(f64::from_le_bytes(self.bytes()?))
                .filter(|own| !own.is_nan())
                .ok_or_else(|| Fault::invalid("a number is NaN")),
        }
    }

    pub fn number(&mut self) -> Result<f64, Fault> {
        Some(self.limit()?)
            .filter(|own| own.is_finite())
            .ok_or_else(|| Fault::invalid("a number is infinite, which only a bound may be"))
    }

    /// The number after the key `n`, `s` or `l`. In binary, the last two are a short and a long integer.
    pub fn constant(&mut self, key: char) -> Result<f64, Fault> {
        match (key, &*self) {
            ('s', Self::Binary { .. }) => Ok(i16::from_le_bytes(self.bytes()?).into()),
            ('l', Self::Binary { .. }) => Ok(i32::from_le_bytes(self.bytes()?).into()),
            ('n' | 's' | 'l', _) => self.number(),
            _ => invalid!("expected a number, an operator or a variable, found {}", Quoted(&key.to_string())),
        }
    }

    pub fn name(&mut self) -> Result<String, Fault> {
        match self.word()? {
            Some(word) => Ok(word.into()),
            None => (0..self.count()?).map(|_| self.bytes().map(|[byte]| char::from(byte))).collect(),
        }
    }

    /// None in binary.
    fn word(&mut self) -> Result<Option<&'a str>, Fault> {
        let Self::Text { words, .. } = self else { return Ok(None) };
        words.next().map(Some).ok_or_else(|| Fault::invalid("the line ends too soon"))
    }

    /// The next so many bytes, the least significant first.
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let Self::Binary { bytes, offset, is_big_endian } = self else { return Err(cut_short()) };
        let mut own = *bytes[*offset..].first_chunk::<N>().ok_or_else(cut_short)?;
        *offset += N;
        if *is_big_endian {
            own.reverse();
        }
        Ok(own)
    }
}

/// The next line that holds anything, once nothing is left of the last.
fn next_line<'a>(lines: &mut Lines<'a>, words: &mut SplitWhitespace) -> Result<Option<&'a str>, Fault> {
    match words.next() {
        Some(word) => invalid!("expected the end of the line, found {}", Quoted(word)),
        None => Ok(lines.map(|(_, line)| without_comment(line).trim()).find(|line| !line.is_empty())),
    }
}
