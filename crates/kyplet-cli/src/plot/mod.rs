//! A frequency response as an SVG: curves, a bound or a mask, and the bands that violate it.

mod axis;
mod marks;
pub mod spectrum;

use crate::failure::Result;
use axis::Axis;
use std::path::Path;

const WIDTH: f64 = 860.0;
const HEIGHT: f64 = 500.0;
const LEFT: f64 = 110.0;
const RIGHT: f64 = WIDTH - 35.0;
const TOP: f64 = 70.0;
const BOTTOM: f64 = HEIGHT - 60.0;

/// Told apart with any common colour vision.
const CURVES: [&str; 2] = ["#0072b2", "#009e73"];
const VIOLATION: &str = "#d55e00";

/// A violation narrower than this many pixels is widened, so that it shows.
const THINNEST: f64 = 2.0;

type Curve = Vec<(f64, f64)>;

pub struct Plot {
    title: String,
    quantity: &'static str,
    /// Whether the vertical axis may be logarithmic.
    pub logarithmic: bool,
    /// The name of the horizontal axis, and whether it may be logarithmic.
    pub abscissa: (&'static str, bool),
    /// The lines that the curves must stay between.
    pub mask: Vec<Curve>,
    /// A horizontal line and its name.
    pub bound: Option<(String, f64)>,
    /// The worst point.
    pub marker: Option<(f64, f64)>,
    pub violations: Vec<(f64, f64)>,
    /// Samples, drawn as dots under the curves.
    pub dots: Curve,
    /// Spectral lines, drawn as stems.
    pub stems: Curve,
    /// The ends of the horizontal axis, if they lie beyond what is drawn.
    pub span: Option<(f64, f64)>,
}

impl Plot {
    pub fn new(subject: &str, file: &Path, quantity: &'static str) -> Self {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        Self::titled(format!("{subject} of {name}"), quantity)
    }

    pub fn titled(title: String, quantity: &'static str) -> Self {
        Self {
            title,
            quantity,
            logarithmic: false,
            abscissa: ("frequency (rad/s)", true),
            mask: Vec::new(),
            bound: None,
            marker: None,
            violations: Vec::new(),
            dots: Vec::new(),
            stems: Vec::new(),
            span: None,
        }
    }

    /// Draws the curves to `path`. If one could not be computed, warns and writes nothing.
    pub fn write<'a>(
        &self,
        path: &Path,
        curves: impl IntoIterator<Item = (&'a str, kyplet::Result<Curve>)>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        match curves
            .into_iter()
            .map(|(name, curve)| Ok((name, curve?)))
            .collect::<kyplet::Result<Vec<_>>>()
        {
            Ok(curves) => kyplet_io::write_text(path, &self.svg(&curves))?,
            Err(error) => warnings.push(format!("{} was not written: {error}", path.display())),
        }
        Ok(())
    }

    fn svg(&self, curves: &[(&str, Curve)]) -> String {
        document(HEIGHT, &self.panel(curves))
    }

    fn panel(&self, curves: &[(&str, Curve)]) -> String {
        let bound = self.bound.as_ref().filter(|bound| bound.1.is_finite());
        let others = || self.mask.iter().chain([&self.dots, &self.stems]).flatten();
        let points = || curves.iter().flat_map(|curve| &curve.1).chain(others());
        let ends = self.span.into_iter().flat_map(|(lo, hi)| [lo, hi]);
        let x = Axis::new(
            &Vec::from_iter(points().map(|point| point.0).chain(ends)),
            self.abscissa.1,
            0.0,
            (LEFT, RIGHT),
        );
        let marker = self.marker.filter(|marker| !marker.0.is_nan() && marker.1.is_finite());
        let heights = points()
            .map(|point| point.1)
            .chain(bound.map(|bound| bound.1))
            .chain(marker.map(|marker| marker.1))
            .chain(self.stems.iter().map(|stem| if self.logarithmic { 0.5 * stem.1 } else { 0.0 }));
        let y = Axis::new(&Vec::from_iter(heights), self.logarithmic, 0.05, (BOTTOM, TOP));

        let mut parts = vec![format!(r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#)];
        for (value, label) in x.ticks() {
            let at = x.pixel(value);
            parts.extend([
                line([at, TOP, at, BOTTOM], r##"stroke="#ddd""##),
                text(at, BOTTOM + 20.0, "middle", "", &label),
            ]);
        }
        for (value, label) in y.ticks() {
            let at = y.pixel(value);
            parts.extend([
                line([LEFT, at, RIGHT, at], r##"stroke="#ddd""##),
                text(LEFT - 8.0, at + 4.0, "end", "", &label),
            ]);
        }
        let mut legend: Vec<(String, &str)> = Vec::new();
        for &(lo, hi) in &self.violations {
            let (left, width) = (x.pixel(lo), (x.pixel(hi) - x.pixel(lo)).max(THINNEST));
            let size = format!(r#"width="{width:.1}" height="{}""#, BOTTOM - TOP);
            parts.push(format!(
                r#"<rect x="{left:.1}" y="{TOP}" {size} fill="{VIOLATION}" opacity="0.25"/>"#
            ));
        }
        if !self.dots.is_empty() {
            parts.push(marks::dots(&self.dots, &x, &y));
            legend.push((format!(r#"{} stroke-dasharray="0 9""#, marks::DOT), "samples"));
        }
        parts.extend(self.stems.iter().map(|&stem| marks::stem(stem, &x, &y)));
        let polyline = |curve: &Curve, style: &str| {
            let mut path: Vec<String> = curve
                .iter()
                .map(|&(a, b)| format!("{:.1},{:.1}", x.pixel(a), y.pixel(b)))
                .collect();
            path.dedup();
            // A band of one frequency shows as a dot only if its line has two ends.
            if let [only] = &path[..] {
                path.push(only.clone());
            }
            format!(r#"<polyline fill="none" {style} points="{}"/>"#, path.join(" "))
        };
        for ((name, curve), colour) in curves.iter().zip(CURVES) {
            let style = format!(r#"stroke="{colour}" stroke-width="1.6""#);
            parts.push(polyline(curve, &style));
            legend.push((style, name));
        }
        if !self.mask.is_empty() {
            let style = format!(r#"stroke="{VIOLATION}" stroke-width="2" stroke-linecap="round""#);
            parts.extend(self.mask.iter().map(|curve| polyline(curve, &style)));
            legend.push((style, "mask"));
        }
        if let Some((name, level)) = bound {
            let style = r#"stroke="black" stroke-dasharray="6 4""#;
            parts.push(line([LEFT, y.pixel(*level), RIGHT, y.pixel(*level)], style));
            legend.push((style.into(), name));
        }
        if !self.violations.is_empty() {
            legend.push((
                format!(r#"stroke="{VIOLATION}" stroke-width="12" opacity="0.25""#),
                "violations",
            ));
        }
        if let Some((a, b)) = marker {
            let centre = format!(r#"cx="{:.1}" cy="{:.1}""#, x.pixel(a), y.pixel(b));
            parts.push(format!(
                r#"<circle {centre} r="4" fill="none" stroke="{VIOLATION}" stroke-width="2"/>"#
            ));
        }
        let mut at = LEFT;
        for (style, name) in legend {
            parts.extend([
                line([at, TOP - 16.0, at + 28.0, TOP - 16.0], &style),
                text(at + 34.0, TOP - 12.0, "start", "", name),
            ]);
            at += 60.0 + 7.5 * name.chars().count() as f64;
        }
        let middle = (TOP + BOTTOM) / 2.0;
        parts.extend([
            format!(
                r#"<rect x="{LEFT}" y="{TOP}" width="{}" height="{}" fill="none" stroke="black"/>"#,
                RIGHT - LEFT,
                BOTTOM - TOP
            ),
            text(LEFT, 28.0, "start", r#" font-size="17""#, &self.title),
            text((LEFT + RIGHT) / 2.0, HEIGHT - 14.0, "middle", "", self.abscissa.0),
            text(
                22.0,
                middle,
                "middle",
                &format!(r#" transform="rotate(-90 22 {middle})""#),
                self.quantity,
            ),
        ]);
        parts.join("\n")
    }
}

fn document(height: f64, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"sans-serif\" font-size=\"13\">\n{body}\n</svg>\n"
    )
}

fn line([x1, y1, x2, y2]: [f64; 4], style: &str) -> String {
    format!(r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" {style}/>"#)
}

/// The content may be a user's file name, and must stay text.
fn text(x: f64, y: f64, anchor: &str, style: &str, content: &str) -> String {
    let legal =
        content.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    let escaped = legal.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}"{style}>{escaped}</text>"#)
}
