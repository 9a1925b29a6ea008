//! An explanation as plain text.

use std::fmt;

use dcp_core::presentation::RuleNode;
use dcp_core::{Curvature, Sign};

use super::Explanation;

/// The facts of the nodes start in one column, which is at most this one.
const WIDEST: usize = 56;

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)?;
        for section in &self.sections {
            f.write_str("\n")?;
            if !section.heading.is_empty() {
                write!(f, "\n{}", section.heading)?;
            }
            let mut lines = Vec::new();
            section.trees.iter().for_each(|tree| draw(tree, "", "", &mut lines));
            let width = lines
                .iter()
                .map(|line| line.0.chars().count())
                .filter(|&width| width <= WIDEST)
                .max()
                .unwrap_or(0);
            for (node, known) in lines {
                write!(f, "\n  {}", format!("{node:width$}  {known}").trim_end())?;
            }
            section.notes.iter().try_for_each(|(label, note)| {
                write!(
                    f,
                    "\n  {:11} {note}",
                    if label.is_empty() { String::new() } else { format!("{label}:") }
                )
            })?;
        }
        if self.omitted > 0 {
            write!(f, "\n\nand {} more constraints", self.omitted)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The curvature and the sign of a node, each in a word or two.
pub(crate) fn facts(node: &RuleNode) -> (String, &'static str) {
    let curvature =
        if node.curvature == Curvature::Unknown { "unknown".into() } else { node.curvature.to_string() };
    let sign = match node.range.sign() {
        Sign::Zero => "zero",
        Sign::Nonnegative => "nonnegative",
        Sign::Nonpositive => "nonpositive",
        _ => "any sign",
    };
    (curvature, sign)
}

fn draw(node: &RuleNode, own: &str, inherited: &str, lines: &mut Vec<(String, String)>) {
    let (curvature, sign) = facts(node);
    lines.push((format!("{own}{}", node.text), format!("{curvature:8}  {sign:11}  {}", node.rule)));
    for (position, part) in node.parts.iter().enumerate() {
        let is_last = position + 1 == node.parts.len() + node.hidden;
        let (twig, trunk) = if is_last { ("└ ", "  ") } else { ("├ ", "│ ") };
        draw(part, &format!("{inherited}{twig}"), &format!("{inherited}{trunk}"), lines);
    }
    if node.hidden > 0 {
        lines.push((format!("{inherited}└ and {} more", node.hidden), String::new()));
    }
}
