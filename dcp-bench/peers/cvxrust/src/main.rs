//! The convex models in cvxrust. It is called as the scripts beside it are.

use std::time::{Duration, Instant};

use cvxrust::atoms::affine::index;
use cvxrust::prelude::*;
use serde_json::{Value, json};

/// A model that takes longer counts as one that it has no answer to.
const PATIENCE: Duration = Duration::from_secs(60);

struct Data(Value);

impl Data {
    fn values(&self, name: &str) -> Vec<f64> {
        self.0[name]["values"].as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
    }

    /// By columns, with the numbers of rows and columns.
    fn matrix(&self, name: &str) -> (Vec<f64>, usize, usize) {
        let (values, rows) = (self.values(name), self.0[name]["shape"][0].as_u64().unwrap_or(1) as usize);
        let columns = values.len() / rows;
        (
            (0..values.len()).map(|entry| values[entry % rows * columns + entry / rows]).collect(),
            rows,
            columns,
        )
    }
}

/// What builds the model from data that is ready. `tv` needs slices of a matrix, which it lacks.
fn builder(name: String, data: &Data) -> Option<Box<dyn Fn() -> Problem>> {
    let matrix =
        |(values, rows, columns): &(Vec<f64>, usize, usize)| constant_matrix(values.clone(), *rows, *columns);
    Some(match name.as_str() {
        "small" | "lasso" => {
            let (a, b) = (data.matrix("A"), data.values("b"));
            Box::new(move || {
                let x = variable(a.2);
                let residual = matmul(&matrix(&a), &x) - constant_vec(b.clone());
                if name == "small" {
                    Problem::minimize(norm2(&residual)).subject_to([x.ge(0.0), sum(&x).eq(1.0)]).build()
                } else {
                    Problem::minimize(0.5 * sum_squares(&residual) + 100.0 * norm1(&x)).build()
                }
            })
        }
        "loop" => {
            let n = data.values("n")[0] as usize;
            Box::new(move || {
                let x = variable(n);
                let rows = (0..n - 1).map(|i| (index(&x, i) + 2.0 * index(&x, i + 1)).ge(1.0));
                Problem::minimize(sum(&x)).subject_to(rows.chain([x.ge(0.0)])).build()
            })
        }
        "mpc" => {
            let (a, b, first, steps) =
                (data.matrix("A"), data.matrix("B"), data.values("first"), data.values("steps")[0] as usize);
            Box::new(move || {
                let (a, b, mut x) = (matrix(&a), matrix(&b), variable(12));
                let (mut cost, mut rows) = (constant(0.0), vec![x.eq(constant_vec(first.clone()))]);
                for _ in 0..steps {
                    let (next, u) = (variable(12), variable(4));
                    rows.extend([next.eq(matmul(&a, &x) + matmul(&b, &u)), norm_inf(&u).le(1.0)]);
                    (cost, x) = (cost + sum_squares(&next) + sum_squares(&u), next);
                }
                Problem::minimize(cost).subject_to(rows).build()
            })
        }
        _ => return None,
    })
}

/// The median of as many repeats as fit in one second. What is not the solver's time is the building's.
fn measure(name: String, data: &Data) -> Option<Value> {
    let (build, began, mut repeats) = (builder(name, data)?, Instant::now(), Vec::new());
    while began.elapsed().as_secs() < 1 {
        let (started, best) = (Instant::now(), build().solve().ok()?);
        repeats.push((started.elapsed().as_secs_f64(), best.solve_time, best.value));
    }
    repeats.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, solving, objective) = repeats[repeats.len() / 2];
    Some(json!({ "build": seconds - solving, "runs": [[seconds, objective]] }))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let [_, name, path] =
        <[String; 3]>::try_from(std::env::args().collect::<Vec<_>>()).or(Err("usage: MODEL DATA"))?;
    let (data, (sender, receiver)) =
        (Data(serde_json::from_slice(&std::fs::read(path)?)?), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(measure(name, &data)));
    println!("{}", receiver.recv_timeout(PATIENCE).ok().flatten().unwrap_or(json!({})));
    Ok(())
}
