//! The matrix `P + A' W^-2 A` of the normal equations.

use super::Program;
use super::factor::{Factor, Pattern};
use crate::second_order::Scaling;
use crate::sparse::nonzeros;

/// For each nonzero of the program, the work that Clarabel would be worth: in products that are
/// added to the matrix, and in the cube of the order of the dense block.
const PRODUCTS_PER_NONZERO: usize = 40;
const CUBE_PER_NONZERO: usize = 30_000;

pub struct Normal {
    pub factor: Factor,
    /// The position and the value of each entry of `P`.
    cost: Vec<(u32, f64)>,
    /// The same for `a a'` of each linear row, and where each row's end.
    products: Vec<(u32, f64)>,
    ends: Vec<usize>,
    cones: Vec<ConeBlock>,
    spread: Vec<f64>,
}

struct ConeBlock {
    columns: Vec<usize>,
    /// Over the pairs of columns: the position, and the entry of `-A'JA`.
    gram: Vec<(u32, f64)>,
}

impl Normal {
    pub fn new(program: &Program) -> Option<Self> {
        let (order, linear) = (program.q.len(), program.equalities.end);
        let columns_of = |rows: &std::ops::Range<usize>| {
            let entries = &program.a.entries[program.a.starts[rows.start]..program.a.starts[rows.end]];
            let mut columns: Vec<_> = entries.iter().map(|entry| entry.0).collect();
            columns.sort_unstable();
            columns.dedup();
            columns
        };
        let cone_columns: Vec<_> = program.cones.iter().map(columns_of).collect();
        let lengths =
            (0..linear).map(|row| program.a.row(row).len()).chain(cone_columns.iter().map(Vec::len));
        let size = program.a.entries.len() + program.p.nzval.len() + program.b.len();
        if lengths.map(|length| length * length / 2).sum::<usize>() > PRODUCTS_PER_NONZERO * size {
            return None;
        }
        let (mut pattern, mut clique) = (Pattern::new(order), Vec::new());
        for row in 0..linear {
            clique.clear();
            clique.extend(program.a.row(row).iter().map(|entry| entry.0));
            pattern.link(&clique);
        }
        cone_columns.iter().for_each(|columns| pattern.link(columns));
        nonzeros(program.p).for_each(|(i, j, _)| pattern.link(&[i, j]));
        let factor = Factor::new(pattern, CUBE_PER_NONZERO * size)?;

        let (mut products, mut ends) = (Vec::new(), vec![0]);
        for row in (0..linear).map(|row| program.a.row(row)) {
            for (count, &(j, b)) in row.iter().enumerate() {
                products.extend(row[..=count].iter().map(|&(i, a)| (factor.position(i, j), a * b)));
            }
            ends.push(products.len());
        }
        let mut local = vec![0; order];
        let block = |(rows, columns): (&std::ops::Range<usize>, Vec<usize>)| {
            let mut gram = Vec::new();
            for (count, &j) in columns.iter().enumerate() {
                local[j] = count;
                gram.extend(columns[..=count].iter().map(|&i| (factor.position(i, j), 0.0)));
            }
            for row in rows.clone() {
                let (entries, sign) = (program.a.row(row), if row == rows.start { -1.0 } else { 1.0 });
                for (count, &(j, b)) in entries.iter().enumerate() {
                    let column = &mut gram[local[j] * (local[j] + 1) / 2..];
                    entries[..=count].iter().for_each(|&(i, a)| column[local[i]].1 += sign * b * a);
                }
            }
            ConeBlock { columns, gram }
        };
        let cones = program.cones.iter().zip(cone_columns).map(block).collect();
        let cost = nonzeros(program.p).map(|(i, j, value)| (factor.position(i, j), value)).collect();
        Some(Self { factor, cost, products, ends, cones, spread: vec![0.0; order] })
    }

    /// `weights` are those of the linear rows.
    pub fn factorise(&mut self, program: &Program, weights: &[f64], scalings: &[Scaling]) -> Option<()> {
        let values = &mut self.factor.values;
        values.fill(0.0);
        self.cost.iter().for_each(|&(position, value)| values[position as usize] += value);
        for (weight, ends) in weights.iter().zip(self.ends.windows(2)) {
            self.products[ends[0]..ends[1]]
                .iter()
                .for_each(|&(position, value)| values[position as usize] += weight * value);
        }
        // W^-2 is (2 Jw w'J - J) / η².
        for ((rows, block), scaling) in program.cones.iter().zip(&self.cones).zip(scalings) {
            block.columns.iter().for_each(|&column| self.spread[column] = 0.0);
            for (row, w) in rows.clone().zip(&scaling.w) {
                let w = if row == rows.start { *w } else { -w };
                program.a.row(row).iter().for_each(|&(column, value)| self.spread[column] += w * value);
            }
            let (mut gram, weight) = (&block.gram[..], scaling.eta.powi(-2));
            for (count, &j) in block.columns.iter().enumerate() {
                for (&(position, entry), &i) in gram.split_off(..=count)?.iter().zip(&block.columns) {
                    values[position as usize] += weight * (entry + 2.0 * self.spread[i] * self.spread[j]);
                }
            }
        }
        self.factor.factorise()
    }
}
