//! Every atom through a model file: it is refused by name, or has CVXPY's value when it is read again.

use dcp::atoms::sum;
use dcp::prelude::*;
use dcp::{Error, Point, files};

use super::for_each_case;
use crate::support::assert_near;

/// How the formulas begin that may need sorting, eigenvalues, a perspective or the Gaussian integral.
const BEYOND_NL: &str = "cvar dotsort sum_largest sum_smallest lambda_ log_det matrix_frac norm(M norm2(M norm_nuc \
    sigma_max tr_inv von_neumann_entr perspective erf normcdf";

#[test]
fn a_written_atom_keeps_its_value() {
    for_each_case(|case| {
        let objective = sum(case.expr() * case.weights());
        let builder = case.variables.iter().fold(Problem::builder(), |builder, own| builder.variable(own));
        let problem = builder.minimize(objective).build().unwrap();
        for extension in ["mps", "lp", "nl", "dat-s"] {
            let path = format!("{}/atom.{extension}", env!("CARGO_TARGET_TMPDIR"));
            match files::write(&problem, &path) {
                Err(Error::Unsupported { reason, .. }) if reason.contains("cannot hold") => {
                    assert!(
                        extension != "nl" || BEYOND_NL.split(' ').any(|name| case.text.starts_with(name)),
                        "{reason}"
                    );
                    continue;
                }
                other => other.unwrap(),
            }
            let copy = files::read(&path).unwrap();
            for (inputs, expected) in &case.samples {
                let original = case.point(inputs);
                let moved =
                    original.slots().iter().enumerate().fold(Point::new(&copy), |point, (slot, value)| {
                        point.with(&copy.variable(&problem.compiled().label(slot)).unwrap(), value).unwrap()
                    });
                assert_near(moved.objective(), (expected * &case.weights()).sum(), 1e-9);
            }
        }
    });
}
