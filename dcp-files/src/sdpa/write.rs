//! Writes sparse SDPA. Rows and bounds make a last, diagonal block.

use super::{block_name, column_name, row_name};
use crate::fault::Quoted;
use crate::model::{Limits, Model};
use crate::names::comment;
use crate::text::{Exact, put};

/// A matrix, a block, a row and a column, as they are numbered in the file.
type Entry = ([usize; 4], f64);

/// The model is linear but for its blocks. The error names the part that does not fit.
pub fn write(model: &Model) -> Result<String, String> {
    refuse_what_it_lacks(model)?;
    let (mut text, mut entries) = (String::new(), Vec::<Entry>::new());
    for (index, column) in model.columns.iter().enumerate() {
        text += &comment('*', "column", &column_name(index), &column.name);
    }
    let mut sizes = Vec::new();
    for (index, block) in model.blocks.iter().enumerate() {
        text += &comment('*', "row", &block_name(index), &block.name);
        sizes.push(block.order.to_string());
        entries.extend(block.entries.iter().map(|entry| {
            let (matrix, sign) = entry.column.map_or((0, -1.0), |column| (column + 1, 1.0));
            ([matrix, index + 1, entry.at[0] + 1, entry.at[1] + 1], sign * entry.weight)
        }));
    }

    let (block, mut rows) = (model.blocks.len(), 0);
    let mut add = |name: &str, linear: &[(usize, f64)], limits: Limits| {
        for (sign, limit, end) in [(1.0, limits.lower, ".lower"), (-1.0, limits.upper, ".upper")] {
            if limit.is_finite() {
                let end = if limits.lower.is_finite() && limits.upper.is_finite() { end } else { "" };
                text.extend(
                    (!name.is_empty())
                        .then(|| comment('*', "row", &row_name(block, rows), &format!("{name}{end}"))),
                );
                rows += 1;
                let summands =
                    linear.iter().map(|&(column, weight)| (column + 1, weight)).chain([(0, limit)]);
                entries.extend(
                    summands.map(|(matrix, weight)| ([matrix, block + 1, rows, rows], sign * weight)),
                );
            }
        }
    };
    model.rows.iter().for_each(|row| add(&row.name, &row.body.linear, row.limits));
    model.columns.iter().enumerate().for_each(|(index, column)| add("", &[(index, 1.0)], column.bounds));
    sizes.extend((rows > 0 || sizes.is_empty()).then(|| format!("-{}", rows.max(1))));

    put!(text, "{}\n{}\n{}\n", model.columns.len(), sizes.len(), sizes.join(" "));
    let mut costs = vec![0.0; model.columns.len()];
    model.objective.linear.iter().for_each(|&(column, cost)| costs[column] = cost);
    text += &costs.into_iter().map(|cost| Exact(cost).to_string()).collect::<Vec<_>>().join(" ");
    entries.sort_unstable_by_key(|entry| entry.0);
    for ([matrix, block, i, j], value) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
        put!(text, "\n{matrix} {block} {i} {j} {}", Exact(value));
    }
    Ok(text + "\n")
}

fn refuse_what_it_lacks(model: &Model) -> Result<(), String> {
    if let Some(column) = model.columns.iter().find(|column| column.is_integer) {
        return Err(format!("the whole variable {}", Quoted(&column.name)));
    }
    if model.is_maximization {
        return Err("an objective that is maximised; minimise its negative".into());
    }
    match model.objective.constant {
        0.0 => Ok(()),
        constant => Err(format!("the constant {} of the objective; leave it out", Exact(constant))),
    }
}
