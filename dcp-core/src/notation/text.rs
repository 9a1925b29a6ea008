//! Notation in the syntax of the macros.

use std::fmt;

use super::{Form, Notation};

impl fmt::Display for Notation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (text, mut operators) = (&self.text, self.text.chars());
        match self.form {
            Form::Word | Form::Code => f.write_str(text)?,
            Form::Omitted => f.write_str("...")?,
            Form::Call => write!(f, "{text}(")?,
            Form::Choice => write!(f, "if {text} {{ ")?,
            Form::List => f.write_str("[")?,
            Form::Negation => f.write_str("-")?,
            _ => {}
        }
        for (position, part) in self.parts.iter().enumerate() {
            match (self.form, position) {
                (_, 0) => {}
                (Form::Chain, _) => write!(f, " {} ", operators.next().unwrap_or('+'))?,
                (Form::Comparison, _) => write!(f, " {text} ")?,
                (Form::Choice, _) => f.write_str(" } else { ")?,
                (Form::Power, _) => f.write_str("^")?,
                (Form::For, 1) => f.write_str(" for ")?,
                (Form::Clause, 1) => f.write_str(" in ")?,
                (Form::Clause, _) => f.write_str(" if ")?,
                _ => f.write_str(", ")?,
            }
            if self.brackets(position) { write!(f, "({part})") } else { part.fmt(f) }?;
        }
        match self.form {
            Form::Call => f.write_str(")"),
            Form::Choice => f.write_str(" }"),
            Form::List => f.write_str("]"),
            Form::Transpose => f.write_str(".T"),
            Form::Index => write!(f, "[{text}]"),
            _ => Ok(()),
        }
    }
}
