//! The work on one box: tighten, relax, look for points, split.

use std::rc::Rc;

use dcp_core::{Error, Interval};

use super::branching::Branching;
use super::lifted::Lifted;
use super::propagation::{Empty, Tightening};
use super::relaxation::{Cut, Linear, MAX_DENSE_COLUMNS, Relaxed, solve_conic};
use crate::search::{Brancher, Expansion, Ledger};

/// How often a box is tightened and relaxed again, at the root and below.
const PASSES: [usize; 2] = [20, 3];
/// After this many splits of an interval with no end, the search gives up.
const MAX_OPEN_SPLITS: usize = 5000;

pub struct Node {
    bounds: Vec<Interval>,
    cuts: Rc<[Cut]>,
    depth: usize,
    /// The column that its parent was split on.
    column: Option<usize>,
}

pub struct Spatial<'a> {
    lifted: &'a Lifted,
    branching: Branching,
    /// For each row, whether a pruning may rest on it.
    has_spoken: Vec<bool>,
    next_descent: usize,
    open_splits: usize,
    /// The recent share of the passes of optimising bounds that paid.
    payoff: f64,
}

impl<'a> Spatial<'a> {
    pub fn new(lifted: &'a Lifted) -> Self {
        Self {
            lifted,
            branching: Branching::new(lifted),
            has_spoken: vec![false; lifted.rows.len()],
            next_descent: 1,
            open_splits: 0,
            payoff: 1.0,
        }
    }

    pub fn root(&self) -> Node {
        Node { bounds: self.lifted.bounds.clone(), cuts: Rc::new([]), depth: 0, column: None }
    }

    /// The rows of the model behind a proof of infeasibility, with the bounds of their variables.
    pub fn proof(&self) -> Vec<usize> {
        let variables = self.lifted.nonconvex_variables.last().map_or(0, |last| last + 1);
        let is_needed = |&(index, _): &(usize, &usize)| {
            let bound = self.lifted.rows[index].as_bound(variables);
            self.has_spoken[index]
                || bound.is_some_and(|(slot, _)| self.lifted.nonconvex_variables.binary_search(&slot).is_ok())
        };
        self.lifted.origins.iter().enumerate().filter(is_needed).map(|pair| *pair.1).collect()
    }

    /// The variables in nonconvex terms for which no bounds could be inferred.
    pub fn free_variables(&self) -> Vec<usize> {
        self.lifted
            .nonconvex_variables
            .iter()
            .copied()
            .filter(|&slot| self.branching.root[slot].width().is_infinite())
            .collect()
    }

    /// Tightens the node's box, and solves its linear relaxation.
    fn relax(
        &mut self,
        node: &mut Node,
        columns: &[usize],
        ledger: &mut Ledger,
    ) -> Result<Option<Relaxed>, Empty> {
        let mut last = None;
        let mut tightening = Tightening::new(&mut node.bounds);
        tightening.propagate(self.lifted, ledger.threshold, &ledger.deadline, &mut self.has_spoken)?;
        let passes = if tightening.bounds.len() > MAX_DENSE_COLUMNS { 0 } else { PASSES[node.depth.min(1)] };
        for pass in 1..=passes {
            let mut linear = Linear::new(self.lifted, tightening.bounds, &node.cuts, &ledger.deadline);
            let mut relaxed = linear.solve(ledger.threshold, &mut self.has_spoken);
            let (own_bound, gains) = (relaxed.bound, tightening.gains);
            relaxed.bound = last.map_or(own_bound, |last: Relaxed| last.bound.max(own_bound));
            if relaxed.bound >= ledger.threshold {
                self.note_payoff(pass > 1 && node.depth > 0, true);
                return Err(Empty);
            }
            node.cuts = linear.active_cuts().into();
            linear.tighten_by_costs(ledger.threshold - own_bound, &mut tightening)?;
            last = Some(relaxed);
            let optimises =
                pass < passes && (node.depth < 3 || self.payoff > 0.15 || ledger.nodes.is_multiple_of(16));
            let mut outcome = if optimises {
                linear.tighten_by_optimising(columns, ledger, &mut tightening, &mut self.has_spoken)
            } else {
                Ok(())
            };
            let has_gained = tightening.gains > gains + columns.len() / 5;
            if outcome.is_ok() && tightening.gains > gains {
                outcome = tightening.propagate(
                    self.lifted,
                    ledger.threshold,
                    &ledger.deadline,
                    &mut self.has_spoken,
                );
            }
            self.note_payoff(optimises, has_gained || outcome.is_err());
            outcome?;
            if !has_gained || ledger.is_late() {
                break;
            }
        }
        Ok(last)
    }

    fn note_payoff(&mut self, counts: bool, has_paid: bool) {
        if counts {
            self.payoff += 0.05 * (f64::from(has_paid) - self.payoff);
        }
    }

    /// Offers the relaxation's point, and now and then descends from it.
    fn look_for_points(&mut self, point: &[f64], ledger: &mut Ledger) -> Result<(), Error> {
        let mut point = point.to_vec();
        self.lifted.booleans.iter().for_each(|&column| point[column] = point[column].round());
        let is_due = ledger.nodes >= self.next_descent;
        if is_due {
            self.next_descent = 2 * ledger.nodes + 4;
        }
        if ledger.offer(&point) || is_due { ledger.descend_from(&point) } else { Ok(()) }
    }
}

impl Brancher for Spatial<'_> {
    type Node = Node;

    fn expand(
        &mut self,
        mut node: Node,
        inherited: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Node>, Error> {
        let lifted = self.lifted;
        let relaxed = self.relax(&mut node, &lifted.branched, ledger);
        if let Some(column) = node.column.filter(|_| (ledger.threshold - inherited).is_finite()) {
            let bound = relaxed.as_ref().map_or(ledger.threshold, |relaxed| {
                relaxed.as_ref().map_or(inherited, |relaxed| relaxed.bound)
            });
            self.branching.learn(column, (bound - inherited) / (ledger.threshold - inherited));
        }
        let Ok(mut relaxed) = relaxed else { return Ok(Expansion::Pruned) };
        if node.depth == 0 {
            self.branching.root.clone_from(&node.bounds);
        }
        let (mut bound, mut parts) = (inherited, None);
        // If the linear relaxation breaks only convex parts, their cones have the last word.
        for is_conic in [false, true] {
            if is_conic {
                relaxed = solve_conic(lifted, &node.bounds, &ledger.settings(), &mut self.has_spoken)?;
            }
            let Some(relaxed) = &relaxed else { continue };
            bound = bound.max(relaxed.bound);
            if bound < ledger.threshold {
                self.look_for_points(&relaxed.point, ledger)?;
            }
            if bound >= ledger.threshold {
                return Ok(Expansion::Pruned);
            }
            parts = self.branching.at_violation(lifted, &node.bounds, relaxed, ledger.threshold - bound);
            if parts.is_some() {
                break;
            }
        }
        let is_open = |&column: &usize| node.bounds[column].width().is_infinite();
        let is_far = |&column: &usize| self.branching.is_past_horizon(column, &node.bounds);
        let parts = parts.or_else(|| self.branching.at_widest(lifted, &node.bounds));
        self.open_splits += usize::from(parts.is_some_and(|parts| is_open(&parts[0].0)));
        if self.open_splits > MAX_OPEN_SPLITS || lifted.branched.iter().any(is_far) {
            return Ok(Expansion::Hopeless(bound));
        }
        let part = |(column, range): (usize, Interval)| {
            let mut bounds = node.bounds.clone();
            Tightening::new(&mut bounds).restrict(column, range).ok()?;
            bounds[column] = bounds[column].map_monotone(|end| range.nearest(end));
            Some(Node { bounds, cuts: node.cuts.clone(), depth: node.depth + 1, column: Some(column) })
        };
        Ok(parts.map_or(Expansion::Stuck(bound), |parts| {
            Expansion::Split(bound, parts.into_iter().filter_map(part).collect())
        }))
    }

    fn bytes(&self, node: &Node) -> usize {
        size_of_val(&node.bounds[..])
            + node.cuts.iter().map(|cut| size_of::<Cut>() + size_of_val(cut.1.terms())).sum::<usize>()
    }
}

/// A finite box around the feasible set, by propagation and optimisation.
pub fn bounding_box(ledger: &mut Ledger, method: &str) -> Result<Vec<Interval>, Error> {
    let compiled = ledger.problem.compiled();
    let (lifted, variables): (_, Vec<_>) =
        (Lifted::new(compiled), (0..compiled.model.bounds.len()).collect());
    let mut spatial = Spatial::new(&lifted);
    let mut root = spatial.root();
    if spatial.relax(&mut root, &variables, ledger).is_err() {
        return Err(ledger.infeasible(spatial.proof()));
    }
    root.bounds.truncate(variables.len());
    let free: Vec<_> =
        variables.into_iter().filter(|&slot| root.bounds[slot].width().is_infinite()).collect();
    match ledger.limit(0) {
        _ if free.is_empty() => Ok(root.bounds),
        Some(limit) => Err(ledger.without_point(limit)),
        None => Err(compiled.missing_bounds(format!("{method} needs a bounded feasible set"), free)),
    }
}
