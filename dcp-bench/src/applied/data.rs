//! Seeded data for the applied models, and the start that every tool gets.

use std::f64::consts::PI;

use dcp::ndarray::{Array1, Array2, ArrayD, Axis, IxDyn, arr0, array};

use crate::seeded::Seeded;
use crate::work::Data;

pub struct Case {
    pub data: Data,
    /// By the name of the variable.
    pub start: Data,
}

fn filled(shape: &[usize], value: f64) -> ArrayD<f64> {
    ArrayD::from_elem(IxDyn(shape), value)
}

fn line(from: f64, to: f64, count: usize) -> ArrayD<f64> {
    Array1::linspace(from, to, count).into_dyn()
}

pub fn case(name: &str, seed: u64) -> Case {
    let random = &mut Seeded::new(seed);
    let (data, start): (Data, Data) = match name {
        "decay" => {
            let t = line(0.0, 10.0, 1000);
            let y = t.mapv(|t| 2.5 * (-0.7 * t).exp()) + 0.05 * random.gaussian(1000);
            ([("t", t), ("y", y)].into(), [("a", filled(&[], 1.0)), ("k", filled(&[], 1.0))].into())
        }
        "three_decays" => {
            let t = line(0.0, 10.0, 1000);
            let y = t.mapv(|t| (-0.3 * t).exp() + 2.0 * (-1.5 * t).exp() + 3.0 * (-6.0 * t).exp());
            let start = [("a", filled(&[3], 1.0)), ("k", array![0.1, 1.0, 10.0].into_dyn())];
            ([("t", t), ("y", y + 0.01 * random.gaussian(1000))].into(), start.into())
        }
        "peak" => {
            let t = line(630.0, 690.0, 300);
            let y = t.mapv(|t| 900.0 * (-(t - 656.0).powi(2) / 18.0).exp()) + 10.0 * random.gaussian(300);
            let start =
                [("a", 500.0), ("mu", 660.0), ("s", 5.0)].map(|(name, value)| (name, filled(&[], value)));
            ([("t", t), ("y", y)].into(), start.into())
        }
        "mixture" => {
            let parts = [(-4.0, 1.0), (0.0, 0.6), (0.0, 0.6), (5.0, 1.5), (5.0, 1.5)];
            let noise = random.gaussian(500);
            let x = Array1::from_shape_fn(500, |i| parts[i % 5].0 + parts[i % 5].1 * noise[i]);
            let start =
                [("w", filled(&[3], 1.0 / 3.0)), ("mu", line(-2.0, 3.0, 3)), ("s", filled(&[3], 2.0))];
            ([("x", x.into_dyn())].into(), start.into())
        }
        "risk_parity" => {
            let factors = 0.05 * random.gaussian((100, 5)) + 0.04;
            let covariance = factors.dot(&factors.t()) + Array2::from_diag(&random.uniform(100, 0.01..0.09));
            ([("S", covariance.into_dyn())].into(), [("w", filled(&[100], 0.01))].into())
        }
        "factorisation" => {
            let mut factors = || (random.uniform((40, 4), 0.1..1.0), random.uniform((4, 20), 0.1..1.0));
            let ((left, right), (x, y)) = (factors(), factors());
            ([("A", left.dot(&right).into_dyn())].into(), [("X", x.into_dyn()), ("Y", y.into_dyn())].into())
        }
        "cart_pole" => {
            let still = ["p", "v", "w"].map(|name| (name, filled(&[81], 0.0)));
            (
                Data::new(),
                still.into_iter().chain([("th", line(0.0, PI, 81)), ("u", filled(&[80], 0.0))]).collect(),
            )
        }
        "beam" => return beam(1000),
        "power_flow" => power_flow(random),
        "feedback" => {
            let data = [
                ("A", random.gaussian((4, 4))),
                ("B", random.gaussian((4, 2))),
                ("C", random.gaussian((2, 4))),
            ];
            let start = [
                ("P", 2.0 * Array2::<f64>::eye(4).into_dyn()),
                ("K", filled(&[2, 2], 0.0)),
                ("rate", filled(&[], -5.0)),
            ];
            (data.map(|(name, matrix)| (name, matrix.into_dyn())).into(), start.into())
        }
        _ => {
            let start = [("x", line(0.0, 6.0, 61)), ("y", filled(&[61], 1.0)), ("th", filled(&[61], 0.0))];
            let controls = [("v", filled(&[60], 0.5)), ("w", filled(&[60], 0.0))];
            (Data::new(), start.into_iter().chain(controls).collect())
        }
    };
    Case { data, start }
}

pub fn beam(pieces: usize) -> Case {
    let bent = line(0.0, 1.0, pieces + 1).mapv(|along| 0.05 * along.cos());
    let start = [("t", bent.clone()), ("x", 0.9 * bent), ("u", filled(&[pieces + 1], 0.01))];
    Case { data: [("N", arr0(pieces as f64).into_dyn())].into(), start: start.into() }
}

/// A ring of 30 buses with 11 chords, and a generator at every fifth bus, in per-unit values.
fn power_flow(random: &mut Seeded) -> (Data, Data) {
    let ends: Vec<_> =
        (0..30).map(|bus| (bus, (bus + 1) % 30)).chain((0..11).map(|k| (2 * k, (2 * k + 7) % 30))).collect();
    let incidence = |end: fn(&(usize, usize)) -> usize| {
        Array2::from_shape_fn((ends.len(), 30), |(line, bus)| f64::from(end(&ends[line]) == bus))
    };
    let (resistance, reactance) =
        (random.uniform(ends.len(), 0.01..0.05), random.uniform(ends.len(), 0.05..0.2));
    let square = &resistance * &resistance + &reactance * &reactance;
    let load = random.uniform(30, 0.02..0.15);
    let data = [
        ("F", incidence(|line| line.0).into_dyn()),
        ("T", incidence(|line| line.1).into_dyn()),
        ("G", Array2::<f64>::eye(30).select(Axis(1), &[0, 5, 10, 15, 20, 25]).into_dyn()),
        ("g", (resistance / &square).into_dyn()),
        ("b", (-reactance / square).into_dyn()),
        ("reactive", (0.3 * &load).into_dyn()),
        ("load", load.into_dyn()),
        ("linear", random.uniform(6, 1000.0..4000.0).into_dyn()),
        ("quadratic", random.uniform(6, 100.0..600.0).into_dyn()),
    ];
    let start = [
        ("v", filled(&[30], 1.0)),
        ("th", filled(&[30], 0.0)),
        ("p", filled(&[6], 0.5)),
        ("q", filled(&[6], 0.0)),
    ];
    (data.into(), start.into())
}
