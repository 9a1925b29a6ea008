//! Seeded data for the models with whole variables.

use std::f64::consts::PI;

use dcp::ndarray::{Array1, Array2, Axis, array};

use crate::seeded::Seeded;
use crate::work::Data;

pub fn of(name: &str, seed: u64) -> Data {
    let random = &mut Seeded::new(seed);
    match name {
        "portfolio" => {
            let factors = 0.1 * random.gaussian((50, 5));
            let covariance = factors.dot(&factors.t()) + Array2::from_diag(&random.uniform(50, 0.01..0.05));
            [("S", covariance.into_dyn()), ("mu", random.uniform(50, 0.02..0.15).into_dyn())].into()
        }
        "facilities" => {
            let (sites, customers) =
                (random.uniform((10, 2), 0.0..100.0), random.uniform((25, 2), 0.0..100.0));
            let demand = random.uniform(25, 5.0..35.0).round();
            let cost = |(i, j): (usize, usize)| {
                demand[j] * (&sites.row(i) - &customers.row(j)).pow2().sum().sqrt() / 10.0
            };
            let (cost, fixed) =
                (Array2::from_shape_fn((10, 25), cost), random.uniform(10, 300.0..700.0).round());
            let capacity = random.uniform(10, 80.0..160.0).round();
            [
                ("cost", cost.into_dyn()),
                ("fixed", fixed.into_dyn()),
                ("demand", demand.into_dyn()),
                ("capacity", capacity.into_dyn()),
            ]
            .into()
        }
        "battery8" => [("p", array![0.55, 0.72, 0.60, 0.54, 0.42, 0.65, 0.44, 0.89].into_dyn())].into(),
        "battery192" => [("p", random.uniform(192, 0.4..0.9).into_dyn())].into(),
        "processors" => [("work", array![900.0, 340.0, 120.0, 55.0, 610.0].into_dyn())].into(),
        "subset" | "logistic" => {
            let x = random.gaussian((2000, 20)) + 0.7 * random.gaussian((2000, 1));
            let weights =
                random.gaussian(20) * Array1::from_shape_fn(20, |j| if j % 3 == 0 { 1.0 } else { 0.15 });
            let y = x.dot(&weights) + 1.5 * random.gaussian(2000);
            [("X", x.into_dyn()), ("y", if name == "subset" { y } else { y.signum() }.into_dyn())].into()
        }
        "commitment" => {
            let most = random.uniform((12, 1), 50.0..450.0).round();
            let swing = Array1::linspace(0.0, 4.0 * PI, 48).mapv(|angle| 0.55 - 0.25 * angle.cos());
            let demand = most.sum() * (swing + random.uniform(48, 0.0..0.05));
            let [price, idle, start] =
                [15.0..40.0, 300.0..1000.0, 500.0..9000.0].map(|range| random.uniform((12, 1), range));
            let arrays = [
                ("most", most),
                ("price", price),
                ("idle", idle),
                ("start", start),
                ("demand", demand.insert_axis(Axis(0))),
            ];
            arrays.map(|(name, array)| (name, array.into_dyn())).into()
        }
        "flow_shop" => [("minutes", random.uniform((8, 4), 5.0..90.0).round().into_dyn())].into(),
        "knapsack" => {
            let weights = random.uniform((5, 50), 1.0..1000.0).round();
            let values = (weights.sum_axis(Axis(0)) / 5.0 + random.uniform(50, 0.0..500.0)).round();
            let room = (weights.sum_axis(Axis(1)) / 4.0).round();
            [("W", weights.into_dyn()), ("v", values.into_dyn()), ("room", room.into_dyn())].into()
        }
        "sat" => {
            let (a, b) = random.clauses(400, 100);
            [("A", a.into_dyn()), ("b", b.into_dyn())].into()
        }
        _ => {
            let a = random.gaussian((100, 100));
            let y = a.dot(&random.gaussian(100).signum()) + 4.0 * random.gaussian(100);
            [("A", a.into_dyn()), ("y", y.into_dyn())].into()
        }
    }
}
