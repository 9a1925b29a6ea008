//! Text as editors save it, and numbers as programs print them.

use std::borrow::Cow;
use std::fmt;

use crate::fault::{Fault, Quoted, invalid};

/// UTF-8, UTF-16 or else Latin-1, without a byte-order mark or the end-of-file mark of DOS.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Fault::unsupported("the file is in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, rest @ ..] | rest @ [1..=0x7f, 0, ..] => utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=0x7f, ..] => utf16(rest, u16::from_be_bytes)?.into(),
        _ => {
            let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
            let bytes = bytes.strip_suffix(b"\x1a").unwrap_or(bytes);
            str::from_utf8(bytes)
                .map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::from)
        }
    };
    match text.find('\0') {
        Some(at) => {
            Err(Fault::invalid("this is not text: it has a NUL byte").at(lines(&text[..=at]).count()))
        }
        None => Ok(text),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let text = char::decode_utf16(bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]))).collect();
    match text {
        Ok(text) if bytes.len().is_multiple_of(2) => Ok(text),
        _ => invalid!("the file begins as UTF-16, and is damaged or cut short"),
    }
}

/// The lines of a text, each with its number. They end in LF, CRLF or CR.
#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a str,
    /// Of the last line that was taken.
    pub number: usize,
}

pub fn lines(text: &str) -> Lines<'_> {
    Lines { rest: text, number: 0 }
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let end = self.rest.bytes().position(|byte| byte == b'\n' || byte == b'\r');
        let (line, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        // A file that was converted to CRLF twice has two CRs.
        let ending = ["\n", "\r\n", "\r\r\n", "\r"].iter().find_map(|ending| rest.strip_prefix(ending));
        (self.rest, self.number) = (ending.unwrap_or(rest), self.number + 1);
        Some((self.number, line))
    }
}

/// A number, which may be infinite, and may have Fortran's `D` before its exponent.
pub fn extended_number(word: &str) -> Result<f64, Fault> {
    match word.parse::<f64>().or_else(|_| word.replacen(['d', 'D'], "e", 1).parse()) {
        Ok(number) if !number.is_nan() => Ok(number),
        _ if word.replace(',', ".").parse::<f64>().is_ok_and(f64::is_finite) => {
            invalid!("{} is not a number: write a decimal point, and no comma", Quoted(word))
        }
        _ => invalid!("expected a number, found {}", Quoted(word)),
    }
}

pub fn number(word: &str) -> Result<f64, Fault> {
    match extended_number(word)? {
        number if number.is_finite() => Ok(number),
        _ => invalid!("{} is infinite, which only a bound may be", Quoted(word)),
    }
}

pub fn count(word: &str) -> Result<usize, Fault> {
    word.parse().map_err(|_| Fault::invalid(format!("expected a count or an index, found {}", Quoted(word))))
}

/// Prints the fewest digits that read back as the same number.
pub struct Exact(pub f64);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0.0 => f.write_str("0"),
            1e-4..1e12 => write!(f, "{}", self.0),
            _ => write!(f, "{:e}", self.0),
        }
    }
}

/// Appends formatted text to a `String`, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {{
        let _ = std::fmt::Write::write_fmt(&mut $text, format_args!($($format)*));
    }};
}
pub(crate) use put;
