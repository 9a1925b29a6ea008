//! Which trial points are acceptable (section 2.3). A point is its infeasibility θ and barrier objective φ.

const GAMMA_THETA: f64 = 1e-5;
const GAMMA_PHI: f64 = 1e-8;
const GAMMA_ALPHA: f64 = 0.05;
const S_THETA: f64 = 1.1;
const S_PHI: f64 = 2.3;
const ARMIJO: f64 = 1e-8;
/// θ_min, as a multiple of the first θ or of 1.
const NEARLY_FEASIBLE: f64 = 1e-4;
/// A shorter step changes no digit.
const SHORTEST_STEP: f64 = 1e-16;

#[derive(Clone, Copy, Debug)]
pub struct Merit {
    pub infeasibility: f64,
    pub objective: f64,
}

#[derive(Clone)]
pub struct Filter {
    entries: Vec<Merit>,
    first: f64,
    most: f64,
}

/// Why a point is acceptable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gain {
    /// By (20); the filter stays as it is.
    Objective,
    /// By (18).
    Either,
}

/// `a <= b`, but for the rounding of `size`.
fn is_at_most(a: f64, b: f64, size: f64) -> bool {
    a - b <= 10.0 * f64::EPSILON * size.abs()
}

impl Filter {
    pub fn new(infeasibility: f64, growth: f64) -> Self {
        Self { entries: Vec::new(), first: infeasibility.max(1.0), most: growth * infeasibility.max(1.0) }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// (22).
    pub fn add(&mut self, Merit { infeasibility, objective }: Merit) {
        let entry = Merit {
            infeasibility: (1.0 - GAMMA_THETA) * infeasibility,
            objective: objective - GAMMA_PHI * infeasibility,
        };
        self.entries
            .retain(|other| other.infeasibility < entry.infeasibility || other.objective < entry.objective);
        self.entries.push(entry);
    }

    pub fn admits(&self, trial: Merit) -> bool {
        let passes = |entry: &Merit| {
            trial.infeasibility < entry.infeasibility
                || is_at_most(trial.objective, entry.objective, entry.objective)
        };
        trial.infeasibility <= self.most && trial.objective.is_finite() && self.entries.iter().all(passes)
    }

    /// How `trial` improves on `here`, after a step of `length` along a direction of this `slope` in φ.
    pub fn gain(&self, here: Merit, trial: Merit, length: f64, slope: f64) -> Option<Gain> {
        let switches = slope < 0.0 && length * (-slope).powf(S_PHI) > here.infeasibility.powf(S_THETA);
        let descends = is_at_most(trial.objective, here.objective + ARMIJO * length * slope, here.objective);
        if switches && here.infeasibility <= NEARLY_FEASIBLE * self.first {
            return descends.then_some(Gain::Objective);
        }
        let soars = trial.objective - here.objective > 1e5 * here.objective.abs().max(10.0);
        let improves = trial.infeasibility < (1.0 - GAMMA_THETA) * here.infeasibility
            || is_at_most(trial.objective, here.objective - GAMMA_PHI * here.infeasibility, here.objective);
        (improves && !soars).then_some(if switches && descends { Gain::Objective } else { Gain::Either })
    }

    /// (23): below this length, the search gives way to restoration.
    pub fn shortest_step(&self, here: Merit, slope: f64) -> f64 {
        let mut shortest = GAMMA_THETA;
        if slope < 0.0 {
            shortest = shortest.min(GAMMA_PHI * here.infeasibility / -slope);
            if here.infeasibility <= NEARLY_FEASIBLE * self.first {
                shortest = shortest.min(here.infeasibility.powf(S_THETA) / (-slope).powf(S_PHI));
            }
        }
        (GAMMA_ALPHA * shortest).max(SHORTEST_STEP)
    }
}
