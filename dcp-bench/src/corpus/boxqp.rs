//! `n`, then `c`, then `Q`, for: maximise `x'Qx/2 + c'x` on `0 <= x <= 1`.

use dcp::ndarray::ArrayView2;
use dcp::prelude::*;

use super::Instance;
use crate::Outcome;

pub fn parse(text: &str) -> Outcome<Instance> {
    let mut words = text.split_whitespace();
    let n: usize =
        words.next().ok_or("the file is empty")?.parse().map_err(|_| "the file must start with the size")?;
    let number = |word: &str| word.parse::<f64>().map_err(|_| format!("`{word}` is not a number"));
    let numbers = words.map(number).collect::<Result<Vec<_>, _>>()?;
    if n.checked_mul(n.saturating_add(1)) != Some(numbers.len()) {
        return Err(format!("size {n} does not fit the {} numbers that follow it", numbers.len()).into());
    }
    let (c, q) = (&numbers[..n], ArrayView2::from_shape((n, n), &numbers[n..])?);
    let m = problem! {
        var x[n] in [0, 1];
        maximize quad_form(x, q) / 2 + c @ x;
    }?;
    Ok(Instance { x: dcp::constant(&m.x), problem: m.into() })
}
