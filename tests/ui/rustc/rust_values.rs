#![allow(dead_code)]

use dcp::problem;

fn mistake_1() {
    let _ = problem! { var x; minimize x + missing + missing; };
}

fn mistake_2(label: &str) {
    let _ = problem! { var x; minimize x + label; };
}

fn mistake_3() {
    let _ = problem! { var x[2]; minimize x[0.5]; };
}

fn mistake_4() {
    let _ = problem! { var x[2.5]; };
}

fn mistake_5() {
    let _ = problem! { var x; minimize no_such_function(x); };
}

fn mistake_6() {
    let _ = problem! { var x; minimize ln(x); };
}

fn mistake_7() {
    let _ = problem! { var x[2]; minimize nrom2(x @ x); };
}

fn mistake_8(own: fn(f64) -> f64) {
    let _ = problem! { var x[2]; minimize own(x[0]); };
}

fn mistake_9(base: usize) {
    let _ = problem! { extend base; };
}

fn mistake_10(list: Vec<f64>) {
    let _ = problem! { var x[2]; minimize sum(x[i] for i in 0..2 if list[i, i] > 0.0); };
}

fn main() {}
