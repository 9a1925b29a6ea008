//! Programs that are built around a known optimum, from the conditions of Karush, Kuhn and Tucker.

use super::*;

struct Numbers(u64);

impl Numbers {
    /// A whole number from `-reach` to `reach`.
    fn next(&mut self, reach: u64) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((self.0 >> 33) % (2 * reach + 1)) as f64 - reach as f64
    }

    /// Bounds around `value`, and a multiplier that suits them. Many are degenerate.
    fn around(&mut self, value: f64) -> ((f64, f64), f64) {
        let price = self.next(2);
        let mut room = || [0.0, 1.0, 3.0, f64::INFINITY][self.next(3).abs() as usize];
        let (below, above) = (if price > 0.0 { 0.0 } else { room() }, if price < 0.0 { 0.0 } else { room() });
        ((value - below, value + above), price)
    }
}

struct Known {
    simplex: Simplex,
    rows: Vec<(Vec<Entry>, (f64, f64))>,
    costs: Vec<f64>,
    optimum: f64,
}

/// Without its rows, which the tests add.
fn known(seed: u64) -> Known {
    let numbers = &mut Numbers(seed);
    let (width, height) = (1 + seed as usize % 60, seed as usize % 83);
    let point: Vec<_> = (0..width).map(|_| numbers.next(4)).collect();
    let (bounds, mut costs): (Vec<_>, Vec<_>) = point.iter().map(|&value| numbers.around(value)).unzip();
    let row = |_| {
        let weights =
            (0..width).map(|column| (column, numbers.next(4) / 4.0 * f64::from(numbers.next(2) == 0.0)));
        let terms: Vec<_> = weights.filter(|term| term.1 != 0.0).collect();
        let (ends, price) =
            numbers.around(terms.iter().map(|&(column, weight)| weight * point[column]).sum());
        terms.iter().for_each(|&(column, weight)| costs[column] += price * weight);
        (terms, ends)
    };
    let rows = (0..height).map(row).collect();
    let mut simplex = Simplex::new(bounds, &Deadline::default());
    simplex.set_costs(costs.iter().copied().enumerate());
    Known { simplex, rows, optimum: crate::vectors::dot(&costs, &point), costs }
}

fn assert_optimal(Known { simplex, costs, optimum, .. }: &mut Known, seed: u64) {
    assert_eq!(simplex.solve(f64::INFINITY, f64::INFINITY), Ending::Optimal, "{seed}");
    let (bound, value) = (simplex.bound(), crate::vectors::dot(costs, simplex.point()));
    assert!(bound <= *optimum && bound > *optimum - 1e-6, "{seed}: {bound} for {optimum}");
    assert!((value - *optimum).abs() < 1e-6, "{seed}: {value} for {optimum}");
}

#[test]
fn rows_that_come_in_turn_lead_to_the_optimum_and_no_bound_passes_it() {
    for seed in 0..1500 {
        let mut known = known(seed);
        for (index, (terms, ends)) in known.rows.clone().into_iter().enumerate() {
            known.simplex.add_row(terms, ends);
            if index % 20 == 19 {
                known.simplex.solve(f64::INFINITY, if seed % 2 == 0 { 2e4 } else { f64::INFINITY });
                assert!(known.simplex.bound() <= known.optimum, "{seed}");
            }
        }
        assert_optimal(&mut known, seed);
    }
}

#[test]
fn a_row_that_asks_for_less_than_the_optimum_is_infeasible_until_it_is_removed() {
    for seed in 0..500 {
        let mut known = known(seed);
        known
            .simplex
            .add_row(known.costs.iter().copied().enumerate(), (f64::NEG_INFINITY, known.optimum - 0.01));
        known.rows.iter().for_each(|(terms, ends)| known.simplex.add_row(terms.clone(), *ends));
        assert_eq!(known.simplex.solve(f64::INFINITY, f64::INFINITY), Ending::Infeasible, "{seed}");
        known.simplex.retain_rows(0, |row| row > 0);
        assert_optimal(&mut known, seed);
    }
}

#[test]
fn places_that_are_no_basis_are_mended() {
    for seed in 0..500 {
        let (mut known, numbers) = (known(seed), &mut Numbers(seed));
        known.rows.iter().for_each(|(terms, ends)| known.simplex.add_row(terms.clone(), *ends));
        let place = |_| [Place::Basic, Place::Lower, Place::Upper][(numbers.next(1) + 1.0) as usize];
        known.simplex.set_places(known.simplex.places().iter().map(place).collect());
        assert_optimal(&mut known, seed);
    }
}

#[test]
fn a_ray_gives_no_bound() {
    let mut simplex = Simplex::new([(0.0, f64::INFINITY); 2], &Deadline::default());
    simplex.add_row([(0, 1.0), (1, -1.0)], (-1.0, 1.0));
    simplex.set_costs([(0, -1.0), (1, 0.5)]);
    assert_eq!(simplex.solve(f64::INFINITY, f64::INFINITY), Ending::Unbounded);
    assert_eq!(simplex.bound(), f64::NEG_INFINITY);
}
