//! The notation of whatever has a `for` clause. The builder sees only the members, so the macro
//! hands it the pieces to print, each ahead of its parts.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

use super::scope::{label, tidy};
use crate::ast::{Argument, Call, Clause, Code, Condition, Constraint, Formula, Index, Items, Operator};

#[derive(Default)]
struct Pieces(Vec<TokenStream>);

/// Code for the pieces of a formula, if its outermost operation has a `for` clause.
pub fn formula(formula: &Formula) -> Option<TokenStream> {
    let is_generated = |items: &Items| matches!(items, Items::Generated(..));
    let has_clause = match formula {
        Formula::List(items, _) | Formula::Aggregate(_, items) => is_generated(items),
        Formula::Call(call) => call
            .arguments
            .iter()
            .any(|argument| matches!(argument, Argument::Items(items) if is_generated(items))),
        _ => false,
    };
    has_clause.then(|| Pieces::code(|pieces| pieces.formula(formula)))
}

/// A block that a constraint stands in. An `if` says whether this is its first branch.
pub enum Enclosure<'a> {
    For(&'a [Clause]),
    If(&'a Code, bool),
}

/// Code for the pieces of a family, with a clause for each loop around it.
pub fn family(constraint: &Constraint, enclosures: &[Enclosure]) -> Option<TokenStream> {
    if matches!(constraint.condition, Condition::Block(_)) {
        return None;
    }
    let mut clauses = Vec::new();
    for enclosure in enclosures.iter().chain([&Enclosure::For(&constraint.clauses)]) {
        match (enclosure, clauses.last_mut()) {
            (Enclosure::For(own), _) => clauses.extend(own.iter().map(texts)),
            (Enclosure::If(condition, true), Some(last)) => last.push(text(&condition.written)),
            (Enclosure::If(condition, false), Some(last)) => {
                last.push(format!("!({})", text(&condition.written)))
            }
            (Enclosure::If(..), None) => {}
        }
    }
    Some(Pieces::code(|pieces| pieces.generated(clauses, |pieces| pieces.condition(&constraint.condition))))
}

/// The pattern, the iterator and the guards.
fn texts(Clause { pattern, iterator, guards }: &Clause) -> Vec<String> {
    [text(pattern)]
        .into_iter()
        .chain([iterator].into_iter().chain(guards).map(|code| text(&code.written)))
        .collect()
}

fn text(tokens: impl ToTokens) -> String {
    tidy(tokens.to_token_stream().to_string())
}

impl Pieces {
    fn code(write: impl FnOnce(&mut Self)) -> TokenStream {
        let mut pieces = Self::default();
        write(&mut pieces);
        let pieces = pieces.0;
        quote!(const { &[#(#pieces),*] })
    }

    fn push(&mut self, form: &str, text: &str, parts: usize) {
        let form = Ident::new(form, Span::call_site());
        self.0.push(quote!((__dcp::Form::#form, #text, #parts)));
    }

    fn over<'a>(&mut self, form: &str, text: &str, parts: impl IntoIterator<Item = &'a Formula>) {
        let parts: Vec<_> = parts.into_iter().collect();
        self.push(form, text, parts.len());
        parts.into_iter().for_each(|part| self.formula(part));
    }

    fn condition(&mut self, condition: &Condition) {
        let (subject, method, bounds) = match condition {
            Condition::Comparison { subject, method, bounds } => (subject, method, bounds),
            Condition::Existing(value) => return self.push("Code", &label(value), 0),
            Condition::Block(_) => return self.push("Omitted", "", 0),
        };
        let symbol = match method.to_string().as_str() {
            "at_least" => ">=",
            "equals" => "==",
            "psd_at_least" => ">>",
            "psd_at_most" => "<<",
            _ => "<=",
        };
        let (before, after) = bounds.split_at(bounds.len() - 1);
        self.over("Comparison", symbol, before.iter().chain([subject]).chain(after));
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Number(value, _) => self.push("Word", format!("{value:?}").trim_end_matches(".0"), 0),
            Formula::Rust(value) => self.push("Code", &label(value), 0),
            Formula::Negate(_, operand) => self.over("Negation", "", [&**operand]),
            Formula::Chain(first, rest) => {
                let operators: String = rest.iter().map(|step| symbol(step.0)).collect();
                let form = if operators == "^" { "Power" } else { "Chain" };
                self.over(form, &operators, [&**first].into_iter().chain(rest.iter().map(|step| &step.2)));
            }
            Formula::Transpose(operand, _) => self.over("Transpose", "", [&**operand]),
            Formula::Index(operand, indices, _) => {
                let index = |Index { position, step }: &Index| {
                    text(&position.written)
                        + &step.as_ref().map(|step| format!("; {}", text(step))).unwrap_or_default()
                };
                self.over("Index", &indices.iter().map(index).collect::<Vec<_>>().join(", "), [&**operand])
            }
            Formula::If(condition, branches) => self.over("Choice", &text(&condition.written), &**branches),
            Formula::List(items, _) => {
                self.push("List", "", count(items));
                self.items(items);
            }
            Formula::Aggregate(name, items) => {
                self.push("Call", &name.to_string(), count(items));
                self.items(items);
            }
            Formula::Call(call) => self.call(call),
        }
    }

    fn call(&mut self, call: &Call) {
        let named = [("axis", &call.axis), ("keepdims", &call.keepdims)].into_iter();
        let options: Vec<_> =
            named.filter_map(|(name, value)| Some(format!("{name} = {}", text(value.as_ref()?)))).collect();
        let given = &call.arguments[..call.written];
        let parts =
            |argument: &Argument| if let Argument::Items(items) = argument { count(items) } else { 1 };
        self.push("Call", &call.function.to_string(), given.iter().map(parts).sum::<usize>() + options.len());
        for argument in given {
            match argument {
                Argument::Formula(formula) => self.formula(formula),
                Argument::Items(items) => self.items(items),
                // Lengths of axes are wrapped in a call that fixes their type.
                Argument::Rust(tokens) => match syn::parse2::<syn::ExprCall>(tokens.clone()) {
                    Ok(wrapper) if text(&wrapper.func).contains("identity") => {
                        self.push("Code", &text(wrapper.args), 0)
                    }
                    _ => self.push("Code", &text(tokens), 0),
                },
            }
        }
        options.iter().for_each(|option| self.push("Code", option, 0));
    }

    fn items(&mut self, items: &Items) {
        match items {
            Items::Listed(listed) => listed.iter().for_each(|item| self.formula(item)),
            Items::Generated(member, clauses) => {
                self.generated(clauses.iter().map(texts).collect(), |pieces| pieces.formula(member))
            }
        }
    }

    fn generated(&mut self, clauses: Vec<Vec<String>>, member: impl FnOnce(&mut Self)) {
        self.push("For", "", 1 + clauses.len());
        member(self);
        for clause in clauses {
            self.push("Clause", "", clause.len());
            clause.iter().for_each(|code| self.push("Code", code, 0));
        }
    }
}

fn count(items: &Items) -> usize {
    if let Items::Listed(listed) = items { listed.len() } else { 1 }
}

fn symbol(operator: Operator) -> char {
    match operator {
        Operator::Add => '+',
        Operator::Subtract => '-',
        Operator::Multiply => '*',
        Operator::Divide => '/',
        Operator::MatMul => '@',
        Operator::Power => '^',
    }
}
