//! An expression as a tree, with what is known of each node and why.

use rustc_hash::FxHashSet;

use super::facts::{Facts, facts, parts};
use super::rules::{BAD_DOMAIN, rule};
use crate::graph::Expr;
use crate::math::{Curvature, Interval};
use crate::model::{Error, Problem};

/// The most nodes that are opened, and the most parts that are shown of one.
const MAX_OPENED: usize = 60;
const MAX_PARTS: usize = 8;

/// A node of the tree.
#[derive(Clone, Debug)]
pub struct RuleNode {
    /// As it was typed.
    pub text: String,
    /// Of all its entries.
    pub curvature: Curvature,
    /// Holds all its entries.
    pub range: Interval,
    /// Why it has that curvature.
    pub rule: String,
    /// Those that are shown.
    pub parts: Vec<RuleNode>,
    /// The number of the others.
    pub hidden: usize,
}

/// The tree of `root`, within the bounds of `problem` if there is one. A shared node is opened once.
pub fn tree(root: &Expr, problem: Option<&Problem>) -> Result<RuleNode, Error> {
    root.shape()?;
    // Breadth first, so that a large expression loses its depths. The parts of a node are neighbours.
    let (mut nodes, mut firsts, mut opened) = (vec![root], Vec::new(), FxHashSet::default());
    while let Some(&node) = nodes.get(firsts.len()).filter(|_| opened.len() < MAX_OPENED) {
        let own = parts(node).1;
        let is_new = !own.is_empty() && opened.insert(node.id());
        firsts.push(is_new.then_some(nodes.len()));
        nodes.extend(own.into_iter().map(|part| part.1).take(if is_new { MAX_PARTS } else { 0 }));
    }
    let facts = facts(&nodes, problem)?;
    let mut tree = Grower { nodes: &nodes, firsts: &firsts, facts: &facts }.branch(0);
    if !facts[0].has_convex_domain && tree.curvature != Curvature::Unknown {
        tree.rule = format!("{}{BAD_DOMAIN}", tree.rule.trim_end_matches(BAD_DOMAIN));
        tree.curvature = Curvature::Unknown;
    }
    Ok(tree)
}

struct Grower<'a> {
    nodes: &'a [&'a Expr],
    /// For each node that was opened, the position of its first part.
    firsts: &'a [Option<usize>],
    facts: &'a [Facts],
}

impl Grower<'_> {
    fn branch(&self, position: usize) -> RuleNode {
        let (node, own) = (self.nodes[position], &self.facts[position]);
        let (make, all) = parts(node);
        let shown = self
            .firsts
            .get(position)
            .copied()
            .flatten()
            .map_or(0..0, |first| first..first + all.len().min(MAX_PARTS));
        let known: Vec<_> = all.iter().map(|part| part.0).zip(&self.facts[shown.clone()]).collect();
        let rule = match (all.len() - shown.len(), own.curvature) {
            (0, _) => rule(node, make, own, &known),
            _ if shown.is_empty() => "not opened here".into(),
            (_, Curvature::Unknown) => "its parts do not share one curvature".into(),
            (_, curvature) => format!("its parts together are {curvature}"),
        };
        RuleNode {
            text: node.to_string(),
            curvature: own.curvature,
            range: own.range,
            rule,
            hidden: if shown.is_empty() { 0 } else { all.len() - shown.len() },
            parts: shown.map(|part| self.branch(part)).collect(),
        }
    }
}
