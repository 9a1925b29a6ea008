use dcp_core::interface::{Options, check_tolerance};
use dcp_core::{Error, Status};
use dcp_solver::Deadline;

const DEFAULT_GAP: f64 = 1e-5;

/// When a search ends.
#[derive(Clone, Debug)]
pub struct Limits {
    pub gap: f64,
    pub absolute_gap: Option<f64>,
    pub nodes: usize,
    pub bytes: usize,
    pub shared: Options,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            gap: DEFAULT_GAP,
            absolute_gap: None,
            nodes: usize::MAX,
            bytes: 1 << 30,
            shared: Options::default(),
        }
    }
}

impl Limits {
    /// The limit that ends the work within a node, given the bytes that it holds.
    pub fn within_node(&self, deadline: &Deadline, bytes: usize) -> Option<Status> {
        Status::at(deadline).or((bytes > self.bytes).then_some(Status::MemoryLimit))
    }

    pub fn check(&self) -> Result<(), Error> {
        check_tolerance("gap", self.gap)?;
        self.shared.check()?;
        match self.absolute_gap {
            Some(gap) if !(gap > 0.0 && gap.is_finite()) => {
                Err(Error::invalid_option("absolute_gap", format!("must be positive and finite, not {gap}")))
            }
            _ if self.nodes == 0 => Err(Error::invalid_option("max_nodes", "must be at least 1")),
            _ => Ok(()),
        }
    }
}

/// Gives a method with a field `limits` the options that set it.
macro_rules! limit_options {
    ($method:ty) => {
        dcp_core::shared_options!($method, limits.shared: stopping, checks, progress);

        /// Limits. At a limit, the answer is the best feasible point and a valid bound.
        impl $method {
            /// A point is optimal once the bound is within this share of its objective, less any constant; 1e-5 by default.
            pub fn gap(mut self, gap: f64) -> Self {
                self.limits.gap = gap;
                self
            }

            /// It is also optimal once the bound is this near, which matters for an optimum of 0.
            /// The default is 1e-6, and less if the terms of the objective are below 1.
            pub fn absolute_gap(mut self, gap: f64) -> Self {
                self.limits.absolute_gap = Some(gap);
                self
            }

            /// The most nodes, or cutting planes; no limit by default.
            pub fn max_nodes(mut self, count: usize) -> Self {
                self.limits.nodes = count;
                self
            }

            /// The most bytes that open nodes and vertices may take; 1 GiB by default.
            pub fn memory_limit(mut self, bytes: usize) -> Self {
                self.limits.bytes = bytes;
                self
            }
        }
    };
}
pub(crate) use limit_options;
