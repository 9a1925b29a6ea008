//! Solutions as text, as saved data, and in other crates' types.

use dcp::Error;
use dcp::ndarray::Array2;
use dcp::num_complex::{Complex64, c64};
use dcp::prelude::*;

use crate::support::{Outcome, assert_all_near, assert_error};

/// A point of every kind of variable, which needs no solver.
fn sample(cities: [&str; 2]) -> Result<Solution, Error> {
    let m = problem! { var t, X[2, 2], stock[cities], z[2]: complex, H[2, 2]: hermitian; maximize t; }?;
    let point = dcp::Point::new(&m)
        .with(&m.t, 0.1)?
        .with(&m.X, [[1.0, 2.5], [-3.0, 4e-9]])?
        .with(&m.stock, std::collections::HashMap::from([("Oslo", 5), ("Rome", 6)]))?
        .with(&m.z, [c64(1, -2), c64(0, 3)])?
        .with(&m.H, [[c64(1, 0), c64(2, 3)], [c64(2, -3), c64(4, 0)]])?;
    Solution::new(point, Status::LocallySolved, 1e-6)
}

#[test]
fn small_arrays_are_shown_and_large_ones_abbreviated() -> Outcome {
    let expected = "locally solved: objective 0.1
  t = 0.1
  X = [[1, 2.5],
       [-3, 4e-9]]
  stock = [\"Oslo\"]: 5
          [\"Rome\"]: 6
  z = [1-2i, 0+3i]
  H = [[1+0i, 2+3i],
       [2-3i, 4+0i]]";
    assert_eq!(sample(["Oslo", "Rome"])?.to_string(), expected);
    let counts: Vec<_> = (0..1000).collect();
    let m = problem! { var x[1000] in [counts, counts], Y[100, 100] in [0, 0], k[0..50] in [0, 0]; }?;
    let text = m.solve()?.to_string();
    assert!(
        text.contains("x = [0, 1, 2, 3, 4, ..., 995, 996, 997, 998, 999]") && text.lines().count() < 30,
        "{text}"
    );
    Ok(())
}

#[test]
fn values_are_read_as_the_users_types() -> Outcome {
    let best = sample(["Oslo", "Rome"])?;
    let [X, z] = ["X", "z"].map(|name| best.point().problem().variable(name).unwrap());
    assert_all_near(&best.read::<Vec<f64>>(X.at(0))?, &[1.0, 2.5], 0.0);
    assert_eq!(best.read::<Array2<f64>>(&X)?[(1, 0)], -3.0);
    assert_eq!(best.read::<Vec<Complex64>>(&z)?, [c64(1, -2), c64(0, 3)]);
    assert_error!(best.read::<Vec<f64>>(&X), Error::Shape { .. }, "`X` of shape (2, 2)", "Vec<f64>");
    Ok(())
}

#[cfg(all(feature = "nalgebra", feature = "faer"))]
#[test]
fn matrices_of_other_crates_are_data_and_values() -> Outcome {
    use dcp::faer::{Col, Mat, col, mat};
    use dcp::nalgebra::{DMatrix, DVector, Matrix2x3, RowVector2, Vector2, Vector3};

    let (a, b) = (DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 0.0, 1.0]), Vector2::new(5.0, 2.0));
    let (c, d) = (mat![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]], col![1.0, 0.0, 0.0]);
    let m = problem! { var x[2], Y[2, 3]; subject to { a @ x == b; Y == c + d; x[j] >= 0 for j in 0..2 if a[1, j] < c[0, j]; } }?;
    let best = m.solve()?;
    assert_all_near(&best.read::<DVector<f64>>(&m.x)?, &[1.0, 2.0], 1e-6);
    assert_all_near(&best.read::<RowVector2<f64>>(&m.x)?, &[1.0, 2.0], 1e-6);
    assert_all_near(best.read::<Col<f64>>(expr! { a.transpose() @ m.x })?.iter(), &[1.0, 4.0], 1e-6);
    let (own, other) = (best.read::<Matrix2x3<f64>>(&m.Y)?, best.read::<Mat<f64>>(&m.Y)?);
    assert_all_near(&[own[(1, 0)], own[(0, 2)], other[(1, 0)], other[(0, 2)]], &[5.0, 3.0, 5.0, 3.0], 1e-6);
    assert_error!(best.read::<Vector3<f64>>(&m.x), Error::Shape { .. });
    Ok(())
}

#[cfg(feature = "serde")]
mod saved {
    use super::*;

    const FORMAT_1: &str = include_str!("saved/format-1.json");

    #[test]
    fn a_file_of_format_1_opens_whole_and_is_what_is_written() -> Outcome {
        let (loaded, fresh): (Solution, _) =
            (serde_json::from_str(FORMAT_1).unwrap(), sample(["Oslo", "Rome"])?);
        assert_eq!(loaded.to_string(), fresh.to_string());
        let file: serde_json::Value = serde_json::from_str(FORMAT_1).unwrap();
        assert_eq!([&fresh, &loaded].map(|own| serde_json::to_value(own).unwrap()), [file.clone(), file]);
        let reordered = sample(["Rome", "Oslo"])?.point().problem().variable("stock")?;
        assert_all_near(&loaded.vector(&reordered)?, &[6.0, 5.0], 0.0);
        Ok(())
    }

    #[test]
    fn a_loaded_solution_starts_a_model_that_is_built_anew() -> Outcome {
        let wells = |n: usize| problem! { var x[n] in [-2, 2]; minimize sum((x^2 - 1)^2 + x / 10); };
        let (first, second) = (wells(3)?, wells(3)?);
        let saved =
            serde_json::to_string(&first.solve_with(Newton::new().start_at(&first.x, [1, -1, 1]))?).unwrap();
        let loaded: Solution = serde_json::from_str(&saved).unwrap();
        let again = second.solve_with(Ccp::textbook().warm_start(&loaded))?;
        assert_all_near(&again.vector(&second.x)?, &[1.0, -1.0, 1.0], 0.02);
        assert_error!(
            wells(4)?.solve_with(Newton::new().warm_start(&loaded)),
            Error::InvalidData { .. },
            "shape (3,)"
        );

        let proved = first.solve_with(Global::new())?;
        let loaded: Solution = serde_json::from_value(serde_json::to_value(&proved).unwrap()).unwrap();
        assert_eq!((loaded.status(), loaded.bound()), (Status::Optimal, proved.bound()));
        Ok(())
    }

    #[test]
    fn a_damaged_or_later_file_is_refused_with_the_cause() {
        let changes = [
            ("\"version\": 1", "\"version\": 2", "format 2"),
            ("locally_solved", "splendid", "not a status"),
            ("[5.0, 6.0]", "[5.0]", "`stock`"),
            ("\"shape\": []", "\"shape\": [1000000000000, 1000000000000]", "`t`"),
            ("Rome", "Oslo", "twice"),
        ];
        for (from, to, cause) in changes {
            let error =
                serde_json::from_str::<Solution>(&FORMAT_1.replace(from, to)).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
