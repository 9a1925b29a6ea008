use super::*;

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// A sum of monomials, each a weight and the power of each variable.
type Polynomial = Vec<(f64, Vec<i32>)>;

/// The objective and then the rows, with dense derivatives.
struct Polynomials(Vec<Polynomial>, Structure, Vec<f64>);

impl Polynomials {
    fn derivative(&self, index: usize, by: &[usize]) -> f64 {
        let monomial = |(weight, powers): &(f64, Vec<i32>)| {
            let (mut weight, mut powers) = (*weight, powers.clone());
            for &variable in by {
                weight *= f64::from(powers[variable]);
                powers[variable] = (powers[variable] - 1).max(0);
            }
            weight * powers.iter().zip(&self.2).map(|(&power, x)| x.powi(power)).product::<f64>()
        };
        self.0[index].iter().map(monomial).sum()
    }
}

impl SmoothProgram for Polynomials {
    fn structure(&self) -> &Structure {
        &self.1
    }

    fn values(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.2 = x.to_vec();
        rows.iter_mut().enumerate().for_each(|(row, value)| *value = self.derivative(row + 1, &[]));
        self.derivative(0, &[])
    }

    fn slopes(&mut self, gradient: &mut [f64], jacobian: &mut [f64]) {
        let n = gradient.len();
        for (entry, slope) in gradient.iter_mut().chain(jacobian).enumerate() {
            *slope = self.derivative(entry / n, &[entry % n]);
        }
    }

    fn hessian(&mut self, weight: f64, multipliers: &mut [f64], entries: &mut [f64]) {
        for (entry, &(i, j)) in entries.iter_mut().zip(&self.1.hessian) {
            let weights = std::iter::once(weight).chain(multipliers.iter().copied()).enumerate();
            *entry =
                weights.map(|(index, own)| own * self.derivative(index, &[i as usize, j as usize])).sum();
        }
    }

    fn variation(&self) -> f64 {
        1.0
    }

    fn work(&self) -> f64 {
        1.0
    }
}

fn solve(functions: Vec<Polynomial>, equalities: &[bool], bounds: &[(f64, f64)], x: &[f64]) -> Finish {
    let (n, m) = (x.len(), equalities.len());
    let structure = Structure {
        variables: n,
        equalities: equalities.to_vec(),
        starts: (0..=m).map(|row| row * n).collect(),
        columns: (0..m * n).map(|entry| (entry % n) as u32).collect(),
        hessian: (0..n as u32).flat_map(|j| (0..=j).map(move |i| (i, j))).collect(),
        ..Structure::default()
    };
    let start = Start {
        x: x.to_vec(),
        multipliers: None,
        bounds: bounds.to_vec(),
        steps: vec![1.0; n],
        allowances: vec![1e-9; m],
        units: vec![1.0; m + 1],
    };
    let limits = Limits {
        tolerance: 1e-9,
        iterations: 200,
        work: f64::INFINITY,
        deadline: Deadline::default(),
        takes_any_point: false,
    };
    let mut method = InteriorPoint::new(&structure).unwrap();
    method.solve(&mut Polynomials(functions, structure, Vec::new()), start, &limits, &mut |_| {})
}

#[track_caller]
fn assert_ends_at(finish: &Finish, x: &[f64]) {
    assert!(
        finish.ending == Ending::Converged && finish.x.iter().zip(x).all(|(a, b)| (a - b).abs() < 1e-6),
        "{finish:?}"
    );
}

#[test]
fn hock_and_schittkowski_71_has_its_published_solution() {
    let objective = vec![
        (1.0, vec![2, 0, 0, 1]),
        (1.0, vec![1, 1, 0, 1]),
        (1.0, vec![1, 0, 1, 1]),
        (1.0, vec![0, 0, 1, 0]),
    ];
    let product = vec![(25.0, vec![0; 4]), (-1.0, vec![1; 4])];
    let squares =
        (0..4).map(|k| (1.0, (0..4).map(|i| 2 * i32::from(i == k)).collect())).chain([(-40.0, vec![0; 4])]);
    let finish = solve(
        vec![objective, product, squares.collect()],
        &[false, true],
        &[(1.0, 5.0); 4],
        &[1.0, 5.0, 5.0, 1.0],
    );
    assert_ends_at(&finish, &[1.0, 4.7429996, 3.8211500, 1.3794083]);
}

/// Wächter and Biegler's example (2000), on which a line search alone ends at an infeasible point.
#[test]
fn restoration_gets_past_the_counterexample() {
    let parabola = vec![(1.0, vec![2, 0, 0]), (-1.0, vec![0, 1, 0]), (-1.0, vec![0, 0, 0])];
    let line = vec![(1.0, vec![1, 0, 0]), (-1.0, vec![0, 0, 1]), (-0.5, vec![0, 0, 0])];
    let bounds = [FREE, (0.0, f64::INFINITY), (0.0, f64::INFINITY)];
    let finish =
        solve(vec![vec![(1.0, vec![1, 0, 0])], parabola, line], &[true; 2], &bounds, &[-2.0, 3.0, 1.0]);
    assert_ends_at(&finish, &[1.0, 0.0, 0.5]);
    assert!((finish.multipliers[0] + 0.5).abs() < 1e-6);
}

#[test]
fn a_saddle_is_left_and_an_empty_set_is_owned_up_to() {
    let wells = vec![(1.0, vec![4, 0]), (-2.0, vec![2, 0]), (1.0, vec![0, 2])];
    let finish = solve(vec![wells.clone()], &[], &[FREE; 2], &[0.0, 1.0]);
    assert_ends_at(&finish, &[finish.x[0].signum(), 0.0]);
    let never = vec![(1.0, vec![2, 0]), (1.0, vec![0, 2]), (1.0, vec![0, 0])];
    assert_eq!(solve(vec![wells, never], &[true], &[FREE; 2], &[1.0, 2.0]).ending, Ending::LocallyInfeasible);
}
