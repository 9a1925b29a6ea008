//! Pictures of one chart each, as SVG files in the current folder.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::Outcome;

pub const BLUE: RGBColor = RGBColor(38, 106, 179);
pub const ORANGE: RGBColor = RGBColor(222, 110, 32);
pub const GREY: RGBColor = RGBColor(120, 120, 120);
pub const GREEN: RGBColor = RGBColor(46, 139, 87);

pub type Chart<'a> = ChartContext<'a, SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// A label, a colour and the points.
pub type Line<'a> = (&'a str, RGBColor, Vec<(f64, f64)>);

/// The axes of a picture.
pub enum Frame<'a> {
    /// The same range and scale on both axes.
    Square(Range<f64>),
    /// The label and range of the horizontal axis, and of the vertical one.
    Plot((&'a str, Range<f64>), (&'a str, Range<f64>)),
}

pub fn save(path: &str, title: &str, frame: Frame, draw: impl FnOnce(&mut Chart) -> Outcome) -> Outcome {
    let (size, (x_label, x), (y_label, y)) = match frame {
        Frame::Square(side) => ((640, 660), ("", side.clone()), ("", side)),
        Frame::Plot(x, y) => ((760, 480), x, y),
    };
    let page = SVGBackend::new(path, size).into_drawing_area();
    page.fill(&WHITE)?;
    let (heading, body) = page.split_vertically(30);
    heading.margin(10, 0, 0, 0).titled(title, ("sans-serif", 20))?;
    let mut chart = ChartBuilder::on(&body)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(54)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_desc(x_label)
        .y_desc(y_label)
        .label_style(("sans-serif", 15))
        .draw()?;
    draw(&mut chart)?;
    page.present()?;
    println!("wrote {path}");
    Ok(())
}

/// A filled shape with an outline.
pub fn shape(chart: &mut Chart, corners: Vec<(f64, f64)>, colour: RGBColor, opacity: f64) -> Outcome {
    let outline: Vec<_> = corners.iter().chain(corners.first()).copied().collect();
    chart.draw_series([Polygon::new(corners, colour.mix(opacity))])?;
    chart.draw_series([PathElement::new(outline, colour)])?;
    Ok(())
}

pub fn disc(chart: &mut Chart, (x, y): (f64, f64), radius: f64, colour: RGBColor) -> Outcome {
    let area = chart.plotting_area();
    let pixels = (area.map_coordinate(&(x + radius, y)).0 - area.map_coordinate(&(x - radius, y)).0) / 2;
    chart.draw_series(
        [colour.mix(0.3).filled(), colour.into()].map(|style| Circle::new((x, y), pixels, style)),
    )?;
    Ok(())
}

pub fn rectangle(chart: &mut Chart, x: Range<f64>, y: Range<f64>, colour: RGBColor, opacity: f64) -> Outcome {
    shape(
        chart,
        vec![(x.start, y.start), (x.end, y.start), (x.end, y.end), (x.start, y.end)],
        colour,
        opacity,
    )
}

/// Lines through the points, with a legend if they have labels.
pub fn lines(chart: &mut Chart, series: Vec<Line>) -> Outcome {
    let has_labels = series.iter().any(|line| !line.0.is_empty());
    for (label, colour, points) in series {
        let drawn = chart.draw_series([PathElement::new(points, colour.stroke_width(2))])?;
        if !label.is_empty() {
            drawn
                .label(label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
        }
    }
    if has_labels {
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .background_style(WHITE.mix(0.8))
            .label_font(("sans-serif", 15))
            .draw()?;
    }
    Ok(())
}

pub fn dots(
    chart: &mut Chart,
    points: impl IntoIterator<Item = (f64, f64)>,
    colour: RGBColor,
    pixels: i32,
) -> Outcome {
    chart.draw_series(points.into_iter().map(|point| Circle::new(point, pixels, colour.filled())))?;
    Ok(())
}

/// The entries of an estimate as dots, over those of the truth as stems.
pub fn compare(path: &str, title: &str, truth: &[f64], estimate: &[f64]) -> Outcome {
    let frame = Frame::Plot(
        ("entry", -1.0..truth.len() as f64),
        ("value", span(truth.iter().chain(estimate).copied())),
    );
    save(path, title, frame, |chart| {
        let stems = numbered(truth).map(|(x, y)| PathElement::new([(x, 0.0), (x, y)], GREY.stroke_width(2)));
        chart.draw_series(stems)?;
        dots(chart, numbered(estimate), ORANGE, 3)
    })
}

/// A histogram of the values, with a labelled vertical line for each mark.
pub fn histogram(path: &str, title: &str, label: &str, values: &[f64], marks: &[(&str, f64)]) -> Outcome {
    const BINS: usize = 40;
    let range = span(values.iter().copied().chain(marks.iter().map(|mark| mark.1)));
    let (start, width) = (range.start, (range.end - range.start) / BINS as f64);
    let mut counts = [0.0; BINS];
    values.iter().for_each(|value| counts[((value - start) / width) as usize] += 1.0);
    let top = 1.3 * counts.into_iter().fold(1.0, f64::max);
    save(path, title, Frame::Plot((label, range), ("runs", 0.0..top)), |chart| {
        for (bin, count) in numbered(&counts).filter(|bar| bar.1 > 0.0) {
            rectangle(chart, start + bin * width..start + (bin + 1.0) * width, 0.0..count, BLUE, 0.4)?;
        }
        let colours = [ORANGE, GREY, GREEN].into_iter().cycle();
        lines(
            chart,
            marks
                .iter()
                .zip(colours)
                .map(|(&(name, x), colour)| (name, colour, vec![(x, 0.0), (x, 0.8 * top)]))
                .collect(),
        )
    })
}

/// Each value with its position.
pub fn numbered<'a>(values: impl IntoIterator<Item = &'a f64>) -> impl Iterator<Item = (f64, f64)> {
    values.into_iter().enumerate().map(|(position, &value)| (position as f64, value))
}

/// A range that holds the values, with a margin.
pub fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let margin = 0.06 * (high - low).max(1e-3);
    low - margin..high + margin
}
