//! The models of the speed benchmarks, on seeded data. The folder `peers` has the same in each peer.

use std::collections::BTreeMap;

use dcp::ndarray::{Array2, ArrayD, Ix2, array};
use dcp::prelude::*;

use crate::Outcome;
use crate::seeded::Seeded;

pub const CONVEX: [&str; 5] = ["small", "lasso", "loop", "mpc", "tv"];
/// The number of starts that a nonconvex model has data for.
const STARTS: usize = 50;

pub type Data = BTreeMap<&'static str, ArrayD<f64>>;

/// The data of a model, with `factor` times its usual number of entries.
pub fn data(name: &str, factor: f64) -> Data {
    let random = &mut Seeded::new(1);
    let (length, side) =
        (|usual: f64| (usual * factor) as usize, |usual: f64| (usual * factor.sqrt()) as usize);
    let count = |number: usize| array![number as f64].into_dyn();
    match name {
        "small" | "lasso" => {
            let (rows, n) =
                if name == "small" { (side(20.0), side(10.0)) } else { (side(2000.0), side(500.0)) };
            let (a, truth) =
                (random.gaussian((rows, n)), random.gaussian(n).mapv(|x| if x > 1.0 { x } else { 0.0 }));
            let b = a.dot(&truth) + random.gaussian(rows);
            [("A", a.into_dyn()), ("b", b.into_dyn())].into()
        }
        "loop" => [("n", count(length(10_000.0)))].into(),
        "mpc" => {
            let a = Array2::<f64>::eye(12) * 0.9 + random.gaussian((12, 12)) * 0.02;
            let (b, first) = (random.gaussian((12, 4)), 5.0 * random.gaussian(12));
            [
                ("A", a.into_dyn()),
                ("B", b.into_dyn()),
                ("first", first.into_dyn()),
                ("steps", count(length(200.0))),
            ]
            .into()
        }
        "tv" => {
            let n = side(256.0);
            let shade = |(i, j): (usize, usize)| {
                (7.0 * i as f64 / n as f64).sin() + f64::from(i * i + j * j < n * n / 2)
            };
            let known = random.uniform((n, n), 0.0..1.0).mapv(|draw| f64::from(draw < 0.7));
            [("image", Array2::from_shape_fn((n, n), shade).into_dyn()), ("known", known.into_dyn())].into()
        }
        "circles41" => [("starts", random.uniform((STARTS, 41, 2), 0.0..10.0).into_dyn())].into(),
        "boolean_ls100" => {
            let (a, truth) = (random.gaussian((100, 100)), random.gaussian(100).mapv(f64::signum));
            let y = a.dot(&truth) + 3.0 * random.gaussian(100);
            [("A", a.into_dyn()), ("y", y.into_dyn()), ("starts", random.gaussian((STARTS, 100)).into_dyn())]
                .into()
        }
        _ => {
            let (a, b) = random.clauses(350, 100);
            let starts = random.uniform((STARTS, 100), 0.0..1.0);
            [("A", a.into_dyn()), ("b", b.into_dyn()), ("starts", starts.into_dyn())].into()
        }
    }
}

/// Each model has a variable `x`.
#[allow(non_snake_case)]
pub fn model(name: &str, data: &Data) -> Outcome<Problem> {
    let count = |key: &str| data[key].sum() as usize;
    let columns = || data["A"].shape()[1];
    Ok(match name {
        "small" => {
            let (A, b) = (&data["A"], &data["b"]);
            problem! { var x[columns()] >= 0; minimize norm2(A @ x - b); subject to { sum(x) == 1; } }?.into()
        }
        "lasso" => {
            let (A, b) = (&data["A"], &data["b"]);
            problem! { var x[columns()]; minimize sum_squares(A @ x - b) / 2 + 100 * norm1(x); }?.into()
        }
        "loop" => {
            let n = count("n");
            problem! {
                var x[n] >= 0;
                minimize sum(x);
                subject to { x[i] + 2 * x[i + 1] >= 1 for i in 0..n - 1; }
            }?
            .into()
        }
        "mpc" => {
            let (A, B, first, steps) = (&data["A"], &data["B"], &data["first"], count("steps"));
            problem! {
                var x[steps + 1, 12], u[steps, 4];
                minimize sum(sum_squares(x[t + 1]) + sum_squares(u[t]) for t in 0..steps);
                subject to {
                    x[0] == first;
                    x[t + 1] == A @ x[t] + B @ u[t] for t in 0..steps;
                    norm_inf(u[t]) <= 1 for t in 0..steps;
                }
            }?
            .into()
        }
        "tv" => {
            let (image, known) = (&data["image"], data["known"].view().into_dimensionality::<Ix2>()?);
            let n = known.nrows();
            problem! { var x[n, n]; minimize tv(x); subject to { known * x == known * image; } }?.into()
        }
        "circles41" => {
            let n = 41;
            problem! {
                var x[n, 2], r >= 0;
                maximize r;
                subject to {
                    r <= x <= 10 - r;
                    norm2(x[i, ..] - x[j, ..]) >= 2 * r for i in 0..n, j in 0..i;
                }
            }?
            .into()
        }
        "boolean_ls100" => {
            let (A, y) = (&data["A"], &data["y"]);
            problem! { var x[columns()]; minimize norm2(A @ x - y); subject to { x^2 == 1; } }?.into()
        }
        _ => {
            let (A, b) = (&data["A"], &data["b"]);
            problem! { var x[columns()]: boolean; subject to { A @ x <= b; } }?.into()
        }
    })
}
