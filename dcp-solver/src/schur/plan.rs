//! Which variables and rows stay in the dense system, and what each cone adds to it.

use std::collections::BTreeMap;
use std::ops::Range;

use clarabel::solver::SupportedConeT;

use super::matrices::{Direction, Products};
use crate::cones::{ConeData, rows_of};
use crate::embedding::Scaling;
use crate::sparse::{ByRows, nonzeros};

/// The operations of an iteration on a matrix, in cubes of its order, and outright.
const MATRIX_WORK: (f64, f64) = (80.0, 5e4);
/// A cone of up to so many rows may have its scaling written out, which takes so many operations for each product.
const SHORT_ROWS: usize = 300;
const SHORT_WORK: f64 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Its multipliers follow from the variables.
    Condensed,
    /// Its multipliers are unknowns of the dense system.
    Kept,
    /// Each of its rows has a variable of its own, and both follow from the kept multipliers.
    Owner,
}

/// Which semidefinite cones own their variables, of those that can.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owners {
    /// Each that takes more variables out of the system than it brings rows in.
    EachThatGains,
    /// Many small cones may share the rows that they bring in.
    All,
}

/// What a cone's scaling is applied to on both sides, to give its part of the dense system.
pub enum Gram {
    Vectors(Vec<Direction>),
    Matrices(Products),
    /// For a small semidefinite cone with many directions, whose scaling is written out.
    Short(Vec<Direction>),
}

impl Gram {
    /// With about how many operations the block then takes in an iteration.
    fn cheapest(block: &Block, directions: Vec<Direction>) -> (Self, f64) {
        let (length, count) = (block.rows.len() as f64, directions.len() as f64);
        let Scaling::Semidefinite(cone) = &block.scaling else {
            return (Self::Vectors(directions), count * count * (2.0 * length + 8.0));
        };
        let entries: usize = directions.iter().map(|direction| direction.entries.len()).sum();
        let short = SHORT_WORK * (length * length + (length + count) * (entries as f64 + count));
        let products = Products::new(cone.order, &directions);
        let (work, gram) = match block.rows.len() <= SHORT_ROWS && short < products.work {
            true => (short, Self::Short(directions)),
            false => (products.work, Self::Matrices(products)),
        };
        (gram, work + MATRIX_WORK.0 * (cone.order as f64).powi(3) + MATRIX_WORK.1)
    }
}

/// A cone, or one linear row.
pub struct Block {
    pub rows: Range<usize>,
    pub role: Role,
    pub scaling: Scaling,
    pub gram: Gram,
}

pub struct Plan {
    pub a: ByRows,
    pub blocks: Vec<Block>,
    /// The columns and then the rows of the dense system.
    pub free: Vec<usize>,
    pub kept: Vec<usize>,
    /// For each column, its place among the free ones.
    pub places: Vec<Option<usize>>,
    /// For each other column, the row that owns it and its weight there.
    pub owners: Vec<Option<(usize, f64)>>,
    /// About how many operations one iteration takes.
    pub work: f64,
}

impl Plan {
    /// None if some cone is not symmetric. One whose system is past the limit, or alone takes `most_work`, has no blocks.
    pub fn new(data: ConeData, choice: Owners, most_work: f64) -> Option<Self> {
        let (a, mut blocks) = (ByRows::of(data.rows.0), blocks(data.cones)?);
        let owners = assign_roles(data, &a, &mut blocks, choice);
        let free: Vec<_> = (0..owners.len()).filter(|&column| owners[column].is_none()).collect();
        let mut places = vec![None; owners.len()];
        free.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
        let kept =
            blocks.iter().filter(|block| block.role == Role::Kept).flat_map(|block| block.rows.clone());
        let mut plan = Self { a, kept: kept.collect(), blocks: Vec::new(), free, places, owners, work: 0.0 };
        plan.work = (plan.order() as f64).powi(3) / 3.0;
        if plan.order() > super::MAX_SYSTEM || plan.work >= most_work {
            return Some(plan);
        }
        for (block, directions) in plan.directions(&blocks).into_iter().enumerate() {
            let block = &mut blocks[block];
            let (gram, work) = Gram::cheapest(block, directions);
            (block.gram, plan.work) = (gram, plan.work + work);
        }
        Some(Self { blocks, ..plan })
    }

    /// That of the dense system.
    pub fn order(&self) -> usize {
        self.free.len() + self.kept.len()
    }

    /// For each block: its columns if it is condensed, its own rows if it is kept, and else the kept rows that hold its variables.
    fn directions(&self, blocks: &[Block]) -> Vec<Vec<Direction>> {
        let mut all = vec![BTreeMap::<usize, Vec<_>>::new(); blocks.len()];
        let block_of = |row: usize| blocks.partition_point(|block| block.rows.end <= row);
        let mut add = |row: usize, place: usize, value: f64| {
            let block = block_of(row);
            all[block].entry(place).or_default().push((row - blocks[block].rows.start, value));
        };
        for row in
            blocks.iter().filter(|block| block.role == Role::Condensed).flat_map(|block| block.rows.clone())
        {
            for &(column, value) in self.a.row(row) {
                self.places[column].into_iter().for_each(|place| add(row, place, value));
            }
        }
        for (&row, place) in self.kept.iter().zip(self.free.len()..) {
            add(row, place, 1.0);
            for &(column, value) in self.a.row(row) {
                self.owners[column].into_iter().for_each(|(owner, weight)| add(owner, place, value / weight));
            }
        }
        let listed = |own: BTreeMap<_, _>| {
            own.into_iter().map(|(place, entries)| Direction { place, entries }).collect()
        };
        all.into_iter().map(listed).collect()
    }
}

fn blocks(cones: &[SupportedConeT<f64>]) -> Option<Vec<Block>> {
    let mut blocks = Vec::<Block>::new();
    for cone in cones {
        let is_linear = matches!(cone, SupportedConeT::ZeroConeT(_) | SupportedConeT::NonnegativeConeT(_));
        let (count, length) =
            if is_linear { (rows_of(cone), 1) } else { (rows_of(cone).min(1), rows_of(cone)) };
        for _ in 0..count {
            let (role, scaling) = match Scaling::of(cone, length)? {
                Scaling::Skewed(_) => return None,
                Scaling::Zero => (Role::Kept, Scaling::Zero),
                scaling => (Role::Condensed, scaling),
            };
            let first = blocks.last().map_or(0, |last| last.rows.end);
            blocks.push(Block {
                rows: first..first + length,
                role,
                scaling,
                gram: Gram::Vectors(Vec::new()),
            });
        }
    }
    Some(blocks)
}

/// Gives the row that owns each column.
fn assign_roles(
    data: ConeData,
    by_rows: &ByRows,
    blocks: &mut [Block],
    choice: Owners,
) -> Vec<Option<(usize, f64)>> {
    let (a, columns) = (data.rows.0, data.cost.1.len());
    let (mut owners, mut is_taken) = (vec![None; columns], vec![false; columns]);
    nonzeros(data.cost.0).for_each(|(i, j, _)| (is_taken[i], is_taken[j]) = (true, true));
    let rows_with = |column: usize| &a.rowval[a.colptr[column]..a.colptr[column + 1]];
    let mut candidates: Vec<_> = (0..blocks.len())
        .filter(|&block| matches!(blocks[block].scaling, Scaling::Semidefinite(_)))
        .collect();
    candidates.sort_by_key(|&block| std::cmp::Reverse(blocks[block].rows.len()));
    for block in candidates {
        let rows = blocks[block].rows.clone();
        let is_private = |&&(column, weight): &&(usize, f64)| {
            let own = rows_with(column);
            let within =
                own.partition_point(|&row| row < rows.end) - own.partition_point(|&row| row < rows.start);
            !is_taken[column] && within == 1 && weight.is_normal()
        };
        let private = |row: usize| {
            by_rows.row(row).iter().filter(is_private).min_by_key(|entry| rows_with(entry.0).len())
        };
        let Some(chosen) = rows.clone().map(|row| private(row).copied()).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let others = chosen.iter().flat_map(|entry| rows_with(entry.0)).filter(|row| !rows.contains(row));
        let mut touched: Vec<_> =
            others.map(|&row| blocks.partition_point(|block| block.rows.end <= row)).collect();
        touched.sort_unstable();
        touched.dedup();
        touched.retain(|&other| blocks[other].role == Role::Condensed);
        let brought_in: usize = touched.iter().map(|&other| blocks[other].rows.len()).sum();
        if blocks[block].role == Role::Condensed && (choice == Owners::All || brought_in < rows.len()) {
            blocks[block].role = Role::Owner;
            touched.into_iter().for_each(|other| blocks[other].role = Role::Kept);
            for (row, (column, weight)) in rows.zip(chosen) {
                owners[column] = Some((row, weight));
                by_rows.row(row).iter().for_each(|entry| is_taken[entry.0] = true);
            }
        }
    }
    owners
}
