//! When work must end: at a time, or at a word from the user.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

type Callback = Arc<dyn Fn() -> bool + Send + Sync>;

/// When a solve is to end early, as a method is told ahead of it.
#[derive(Clone, Default)]
pub struct Stopping {
    /// Counted from the start of the solve.
    pub time: Option<Duration>,
    /// Says whether to stop now.
    pub callback: Option<Callback>,
    /// That of the method which this one works for.
    pub outer: Deadline,
}

/// The end of one solve. Clones share it; the default never comes.
#[derive(Clone, Default)]
pub struct Deadline {
    end: Option<Instant>,
    stop: Option<Arc<Stop>>,
}

struct Stop {
    has_come: AtomicBool,
    callback: Option<Callback>,
    outer: Deadline,
}

impl Stopping {
    /// Starts the clock. A limit that it cannot count to is none.
    pub fn start(&self) -> Deadline {
        let own = self.time.and_then(|time| Instant::now().checked_add(time));
        let stop = Stop {
            has_come: AtomicBool::new(false),
            callback: self.callback.clone(),
            outer: self.outer.clone(),
        };
        Deadline { end: own.into_iter().chain(self.outer.end).min(), stop: Some(Arc::new(stop)) }
    }
}

impl Deadline {
    /// Whether work must end now, for either reason.
    pub fn is_due(&self) -> bool {
        self.is_stopped() || self.end.is_some_and(|end| Instant::now() >= end)
    }

    /// Whether the user has said stop. Once is enough.
    pub fn is_stopped(&self) -> bool {
        let Some(stop) = &self.stop else { return false };
        let is_asked =
            || stop.outer.is_stopped() || stop.callback.as_ref().is_some_and(|callback| callback());
        if !stop.has_come.load(Ordering::Relaxed) && is_asked() {
            self.stop();
        }
        stop.has_come.load(Ordering::Relaxed)
    }

    /// How long until the time limit; none without one.
    pub fn time_left(&self) -> Option<Duration> {
        self.end.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// Ends the work, on every thread.
    pub fn stop(&self) {
        self.stop.iter().for_each(|stop| stop.has_come.store(true, Ordering::Relaxed));
    }

    /// The same, after only this share of the time that is left.
    #[must_use]
    pub fn shortened(&self, share: f64) -> Self {
        let now = Instant::now();
        let end = self
            .end
            .map(|end| now.checked_add(end.saturating_duration_since(now).mul_f64(share)).unwrap_or(end));
        Self { end, stop: self.stop.clone() }
    }
}

impl fmt::Debug for Stopping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stopping").field("time", &self.time).finish_non_exhaustive()
    }
}

impl fmt::Debug for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Deadline").field("end", &self.end).finish_non_exhaustive()
    }
}
