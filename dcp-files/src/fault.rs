//! What a reader finds wrong, before it is known in which file.

use std::fmt;
use std::path::Path;

use dcp_core::Error;

#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub reason: String,
    /// The file is valid, and the library has no model for it.
    is_unsupported: bool,
}

impl Fault {
    pub fn invalid(reason: impl Into<String>) -> Self {
        Self { line: None, reason: reason.into(), is_unsupported: false }
    }

    pub fn unsupported(reason: impl Into<String>) -> Self {
        Self { is_unsupported: true, ..Self::invalid(reason) }
    }

    /// On this line, unless it knows its own.
    pub fn at(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    pub fn in_file(self, path: Option<&Path>) -> Error {
        match self.is_unsupported {
            true => Error::unsupported_in_file(path, self.line, &self.reason),
            false => Error::invalid_file(path, self.line, self.reason),
        }
    }
}

/// Returns a [`Fault::invalid`] with a formatted reason.
macro_rules! invalid {
    ($($reason:tt)*) => {
        return Err($crate::fault::Fault::invalid(format!($($reason)*)))
    };
}
pub(crate) use invalid;

/// Text of a file in a message: in backticks, short, and with no character that a terminal would obey.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 80;
        f.write_str("`")?;
        for character in self.0.chars().take(SHOWN) {
            match character.is_control() {
                true => write!(f, "{}", character.escape_default())?,
                false => write!(f, "{character}")?,
            }
        }
        f.write_str(if self.0.chars().nth(SHOWN).is_some() { "...`" } else { "`" })
    }
}
