//! Cuts for one row `weights'z <= side`, whose unknowns start at 0 and are partly whole.

/// A side that is nearer to a whole number gives a cut that is either shallow or steep.
const LEAST_FRACTION: f64 = 0.01;
/// So many weights are tried as the divisor.
const MOST_DIVISORS: usize = 6;
/// A smaller value is 0 within the tolerance of the linear program.
const AT_ZERO: f64 = 1e-6;
/// Dividing by a smaller weight would magnify rounding.
const LEAST_DIVISOR: f64 = 1e-9;
/// A cover must exceed the capacity by this share, or the tolerance could admit it.
const COVER_MARGIN: f64 = 1e-6;
/// A capacity near 0 counts as this for that margin.
const LEAST_CAPACITY: f64 = 1e-3;
/// Keeps the depth of an empty cut finite.
const LEAST_SQUARES: f64 = 1e-12;

/// One unknown: the distance of something from a limit.
#[derive(Clone, Copy)]
pub struct Item {
    pub weight: f64,
    /// At the relaxation's point.
    pub value: f64,
    pub width: f64,
    pub is_whole: bool,
    /// How much a weight of 1 on it adds to the norm of a cut.
    pub unit: f64,
    /// Whether it is now measured from its other end.
    pub is_turned: bool,
}

#[derive(Clone, Default)]
pub struct Knapsack {
    pub items: Vec<Item>,
    pub side: f64,
}

impl Knapsack {
    fn turn(&mut self, index: usize) {
        let item = &mut self.items[index];
        self.side -= item.weight * item.width;
        (item.weight, item.value, item.is_turned) = (-item.weight, item.width - item.value, !item.is_turned);
    }

    /// How far the point is beyond the row.
    pub fn depth(&self) -> f64 {
        depth(self.items.iter().map(|item| (item, item.weight)), self.side)
    }

    /// The weight of an item in the mixed-integer rounding of the row over `divisor` (Nemhauser and Wolsey, 1990).
    fn rounding(&self, divisor: f64) -> Option<(impl Fn(&Item) -> f64 + use<>, f64)> {
        let side = (self.side / divisor).floor();
        let fraction = self.side / divisor - side;
        let weight = move |item: &Item| {
            let own = item.weight / divisor;
            let whole = if item.is_whole { own.floor() } else { return own.min(0.0) / (1.0 - fraction) };
            whole + (own - whole - fraction).max(0.0) / (1.0 - fraction)
        };
        ((LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) && side.abs() < 1e6)
            .then_some((weight, side))
    }

    fn depth_of_rounding(&self, divisor: f64) -> f64 {
        let Some((weight, side)) = self.rounding(divisor) else { return 0.0 };
        depth(self.items.iter().map(|item| (item, weight(item))), side)
    }

    pub fn rounded(&self, divisor: f64) -> Option<Self> {
        let (weight, side) = self.rounding(divisor)?;
        Some(Self {
            items: self.items.iter().map(|item| Item { weight: weight(item), ..*item }).collect(),
            side,
        })
    }

    /// The best rounding that a short search among divisors and ends finds (Marchand and Wolsey, 2001).
    pub fn best_rounding(mut self) -> Option<Self> {
        let is_inside =
            |item: &Item| item.is_whole && item.value > AT_ZERO && item.weight.abs() > LEAST_DIVISOR;
        let mut inside: Vec<_> =
            (0..self.items.len()).filter(|&index| is_inside(&self.items[index])).collect();
        inside.sort_by(|&a, &b| self.items[b].value.fract().total_cmp(&self.items[a].value.fract()));
        inside.truncate(2 * MOST_DIVISORS);
        let mut divisors: Vec<_> = inside.iter().map(|&index| self.items[index].weight.abs()).collect();
        divisors.dedup();
        divisors.truncate(MOST_DIVISORS);
        let largest =
            self.items.iter().filter(|item| item.is_whole).map(|item| item.weight.abs()).reduce(f64::max);
        divisors.extend(largest.filter(|_| !inside.is_empty()));
        let best_of = |divisors: &[f64]| {
            divisors.iter().map(|&own| (self.depth_of_rounding(own), own)).max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let (_, divisor) = best_of(&divisors).filter(|best| best.0 > 0.0)?;
        let (mut best, divisor) = best_of(&[8.0, 4.0, 2.0, 1.0].map(|parts| divisor / parts))?;
        inside.retain(|&index| self.items[index].width.is_finite());
        for index in inside {
            self.turn(index);
            match self.depth_of_rounding(divisor) {
                depth if depth > best => best = depth,
                _ => self.turn(index),
            }
        }
        self.rounded(divisor)
    }

    /// Not all items of a cover fit, and a heavy one counts for as many as it outweighs (Balas, 1975).
    pub fn lifted_cover(mut self) -> Option<Self> {
        let is_boolean = |item: &Item| item.is_whole && item.width == 1.0;
        for index in 0..self.items.len() {
            if self.items[index].weight < 0.0 {
                self.items[index].width.is_finite().then(|| self.turn(index))?;
            }
        }
        let items = &self.items;
        let mut order: Vec<_> = (0..items.len())
            .filter(|&index| is_boolean(&items[index]) && items[index].value > AT_ZERO)
            .collect();
        order.sort_by(|&a, &b| {
            items[b].value.total_cmp(&items[a].value).then(items[b].weight.total_cmp(&items[a].weight))
        });
        let (capacity, mut load) = (self.side + COVER_MARGIN * (self.side.abs() + LEAST_CAPACITY), 0.0);
        let last = order.iter().position(|&index| {
            load += items[index].weight;
            load > capacity
        })?;
        let mut cover = Vec::new();
        for &index in order[..=last].iter().rev() {
            if load - items[index].weight > capacity {
                load -= items[index].weight
            } else {
                cover.push(index)
            }
        }
        let mut sums: Vec<_> = cover.iter().map(|&index| items[index].weight).collect();
        sums.sort_by(|a, b| b.total_cmp(a));
        (1..sums.len()).for_each(|count| sums[count] += sums[count - 1]);
        for item in &mut self.items {
            item.weight =
                if is_boolean(item) { sums.partition_point(|&sum| sum <= item.weight) as f64 } else { 0.0 };
        }
        cover.iter().for_each(|&index| self.items[index].weight = 1.0);
        (!cover.is_empty()).then_some(Self { side: cover.len() as f64 - 1.0, ..self })
    }
}

fn depth<'a>(weighted: impl Iterator<Item = (&'a Item, f64)>, side: f64) -> f64 {
    let add = |(sum, squares): (f64, f64), (item, weight): (&Item, f64)| {
        (sum + weight * item.value, squares + (weight * item.unit).powi(2))
    };
    let (excess, squares) = weighted.fold((-side, LEAST_SQUARES), add);
    excess / squares.sqrt()
}
