//! Pictures of one chart each, as SVG files in the current folder.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::Outcome;

pub const BLUE: RGBColor = RGBColor(38, 106, 179);
pub const ORANGE: RGBColor = RGBColor(222, 110, 32);
pub const GREY: RGBColor = RGBColor(120, 120, 120);

pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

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
