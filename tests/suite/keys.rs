//! Variables and data that go by keys.

use std::collections::{BTreeMap, HashMap, HashSet};

use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Plant {
    Seattle,
    SanDiego,
}

/// The direct arc carries 1 at the price 1, and the other 2 go round at 2 + 3.
#[test]
fn a_flow_goes_by_its_arcs() -> Outcome {
    let arcs = vec![(7, 3), (3, 5), (7, 5)];
    let cost = HashMap::from([((7, 5), 1.0), ((7, 3), 2.0), ((3, 5), 3.0)]);
    let (capacity, supply) =
        (BTreeMap::from([((3, 5), 9), ((7, 3), 9), ((7, 5), 1)]), HashMap::from([(7, 3), (3, 0), (5, -3)]));
    let m = problem! {
        var flow[arcs] in [0, capacity];
        minimize sum(cost[(i, j)] * flow[(i, j)] for &(i, j) in &arcs);
        subject to {
            sum(flow[arc] for arc in &arcs if arc.0 == *node) - sum(flow[i, j] for (i, j) in &arcs if j == node)
                == supply[node] for node in supply.keys();
        }
    }?;
    let best = assert_solves(&m, 11.0, Status::Optimal);
    assert_all_near(&best.vector(&m.flow)?, &[2.0, 2.0, 1.0], 1e-6);
    assert_near(best.scalar(m.flow.at((7, 5)))?, 1.0, 1e-6);
    assert_near(best.by_key(&m.flow, &arcs)?[&(3, 5)], 2.0, 1e-6);
    let flow = &m.flow;
    let totals = [
        expr! { cost @ flow },
        expr! { sum(flow * cost) },
        expr! { vdot(cost, flow) },
        expr! { dot(cost, flow) },
        expr! { [2, 3, 1] @ flow },
    ];
    for total in totals {
        assert_near(best.scalar(total)?, 11.0, 1e-6);
    }
    Ok(())
}

/// Dantzig's transport problem, whose optimum is 153.675.
#[test]
fn several_axes_take_strings_enums_and_nested_maps() -> Outcome {
    use Plant::{SanDiego, Seattle};
    let (plants, markets) =
        (HashSet::from([Seattle, SanDiego]), ["New York", "Chicago", "Topeka, KS"].map(String::from));
    let by_market = |values: [f64; 3]| markets.iter().cloned().zip(values).collect::<HashMap<_, _>>();
    let miles =
        HashMap::from([(Seattle, by_market([2.5, 1.7, 1.8])), (SanDiego, by_market([2.5, 1.8, 1.4]))]);
    let (supply, demand) =
        (HashMap::from([(Seattle, 350), (SanDiego, 600)]), by_market([325.0, 300.0, 275.0]));
    let whole = problem! {
        var x[plants, markets] >= 0;
        minimize 0.09 * sum(miles * x);
        subject to { sum(x, axis = 1) <= supply; need: demand <= sum(x.T, axis = 1); }
    }?;
    let by_entries = problem! {
        var x[plants, markets] >= 0;
        minimize 0.09 * sum(miles[p][m] * x[p, m] for p in &plants, m in &markets);
        subject to {
            sum(x[p]) <= supply[p] for p in &plants;
            sum(x[.., m]) >= demand[m] for m in &markets;
        }
    }?;
    assert_solves(&by_entries, 153.675, Status::Optimal);
    let (best, key) = (assert_solves(&whole, 153.675, Status::Optimal), (SanDiego, "Topeka, KS"));
    assert_near(best.by_key(&whole.x, [key])?[&key], 275.0, 1e-6);
    assert_near(best.scalar(expr! { whole.x[key] + whole.x[Seattle]["Chicago"] })?, 575.0, 1e-6);
    assert_all_near(&best.dual(&whole.need)?, &[0.225, 0.153, 0.126], 1e-6);
    assert_error!(
        whole.subject_to(constraint! { whole.x <= 1 })?.solve(),
        Error::Infeasible { .. },
        "at [Seattle, \""
    );
    Ok(())
}

#[test]
fn numbers_are_keys_on_an_axis_that_has_keys() -> Outcome {
    let m = problem! {
        var x[2021..=2024];
        minimize sum(x);
        subject to { x[2021] == 1; x[2022..] >= 2 * x[..2024]; }
    }?;
    let best = assert_solves(&m, 15.0, Status::Optimal);
    assert_all_near(
        &best.vector(expr! { [cumsum(m.x)[2023], sum(m.x[2022..; 2]), diff(m.x)[0]] })?,
        &[7.0, 10.0, 1.0],
        1e-6,
    );
    assert_error!(m.x.at(0).shape(), Error::Shape { .. }, "`x` has no key 0");
    Ok(())
}

#[test]
fn maps_in_fields_and_ragged_maps_are_read_by_key() -> Outcome {
    struct Network {
        length: HashMap<(u8, u8), f64>,
        toll: BTreeMap<String, f64>,
    }
    let net = Network { length: HashMap::from([((1, 2), 4.0)]), toll: BTreeMap::from([("a".into(), 8.0)]) };
    let ragged =
        HashMap::from([('a', HashMap::from([(1, 1.0)])), ('b', HashMap::from([(2, 2.0), (3, 9.0)]))]);
    let unlike = HashMap::from([('a', HashMap::from([(1, 1.0)])), ('b', HashMap::from([(2, 16.0)]))]);
    let (arc, name) = ((1, 2), "a");
    let total = expr! {
        net.length[(1, arc.1)] + net.length[arc] + net.length[&arc] + net.toll[name] + ragged['b', 2] + unlike['b'][2]
    };
    assert_eq!(Point::new(&Problem::builder().build()?).scalar(total)?, 38.0);
    Ok(())
}

#[test]
fn keys_are_never_paired_by_accident() -> Outcome {
    let (names, set) = (["a", "b"], HashSet::from(["a", "b"]));
    let (price, other) = (HashMap::from([("a", 1), ("b", 2)]), HashMap::from([("a", 1), ("c", 2)]));
    assert_error!(
        problem! { var x[names]; minimize other @ x; },
        Error::Shape { .. },
        "`x` has the key \"b\", which `other` lacks"
    );
    assert_error!(problem! { var x[2]; minimize price @ x; }, Error::Shape { .. }, "`x` has no keys");
    assert_error!(problem! { var x[2] <= price; }, Error::Shape { .. }, "`price`", "no order");
    assert_error!(problem! { var x[set] <= [1, 2]; }, Error::Shape { .. }, "no order");
    assert_error!(problem! { var x[set]; subject to { x == [1, 2]; } }, Error::Shape { .. }, "no order");
    assert_error!(problem! { var x[set]; minimize sum(cumsum(x)); }, Error::Shape { .. }, "by position");
    assert_error!(
        problem! { var x[names]; minimize sum(hstack([price, x])); },
        Error::Shape { .. },
        "by position"
    );
    assert_error!(problem! { var x[["a", "a"]]; }, Error::Shape { .. }, "`x` has the key \"a\" twice");
    assert_error!(problem! { var x[names]; minimize x["c"]; }, Error::Shape { .. }, "`x` has no key \"c\"");
    assert_error!(problem! { var x[2]; minimize x["a"]; }, Error::Shape { .. }, "no keys on axis 0");
    assert_error!(problem! { var x[names]; minimize sum(x[1..]); }, Error::Shape { .. }, "not whole numbers");
    assert_error!(problem! { var x[names, ["b", "a"]]: symmetric; }, Error::Shape { .. }, "other keys");
    assert_error!(problem! { var x[names]; minimize x["b"]; }?.solve(), Error::Unbounded { .. }, "x[\"b\"]");

    let m = problem! { param cap = price; var x[["b", "a"]] <= cap = price; maximize geo_mean(x, price); }?;
    assert_all_near(
        &m.with(&m.cap, HashMap::from([("b", 8), ("a", 1)]))?.solve()?.vector(&m.x)?,
        &[8.0, 1.0],
        1e-5,
    );
    assert_near(m.fix(&m.x, price)?.solve()?.objective(), 4_f64.cbrt(), 1e-6);
    Ok(())
}
