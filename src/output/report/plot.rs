//! A plot as data.

use crate::analysis::Curve;

/// Most points drawn of one curve.
const MAX_POINTS: usize = 400;

/// The colour of theory, and of anything else that belongs to no data set.
pub const BLACK: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// With a band where there are errors.
    Line,
    Dashed,
    Dotted,
    /// Markers have error bars.
    Circle,
    Square,
    Triangle,
    OpenCircle,
    OpenSquare,
    Star,
    /// A large ring, to single out another trace's point.
    Ring,
    /// A thin line, with an arrow halfway.
    Streamline,
    /// A grey vertical line at each x.
    Guide,
}

pub struct Trace {
    /// Empty to stay out of the legend.
    pub label: String,
    pub style: Style,
    /// An index into the palette, or [`BLACK`].
    pub colour: usize,
    /// x, y and the error of y.
    pub points: Vec<[f64; 3]>,
}

/// A rectangle of a map.
#[derive(Clone, Copy)]
pub struct Tile {
    pub x: [f64; 2],
    pub y: [f64; 2],
    /// From 0 for white, or [`Tile::SOLID`].
    pub shade: u8,
}

impl Tile {
    pub const DARKEST: u8 = 16;
    /// Grey.
    pub const SOLID: u8 = u8::MAX;
}

#[derive(Clone, Copy)]
pub enum Corner {
    UpperLeft,
    UpperRight,
}

#[derive(Default)]
pub struct Plot {
    /// The stem of its file.
    pub name: String,
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub traces: Vec<Trace>,
    /// They lie under the traces.
    pub tiles: Vec<Tile>,
    pub inset: Option<(Corner, Box<Plot>)>,
    /// Raises the top of the y axis by this share of the data's range, to clear an inset.
    pub headroom: f64,
    /// Whether both axes have the same scale.
    pub is_map: bool,
}

impl Plot {
    pub fn new(name: &str, title: &str, x_label: &str, y_label: &str) -> Self {
        Self {
            name: name.into(),
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            ..Self::default()
        }
    }

    /// Adds the points that have a finite x and y, if any do.
    pub fn add(
        &mut self,
        label: &str,
        style: Style,
        colour: usize,
        points: impl IntoIterator<Item = [f64; 3]>,
    ) -> &mut Self {
        let finite = points.into_iter().filter(|[x, y, _]| x.is_finite() && y.is_finite());
        let points: Vec<_> =
            finite.map(|[x, y, error]| [x, y, if error.is_finite() { error } else { 0.0 }]).collect();
        if !points.is_empty() {
            self.traces.push(Trace { label: label.into(), style, colour, points });
        }
        self
    }

    /// Adds `function` from `from` to `to`.
    pub fn function(
        &mut self,
        label: &str,
        style: Style,
        colour: usize,
        [from, to]: [f64; 2],
        function: impl Fn(f64) -> f64,
    ) -> &mut Self {
        let xs = (0..=200).map(|step| from + (to - from) * f64::from(step) / 200.0);
        self.add(label, style, colour, xs.map(|x| [x, function(x), 0.0]))
    }

    pub fn guides(&mut self, label: &str, places: &[f64]) -> &mut Self {
        self.add(label, Style::Guide, BLACK, places.iter().map(|&x| [x, 0.0, 0.0]))
    }
}

/// The part of a curve with |x| up to some limit, thinned out to what can be drawn.
pub struct Excerpt<'a> {
    curve: &'a Curve,
    rows: Vec<usize>,
}

impl<'a> Excerpt<'a> {
    pub fn new(curve: &'a Curve, limit: f64) -> Self {
        let rows: Vec<_> = (0..curve.x.len()).filter(|&row| curve.x[row].abs() <= limit).collect();
        Self { curve, rows: rows.iter().copied().step_by(rows.len().div_ceil(MAX_POINTS).max(1)).collect() }
    }

    fn column(&self, values: &[f64], errors: Option<&[f64]>) -> Vec<[f64; 3]> {
        self.rows
            .iter()
            .map(|&row| [self.curve.x[row], values[row], errors.map_or(0.0, |errors| errors[row])])
            .collect()
    }

    pub fn measured(&self) -> Vec<[f64; 3]> {
        self.column(&self.curve.value, Some(&self.curve.error))
    }

    pub fn theory(&self) -> Vec<[f64; 3]> {
        self.column(&self.curve.theory, None)
    }

    pub fn fit(&self) -> Vec<[f64; 3]> {
        self.column(&self.curve.fit, None)
    }
}
