//! How far the relaxation has come: what it saves beside the network, for both sides and every effort.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::Sequencing;
use super::windows::Windows;
use crate::model::{Context, Cost, Rules, save_with_head, saved_with_head};
use crate::numeric::RAlgorithm;

/// Above any bound or gap. JSON has no infinity.
pub(super) const HUGE: f64 = 1e300;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The saved windows keep the orders that cost at most this, so they are void for a higher ceiling.
    pub ceiling: Cost,
    /// A feasible order, which gives the point its meaning.
    pub order: Vec<usize>,
    /// The best point of the dual so far.
    pub point: Vec<f64>,
    /// The effort and the extent of the windows when precedences were last deduced to the end.
    pub deduced: Option<(usize, i128)>,
    /// The highest effort whose prices have been chosen.
    pub priced: Option<usize>,
    /// The effort and the ceiling with which the network was last found too large, or its ascent ended.
    pub settled: Option<(usize, Cost)>,
    /// The memory that the network had when it was last found too large.
    pub failed_bytes: usize,
    /// Whether a network has been completed, which makes the prices needless.
    pub has_network: bool,
    /// The latest. That on the network stays when it ends, for a higher effort to go on with.
    pub ascent: Option<Ascent>,
}

/// A climb towards better multipliers.
#[derive(Serialize, Deserialize)]
pub(super) struct Ascent {
    pub method: RAlgorithm,
    pub round: usize,
    pub on: Terrain,
}

/// What an ascent climbs on.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Terrain {
    /// The time-indexed relaxation on the grid of an effort, with its best value so far.
    Grid {
        effort: usize,
        best: f64,
    },
    Network(Pace),
}

/// What decides when the network is shrunk, and when its ascent ends.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Pace {
    pub spent: usize,
    pub gap_at_shrink: f64,
    pub gap_at_review: f64,
}

impl Pace {
    pub const START: Self = Self { spent: 0, gap_at_shrink: HUGE, gap_at_review: HUGE };
}

/// The name of a saved state. What the dominance rules prove holds for one optimal order only, so it
/// must never reach a call that has to keep them all.
pub(super) fn state_name(what: &str, rules: Rules) -> String {
    format!("sequencing-{what}{}", if rules == Rules::Dominance { "-dominance" } else { "" })
}

impl Progress {
    pub fn save(&self, windows: &Windows<'_>, rules: Rules, context: &dyn Context) {
        let metric = self.ascent.as_ref().map_or(&[][..], |ascent| ascent.method.metric());
        let tables = [&windows.tables()[..], &[metric]].concat();
        save_with_head(context, &state_name("windows", rules), self, &tables);
    }

    /// The saved state, if it holds for `ceiling`, and its tables: the windows and then the metric.
    pub fn load<'a>(
        problem: &Sequencing,
        rules: Rules,
        ceiling: Cost,
        context: &'a dyn Context,
    ) -> Option<(Self, Box<dyn Read + 'a>)> {
        let (own, tables) = saved_with_head::<Self>(context, &state_name("windows", rules))?;
        let jobs = problem.times.len();
        let has_order = own.order.len() == jobs && own.order.iter().all(|&job| job < jobs);
        (has_order && own.ceiling >= ceiling).then_some((own, tables))
    }

    /// Completes a saved state. Its ascent is dropped if that lacks a metric that fits in `bytes`.
    pub fn with_metric(mut self, tables: &mut dyn Read, bytes: usize) -> Self {
        self.ascent = self.ascent.and_then(|ascent| {
            let method = ascent.method.read_metric(tables, self.point.len(), bytes)?;
            Some(Ascent { method, ..ascent })
        });
        self
    }
}
