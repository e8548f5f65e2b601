//! The few shapes that the plots are made of.

use std::fmt::{Arguments, Write};

use crate::cli::output::printable;

pub(super) const WIDTH: f64 = 960.0;
/// The edges of every panel.
pub(super) const LEFT: f64 = 90.0;
pub(super) const RIGHT: f64 = WIDTH - 40.0;

pub(super) const BLUE: &str = "#3b76af";
pub(super) const ORANGE: &str = "#d9662a";
pub(super) const PALE: &str = "#e4e7eb";
pub(super) const INK: &str = "#22272e";

/// A generous width for one character of a label.
const CHARACTER_WIDTH: f64 = 7.0;

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// A page that grows downward, panel by panel.
#[derive(Default)]
pub(super) struct Svg {
    body: String,
    height: f64,
}

impl Svg {
    /// Adds `height` to the page, and gives the top of the new part.
    pub fn extend(&mut self, height: f64) -> f64 {
        self.height += height;
        self.height - height
    }

    fn element(&mut self, element: Arguments) {
        let _ = writeln!(self.body, "{element}");
    }

    pub fn heading(&mut self, size: f64, text: &str) {
        let (y, text) = (self.extend(2.0 * size + 8.0) + 2.0 * size, escape(text));
        self.element(format_args!(r#"<text x="24" y="{y}" font-size="{size}">{text}</text>"#));
    }

    /// Text whose middle is at height `y`.
    pub fn text(&mut self, (x, y): (f64, f64), anchor: Anchor, colour: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        self.element(format_args!(
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}" fill="{colour}">{}</text>"#,
            y + 4.0,
            escape(text)
        ));
    }

    /// Text that reads upward, and starts or ends at a point.
    pub fn upright_text(&mut self, (x, y): (f64, f64), anchor: Anchor, text: &str) {
        self.element(format_args!(r#"<g transform="rotate(-90 {x:.1} {y:.1})">"#));
        self.text((x, y), anchor, INK, text);
        self.element(format_args!("</g>"));
    }

    /// A box with a tooltip, and a rim that sets it off from its neighbours.
    pub fn block(&mut self, (x, y): (f64, f64), size: (f64, f64), colour: &str, tooltip: &str) {
        let (width, height) = (size.0.max(1.0), size.1.max(1.0));
        let rim = (width.min(height) / 6.0).min(1.0);
        self.element(format_args!(
            r#"<rect x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" fill="{colour}" stroke="white" stroke-width="{rim:.2}"><title>{}</title></rect>"#,
            escape(tooltip)
        ));
    }

    pub fn square(&mut self, (x, y): (f64, f64), side: f64, colour: &str, opacity: f64) {
        self.element(format_args!(
            r#"<rect x="{x:.2}" y="{y:.2}" width="{side:.2}" height="{side:.2}" fill="{colour}" opacity="{opacity:.2}"/>"#
        ));
    }

    pub fn dot(&mut self, (x, y): (f64, f64), radius: f64, colour: &str) {
        self.element(format_args!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}"/>"#
        ));
    }

    pub fn line(&mut self, from: (f64, f64), to: (f64, f64), colour: &str) {
        self.path(
            &format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1),
            colour,
            1.0,
            1.0,
        );
    }

    pub fn polyline(&mut self, points: impl Iterator<Item = (f64, f64)>, colour: &str) {
        let points: Vec<_> = points.map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        self.path(&format!("M{}", points.join("L")), colour, 1.5, 1.0);
    }

    pub fn path(&mut self, path: &str, colour: &str, width: f64, opacity: f64) {
        self.element(format_args!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2}" opacity="{opacity:.2}"/>"#
        ));
    }

    /// Grid lines from `top` to the end of the page, with their values below.
    pub fn horizontal_axis(&mut self, axis: &Axis, top: f64) {
        let bottom = self.extend(24.0);
        for (x, label) in axis.ticks() {
            self.line((x, top), (x, bottom + 4.0), PALE);
            self.text((x, bottom + 14.0), Anchor::Middle, INK, &label);
        }
    }

    pub fn finish(self) -> String {
        let (height, body) = ((self.height + 16.0).ceil(), self.body);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"11\" \
             fill=\"{INK}\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
        )
    }
}

/// Maps a range of values to a range of the page.
pub(super) struct Axis {
    values: (f64, f64),
    page: (f64, f64),
}

impl Axis {
    pub fn new((low, high): (f64, f64), page: (f64, f64)) -> Self {
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        Self { values: (low, high), page }
    }

    /// From 0 to `high`, across a panel.
    pub fn across(high: f64) -> Self {
        Self::new((0.0, high), (LEFT, RIGHT))
    }

    pub fn at(&self, value: f64) -> f64 {
        let share = (value - self.values.0) / (self.values.1 - self.values.0);
        self.page.0 + share * (self.page.1 - self.page.0)
    }

    /// A few round values, and where they are.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let (low, high) = self.values;
        let rough = (high - low) / 8.0;
        let power = 10f64.powf(rough.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
        let step = steps.find(|&step| step >= rough).unwrap_or(10.0 * power);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let values = (0..10).map(move |tick| ((low / step).ceil() + f64::from(tick)) * step);
        values.filter(move |&value| value <= high).map(move |value| match value.abs() {
            1e10.. => (self.at(value), format!("{value:.4e}")),
            _ => (self.at(value), format!("{value:.decimals$}")),
        })
    }
}

pub(super) fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH
}

/// `text`, cut short if it is wider than `width`.
pub(super) fn clipped(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.to_owned();
    }
    let kept = ((width / CHARACTER_WIDTH) as usize).saturating_sub(1);
    text.chars().take(kept).chain(['…']).collect()
}

/// XML has no way to write most control characters, so they are replaced.
fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(printable(text), |text, (raw, entity)| text.replace(*raw, entity))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_cannot_escape_a_name() {
        assert_eq!(escape("<a b=\"&\">\u{1}"), "&lt;a b=&quot;&amp;&quot;&gt;\u{fffd}");
    }

    #[test]
    fn ticks_are_round_and_an_empty_range_has_some_too() {
        let labels = |axis: Axis| axis.ticks().map(|(_, label)| label).collect::<Vec<_>>();
        assert_eq!(labels(Axis::across(230.0)), ["0", "50", "100", "150", "200"]);
        assert_eq!(labels(Axis::across(0.0)), ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
    }
}
