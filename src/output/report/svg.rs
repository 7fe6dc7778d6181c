//! Drawing a [`Plot`] as SVG.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::plot::{Corner, Plot, Style, Tile, Trace};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;
type Pixel = (i32, i32);

/// Coordinates are whole numbers, so the canvas is much larger than it is shown.
const WIDTH: i32 = 2100;
const AXES_HEIGHT: i32 = 1350;
const FONT: i32 = 62;
const TITLE_HEIGHT: i32 = 110;
const LEGEND_ROW: i32 = 80;
const SWATCH: i32 = 130;

const GUIDE: RGBColor = RGBColor(150, 150, 150);
const SOLID: RGBColor = RGBColor(110, 100, 90);
const MAP: RGBColor = RGBColor(0, 60, 120);

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

impl Plot {
    pub fn svg(&self) -> String {
        let legend = self.legend();
        let top = TITLE_HEIGHT + legend.last().map_or(0, |&(_, (_, y))| y + LEGEND_ROW);
        let mut text = String::new();
        let draw = |root: Area| -> Drawn {
            root.fill(&WHITE)?;
            root.draw_text(&self.title, &font(FONT + 4, HPos::Center), (WIDTH / 2, TITLE_HEIGHT / 2))?;
            for &(trace, (x, y)) in &legend {
                let y = TITLE_HEIGHT + y + LEGEND_ROW / 2;
                let swatch = if is_line(trace.style) {
                    vec![(x, y), (x + SWATCH - 30, y)]
                } else {
                    vec![(x + SWATCH / 2, y)]
                };
                stroke(&root, trace, &swatch, 1.0)?;
                root.draw_text(&trace.label, &font(FONT - 6, HPos::Left), (x + SWATCH, y))?;
            }
            self.axes(&root, &root.margin(top, 0, 0, 0), 1.0)?;
            if let Some((corner, inset)) = &self.inset {
                let (x, y) = match corner {
                    Corner::UpperLeft => (330, 50),
                    Corner::UpperRight => (1070, 50),
                };
                let area = root.clone().shrink((x, top + y), (940, 600));
                area.fill(&WHITE)?;
                inset.axes(&root, &area, 0.7)?;
            }
            Ok(root.present()?)
        };
        let height = top + AXES_HEIGHT;
        draw(SVGBackend::with_string(&mut text, (WIDTH as u32, height as u32)).into_drawing_area())
            .expect("drawing into a string can't fail");
        for (symbol, index) in [("D", "T"), ("ν", "kin"), ("u", "x")] {
            let set = format!(
                r#"{symbol}<tspan dy="0.25em" font-size="72%">{index}</tspan><tspan dy="-0.18em">&#8203;</tspan>"#
            );
            text = text.replace(&format!("{symbol}_{index}"), &set);
        }
        if self.is_map {
            // Smoothed edges would leave seams between the tiles.
            text = text.replace("<rect ", r#"<rect shape-rendering="crispEdges" "#);
        }
        text.replacen(
            &format!(r#"width="{WIDTH}" height="{height}""#),
            &format!(r#"width="{}" height="{}""#, WIDTH / 3, height / 3),
            1,
        )
    }

    /// The labelled traces and their places, in rows above the axes, where they hide no data.
    fn legend(&self) -> Vec<(&Trace, Pixel)> {
        const LEFT: i32 = 150;
        let (mut x, mut y) = (LEFT, 0);
        let entries = self.traces.iter().filter(|trace| !trace.label.is_empty()).map(|trace| {
            let width = SWATCH + 26 * trace.label.chars().count() as i32 + 60;
            if x > LEFT && x + width > WIDTH + 40 {
                (x, y) = (LEFT, y + LEGEND_ROW);
            }
            x += width;
            (trace, (x - width, y))
        });
        entries.collect()
    }

    fn axes(&self, root: &Area, area: &Area, scale: f64) -> Drawn {
        let corners = || self.tiles.iter().flat_map(|tile| [0, 1].map(|end| [tile.x[end], tile.y[end], 0.0]));
        let points = || self.traces.iter().flat_map(|trace| trace.points.iter().copied()).chain(corners());
        let xs = range(points().map(|[x, ..]| x), 0.02, 0.0);
        let ys = range(points().flat_map(|[_, y, error]| [y - error, y + error]), 0.05, self.headroom);
        let (xs, ys) = if self.is_map { to_scale(xs, ys) } else { (xs, ys) };
        let sized = |size: i32| (f64::from(size) * scale) as i32;
        let mut chart = ChartBuilder::on(area)
            .margin(sized(25))
            .margin_right(sized(60))
            .x_label_area_size(sized(160))
            .y_label_area_size(sized(280))
            .build_cartesian_2d(xs.clone(), ys.clone())?;
        let ticks = if scale < 1.0 { 5 } else { 8 };
        chart
            .configure_mesh()
            .x_labels(ticks)
            .y_labels(ticks)
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228).stroke_width(2))
            .axis_style(BLACK.stroke_width(3))
            .set_all_tick_mark_size(sized(14))
            .label_style(("sans-serif", sized(FONT - 4)))
            .axis_desc_style(("sans-serif", sized(FONT + 4)))
            .x_label_formatter(&|x| tick(*x, &xs))
            .y_label_formatter(&|y| tick(*y, &ys))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;

        let pixel = |x: f64, y: f64| chart.backend_coord(&(x, y));
        for &Tile { x, y, shade } in self.tiles.iter().filter(|tile| tile.shade > 0) {
            let tint = |darkest: u8| {
                255 - (u16::from(255 - darkest) * u16::from(shade) / u16::from(Tile::DARKEST)) as u8
            };
            let fill =
                if shade == Tile::SOLID { SOLID } else { RGBColor(tint(MAP.0), tint(MAP.1), tint(MAP.2)) }
                    .filled();
            root.draw(&Rectangle::new([pixel(x[0], y[1]), pixel(x[1], y[0])], fill))?;
        }
        for trace in &self.traces {
            let side = |sign: f64| trace.points.iter().map(move |[x, y, error]| pixel(*x, y + sign * error));
            match trace.style {
                Style::Guide => {
                    trace.points.iter().try_for_each(|&[x, ..]| {
                        stroke(root, trace, &[pixel(x, ys.start), pixel(x, ys.end)], 0.6)
                    })?;
                    continue;
                }
                _ if side(1.0).eq(side(-1.0)) => {}
                Style::Line => root.draw(&Polygon::new(
                    side(1.0).chain(side(-1.0).rev()).collect::<Vec<_>>(),
                    colour(trace).mix(0.3).filled(),
                ))?,
                _ => side(1.0).zip(side(-1.0)).try_for_each(|(high, low)| {
                    root.draw(&PathElement::new([high, low], colour(trace).stroke_width(4)))
                })?,
            }
            stroke(root, trace, &side(0.0).collect::<Vec<_>>(), scale)?;
        }
        Ok(())
    }
}

fn font(size: i32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center))
}

fn colour(trace: &Trace) -> RGBColor {
    if trace.colour == super::plot::BLACK { BLACK } else { PALETTE[trace.colour % PALETTE.len()] }
}

fn is_line(style: Style) -> bool {
    matches!(style, Style::Line | Style::Dashed | Style::Dotted | Style::Streamline | Style::Guide)
}

/// Draws a trace's line through `pixels`, or its marker at each.
fn stroke(root: &Area, trace: &Trace, pixels: &[Pixel], scale: f64) -> Drawn {
    let (pen, fill) = (colour(trace).stroke_width((6.0 * scale) as u32), colour(trace).filled());
    let r = (15.0 * scale) as i32;
    match trace.style {
        Style::Line => root.draw(&PathElement::new(pixels, pen))?,
        Style::Dashed => root.draw(&DashedPathElement::new(pixels.to_vec(), 32, 20, pen))?,
        Style::Streamline => {
            root.draw(&PathElement::new(pixels, colour(trace).stroke_width(4)))?;
            if let [(x0, y0), _, _, (x, y), ..] = pixels[pixels.len() / 2..] {
                let angle = f64::from(y - y0).atan2(f64::from(x - x0));
                let barb = |turn: f64| {
                    (x - (26.0 * (angle + turn).cos()) as i32, y - (26.0 * (angle + turn).sin()) as i32)
                };
                root.draw(&Polygon::new([(x, y), barb(0.4), barb(-0.4)], fill))?;
            }
        }
        Style::Guide => root.draw(&PathElement::new(pixels, GUIDE.stroke_width(4)))?,
        Style::Dotted => root.draw(&DashedPathElement::new(pixels.to_vec(), 8, 14, pen))?,
        marker => {
            for &(x, y) in pixels {
                match marker {
                    Style::Circle => root.draw(&Circle::new((x, y), r, fill))?,
                    Style::OpenCircle => root.draw(&Circle::new((x, y), r + 6, pen))?,
                    Style::Ring => root.draw(&Circle::new((x, y), 3 * r, pen))?,
                    Style::Square => root.draw(&Rectangle::new([(x - r, y - r), (x + r, y + r)], fill))?,
                    Style::OpenSquare => {
                        let corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
                        root.draw(&PathElement::new(
                            corners.map(|(dx, dy)| (x + dx * (r + 3), y + dy * (r + 3))),
                            pen,
                        ))?;
                    }
                    Style::Triangle => root.draw(&TriangleMarker::new((x, y), r + 6, fill))?,
                    _ => [(0, 6), (5, 3), (5, -3)].into_iter().try_for_each(|(dx, dy)| {
                        root.draw(&PathElement::new(
                            [(x - dx * r / 4, y - dy * r / 4), (x + dx * r / 4, y + dy * r / 4)],
                            pen,
                        ))
                    })?,
                }
            }
        }
    }
    Ok(())
}

/// The span of `values`, widened by the share `margin` at both ends and by `headroom` at the top.
fn range(values: impl Iterator<Item = f64>, margin: f64, headroom: f64) -> Range<f64> {
    let (low, high) = values
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        span if !span.is_finite() => 0.0..1.0,
        span if span <= 1e-9 * high.abs() => {
            let half = if high == 0.0 { 1.0 } else { 0.1 * high.abs() };
            low - half..high + half
        }
        span => low - margin * span..high + (margin + headroom) * span,
    }
}

/// Widens one of the two ranges, so that a unit is as long on both axes.
fn to_scale(xs: Range<f64>, ys: Range<f64>) -> (Range<f64>, Range<f64>) {
    // The pixels within the margins and labels.
    let (width, height) = (f64::from(WIDTH - 365), f64::from(AXES_HEIGHT - 210));
    let unit = ((xs.end - xs.start) / width).max((ys.end - ys.start) / height);
    let widened = |Range { start, end }, pixels: f64| {
        f64::midpoint(start, end) - unit * pixels / 2.0..f64::midpoint(start, end) + unit * pixels / 2.0
    };
    (widened(xs, width), widened(ys, height))
}

/// The shortest text for a tick, without the rounding noise of its position.
fn tick(value: f64, range: &Range<f64>) -> String {
    let digits = (3.0 - (range.end - range.start).log10().floor()).max(0.0) as usize;
    let rounded = format!("{value:.digits$}").parse::<f64>().unwrap_or(value) + 0.0;
    let text = if rounded == 0.0 || (1e-3..1e6).contains(&range.end.abs().max(range.start.abs())) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "−")
}
