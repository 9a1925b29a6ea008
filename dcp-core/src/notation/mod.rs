//! A formula as it is written, from which its text and its LaTeX are made.

mod latex;
mod number;
mod text;

pub(crate) use latex::{latex_name, latex_text};
pub use number::Rounded;
pub(crate) use number::{ComplexNumber, Number};

/// What a piece of notation is, and so what its text and its parts mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The text is a name or a number.
    Word,
    /// The text is Rust.
    Code,
    /// Something that is left out.
    Omitted,
    /// Operands of one precedence; the text has a character for each operator between them.
    Chain,
    /// Two or three sides; the text is the comparison.
    Comparison,
    /// A base and an exponent.
    Power,
    /// One part, with a minus sign.
    Negation,
    /// One part, transposed.
    Transpose,
    /// One part; the text is its indices.
    Index,
    /// The arguments; the text is the function.
    Call,
    /// The items.
    List,
    /// A member, and then its clauses.
    For,
    /// A pattern, an iterator and any conditions.
    Clause,
    /// Two alternatives; the text is the condition for the first.
    Choice,
}

/// Notation as the macros hand it over: each piece with its number of parts, ahead of those parts.
pub type Typed = &'static [(Form, &'static str, usize)];

#[derive(Clone)]
pub(crate) struct Notation {
    form: Form,
    text: String,
    parts: Vec<Self>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sum,
    Product,
    Negation,
    Power,
    Postfix,
}

impl Notation {
    pub fn new(form: Form, text: impl ToString, parts: impl IntoIterator<Item = Self>) -> Self {
        Self { form, text: text.to_string(), parts: parts.into_iter().collect() }
    }

    pub fn leaf(form: Form, text: impl ToString) -> Self {
        Self::new(form, text, [])
    }

    pub fn typed(pieces: Typed) -> Self {
        let mut finished = Vec::new();
        for &(form, text, count) in pieces.iter().rev() {
            let parts = finished.split_off(finished.len().saturating_sub(count));
            finished.push(Self::new(form, text, parts.into_iter().rev()));
        }
        finished.pop().unwrap_or_else(|| Self::leaf(Form::Omitted, ""))
    }

    fn precedence(&self) -> Precedence {
        match self.form {
            Form::Chain if self.text.starts_with(['+', '-']) => Precedence::Sum,
            Form::Chain => Precedence::Product,
            Form::Negation => Precedence::Negation,
            Form::Word if self.text.starts_with('-') => Precedence::Negation,
            Form::Power => Precedence::Power,
            _ => Precedence::Postfix,
        }
    }

    /// Whether part `position` needs brackets to keep its meaning.
    fn brackets(&self, position: usize) -> bool {
        let least = match (self.form, self.precedence(), position) {
            (Form::Chain, own, 0) => own,
            (Form::Chain, Precedence::Sum, _) => Precedence::Product,
            (Form::Chain, ..) | (Form::Power, _, 1) => Precedence::Negation,
            (Form::Negation, ..) => Precedence::Power,
            (Form::Power | Form::Transpose | Form::Index, ..) => Precedence::Postfix,
            _ => Precedence::Sum,
        };
        self.parts[position].precedence() < least
    }
}
