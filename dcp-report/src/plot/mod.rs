//! Pictures of a solve, as SVG.

mod canvas;
mod curves;
mod field;
mod scene;

use std::path::Path;
use std::{fmt, io};

use dcp_core::{Algorithm, Run, Solution};

/// A run within this share of the best objective has found the answer too.
const SAME_OBJECTIVE: f64 = 1e-6;
pub(crate) use scene::Scene;

pub(crate) use curves::curves;

/// One picture of a [`Report`](crate::Report).
#[derive(Clone)]
pub struct Plot {
    title: String,
    svg: String,
}

impl Plot {
    /// What it shows.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// A whole SVG document.
    pub fn svg(&self) -> &str {
        &self.svg
    }

    /// Writes [`Plot::svg`] to a file.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(path, &self.svg)
    }

    /// Called by the evcxr kernel of Jupyter, to show the picture inline.
    pub fn evcxr_display(&self) {
        show_inline(&self.svg);
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot").field("title", &self.title).finish_non_exhaustive()
    }
}

/// On one line, so that no text in it can pass for the end mark.
pub(crate) fn show_inline(html: &str) {
    println!("EVCXR_BEGIN_CONTENT text/html\n{}\nEVCXR_END_CONTENT", html.replace(['\n', '\r'], "&#10;"));
}

/// The run that the pictures follow: one of the procedure that has reached the answer, or else the nearest.
/// A picture of the model teaches the procedure, so there any of its runs comes first.
pub(crate) fn shown_run(solution: &Solution) -> Option<&Run> {
    let has_picture = solution.point().slots().len() <= 2;
    let distance =
        |run: &Run| run.objective().map_or(f64::INFINITY, |value| (value - solution.objective()).abs());
    let is_preferred = |run: &Run| {
        run.method() == Algorithm::Ccp
            && (has_picture || distance(run) <= SAME_OBJECTIVE * solution.objective().abs().max(1.0))
    };
    solution
        .runs()
        .iter()
        .min_by(|a, b| is_preferred(b).cmp(&is_preferred(a)).then(distance(a).total_cmp(&distance(b))))
}
