//! Notation as LaTeX for math mode, with `amsmath`. Whatever a user wrote is escaped.

use super::{Form, Notation};

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi \
                     chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

/// Longer symbols first.
const SYMBOLS: [(&str, &str); 12] = [
    ("..=", r" \ldots "),
    ("..", ":"),
    ("<=", r" \le "),
    (">=", r" \ge "),
    ("==", " = "),
    ("!=", r" \ne "),
    (">>", r" \succeq "),
    ("<<", r" \preceq "),
    ("&&", r" \land "),
    ("||", r" \lor "),
    ("*", r" \cdot "),
    ("%", r" \bmod "),
];

impl Notation {
    pub fn to_latex(&self) -> String {
        let bare: Vec<_> = self.parts.iter().map(Self::to_latex).collect();
        let part = |position: usize| {
            if self.brackets(position) { bracketed(&bare[position]) } else { bare[position].clone() }
        };
        match (self.form, &self.parts[..]) {
            (Form::Word, _) => latex_name(&self.text),
            (Form::Code, _) => code(&self.text),
            (Form::Chain, [_, ..]) => self.chain(&bare, part),
            (Form::Comparison, _) => bare.join(&format!(" {} ", code(&self.text))),
            (Form::Power, [base, _]) if matches!(base.form, Form::Word | Form::Code | Form::Index) => {
                format!("{{{}}}^{{{}}}", part(0), bare[1])
            }
            (Form::Power, [_, _]) => format!("{}^{{{}}}", bracketed(&bare[0]), bare[1]),
            (Form::Negation, [_]) => format!("-{}", part(0)),
            (Form::Transpose, [_]) => format!(r"{{{}}}^\top", part(0)),
            (Form::Index, [_]) => format!("{{{}}}_{{{}}}", part(0), code(&self.text)),
            (Form::Call, _) => self.call(&bare),
            (Form::List, rows) if !rows.is_empty() && rows.iter().all(|row| row.form == Form::List) => {
                let row = |row: &Self| row.parts.iter().map(Self::to_latex).collect::<Vec<_>>().join(" & ");
                let rows: Vec<_> = rows.iter().map(row).collect();
                format!(r"\begin{{bmatrix}} {} \end{{bmatrix}}", rows.join(r" \\ "))
            }
            (Form::List, _) => bracketed(&bare.join(", ")),
            (Form::Choice, [_, _]) => format!(
                r"\begin{{cases}} {} & {} \\ {} & \text{{otherwise}} \end{{cases}}",
                bare[0],
                code(&self.text),
                bare[1]
            ),
            (Form::For, [_, ..]) => format!(r"{}, \quad {}", bare[0], bare[1..].join(r",\ ")),
            (Form::Clause, [pattern, iterator, ..]) => {
                let range = iterator.text.split_once("..").filter(|_| !iterator.text.contains(['(', '[']));
                let passes = match range.map(|(from, to)| (from, to.strip_prefix('='), to)) {
                    Some((from, Some(to), _)) => format!("{from} <= {} <= {to}", pattern.text),
                    Some((from, None, to)) => format!("{from} <= {} < {to}", pattern.text),
                    None => String::new(),
                };
                let set = code(iterator.text.trim_start_matches('&'));
                let first = if range.is_some() { code(&passes) } else { format!(r"{} \in {set}", bare[0]) };
                [&[first], &bare[2..]].concat().join(r",\ ")
            }
            _ => r"\cdots".into(),
        }
    }

    fn chain(&self, bare: &[String], part: impl Fn(usize) -> String) -> String {
        // A sum sign would take in the factors after it, and a fraction needs no brackets.
        let factor = |position: usize| match &self.parts[position] {
            own if own.is_aggregate() && !self.text.starts_with(['+', '-']) && position + 1 < bare.len() => {
                bracketed(&bare[position])
            }
            _ if position > 0 && bare[position].starts_with('-') => bracketed(&bare[position]),
            _ => part(position),
        };
        let mut so_far = if self.text.starts_with('/') { bare[0].clone() } else { factor(0) };
        for (position, operator) in (1..bare.len()).zip(self.text.chars()) {
            let is_digit = |first: char| first.is_ascii_digit();
            so_far = match operator {
                '/' => format!(r"\frac{{{so_far}}}{{{}}}", bare[position]),
                '@' => format!(r"{so_far} \cdot {}", factor(position)),
                '*' if bare[position].trim_start_matches('{').starts_with(is_digit) => {
                    format!(r"{so_far} \times {}", factor(position))
                }
                '*' => format!(r"{so_far} \, {}", factor(position)),
                _ => format!("{so_far} {operator} {}", factor(position)),
            };
        }
        so_far
    }

    fn is_aggregate(&self) -> bool {
        let has_clause =
            matches!(&self.parts[..], [only] if only.form == Form::For && !only.parts.is_empty());
        self.form == Form::Call && has_clause && ["sum", "max", "min"].contains(&&*self.text)
    }

    fn call(&self, args: &[String]) -> String {
        let norm = |x: &str, suffix: &str| format!(r"\left\lVert {x} \right\rVert_{suffix}");
        match (&*self.text, args) {
            (name, _) if self.is_aggregate() => {
                let (member, clauses) = (&self.parts[0].parts[0], &self.parts[0].parts[1..]);
                let clauses: Vec<_> = clauses.iter().map(Self::to_latex).collect();
                let is_sum = member.precedence() == super::Precedence::Sum;
                let member = if is_sum { bracketed(&member.to_latex()) } else { member.to_latex() };
                format!(r"\{name}_{{{}}} {member}", clauses.join(r",\ "))
            }
            ("abs", [x]) => format!(r"\left\lvert {x} \right\rvert"),
            ("conj", [x]) => format!(r"\overline{{{x}}}"),
            ("sqrt", [x]) => format!(r"\sqrt{{{x}}}"),
            ("norm1", [x]) => norm(x, "1"),
            ("norm2", [x]) => norm(x, "2"),
            ("norm_inf", [x]) => norm(x, r"\infty"),
            ("sum_squares", [x]) => norm(x, "2^2"),
            ("", _) => bracketed(&args.join(", ")),
            (name, _) if name.chars().all(is_name_part) => {
                format!(r"\operatorname{{{}}}{}", name.replace('_', r"\_"), bracketed(&args.join(", ")))
            }
            (name, _) => format!("{}{}", latex_text(name), bracketed(&args.join(", "))),
        }
    }
}

fn bracketed(inner: &str) -> String {
    format!(r"\left( {inner} \right)")
}

fn is_name_part(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// A name or a number.
pub(crate) fn latex_name(name: &str) -> String {
    let is_number = name.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit());
    match name.split_once('e') {
        Some((digits, exponent)) if is_number && name.parse::<f64>().is_ok() => {
            format!(r"{digits} \times 10^{{{exponent}}}")
        }
        _ if is_number && name.parse::<f64>().is_ok() => name.into(),
        _ if name.is_empty() || !name.chars().all(is_name_part) => latex_text(name),
        _ if GREEK.split(' ').any(|letter| letter == name) => format!(r"{{\{name}}}"),
        _ if name.len() == 1 && name != "_" => name.into(),
        _ => format!(r"\mathit{{{}}}", name.replace('_', r"\_")),
    }
}

/// Any text, as text.
pub(crate) fn latex_text(text: &str) -> String {
    let escaped = |character: char| match character {
        '{' | '}' | '$' | '&' | '#' | '%' | '_' => format!(r"\{character}"),
        '\\' => r"\textbackslash{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        _ if character.is_control() => " ".into(),
        _ => character.into(),
    };
    format!(r"\text{{{}}}", text.chars().map(escaped).collect::<String>())
}

/// Plain Rust, such as an index or a condition.
fn code(mut rest: &str) -> String {
    let mut latex = String::new();
    while let Some(first) = rest.chars().next() {
        let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.0));
        let (length, piece) = match (symbol, rest.find(|other| !is_name_part(other)).unwrap_or(rest.len())) {
            (Some((typed, piece)), _) => (typed.len(), piece.to_string()),
            (None, 0) if "+-/=<>,.()[]!".contains(first) => (1, first.into()),
            (None, 0) if first == ' ' => (1, " ".into()),
            (None, 0) => (first.len_utf8(), latex_text(&first.to_string())),
            (None, length) => (length, latex_name(&rest[..length])),
        };
        latex += &piece;
        rest = &rest[length..];
    }
    latex.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
