//! The models as a user writes them. `peers/integer.py` has the same in CVXPY.

use dcp::prelude::*;

use crate::Outcome;
use crate::work::Data;

pub const NAMES: [&str; 12] = [
    "portfolio",
    "facilities",
    "battery8",
    "battery192",
    "processors",
    "subset",
    "logistic",
    "commitment",
    "flow_shop",
    "knapsack",
    "sat",
    "signs",
];

#[allow(non_snake_case)]
pub fn model(name: &str, data: &Data) -> Outcome<Problem> {
    Ok(match name {
        "portfolio" => {
            let (S, mu) = (&data["S"], &data["mu"]);
            problem! {
                var w[50], z[50]: boolean;
                minimize 5 * quad_form(w, S) - mu @ w;
                subject to { sum(w) == 1; 0.02 * z <= w <= 0.3 * z; sum(z) <= 8; }
            }?
            .into()
        }
        "facilities" => {
            let [cost, fixed, demand, capacity] =
                ["cost", "fixed", "demand", "capacity"].map(|name| &data[name]);
            problem! {
                var open[10]: boolean, serves[10, 25]: boolean;
                minimize fixed @ open + sum(cost * serves);
                subject to { sum(serves, axis = 0) == 1; serves @ demand <= capacity * open; }
            }?
            .into()
        }
        "battery8" | "battery192" => {
            let (p, n) = (&data["p"], data["p"].len());
            problem! {
                var c[n] in [0, 1], d[n] in [0, 1], b[n]: boolean;
                maximize p @ (d - c);
                subject to { 0 <= cumsum(0.9 * c - d) <= 1; c <= 1000 * b; d <= 1000 * (1 - b); }
            }?
            .into()
        }
        "processors" => {
            let work = &data["work"];
            problem! { var p[5]: integer >= 1; minimize max(work / p); subject to { sum(p) <= 48; } }?.into()
        }
        "subset" => {
            let (X, y) = (&data["X"], &data["y"]);
            problem! {
                var w[20], z[20]: boolean;
                minimize sum_squares(X @ w - y);
                subject to { abs(w) <= 10 * z; sum(z) <= 8; }
            }?
            .into()
        }
        "logistic" => {
            let (X, y) = (&data["X"], &data["y"]);
            problem! {
                var w[20], z[20]: boolean;
                minimize sum(logistic(-y * (X @ w)));
                subject to { abs(w) <= 10 * z; sum(z) <= 5; }
            }?
            .into()
        }
        "commitment" => {
            let [most, price, idle, start, demand] =
                ["most", "price", "idle", "start", "demand"].map(|name| &data[name]);
            problem! {
                var power[12, 48], on[12, 48]: boolean;
                minimize sum(price * power + idle * on) + sum(start * pos(on[.., 1..] - on[.., ..47]));
                subject to {
                    sum(power, axis = 0) == demand[0];
                    0.4 * most * on <= power <= most * on;
                    sum(most * on, axis = 0) >= 1.1 * demand[0];
                }
            }?
            .into()
        }
        "flow_shop" => {
            let minutes = &data["minutes"];
            problem! {
                var begin[8, 4] >= 0, before[8, 8]: boolean;
                minimize max(begin + minutes);
                subject to {
                    begin[.., 1..] >= (begin + minutes)[.., ..3];
                    begin[i] + minutes[i] <= begin[j] + 10000 * (1 - before[i, j]) for i in 0..8 for j in 0..i;
                    begin[j] + minutes[j] <= begin[i] + 10000 * before[i, j] for i in 0..8 for j in 0..i;
                }
            }?
            .into()
        }
        "knapsack" => {
            let (W, v, room) = (&data["W"], &data["v"], &data["room"]);
            problem! { var x[50]: boolean; maximize v @ x; subject to { W @ x <= room; } }?.into()
        }
        "sat" => {
            let (A, b) = (&data["A"], &data["b"]);
            problem! { var x[100]: boolean; subject to { A @ x <= b; } }?.into()
        }
        _ => {
            let (A, y) = (&data["A"], &data["y"]);
            problem! { var b[100]: boolean; minimize sum_squares(A @ (2 * b - 1) - y); }?.into()
        }
    })
}
