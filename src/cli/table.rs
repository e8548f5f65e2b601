//! A summary for a person: a title above labelled lines.

use super::output::printable;
use super::units::show_seconds;
use crate::model::{Cost, Scale};
use crate::run::Phase;

/// The distance between the bounds, as a share of the larger in magnitude.
pub(super) fn gap(scale: Scale, objective: Option<Cost>, bound: Option<Cost>) -> Option<f64> {
    let (objective, bound) = (objective?, bound?);
    if scale.is_double {
        let [objective, bound] = [objective, bound].map(|cost| scale.proportional(cost));
        return Some((objective - bound) / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE));
    }
    Some((objective - bound) as f64 / objective.abs().max(bound.abs()).max(1) as f64)
}

/// A gap as a percentage that is 0 only if the gap is.
pub(super) fn show_gap(gap: f64) -> String {
    if 0.0 < gap && gap < 1e-4 { "<0.01%".to_owned() } else { format!("{:.2}%", 100.0 * gap) }
}

pub(super) fn headline(problem: &str, name: &str, size: Option<usize>, verdict: &str) -> String {
    let size = size.map(|size| format!(", n = {size}")).unwrap_or_default();
    printable(&format!("{problem} {name}{size}: {verdict}"))
}

pub(super) struct Table {
    title: String,
    rows: Vec<(String, String)>,
}

impl Table {
    pub fn about(problem: &str, name: &str, size: Option<usize>, verdict: &str) -> Self {
        Self { title: headline(problem, name, size, verdict), rows: Vec::new() }
    }

    pub fn row(&mut self, label: &str, text: impl Into<String>) {
        self.rows.push((label.to_owned(), text.into()));
    }

    pub fn bounds(&mut self, scale: Scale, objective: Option<Cost>, bound: Option<Cost>) {
        let show = |cost: Option<Cost>| cost.map_or("none yet".to_owned(), |cost| scale.show(cost));
        self.row("objective", show(objective));
        self.row("bound", show(bound));
        if let Some(gap) = gap(scale, objective, bound).filter(|&gap| gap > 0.0) {
            self.row("gap", show_gap(gap));
        }
    }

    pub fn phases(&mut self, phases: &[Phase]) {
        let show = |phase: &Phase| format!("{} ({})", phase.algorithm, show_seconds(phase.seconds));
        if !phases.is_empty() {
            self.row("phases", phases.iter().map(show).collect::<Vec<_>>().join(", "));
        }
    }

    pub fn into_text(self) -> String {
        let width = self.rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let mut text = self.title + "\n";
        for (label, value) in self.rows {
            text += &format!("  {label:width$}  {}\n", printable(&value));
        }
        text
    }
}
