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

fn main() {}
