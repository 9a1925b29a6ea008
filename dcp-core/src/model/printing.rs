//! A problem in the syntax of `problem!`, and as LaTeX.

use std::collections::BTreeMap;
use std::fmt;

use super::Problem;
use crate::graph::shape::Tuple;
use crate::graph::{Expr, Field, MAX_NUMBERS, Op, Order, Structure, Values, Variable, evaluate};
use crate::notation::{Form, Notation, latex_name, latex_text};

/// The most variables, or constraints, that are listed.
const MAX_LINES: usize = 1000;

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (definition, mut lines) = (self.definition(), Vec::new());
        lines.extend(listed(self.variables(), "//", |variable| format!("var {};", declaration(variable))));
        lines.extend(self.parameter_lines().map(|(name, value)| format!("param {name} = {value};")));
        lines.extend(listed(definition.expressions.iter(), "//", |(name, expr)| {
            format!("let {name} = {};", unnamed(expr))
        }));
        lines.extend(self.objective().map(|objective| format!("{} {objective};", self.sense_word())));
        if !definition.constraints.is_empty() {
            lines.push("subject to {".into());
            lines.extend(listed(self.constraints(), "    //", |constraint| format!("    {constraint};")));
            lines.push("}".into());
        }
        let mut fixed: Vec<_> = definition.fixed.iter().collect();
        fixed.sort_by_key(|pin| pin.0);
        lines.extend(listed(fixed.into_iter(), "//", |(&slot, value)| {
            format!("// {} is fixed at {value}", self.compiled().label(slot))
        }));
        lines.extend(
            self.large_data().iter().map(|(name, shape)| format!("// {name}: data of shape {shape}")),
        );
        f.write_str(&lines.join("\n"))
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Problem {
    /// The problem as an `aligned` environment of `amsmath`, for math mode.
    ///
    /// Names stay text, whatever characters they hold.
    pub fn to_latex(&self) -> String {
        let objective = self.objective().map(Expr::to_latex);
        let heading = if objective.is_some() { self.sense_word() } else { "find" };
        let constraints = self.constraints().map(|constraint| match constraint.name() {
            Some(name) => format!("{} && {}", constraint.to_latex(), latex_text(&format!("({name})"))),
            None => constraint.to_latex(),
        });
        let equation = |name: &str, value: String| format!("{} = {value}", latex_name(name));
        let expressions = self.definition().expressions.iter();
        let meanings = expressions
            .map(|(name, expr)| equation(name, unnamed(expr).to_latex()))
            .chain(self.parameter_lines().map(|(name, value)| equation(&name, value.to_latex())));
        let sections = [
            (heading, vec![objective.unwrap_or_else(|| latex_text("a feasible point"))]),
            ("subject to", listed(constraints, r"\cdots", |row| row)),
            ("over", listed(self.variables(), r"\cdots", latex_declaration)),
            ("where", listed(meanings, r"\cdots", |row| row)),
        ];
        let mut rows = Vec::new();
        for (heading, entries) in sections {
            for (position, entry) in entries.into_iter().enumerate() {
                let heading =
                    if position == 0 { format!(r"{} \quad ", latex_text(heading)) } else { String::new() };
                rows.push(format!("{heading}& {entry}"));
            }
        }
        format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", rows.join(" \\\\\n"))
    }

    fn sense_word(&self) -> &'static str {
        if self.is_maximization() { "maximize" } else { "minimize" }
    }

    /// Each parameter's name and present value.
    fn parameter_lines(&self) -> impl Iterator<Item = (String, Expr)> {
        self.parameters().filter_map(|parameter| {
            let value = |part: Expr| {
                Some(Expr::from_data(evaluate(&part, self.parameter_values()).ok()?, part.dims()))
            };
            let value = match parameter.parts() {
                (re, Some(im)) => Expr::from_complex_data(value(re)?, value(im)?),
                (real, None) => value(real)?,
            };
            Some((parameter.name().into(), value))
        })
    }

    /// The shapes of the named data that is too large to print, by name.
    fn large_data(&self) -> BTreeMap<String, String> {
        let (definition, mut order) = (self.definition(), Order::default());
        let firsts = self.constraints().take(MAX_LINES).filter_map(|constraint| constraint.members().first());
        let bounds = self.variables().filter_map(|variable| variable.info().ok());
        let roots = firsts
            .flat_map(|member| member.shown())
            .chain(bounds.flat_map(|info| [&info.lower, &info.upper]).flatten())
            .chain(definition.expressions.iter().map(|(_, expr)| expr));
        for root in roots.chain(self.objective()) {
            order.add(root);
        }
        let is_large =
            |expr: &&Expr| matches!(expr.op(), Op::Constant(_, Some(_))) && expr.size() > MAX_NUMBERS;
        order
            .exprs()
            .filter(is_large)
            .map(|data| (data.to_string(), Tuple(data.dims()).to_string()))
            .collect()
    }
}

fn listed<T>(mut items: impl Iterator<Item = T>, mark: &str, line: impl Fn(T) -> String) -> Vec<String> {
    let mut lines: Vec<_> = items.by_ref().take(MAX_LINES).map(line).collect();
    lines.extend(Some(items.count()).filter(|&rest| rest > 0).map(|rest| format!("{mark} +{rest}")));
    lines
}

/// What a `let` stands for.
fn unnamed(expr: &Expr) -> &Expr {
    if matches!(expr.op(), Op::Named(_)) { &expr.args()[0] } else { expr }
}

fn declaration(variable: &Variable) -> String {
    let Ok(info) = variable.info() else { return variable.to_string() };
    let axis = |(axis, length): (usize, &usize)| match variable.keys_of(axis) {
        Some(keys) if *length <= MAX_NUMBERS => format!("[{}]", keys.texts().join(", ")),
        Some(_) => format!("<{length} keys>"),
        None => length.to_string(),
    };
    let axes: Vec<_> = variable.dims().iter().enumerate().map(axis).collect();
    let lengths = if axes.is_empty() { String::new() } else { format!("[{}]", axes.join(", ")) };
    let field = match info.field {
        Field::Real => "",
        Field::Complex => ": complex",
        Field::Hermitian => ": hermitian",
    };
    let start = info.start.as_ref().map(|start| format!(" = {start}")).unwrap_or_default();
    let structure = match info.structure {
        Structure::General => "",
        Structure::Symmetric => ": symmetric",
        Structure::Semidefinite => ": psd",
    };
    let bounds = match (&info.lower, &info.upper) {
        (Some(lower), Some(upper)) => format!(" in [{lower}, {upper}]"),
        (Some(lower), None) => format!(" >= {lower}"),
        (None, Some(upper)) => format!(" <= {upper}"),
        (None, None) => String::new(),
    };
    let values = match info.values {
        Values::Real => "",
        Values::Integer => ": integer",
        Values::Boolean => ": boolean",
    };
    format!("{variable}{lengths}{bounds}{field}{structure}{values}{start}")
}

fn latex_declaration(variable: &Variable) -> String {
    let Ok(info) = variable.info() else { return variable.to_latex() };
    let lengths: Vec<_> = variable.dims().iter().map(usize::to_string).collect();
    let numbers = match info.values {
        Values::Real if info.field != Field::Real => r"\mathbf{C}",
        Values::Real => r"\mathbf{R}",
        Values::Integer => r"\mathbf{Z}",
        Values::Boolean => r"\{0, 1\}",
    };
    let entries = format!(r"{numbers}^{{{}}}", lengths.join(r" \times "));
    let also = if info.values == Values::Real { String::new() } else { format!(r" \cap {entries}") };
    let matrices = |cone: &str| match &lengths[..] {
        [stack @ .., _, order] if !stack.is_empty() => {
            format!(r"({cone}^{{{order}}})^{{{}}}{also}", stack.join(r" \times "))
        }
        _ => format!("{cone}^{{{}}}{also}", lengths[0]),
    };
    let set = match info.structure {
        Structure::General if info.field == Field::Hermitian => matrices(r"\mathbf{H}"),
        Structure::Semidefinite if info.field == Field::Hermitian => matrices(r"\mathbf{H}_+"),
        Structure::Symmetric if info.field == Field::Complex => format!(r"{entries}, \ \text{{symmetric}}"),
        Structure::General if lengths.is_empty() => numbers.into(),
        Structure::General => entries,
        Structure::Symmetric => matrices(r"\mathbf{S}"),
        Structure::Semidefinite => matrices(r"\mathbf{S}_+"),
    };
    let sides: Vec<_> =
        info.lower.iter().chain([&**variable]).chain(&info.upper).map(Expr::notation).collect();
    let bounds = (sides.len() > 1).then(|| Notation::new(Form::Comparison, "<=", sides).to_latex());
    format!(
        r"{} \in {set}{}",
        variable.to_latex(),
        bounds.map(|bounds| format!(r", \quad {bounds}")).unwrap_or_default()
    )
}
