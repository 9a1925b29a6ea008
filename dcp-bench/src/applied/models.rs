//! The applied models as a user writes them. `peers/applied.py` has the same in CasADi.

use std::f64::consts::PI;

use dcp::ndarray::Array2;
use dcp::prelude::*;

use crate::Outcome;
use crate::work::Data;

pub const NAMES: [&str; 10] = [
    "decay",
    "three_decays",
    "peak",
    "mixture",
    "risk_parity",
    "factorisation",
    "cart_pole",
    "beam",
    "power_flow",
    "feedback",
];

#[allow(non_snake_case)]
pub fn model(name: &str, data: &Data) -> Outcome<Problem> {
    Ok(match name {
        "decay" => {
            let (t, y) = (&data["t"], &data["y"]);
            problem! { var a, k >= 0; minimize sum_squares(a * exp(-k * t) - y); }?.into()
        }
        "three_decays" => {
            let (t, y) = (&data["t"], &data["y"]);
            problem! { var a[3], k[3] >= 0; minimize sum_squares(sum(a[j] * exp(-k[j] * t) for j in 0..3) - y); }?.into()
        }
        "peak" => {
            let (t, y) = (&data["t"], &data["y"]);
            problem! { var a, mu, s; minimize sum_squares(a * exp(-(t - mu)^2 / (2 * s^2)) - y); }?.into()
        }
        "mixture" => {
            let (x, root) = (&data["x"], (2.0 * PI).sqrt());
            problem! {
                var w[3] >= 0, mu[3], s[3] >= 0.1;
                maximize sum(log(sum(w[j] / (s[j] * root) * exp(-(x - mu[j])^2 / (2 * s[j]^2)) for j in 0..3)));
                subject to { sum(w) == 1; }
            }?
            .into()
        }
        "risk_parity" => {
            let S = &data["S"];
            problem! {
                var w[100] >= 0;
                minimize sum_squares(w * (S @ w) / quad_form(w, S) - 0.01);
                subject to { sum(w) == 1; }
            }?
            .into()
        }
        "factorisation" => {
            let A = &data["A"];
            problem! { var X[40, 4] >= 0, Y[4, 20] >= 0; minimize sum(kl_div(A, X @ Y)); }?.into()
        }
        "cart_pole" => cart_pole()?,
        "beam" => {
            let (N, h) = (data["N"].sum() as usize, data["N"].sum().recip());
            problem! {
                var t[N + 1] in [-1, 1], x[N + 1] in [-0.05, 0.05], u[N + 1];
                minimize sum(0.5 * h * (u[1..]^2 + u[..N]^2) + 175 * h * (cos(t[1..]) + cos(t[..N])));
                subject to {
                    diff(x) == 0.5 * h * (sin(t[1..]) + sin(t[..N]));
                    diff(t) == 0.5 * h * (u[1..] + u[..N]);
                }
            }?
            .into()
        }
        "power_flow" => power_flow(data)?,
        "feedback" => {
            let (A, B, C, I) = (&data["A"], &data["B"], &data["C"], Array2::<f64>::eye(4));
            problem! {
                var P[4, 4]: symmetric, K[2, 2] in [-5, 5], rate;
                maximize rate;
                subject to {
                    (A + B @ K @ C).T @ P + P @ (A + B @ K @ C) + 2 * rate * P << 0;
                    P >> I;
                    trace(P) <= 100;
                }
            }?
            .into()
        }
        _ => unicycle()?,
    })
}

/// A cart of 1 kg with 0.3 kg on a pole of 0.5 m, swung up in 2 s.
fn cart_pole() -> Outcome<Problem> {
    let (n, dt) = (80, 0.025);
    let m = problem! {
        var p[n + 1] in [-2, 2], v[n + 1], th[n + 1], w[n + 1], u[n] in [-20, 20];
        let s = sin(th[..n]);
        let c = cos(th[..n]);
        let push = (u + 0.3 * s * (0.5 * w[..n]^2 + 9.81 * c)) / (1 + 0.3 * s^2);
        minimize dt * sum_squares(u);
        subject to {
            [p[0], v[0], th[0], w[0]] == 0;
            [p[n], v[n], th[n], w[n]] == [1.0, 0.0, PI, 0.0];
            diff(p) == dt * v[..n];
            diff(th) == dt * w[..n];
            diff(v) == dt * push;
            diff(w) == -dt * (push * c + 9.81 * s) / 0.5;
        }
    };
    Ok(m?.into())
}

#[allow(non_snake_case)]
fn power_flow(data: &Data) -> Outcome<Problem> {
    let [F, T, G, g, b, load, reactive, linear, quadratic] =
        ["F", "T", "G", "g", "b", "load", "reactive", "linear", "quadratic"].map(|name| &data[name]);
    let m = problem! {
        var v[30] in [0.94, 1.06], th[30], p[6] in [0, 0.8], q[6] in [-0.5, 0.5];
        let c = (F @ v) * (T @ v) * cos(F @ th - T @ th);
        let s = (F @ v) * (T @ v) * sin(F @ th - T @ th);
        let real = g * ((F @ v)^2 - c) - b * s;
        let imaginary = -b * ((F @ v)^2 - c) - g * s;
        minimize linear @ p + quadratic @ p^2;
        subject to {
            th[0] == 0;
            G @ p - load == F.T @ real + T.T @ (g * ((T @ v)^2 - c) + b * s);
            G @ q - reactive == F.T @ imaginary + T.T @ (-b * ((T @ v)^2 - c) + g * s);
            real^2 + imaginary^2 <= 0.3^2;
        }
    };
    Ok(m?.into())
}

/// Drives from `here` to (6, 0) around a disc, in 60 steps of 0.1 s.
fn unicycle() -> Outcome<Problem> {
    let (n, dt) = (60, 0.1);
    let m = problem! {
        var x[n + 1], y[n + 1], th[n + 1], v[n] in [0, 1.5], w[n] in [-1, 1];
        param here = [0.0, 0.0, 0.0];
        minimize sum_squares(x - 6) + sum_squares(y) + 0.5 * (sum_squares(v) + sum_squares(w));
        subject to {
            [x[0], y[0], th[0]] == here;
            diff(x) == dt * v * cos(th[..n]);
            diff(y) == dt * v * sin(th[..n]);
            diff(th) == dt * w;
            (x[1..] - 3)^2 + (y[1..] + 0.2)^2 >= 1;
        }
    };
    Ok(m?.into())
}
