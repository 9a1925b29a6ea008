use dcp_core::internals::{Deadline, Patience, check_tolerance};
use dcp_core::{Error, FEASIBILITY_TOLERANCE, Status};

/// When a search ends.
#[derive(Clone, Debug)]
pub struct Limits {
    pub gap: f64,
    pub absolute_gap: Option<f64>,
    pub nodes: usize,
    pub patience: Patience,
    pub bytes: usize,
    pub feasibility_tolerance: f64,
    pub progress: bool,
    pub verbose: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            gap: 1e-5,
            absolute_gap: None,
            nodes: usize::MAX,
            patience: Patience::default(),
            bytes: 1 << 30,
            feasibility_tolerance: FEASIBILITY_TOLERANCE,
            progress: false,
            verbose: false,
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
        check_tolerance("feasibility_tolerance", self.feasibility_tolerance)?;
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
        dcp_core::patience_options!($method, limits.patience);

        /// Limits and reporting. At a limit, the answer is the best feasible point and a valid bound.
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

            /// The share of its unit by which a constraint may be broken; 1e-6 by default.
            pub fn feasibility_tolerance(mut self, tolerance: f64) -> Self {
                self.limits.feasibility_tolerance = tolerance;
                self
            }

            /// Reports the two bounds on standard error, about once a second.
            pub fn progress(mut self, show: bool) -> Self {
                self.limits.progress = show;
                self
            }

            /// Prints a table of the nodes and the two bounds on standard output.
            pub fn verbose(mut self, show: bool) -> Self {
                self.limits.verbose = show;
                self
            }
        }
    };
}
pub(crate) use limit_options;
