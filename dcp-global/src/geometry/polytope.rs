//! A polytope by its vertices, which are kept up to date as it is cut: on-line vertex enumeration.

use std::cell::OnceCell;
use std::rc::Rc;

use dcp_core::{Affine, Interval, Status};

use super::between;

/// A vertex this near to a plane, relative to the plane's terms, is on it.
pub const ON_PLANE: f64 = 1e-10;

/// A point, with room for something that is computed once however many sets share it.
pub struct Vertex<T> {
    pub point: Vec<f64>,
    pub note: OnceCell<T>,
}

impl<T> Vertex<T> {
    pub fn new(point: Vec<f64>) -> Rc<Self> {
        Rc::new(Self { point, note: OnceCell::new() })
    }
}

pub struct Polytope<T> {
    dimension: usize,
    planes: u32,
    /// Each with the numbers of the planes through it, in rising order.
    corners: Vec<(Rc<Vertex<T>>, Vec<u32>)>,
}

impl<T> Clone for Polytope<T> {
    fn clone(&self) -> Self {
        Self { corners: self.corners.clone(), ..*self }
    }
}

impl<T> Polytope<T> {
    pub fn simplex(points: Vec<Vec<f64>>) -> Self {
        let planes = points.len() as u32;
        let corner = |(point, own)| (Vertex::new(point), (0..planes).filter(|&plane| plane != own).collect());
        Self {
            dimension: points.len() - 1,
            planes,
            corners: points.into_iter().zip(0..).map(corner).collect(),
        }
    }

    /// The prism with one more coordinate, which runs through `range`.
    pub fn times(self, range: Interval) -> Self {
        let lid = |(end, plane): (f64, u32)| {
            self.corners.iter().map(move |(vertex, planes)| {
                (Vertex::new([&vertex.point[..], &[end]].concat()), [&planes[..], &[plane]].concat())
            })
        };
        let corners =
            [(range.lo(), self.planes), (range.hi(), self.planes + 1)].into_iter().flat_map(lid).collect();
        Self { dimension: self.dimension + 1, planes: self.planes + 2, corners }
    }

    pub fn vertices(&self) -> impl ExactSizeIterator<Item = &Rc<Vertex<T>>> + Clone {
        self.corners.iter().map(|corner| &corner.0)
    }

    /// A vertex that passes `test` and has no note yet.
    pub fn unvisited(&self, test: impl Fn(&[f64]) -> bool) -> Option<Rc<Vertex<T>>> {
        self.vertices().find(|vertex| vertex.note.get().is_none() && test(&vertex.point)).cloned()
    }

    pub fn bytes(&self) -> usize {
        self.corners.len() * self.bytes_of_a_corner()
    }

    fn bytes_of_a_corner(&self) -> usize {
        120 + 12 * self.dimension + size_of::<T>()
    }

    /// Keeps the part where `form <= 0`, and says whether that took a vertex away.
    ///
    /// One cut can take minutes and gigabytes in a dozen dimensions. So it asks for the `limit` that has
    /// been reached with the bytes that it holds, and at one it changes nothing.
    pub fn cut(&mut self, form: &Affine, limit: impl Fn(usize) -> Option<Status>) -> Result<bool, Status> {
        let height = |vertex: &Rc<Vertex<T>>| {
            Some(form.value(&vertex.point))
                .filter(|value| value.abs() > ON_PLANE * form.largest_summand(&vertex.point))
                .unwrap_or(0.0)
        };
        let heights: Vec<_> = self.vertices().map(height).collect();
        let outside: Vec<_> = (0..heights.len()).filter(|&index| heights[index] > 0.0).collect();
        if outside.is_empty() {
            return Ok(false);
        }
        let mut is_touched = vec![false; self.planes as usize];
        outside
            .iter()
            .flat_map(|&index| &self.corners[index].1)
            .for_each(|&plane| is_touched[plane as usize] = true);
        let is_near = |&index: &usize| {
            self.corners[index].1.iter().filter(|&&plane| is_touched[plane as usize]).count() + 1
                >= self.dimension
        };
        let near: Vec<_> = (0..heights.len()).filter(is_near).collect();
        let mut crossings = Vec::new();
        for &from in &outside {
            if let Some(limit) = limit(self.bytes() + crossings.len() * self.bytes_of_a_corner()) {
                return Err(limit);
            }
            let (vertex, planes) = &self.corners[from];
            let common = |to: usize| {
                self.corners[to].1.iter().copied().filter(|plane| planes.binary_search(plane).is_ok())
            };
            let candidates =
                near.iter().filter(|&&to| to != from && common(to).count() + 1 >= self.dimension);
            let candidates: Vec<(usize, Vec<_>)> = candidates.map(|&to| (to, common(to).collect())).collect();
            for (to, shared) in candidates.iter().filter(|candidate| heights[candidate.0] < 0.0) {
                // Two vertices share an edge unless a third lies on all their common planes.
                if !candidates.iter().any(|(third, own)| {
                    third != to && shared.iter().all(|plane| own.binary_search(plane).is_ok())
                }) {
                    let point = between(
                        &self.corners[*to].0.point,
                        &vertex.point,
                        heights[*to] / (heights[*to] - heights[from]),
                    );
                    crossings.push((Vertex::new(point), [&shared[..], &[self.planes]].concat()));
                }
            }
        }
        let mut heights = heights.into_iter();
        self.corners.retain_mut(|(_, planes)| {
            let height = heights.next().unwrap_or_default();
            planes.extend((height == 0.0).then_some(self.planes));
            height <= 0.0
        });
        self.corners.extend(crossings);
        self.planes += 1;
        Ok(true)
    }

    /// The parts on the two sides of a plane, if it passes through and no limit comes first.
    pub fn halves(&self, form: &Affine, limit: impl Fn(usize) -> Option<Status>) -> Option<[Self; 2]> {
        let (mut below, mut above) = (self.clone(), self.clone());
        (below.cut(form, &limit).ok()? && above.cut(&-form, &limit).ok()?).then_some([below, above])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::linear;

    /// Four planes meet at each vertex of an octahedron, so every cut is degenerate.
    #[test]
    fn a_cube_is_cut_down_to_an_octahedron() {
        let mut polytope = (0..3)
            .fold(Polytope::<()>::simplex(vec![vec![]]), |cube, _| cube.times(Interval::new(-1.0, 1.0)));
        assert_eq!(polytope.vertices().len(), 8);
        for signs in 0..8 {
            let side = linear((0..3).map(|bit| f64::from(signs >> bit & 1) * 2.0 - 1.0), -1.0);
            assert_eq!(polytope.cut(&side, |_| None), Ok(true));
        }
        let sizes = |vertex: &Rc<Vertex<()>>| {
            [1, 2].map(|power| vertex.point.iter().map(|x| x.abs().powi(power)).sum::<f64>())
        };
        assert_eq!(polytope.vertices().len(), 6);
        assert!(polytope.vertices().flat_map(sizes).all(|size| (size - 1.0).abs() < 1e-12));
        assert_eq!(polytope.cut(&linear([1.0, 0.0, 0.0], -1.0), |_| None), Ok(false));
    }
}
