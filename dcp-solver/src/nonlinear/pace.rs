//! What the last steps say about a run: that it is done, jammed, or crawling under too low a barrier.

/// A run has converged once so many iterations in a row at feasible points gain next to nothing.
const IDLE_ITERATIONS: usize = 6;
/// It is jammed against its bounds after so many steps in a row, shorter than this, while it breaks a row by
/// this many allowances.
const JAM: (usize, f64, f64) = (5, 0.05, 1e3);
/// The gain under one barrier parameter is read after so many iterations, and a raised one is held for so many.
const LAP: usize = 25;
const HOLD: usize = 10;
const TIGHTENINGS: usize = 3;

pub struct Pace {
    /// Whether the barrier problem is solved as well as rounding allows.
    pub is_centred: bool,
    /// Twice what the last step promised, if it was shifted.
    pub promise: f64,
    idle: usize,
    jammed: usize,
    held: usize,
    tightenings: usize,
    /// The iterations of this lap, and the objective and the barrier parameter where it began.
    lap: (usize, f64, f64),
}

impl Pace {
    pub fn new(objective: f64, barrier: f64) -> Self {
        Self {
            is_centred: false,
            promise: 0.0,
            idle: 0,
            jammed: 0,
            held: 0,
            tightenings: 0,
            lap: (0, objective, barrier),
        }
    }

    /// `idle` is none for a step that gained, and otherwise says whether nothing more is promised either.
    pub fn note_step(&mut self, length: f64, violation: f64, idle: Option<bool>) {
        self.idle = idle.map_or(0, |is_sure| self.idle + if is_sure { IDLE_ITERATIONS / 2 } else { 1 });
        self.jammed = if length < JAM.1 && violation > JAM.2 { self.jammed + 1 } else { 0 };
        (self.held, self.lap.0) = (self.held.saturating_sub(1), self.lap.0 + 1);
    }

    pub fn is_idle(&self) -> bool {
        self.idle >= IDLE_ITERATIONS
    }

    /// True only a few times, since rows with no interior need their relaxation.
    pub fn takes_tightening(&mut self) -> bool {
        self.tightenings += 1;
        self.idle = if self.tightenings <= TIGHTENINGS { 0 } else { self.idle };
        self.tightenings <= TIGHTENINGS
    }

    /// True once for each jam.
    pub fn takes_jam(&mut self) -> bool {
        self.jammed >= JAM.0 && std::mem::take(&mut self.jammed) > 0
    }

    /// The change of the objective, at the end of a lap of shifted steps under one barrier parameter.
    pub fn lap(&mut self, objective: f64, barrier: f64) -> Option<f64> {
        let (iterations, before, same) = self.lap;
        if barrier != same || iterations >= LAP {
            self.lap = (0, objective, barrier);
        }
        (barrier == same && iterations >= LAP && self.promise > 0.0).then_some((before - objective).abs())
    }

    pub fn hold(&mut self) {
        self.held = HOLD;
    }

    pub fn is_held(&self) -> bool {
        self.held > 0
    }
}
