//! What three products of three columns say about each other (Padberg, 1989; Burer and Letchford, 2009).

use dcp_core::{Affine, Interval};

use super::Candidate;
use crate::geometry::rounding_error;
use crate::lifted::Lifted;

const MOST_TRIANGLES: usize = 200_000;
/// On the unit cube, a triangle is worth a cut if it is broken by this much.
const BROKEN: f64 = 1e-3;
/// For columns in [0, 1]: the weights of the columns and of the products opposite them, and the constant.
const FACETS: [([f64; 3], [f64; 3], f64); 4] = [
    ([1.0, 1.0, 1.0], [-1.0, -1.0, -1.0], -1.0),
    ([-1.0, 0.0, 0.0], [-1.0, 1.0, 1.0], 0.0),
    ([0.0, -1.0, 0.0], [1.0, -1.0, 1.0], 0.0),
    ([0.0, 0.0, -1.0], [1.0, 1.0, -1.0], 0.0),
];

/// Each has three columns, and the product of the other two for each.
pub struct Triangles(Vec<([usize; 3], [usize; 3])>);

impl Triangles {
    pub fn new(lifted: &Lifted) -> Self {
        let products = |i: usize, after: usize| {
            lifted
                .monomials
                .range((i, after + 1)..(i + 1, 0))
                .map(|(&(_, j), &link)| (j, lifted.links[link].result))
        };
        let closing = |(&(i, j), &link): (&(usize, usize), &usize)| {
            products(i, j).filter(move |_| i < j).filter_map(move |(k, ik)| {
                let jk = lifted.links[*lifted.monomials.get(&(j, k))?].result;
                Some(([i, j, k], [jk, ik, lifted.links[link].result]))
            })
        };
        Self(lifted.monomials.iter().flat_map(closing).take(MOST_TRIANGLES).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Up to `most` of those that the point breaks the most.
    pub fn broken(&self, bounds: &[Interval], point: &[f64], most: usize) -> Vec<Candidate> {
        let mut found = Vec::new();
        for (index, (columns, products)) in self.0.iter().enumerate() {
            let (starts, widths) =
                (columns.map(|own| bounds[own].lo()), columns.map(|own| bounds[own].width()));
            if !widths.iter().all(|width| width.is_normal()) {
                continue;
            }
            let value = |corner: usize| point[columns[corner]];
            let singles = [0, 1, 2].map(|corner| (value(corner) - starts[corner]) / widths[corner]);
            let pairs = [(0, 1, 2), (1, 0, 2), (2, 0, 1)].map(|(own, a, b)| {
                (point[products[own]] - starts[a] * value(b) - starts[b] * (value(a) - starts[a]))
                    / (widths[a] * widths[b])
            });
            for (facet, (of_singles, of_pairs, constant)) in FACETS.iter().enumerate() {
                let excess = (0..3).fold(*constant, |sum, own| {
                    sum + of_singles[own] * singles[own] + of_pairs[own] * pairs[own]
                });
                found.extend((excess > BROKEN).then_some((excess, index, facet)));
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.into_iter().take(most).map(|(_, index, facet)| self.cut(index, facet, bounds)).collect()
    }

    fn cut(&self, index: usize, facet: usize, bounds: &[Interval]) -> Candidate {
        let ((columns, products), (of_singles, of_pairs, constant)) = (self.0[index], FACETS[facet]);
        let (mut form, mut gross) = (Affine::constant(constant), 1.0);
        for (own, a, b) in [(0, 1, 2), (1, 0, 2), (2, 0, 1)] {
            let [own_range, first, second] = [own, a, b].map(|corner| bounds[columns[corner]]);
            form.add_scaled(
                &(Affine::unknown(columns[own]) - own_range.lo()),
                of_singles[own] / own_range.width(),
            );
            let terms = [(products[own], 1.0), (columns[a], -second.lo()), (columns[b], -first.lo())];
            let area = first.width() * second.width();
            form.add_scaled(&Affine::new(terms, first.lo() * second.lo()), of_pairs[own] / area);
            gross += 4.0 * first.abs().hi() * second.abs().hi() / area;
        }
        Candidate { form: form.merged() - rounding_error(6, gross), sources: Vec::new() }
    }
}
