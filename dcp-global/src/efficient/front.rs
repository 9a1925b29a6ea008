//! The first polyhedron: the sides of the set `G(X)` of all levels that some feasible point reaches.

use dcp_core::{Affine, Error, Interval, Status};
use dcp_solver::dense;
use faer::Mat;

use super::FirstPolyhedron;
use super::criteria::Criteria;
use crate::geometry::{LinearProgram, Polytope, dot, linear};
use crate::search::Ledger;

/// Levels this far beyond the front count as on it.
const THICKNESS: f64 = 1e-9;
/// A smaller singular value of the scaled criteria is 0.
const RANK: f64 = 1e-11;

/// Coordinates `u` for the levels of the criteria.
pub struct Coordinates {
    /// Each level over `u`.
    pub levels: Vec<Affine>,
    /// Each entry of `u` over the variables.
    pub entries: Vec<Affine>,
}

impl Coordinates {
    pub fn plain(criteria: &Criteria) -> Self {
        Self { levels: (0..criteria.count()).map(Affine::unknown).collect(), entries: criteria.forms.clone() }
    }

    /// As many as the criteria have rank (section 3).
    pub fn reduced(criteria: &Criteria) -> Self {
        let count = criteria.count();
        let mut matrix = Mat::<f64>::zeros(count, criteria.bounds.len());
        for (row, form) in criteria.forms.iter().enumerate() {
            form.terms()
                .iter()
                .for_each(|&(slot, weight)| matrix[(row, slot)] = weight * criteria.bounds[slot].width());
        }
        let Some((values, basis)) = dense::left_singular(matrix.as_ref()) else {
            return Self::plain(criteria);
        };
        let rank = values.iter().filter(|&&value| value > RANK).count();
        let entry = |axis: usize| {
            let form = criteria.weighted(&basis.col(axis).iter().copied().collect::<Vec<_>>());
            &form - form.offset()
        };
        let level =
            |row: usize| linear((0..rank).map(|axis| basis[(row, axis)]), criteria.forms[row].offset());
        if rank == count {
            Self::plain(criteria)
        } else {
            Self { levels: (0..count).map(level).collect(), entries: (0..rank).map(entry).collect() }
        }
    }

    pub fn levels_at(&self, u: &[f64]) -> Vec<f64> {
        self.levels.iter().map(|level| level.value(u)).collect()
    }

    /// A weighted sum of the levels, over `u`.
    pub fn weighted(&self, weights: &[f64]) -> Affine {
        linear(weights.iter().copied(), 0.0).substitute(|index| &self.levels[index])
    }
}

/// A polytope in `u` between the image of the feasible set and `G(X)`.
pub struct Front<T> {
    pub polytope: Polytope<T>,
    /// The weights of the sides that cut it from its box; each set sums to 1.
    pub normals: Vec<Vec<f64>>,
}

/// The inner error is the limit that came first.
pub fn first_polyhedron<T>(
    rule: FirstPolyhedron,
    criteria: &mut Criteria,
    coordinates: &Coordinates,
    ledger: &Ledger,
) -> Result<Result<Front<T>, Status>, Error> {
    let ranges: Vec<_> =
        coordinates.entries.iter().map(|entry| criteria.range(entry)).collect::<Result<_, _>>()?;
    let sides = match rule {
        FirstPolyhedron::Inner => from_inside(criteria, ledger)?,
        FirstPolyhedron::Outer => from_outside(criteria, coordinates, cuboid(&ranges), ledger)?,
    };
    Ok(sides.and_then(|sides| {
        let mut polytope = cuboid(&ranges);
        for (weights, height) in &sides {
            polytope.cut(&(coordinates.weighted(weights) - *height), |bytes| ledger.limit(bytes))?;
        }
        Ok(Front { polytope, normals: sides.into_iter().map(|side| side.0).collect() })
    }))
}

/// Weights, each with the most that they reach.
type Sides = Result<Vec<(Vec<f64>, f64)>, Status>;

fn cuboid<T>(ranges: &[Interval]) -> Polytope<T> {
    ranges.iter().fold(Polytope::simplex(vec![Vec::new()]), |polytope, &range| polytope.times(range))
}

pub fn all_weights<T>(count: usize, least: f64) -> Polytope<T> {
    let vertex = |axis: usize| {
        (0..count).map(|own| if own == axis { 1.0 - least * (count - 1) as f64 } else { least }).collect()
    };
    Polytope::simplex((0..count).map(vertex).collect())
}

/// The OV algorithm. One linear program both tests a vertex and gives the cut of Lemma 3.3.
fn from_outside(
    criteria: &mut Criteria,
    coordinates: &Coordinates,
    mut polytope: Polytope<()>,
    ledger: &Ledger,
) -> Result<Sides, Error> {
    let (shortfall, mut sides) = (Affine::unknown(criteria.bounds.len()), Vec::new());
    let mut base = LinearProgram::new(&[&criteria.bounds[..], &[Interval::new(-1.0, 1e2)]].concat())
        .until(&ledger.deadline);
    criteria.sides.iter().for_each(|side| base.add(&side.1));
    base.minimise(&shortfall);
    while let Some(vertex) = polytope.unvisited(|_| true) {
        if let Some(limit) = ledger.limit(polytope.bytes()) {
            return Ok(Err(limit));
        }
        let mut program = base.clone();
        criteria
            .forms
            .iter()
            .zip(coordinates.levels_at(&vertex.point))
            .for_each(|(form, level)| program.add(&(-form - &shortfall + level)));
        vertex.note.get_or_init(|| ());
        if program.resolve() > THICKNESS {
            let mut weights = vec![0.0; criteria.count()];
            program
                .proof()
                .filter(|entry| entry.0 >= criteria.sides.len())
                .for_each(|(row, multiplier)| weights[row - criteria.sides.len()] = multiplier);
            let height = criteria.support(&weights)?.0;
            if let Err(limit) =
                polytope.cut(&(coordinates.weighted(&weights) - height), |bytes| ledger.limit(bytes))
            {
                return Ok(Err(limit));
            }
            sides.push((weights, height));
        }
    }
    // A program that was cut short may have passed a vertex that it should not have.
    Ok(Status::at(&ledger.deadline).map_or(Ok(sides), Err))
}

/// The IV algorithm. The polar of the inner set is kept as the pairs of weights and a height that
/// none of its points exceeds, so that it has no rays.
fn from_inside(criteria: &mut Criteria, ledger: &Ledger) -> Result<Sides, Error> {
    const LID: f64 = 2.0;
    let count = criteria.count();
    let mut polar = all_weights::<f64>(count, 0.0).times(Interval::new(-1.0, LID));
    while let Some(vertex) = polar.unvisited(|point| point[count] < LID) {
        if let Some(limit) = ledger.limit(polar.bytes()) {
            return Ok(Err(limit));
        }
        let (height, levels) = criteria.support(&vertex.point[..count])?;
        vertex.note.get_or_init(|| height);
        if dot(&levels, &vertex.point) > vertex.point[count] + THICKNESS
            && let Err(limit) =
                polar.cut(&linear(levels.into_iter().chain([-1.0]), 0.0), |bytes| ledger.limit(bytes))
        {
            return Ok(Err(limit));
        }
    }
    Ok(Ok(polar
        .vertices()
        .filter_map(|vertex| Some((vertex.point[..count].to_vec(), *vertex.note.get()?)))
        .collect()))
}
