//! What one of a series of programs leaves to the next.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use clarabel::solver::{DefaultSolver, SupportedConeT};

use crate::cones::ConeData;
use crate::{active_set, embedding};

/// A new pattern drives out the oldest of so many. A model has one as it stands, and others around its solution.
const PATTERNS: usize = 3;

/// The solution of a similar program.
#[derive(Clone, Debug)]
pub struct WarmStart {
    /// The variables.
    pub x: Vec<f64>,
    /// `b - Ax`, in the numbers of that program.
    pub s: Vec<f64>,
    /// The multipliers.
    pub z: Vec<f64>,
}

/// The orderings and symbolic factorisations of a family of programs. Clones share them, and no answer depends on them.
#[derive(Clone, Default)]
pub struct Workspaces(pub(crate) Arc<Pools>);

#[derive(Default)]
pub(crate) struct Pools {
    pub active_sets: Pool<active_set::Workspace>,
    pub systems: Pool<embedding::SparseSystem>,
    pub clarabel: Pool<DefaultSolver<f64>>,
}

impl Workspaces {
    /// How often a solver has found nothing kept for the pattern of its program.
    pub fn patterns_analysed(&self) -> usize {
        let Pools { active_sets, systems, clarabel } = &*self.0;
        [&active_sets.misses, &systems.misses, &clarabel.misses]
            .map(|own| own.load(Ordering::Relaxed))
            .iter()
            .sum()
    }
}

impl fmt::Debug for Workspaces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspaces").finish_non_exhaustive()
    }
}

/// All of a program but its numbers.
struct Shape {
    indices: [Vec<usize>; 4],
    cones: Vec<SupportedConeT<f64>>,
}

fn indices<'a>(ConeData { cost: (p, _), rows: (a, _), .. }: ConeData<'a>) -> [&'a Vec<usize>; 4] {
    [&p.colptr, &p.rowval, &a.colptr, &a.rowval]
}

/// The idle workspaces of one solver, the last used at the end. Solves that run at the same time each take their own.
pub(crate) struct Pool<T> {
    idle: Mutex<Vec<(Shape, T)>>,
    misses: AtomicUsize,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { idle: Mutex::default(), misses: AtomicUsize::new(0) }
    }
}

impl<T> Pool<T> {
    /// Gives `work` what is kept for the pattern of `data`, if anything is, and keeps what it leaves there.
    pub fn lend<R>(&self, data: ConeData, work: impl FnOnce(&mut Option<T>) -> R) -> R {
        let lock = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut idle = lock();
        let fits =
            |(shape, _): &(Shape, T)| shape.cones == data.cones && shape.indices.each_ref() == indices(data);
        let (shape, mut kept) = idle.iter().rposition(fits).map(|position| idle.remove(position)).unzip();
        if kept.is_none() {
            self.misses.fetch_add(1, Ordering::Relaxed);
            let surplus = (idle.len() + 1).saturating_sub(PATTERNS);
            idle.drain(..surplus);
        }
        drop(idle);
        let outcome = work(&mut kept);
        let own = || Shape { indices: indices(data).map(Vec::clone), cones: data.cones.to_vec() };
        let entry = kept.map(|kept| (shape.unwrap_or_else(own), kept));
        lock().extend(entry);
        outcome
    }
}
