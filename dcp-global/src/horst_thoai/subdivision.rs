//! Simplices and their radial subdivisions (section 5.1).

use std::rc::Rc;

use dcp_core::Interval;

use crate::geometry::{Vertex, combination};

/// The λ-rules carry no guarantee, so every so many levels the longest edge is bisected.
const SAFEGUARD: usize = 3;
/// Halving an edge of a smaller squared length, in units of the box, gains nothing.
const LEAST_EDGE: f64 = 1e-20;
/// A vertex of less weight has no part in the point.
const LEAST_WEIGHT: f64 = 1e-9;

/// How a simplex, or the cone or prism over it, is divided. The weights λ are those of the
/// relaxation's solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subdivision {
    /// At the middle of the longest edge.
    #[default]
    Bisection,
    /// At the middle of the edge between the two vertices of most weight.
    LambdaBisection,
    /// At the solution itself, unless a weight is tiny; then as for λ-bisection.
    LambdaRadial,
}

pub struct Simplex<T> {
    pub vertices: Vec<Rc<Vertex<T>>>,
    depth: usize,
}

impl<T> Simplex<T> {
    pub fn new(points: &[Vec<f64>]) -> Self {
        Self { vertices: points.iter().cloned().map(Vertex::new).collect(), depth: 0 }
    }

    pub fn point(&self, weights: &[f64]) -> Vec<f64> {
        combination(weights.iter().copied().zip(self.vertices.iter().map(|vertex| &vertex.point[..])))
    }

    pub fn bytes(&self) -> usize {
        100 + 24 * self.vertices.len()
    }

    /// None once it has shrunk to a point. Lengths are measured in the widths of `bounds`.
    pub fn divide(&self, rule: Subdivision, weights: &[f64], bounds: &[Interval]) -> Option<Vec<Self>> {
        let count = self.vertices.len();
        let length = |&(i, j): &(usize, usize)| {
            let differences = self.vertices[i].point.iter().zip(&self.vertices[j].point).zip(bounds);
            differences
                .filter(|(_, range)| range.width() > 0.0)
                .map(|((a, b), range)| ((a - b) / range.width()).powi(2))
                .sum::<f64>()
        };
        let longest = (0..count)
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .max_by(|a, b| length(a).total_cmp(&length(b)))
            .filter(|edge| length(edge) > LEAST_EDGE)?;
        let mut heavy: Vec<_> = (0..count).filter(|&i| weights[i] > LEAST_WEIGHT).collect();
        heavy.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let is_guided =
            rule != Subdivision::Bisection && !(self.depth + 1).is_multiple_of(SAFEGUARD) && heavy.len() > 1;
        let tiny = 0.5 / ((count - 1) as f64).powi(2);
        let mut shares = vec![0.0; count];
        if is_guided && rule == Subdivision::LambdaRadial && heavy.iter().all(|&i| weights[i] > tiny) {
            let total: f64 = heavy.iter().map(|&i| weights[i]).sum();
            heavy.iter().for_each(|&i| shares[i] = weights[i] / total);
        } else {
            let (i, j) = if is_guided { (heavy[0], heavy[1]) } else { longest };
            (shares[i], shares[j]) = (0.5, 0.5);
        }
        let new = Vertex::new(self.point(&shares));
        let part = |replaced: usize| {
            let mut vertices = self.vertices.clone();
            vertices[replaced] = new.clone();
            Self { vertices, depth: self.depth + 1 }
        };
        Some((0..count).filter(|&i| shares[i] > 0.0).map(part).collect())
    }
}
