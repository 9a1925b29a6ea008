#![allow(dead_code)]

use dcp::prelude::*;

fn mistake_1() {
    let _ = problem! { var x[2]; for k in 0..2 { x[k] >= 0; } };
}

fn mistake_2() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 x[k] >= 0; } };
}

fn mistake_3() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 { x[k] >= 0 } } };
}

fn mistake_4() {
    let _ = problem! { var x[2]; subject to { if x[0] > 0 { x[1] >= 0; } } };
}

fn mistake_5() {
    let _ = problem! { var x[2]; subject to { if true { x >= 0; } else x <= 0; } };
}

fn mistake_6() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 { var y; } } };
}

fn mistake_7() {
    let _ = problem! { var x[2]; subject to { for k in 0..1 { let j = k + 1; x[j] >= 0; } } };
}

fn mistake_8() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 { let mut y = x[k]; } } };
}

fn mistake_9() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 { if k == 1 { break; } } } };
}

fn mistake_10() {
    let _ = problem! { var x[2]; subject to { while true { x >= 0; } } };
}

fn mistake_11() {
    let _ = problem! { var x[2]; subject to { for k in 0..2 { low: x[k] >= 0; low: x[k] >= 1; } } };
}

fn mistake_12() {
    let _ = problem! { var x[2]; subject to { all: for k in 0..2 { low: x[k] >= 0; } } };
}

fn mistake_13() {
    let _ = problem! { var x[2]; minimize if true { x[0] }; };
}

fn mistake_14() {
    let _ = problem! { var x; minimize if x >= 0 { x } else { -x }; };
}

fn mistake_15() {
    let _ = problem! { var x[2]; minimize sum(x[i] for i in 0..2 if x[i] > 0); };
}

fn mistake_16() {
    let _ = problem! { var x[4]; minimize sum(x[0..4; 0]); };
}

fn mistake_17() {
    let _ = problem! { var x[4]; minimize x[1; 2]; };
}

fn mistake_18() {
    let _ = problem! { var x[2; 3]; };
}

fn mistake_19() {
    let _ = problem! { var x[2]; minimize sum(x > 0); };
}

fn mistake_20() {
    let _ = problem! { var x[2]; subject to { sum(x[i] != 0 for i in 0..2) <= 1; } };
}

fn mistake_21() {
    let _ = problem! { var x[2]; minimize own(x @ ); };
}

fn mistake_22() {
    let _ = problem! { var x == 1; };
}

fn mistake_23() {
    let _ = problem! { var x = 1 = 2; };
}

fn mistake_24() {
    let _ = problem! { var z: complex >= 0; };
}

fn mistake_25() {
    let _ = problem! { var z: integer: complex; };
}

fn mistake_26() {
    let _ = problem! { var z: complx; };
}

fn mistake_27() {
    let _ = problem! { var z: nonneg; };
}

fn mistake_28() {
    let _ = problem! { var z: diagonal; };
}

fn mistake_29() {
    let _ = problem! { var Z[2, 2]: complex; minimize norm1(Z.H); };
}

fn mistake_30() {
    let _ = problem! { var x; extend base; };
}

fn mistake_31() {
    let _ = problem! { extend; };
}

fn main() {}
