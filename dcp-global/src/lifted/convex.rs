//! Convex links in the forms that few tangents describe well.

use dcp_core::interface::{AtomRef, Kind, Row};
use dcp_core::{Affine, Atom, Curvature, Domain, Interval, Side};

use super::rewriting::condensed;
use super::{Lifted, Role};

impl Lifted {
    pub(super) fn spread_convex_links(&mut self) {
        for index in 0..self.links.len() {
            let link = &self.links[index];
            let (is_convex, has_under) = (link.role == Role::Convex, link.needs.contains(&Side::Under));
            match link.atom.kind() {
                Kind::Maximum if has_under => self.hold_by_rows(index, Side::Under, link.args.clone()),
                Kind::Abs if has_under => {
                    self.hold_by_rows(index, Side::Under, vec![link.args[0].clone(), -&link.args[0]])
                }
                Kind::Minimum if link.needs.contains(&Side::Over) => {
                    self.hold_by_rows(index, Side::Over, link.args.clone())
                }
                Kind::Norm2 if is_convex && has_under && link.args.len() > 2 => self.share_out_norm(index),
                // Its tangents then have two terms.
                _ if is_convex
                    && !link.needs.is_empty()
                    && link.args.len() == 1
                    && link.args[0].terms().len() > 2 =>
                {
                    self.give_columns_to_arguments(index);
                }
                _ => {}
            }
        }
    }

    /// For a side that is the largest or the least of some pieces.
    fn hold_by_rows(&mut self, index: usize, side: Side, pieces: Vec<Affine>) {
        let link = &mut self.links[index];
        link.needs.retain(|&own| own != side);
        let row = |piece: Affine| Row::nonpositive((piece - &Affine::unknown(link.result)) * -side.sign());
        self.rows.extend(pieces.into_iter().map(row));
    }

    /// `norm2(a) <= t` is `sum(a[i]^2 / t) <= t`, and n tangents of the terms do the work of exponentially many of
    /// the norm (Vielma, Dunning, Huchette and Lubin, 2017).
    fn share_out_norm(&mut self, index: usize) {
        let (args, norm) = (self.links[index].args.clone(), Affine::unknown(self.links[index].result));
        let args: Vec<_> =
            condensed(&args).unwrap_or(args).iter().map(|arg| self.in_one_column(arg)).collect();
        let mut sum = -&norm;
        for arg in &args {
            sum.add_scaled(
                &self.link(AtomRef::Static(&Share), vec![arg.clone(), norm.clone()], vec![Side::Under]),
                1.0,
            );
            self.links.last_mut().into_iter().for_each(|link| link.role = Role::Helper);
        }
        self.links[index].args = args;
        self.rows.push(Row::nonpositive(sum.merged()));
    }
}

/// `a^2 / t` for an entry `a` of a vector whose norm is `t`. Where `|a| > t` it goes on along its tangents.
struct Share;

impl Share {
    fn ratio(args: &[f64]) -> f64 {
        if args[0] == 0.0 { 0.0 } else { (args[0] / args[1].max(0.0)).clamp(-1.0, 1.0) }
    }
}

impl Atom for Share {
    fn name(&self) -> &str {
        "share of a norm"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn domain(&self, index: usize, _: usize) -> Domain {
        if index == 1 { Domain::Nonnegative } else { Domain::Reals }
    }

    fn value(&self, args: &[f64]) -> f64 {
        Self::ratio(args) * (2.0 * args[0] - Self::ratio(args) * args[1])
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes.copy_from_slice(&[2.0 * Self::ratio(args), -Self::ratio(args).powi(2)]);
    }
}
