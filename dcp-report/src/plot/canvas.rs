//! A pair of axes, on which layers are drawn by `plotters`.

use std::ops::Range;

use dcp_core::presentation::Rounded;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::Plot;

pub const BLUE: RGBColor = RGBColor(38, 106, 179);
pub const ORANGE: RGBColor = RGBColor(222, 110, 32);
pub const GREEN: RGBColor = RGBColor(46, 139, 87);
pub const GREY: RGBColor = RGBColor(110, 110, 110);

/// `plotters` rounds to whole units, so it draws in fractions of a pixel.
const FINE: u32 = 4;
/// An axis spans this share of its values at least, so that its ticks differ in print...
const LEAST_SPAN: f64 = 1e-4;
/// ...and a value near 0 counts as this.
const LEAST_VALUE: f64 = 1e-5;
/// A tick that is farther from a whole number gets no label.
const WHOLE_TICK: f64 = 1e-6;
/// A tick within this share of the axis from 0 is 0.
const ZERO_TICK: f64 = 1e-9;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Line = Vec<(f64, f64)>;

/// Something to draw. Sizes are in pixels.
pub enum Mark {
    Line(Line, RGBAColor, f64),
    Dashes(Line, RGBAColor),
    Area(Line, RGBAColor),
    Dot((f64, f64), RGBAColor, f64),
}

pub struct Axis {
    pub label: String,
    pub range: Range<f64>,
    pub ticks: Ticks,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ticks {
    Reals,
    Counts,
    /// The values are exponents.
    PowersOfTen,
}

impl Axis {
    /// An axis that holds the finite ones among the values, with a margin.
    pub fn around(label: impl Into<String>, values: impl IntoIterator<Item = f64>, ticks: Ticks) -> Self {
        let drawable = values.into_iter().filter(|value| value.abs() < 1e100);
        let (low, high) = drawable
            .fold(None, |ends, value| {
                Some(ends.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
            })
            .unwrap_or((0.0, 1.0));
        let least = if ticks == Ticks::Reals { LEAST_SPAN * low.abs().max(LEAST_VALUE) } else { 1.0 };
        let margin = 0.06 * (high - low).max(least) + if high - low < least { least } else { 0.0 };
        Self { label: label.into(), range: low - margin..high + margin, ticks }
    }

    fn tick(&self, value: f64) -> String {
        match self.ticks {
            Ticks::Counts | Ticks::PowersOfTen if (value - value.round()).abs() > WHOLE_TICK => String::new(),
            Ticks::PowersOfTen => format!("1e{}", value.round() + 0.0),
            _ if value.abs() < ZERO_TICK * (self.range.end - self.range.start) => "0".into(),
            _ => Rounded(value).to_string(),
        }
    }
}

pub struct Canvas {
    pub size: (u32, u32),
    pub x: Axis,
    pub y: Axis,
}

impl Canvas {
    /// The whole picture, with the axes over the marks, and then the layers.
    pub fn plot(&self, title: &str, marks: Vec<Mark>, layers: &str, legend: &[(&str, RGBAColor)]) -> Plot {
        let frame = self.draw(|chart| {
            let font = ("sans-serif", 15 * FINE);
            let _ = chart
                .configure_mesh()
                .disable_mesh()
                .x_labels(8)
                .y_labels(8)
                .set_all_tick_mark_size(5 * FINE)
                .axis_style(GREY.stroke_width(FINE))
                .x_label_formatter(&|&value| self.x.tick(value))
                .y_label_formatter(&|&value| self.y.tick(value))
                .x_desc(&self.x.label)
                .y_desc(&self.y.label)
                .label_style(font)
                .draw();
        });
        let (width, height, name) = (self.size.0, self.size.1, html_escape::encode_quoted_attribute(title));
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" \
             role=\"img\" aria-label=\"{name}\" stroke-linejoin=\"round\" fill-rule=\"evenodd\">\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>{}{layers}{frame}{}</svg>",
            FINE * width,
            FINE * height,
            self.layer(marks),
            self.heading(title, legend),
        );
        Plot { title: title.into(), svg }
    }

    /// SVG elements for the marks.
    pub fn layer(&self, marks: Vec<Mark>) -> String {
        let fine = |pixels: f64| (pixels * f64::from(FINE)) as u32;
        self.draw(|chart| {
            for mark in marks {
                // Writing to a string cannot fail.
                let _ = match mark {
                    Mark::Line(line, colour, width) => {
                        let pieces = self.visible(&line).into_iter();
                        chart.draw_series(
                            pieces.map(|piece| PathElement::new(piece, colour.stroke_width(fine(width)))),
                        )
                    }
                    Mark::Dashes(line, colour) => {
                        chart.draw_series(self.visible(&line).into_iter().map(|piece| {
                            DashedPathElement::new(piece, 6 * FINE, 4 * FINE, colour.stroke_width(fine(1.5)))
                        }))
                    }
                    Mark::Area(corners, colour) => {
                        chart.draw_series([Polygon::new(corners, colour.filled())])
                    }
                    Mark::Dot(centre, colour, radius) => {
                        let centre = self.holds(centre).then_some(centre);
                        chart.draw_series(
                            centre.map(|centre| Circle::new(centre, fine(radius), colour.filled())),
                        )
                    }
                };
            }
        })
    }

    fn holds(&self, (x, y): (f64, f64)) -> bool {
        let within = |range: &Range<f64>, value: f64| (range.start..=range.end).contains(&value);
        within(&self.x.range, x) && within(&self.y.range, y)
    }

    /// The runs of the line that lie within the axes.
    fn visible(&self, line: &[(f64, f64)]) -> Vec<Line> {
        line.split(|&point| !self.holds(point)).filter(|piece| piece.len() > 1).map(<[_]>::to_vec).collect()
    }

    fn heading(&self, title: &str, legend: &[(&str, RGBAColor)]) -> String {
        self.on_page(|page| {
            let (at, mut left) = (|x: i32, y: i32| (x * FINE as i32, y * FINE as i32), 76);
            let _ = page.draw(&Text::new(title, at(left, 10), ("sans-serif", 19 * FINE)));
            for &(name, colour) in legend {
                let _ = page.draw(&Rectangle::new([at(left, 34), at(left + 14, 44)], colour.filled()));
                let _ = page.draw(&Text::new(name, at(left + 18, 34), ("sans-serif", 15 * FINE)));
                left += 34 + 6 * name.chars().count() as i32;
            }
        })
    }

    fn draw(&self, paint: impl FnOnce(&mut Chart)) -> String {
        self.on_page(|page| {
            let mut builder = ChartBuilder::on(page);
            builder
                .margin_top(54 * FINE)
                .margin_right(20 * FINE)
                .margin_left(4 * FINE)
                .margin_bottom(4 * FINE);
            builder.x_label_area_size(42 * FINE).y_label_area_size(72 * FINE);
            if let Ok(mut chart) = builder.build_cartesian_2d(self.x.range.clone(), self.y.range.clone()) {
                paint(&mut chart);
            }
        })
    }

    /// What is inside the document that `paint` makes.
    fn on_page(&self, paint: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>)) -> String {
        let mut svg = String::new();
        paint(
            &SVGBackend::with_string(&mut svg, (FINE * self.size.0, FINE * self.size.1)).into_drawing_area(),
        );
        let inner = svg.split_once('>').map_or("", |parts| parts.1).trim_end().trim_end_matches("</svg>");
        // A control character in a name would make the document ill-formed.
        inner.replace(char::is_control, "")
    }
}
