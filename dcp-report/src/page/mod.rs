//! The report of a solve, as one HTML file.

use std::path::Path;
use std::{fmt, io};

use dcp_core::presentation::{Rounded, RuleNode};
use dcp_core::{Error, Run, Solution};
use html_escape::{encode_double_quoted_attribute, encode_text};

use crate::explanation::{Explain, Explanation, facts};
use crate::plot::{Plot, Scene, curves, show_inline, shown_run};

const LISTED_RUNS: usize = 1000;

/// A solve, for a person to read: the model, its analysis, and how the method went.
///
/// For a model of one or two variables it draws the objective and the feasible set, with a slider
/// that steps through a run of the procedure, and a table says which method made each run.
/// Names and titles stay text, whatever characters they hold.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-2, 2]; minimize x^4 - x^2; }?;
/// let report = dcp::Report::new(&m.solve()?)?.title("A double well");
/// assert!(report.html().contains("A double well") && report.plots()[0].svg().starts_with("<svg"));
/// # Ok::<(), dcp::Error>(())
/// ```
pub struct Report {
    title: String,
    solution: Solution,
    explanation: Explanation,
    scene: Option<Scene>,
    curves: Vec<Plot>,
}

impl Report {
    /// Analyses the solution's problem, and draws the pictures.
    ///
    /// # Errors
    /// As for [`Explain::explain`].
    pub fn new(solution: &Solution) -> Result<Self, Error> {
        Ok(Self {
            title: "Report of a solve".into(),
            explanation: solution.point().problem().explain()?,
            scene: Scene::new(solution),
            curves: curves(solution),
            solution: solution.clone(),
        })
    }

    /// The heading of the page.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The pictures that apply to this solve: the model with the path to its answer; the two bounds;
    /// the objective, violation and penalty of that run; and the histogram over runs.
    pub fn plots(&self) -> Vec<Plot> {
        let last =
            self.scene.as_ref().and_then(|scene| Some(scene.plot("The answer", &scene.frames.last()?.layer)));
        last.into_iter().chain(self.curves.iter().cloned()).collect()
    }

    /// For one or two variables, a picture for each position of the slider but the last: an iterate,
    /// with the convex surrogate and the restricted set there.
    pub fn iterates(&self) -> Vec<Plot> {
        let Some(scene) = &self.scene else { return Vec::new() };
        let frames = scene.frames.iter().filter_map(|frame| Some((frame.caption.split_once(':')?.0, frame)));
        frames.take(scene.frames.len() - 1).map(|(title, frame)| scene.plot(title, &frame.layer)).collect()
    }

    /// A whole page, which needs no network and no server.
    pub fn html(&self) -> String {
        let (problem, title) = (self.solution.point().problem(), encode_text(&self.title));
        let figures: String =
            self.curves.iter().map(|plot| format!("<figure>{}</figure>", plot.svg())).collect();
        let progress = if figures.is_empty() {
            figures
        } else {
            format!("<h2>Progress</h2><div class=\"row\">{figures}</div>{}", runs(&self.solution))
        };
        format!(
            include_str!("page.html"),
            title = title,
            style = include_str!("page.css"),
            script = include_str!("slider.js"),
            model = encode_text(&problem.to_string()),
            latex = encode_text(&problem.to_latex()),
            answer = encode_text(&self.solution.to_string()),
            scene = self.scene.as_ref().map(scene).unwrap_or_default(),
            progress = progress,
            analysis = analysis(&self.explanation),
        )
    }

    /// Writes [`Report::html`] to a file.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(path, self.html())
    }

    /// Called by the evcxr kernel of Jupyter, to show the report inline.
    pub fn evcxr_display(&self) {
        let page = self.html();
        show_inline(&format!(
            "<iframe sandbox=\"allow-scripts\" style=\"width: 100%; height: 900px; border: 0\" srcdoc=\"{}\"></iframe>",
            encode_double_quoted_attribute(&page)
        ));
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").field("title", &self.title).finish_non_exhaustive()
    }
}

fn scene(scene: &Scene) -> String {
    let (mut layers, mut captions) = (String::new(), String::new());
    for (step, frame) in scene.frames.iter().enumerate() {
        let marks = format!("data-step=\"{step}\" class=\"{}\"", if step == 0 { "shown" } else { "" });
        let subproblem = frame.subproblem.as_ref().map(|convex| {
            format!(
                "<p>The convex problem at ●, without slacks:</p><pre>{}</pre>",
                encode_text(&convex.to_string())
            )
        });
        layers += &format!("<g {marks}>{}</g>", frame.layer);
        captions += &format!(
            "<div {marks}><p>{}</p>{}</div>",
            encode_text(&frame.caption),
            subproblem.unwrap_or_default()
        );
    }
    let picture = scene.plot("", &layers);
    match scene.frames.len() - 1 {
        0 => format!("<h2>Picture</h2><figure>{}</figure>{captions}", picture.svg()),
        last => {
            format!(include_str!("slider.html"), picture = picture.svg(), last = last, captions = captions)
        }
    }
}

fn runs(solution: &Solution) -> String {
    let Some(shown) = shown_run(solution) else { return String::new() };
    let row = |run: &Run| {
        let ending = run.status().zip(run.objective());
        let ending = ending.map_or("no feasible point<td>".into(), |(status, objective)| {
            format!("{status}<td>{}", Rounded(objective))
        });
        format!("<tr><td>{}<td>{}<td>{}<td>{ending}", run.index(), run.method(), run.history().len())
    };
    format!(
        "<p>The pictures follow run {}, which <code>{}</code> made.</p><details><summary>The runs</summary>\
         <table class=\"runs\"><tr><th>run<th>method<th>iterations<th>ending<th>objective{}</table></details>",
        shown.index(),
        shown.method(),
        solution.runs().iter().take(LISTED_RUNS).map(row).collect::<String>()
    )
}

fn analysis(explanation: &Explanation) -> String {
    let mut html = format!("<p>{}</p>", prose(&explanation.summary));
    for section in &explanation.sections {
        html += &format!("<h3><code>{}</code></h3>", encode_text(&section.heading));
        if !section.trees.is_empty() {
            html += "<table class=\"tree\"><tr><th>expression<th>curvature<th>sign<th>why";
            section.trees.iter().for_each(|tree| rows(tree, 0, &mut html));
            html += "</table>";
        }
        let note =
            |(label, note): &(&str, String)| format!("<tr><th>{label}<td><code>{}</code>", encode_text(note));
        html +=
            &format!("<table class=\"notes\">{}</table>", section.notes.iter().map(note).collect::<String>());
    }
    if explanation.omitted > 0 {
        html += &format!("<p>And {} more constraints.</p>", explanation.omitted);
    }
    html
}

fn rows(node: &RuleNode, depth: usize, html: &mut String) {
    let (curvature, sign) = facts(node);
    let cell = |depth: usize, text: &str| {
        format!("<tr><td style=\"padding-left: {depth}.4em\"><code>{}</code>", encode_text(text))
    };
    *html += &format!(
        "{}<td class=\"{curvature}\">{curvature}<td>{sign}<td>{}",
        cell(depth, &node.text),
        prose(&node.rule)
    );
    node.parts.iter().for_each(|part| rows(part, depth + 1, html));
    if node.hidden > 0 {
        *html += &cell(depth + 1, &format!("and {} more", node.hidden));
    }
}

/// Text in which backticks mark code.
fn prose(text: &str) -> String {
    let piece = |(position, piece): (usize, &str)| match encode_text(piece) {
        code if position % 2 == 1 => format!("<code>{code}</code>"),
        plain => plain.into_owned(),
    };
    text.split('`').enumerate().map(piece).collect()
}
