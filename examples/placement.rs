//! Places 15 unit squares without overlap, so that the wires between them are short (Lipp and Boyd,
//! section 5.3). `--full` makes the paper's 1,000 random starts.

mod support;

use dcp::ndarray::Array2;
use dcp::prelude::*;
use dcp::{Penalty, Ties};
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let (n, side) = (15, 7.0);
    // An average degree of 6.
    let pairs: Vec<_> = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
    let wires: Vec<_> = rand::seq::index::sample(&mut support::seeded(1), pairs.len(), 3 * n)
        .iter()
        .map(|k| pairs[k])
        .collect();

    let m = problem! {
        var p[n, 2] in [-(side - 1) / 2, (side - 1) / 2];
        minimize sum(norm1(p[i] - p[j]) for (i, j) in &wires);
        subject to { apart: norm_inf(p[i] - p[j]) >= 1 for (i, j) in &pairs; }
    }?;
    let paper = Ccp::textbook().penalty(Penalty::geometric(0.2, 1.1, 1e4)).ties(Ties::Alternate);
    let mut laplacian = Array2::zeros((n, n));
    for &(i, j) in &wires {
        [([i, i], 1.0), ([j, j], 1.0), ([i, j], -1.0), ([j, i], -1.0)]
            .into_iter()
            .for_each(|(at, change)| laplacian[at] += change);
    }
    let embedding = support::eigenvectors(&laplacian)?.select(dcp::ndarray::Axis(1), &[1, 2]);
    let from_laplacian = m.solve_with(paper.clone().start_at(&m.p, embedding))?;
    let best = m.solve_with(paper.runs(if support::full_size() { 1000 } else { 50 }).progress(true))?;

    // A square has room for 4 neighbours at distance 1, and the others are at least 2 away.
    let bound: f64 =
        laplacian.diag().iter().map(|&degree: &f64| (degree + (degree - 4.0).max(0.0)) / 2.0).sum();
    let closest =
        best.scalar(expr! { min(norm_inf(m.p[i] - m.p[j]) for (i, j) in pairs.iter().copied()) })?;
    println!("wire length from random starts: {:.2}", best.objective());
    println!("from the Laplacian's embedding: {:.2}", from_laplacian.objective());
    println!("with the default driver:        {:.2}", m.solve()?.objective());
    println!("lower bound:                    {bound:.2}");
    println!("least distance between centres: {closest:.6}");

    let p = best.matrix(&m.p)?;
    let marks = [("Laplacian start", from_laplacian.objective()), ("lower bound", bound)];
    picture::histogram(
        "placement_runs.svg",
        "Placement from random starts",
        "wire length",
        &support::objectives(&best),
        &marks,
    )?;
    picture::save(
        "placement.svg",
        &format!("Wire length {:.1}", best.objective()),
        Frame::Square(-side / 2.0..side / 2.0),
        |chart| {
            for centre in p.rows() {
                picture::rectangle(
                    chart,
                    centre[0] - 0.5..centre[0] + 0.5,
                    centre[1] - 0.5..centre[1] + 0.5,
                    BLUE,
                    0.25,
                )?;
            }
            picture::lines(
                chart,
                wires
                    .iter()
                    .map(|&(i, j)| ("", ORANGE, vec![(p[[i, 0]], p[[i, 1]]), (p[[j, 0]], p[[j, 1]])]))
                    .collect(),
            )
        },
    )
}
