//! `--plot`: a picture of the solution, above the two bounds over time.

mod bounds;
mod labels;
mod plane;
mod solution;
mod svg;

use super::progress::Sample;
use super::report::Report;
use crate::problems::Loaded;
use labels::Labels;
use svg::Svg;

pub(super) fn draw(instance: &Loaded, report: &Report, history: &[Sample]) -> String {
    let mut svg = Svg::default();
    svg.heading(17.0, &report.headline_with_bounds());
    if let Some(cause) = &report.cause {
        svg.heading(13.0, cause);
    }
    if let Some(picture) = report.steps().and_then(|steps| instance.picture(steps)) {
        solution::draw(
            &mut svg,
            picture,
            Labels { names: instance.names(), first_number: instance.first_number() },
        );
    }
    bounds::draw(&mut svg, report.scale, history);
    svg.finish()
}
