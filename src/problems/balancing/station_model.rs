//! The line as a [`Model`] whose arcs fill a whole station.
//!
//! A key is the set of the tasks that are left, and then the number of stations taken at the back.
//! The cost is the number of all those taken.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use super::line::Line;
use super::loads::Remainder;
use super::stations::{Child, Filler, Stations};
use crate::model::{
    Arcs, Context, Cost, Depth, Expander, Model, OrderingProblem, Side, State, Subset, SubsetBuf,
    evaluate_order,
};

/// Listing the loads of a remainder, in the unit of [`Model::scan_work`].
const SCAN_WORK: u64 = 1500;
/// The loads of a remainder that are counted to compare the two ends.
const PROBED_LOADS: usize = 128;
const SIDES: [Side; 2] = [Side::Forward, Side::Backward];

/// What the models of one line share.
struct Tables<'a> {
    basic: Stations<'a>,
    /// With the linear program.
    thorough: OnceLock<Option<Stations<'a>>>,
}

#[derive(Clone)]
struct StationModel<'a> {
    problem: &'a dyn OrderingProblem,
    tables: Arc<Tables<'a>>,
    is_thorough: bool,
    /// The end at which it builds. Without one, each layer takes the end with fewer choices.
    side: Option<Side>,
    most_stations: usize,
}

/// As [`OrderingProblem::stages`].
pub(super) fn models<'a>(
    problem: &'a dyn OrderingProblem,
    line: &'a Line,
    context: &dyn Context,
) -> Vec<Box<dyn Model + 'a>> {
    let Some(basic) = Stations::new(line, 0, context) else { return Vec::new() };
    let tables = Arc::new(Tables { basic, thorough: OnceLock::new() });
    let most_stations = (context.upper() - 1).clamp(0, problem.items() as Cost) as usize;
    let model = |side| {
        let tables = tables.clone();
        Box::new(StationModel { problem, tables, is_thorough: false, side, most_stations }) as _
    };
    [Some(Side::Forward), Some(Side::Backward), None].map(model).into()
}

impl<'a> StationModel<'a> {
    fn stations(&self) -> &Stations<'a> {
        let thorough = self.tables.thorough.get().filter(|_| self.is_thorough);
        thorough.and_then(Option::as_ref).unwrap_or(&self.tables.basic)
    }

    fn left<'k>(&self, key: &'k [u64]) -> Subset<'k> {
        Subset::new(key, self.problem.items())
    }

    /// `None` if no station may follow.
    fn remainder<'k>(&self, state: State<'k>, side: Side, cutoff: Cost) -> Option<Remainder<'k>> {
        let (left, at_back) = (self.left(state.key), state.key[state.key.len() - 1] as Cost);
        let allowed = (cutoff - 1).min(self.most_stations as Cost) - state.cost;
        let opposite = if side == Side::Forward { at_back } else { state.cost - at_back };
        (allowed > 0 && !left.is_empty()).then_some(Remainder { left, side, opposite, allowed })
    }

    fn expand_at(&self, filler: &mut Filler<'_>, state: State<'_>, side: Side, out: &mut Arcs<'_>) {
        let Some(from) = self.remainder(state, side, out.cutoff()) else { return };
        let (key, last) = (RefCell::new(state.key.to_vec()), state.key.len() - 1);
        let is_rival = |left: Subset<'_>| {
            key.borrow_mut()[..last].copy_from_slice(left.words());
            out.has_rival(&key.borrow())
        };
        if out.quota().is_some() && filler.is_dominated(from, &is_rival) {
            return;
        }
        let (quota, mut key, cost) = (out.quota(), key.into_inner(), state.cost + 1);
        key[last] += u64::from(side == Side::Backward);
        let (out, mut step) = (RefCell::new(out), side as usize);
        let mut emit = |Child { left, needs, tie_break }: Child<'_>| {
            key[..last].copy_from_slice(left.words());
            let child = State { key: &key, cost, resources: &[] };
            out.borrow_mut().push_with_tie_break(
                step,
                child,
                Some(cost + needs),
                tie_break as Cost,
            );
            step += SIDES.len();
        };
        let should_stop = || out.borrow().should_stop();
        if let Some(needs) =
            filler.branch(from, quota.unwrap_or(usize::MAX), &should_stop, &mut emit)
        {
            out.borrow_mut().leave_out(state.cost + needs);
        }
    }
}

impl Model for StationModel<'_> {
    fn key_words(&self) -> usize {
        self.problem.items().div_ceil(64) + 1
    }

    fn depth(&self) -> Depth {
        Depth::AtMost(self.most_stations)
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let all = SubsetBuf::of(self.problem.items(), 0..self.problem.items());
        let key = &[all.view().words(), &[0]].concat();
        out.push(0, State { key, cost: 0, resources: &[] }, Some(self.stations().bound()));
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.expander()(state, out);
    }

    /// Each linear program starts from the basis of the one before.
    fn expander(&self) -> Expander<'_> {
        let mut filler = None;
        Box::new(move |state, out| {
            let filler = filler.get_or_insert_with(|| self.stations().filler());
            match self.side.or(out.variable().map(|variable| SIDES[variable])) {
                Some(side) => self.expand_at(filler, state, side, out),
                None => SIDES.into_iter().for_each(|side| self.expand_at(filler, state, side, out)),
            }
        })
    }

    /// The end at which the sample has fewer loads. Taking the scarce choices first finds the waste
    /// that they force while the layers are still narrow.
    fn choose_variable(&self, sample: &[State<'_>], out: &mut Arcs<'_>) -> Option<usize> {
        if self.side.is_some() {
            return None;
        }
        let (mut filler, mut loads) = (self.stations().filler(), [0; 2]);
        for &state in sample {
            for (side, loads) in SIDES.into_iter().zip(&mut loads) {
                let Some(from) = self.remainder(state, side, out.cutoff()) else { continue };
                let gave_up =
                    filler.branch(from, PROBED_LOADS, &|| out.should_stop(), &mut |_| *loads += 1);
                *loads += gave_up.map_or(0, |_| 4 * PROBED_LOADS);
            }
        }
        Some(usize::from(loads[1] < loads[0]))
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        self.left(state.key).is_empty().then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        true
    }

    fn evaluate(&self, order: &[usize]) -> Result<Cost, String> {
        evaluate_order(self.problem, order)
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        let build = || Stations::new(self.tables.basic.line, effort, context);
        (effort > 0).then(|| self.tables.thorough.get_or_init(build))?.as_ref()?;
        Some(Box::new(Self { is_thorough: true, ..self.clone() }))
    }

    fn max_effort(&self) -> u32 {
        1
    }

    /// The first model answers for the tables that they share.
    fn bytes(&self) -> usize {
        usize::from(self.is_thorough || self.side == Some(Side::Forward)) * self.stations().bytes()
    }

    fn expander_bytes(&self) -> usize {
        self.stations().filler_bytes()
    }

    fn scan_work(&self) -> u64 {
        SCAN_WORK
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        self.left(from).includes(self.left(to))
    }

    fn solution(&self, keys: &[u64]) -> Option<Vec<usize>> {
        let (words, mut order) = (self.key_words(), Vec::new());
        let keys = || keys.chunks_exact(words);
        for (before, after) in keys().zip(keys().skip(1)).rev() {
            let is_taken = |task: &usize| !self.left(after).contains(*task);
            let mut station: Vec<usize> = self.left(before).iter().filter(is_taken).collect();
            self.stations().arrange(&mut station);
            let at = if before[words - 1] == after[words - 1] { 0 } else { order.len() };
            order.splice(at..at, station);
        }
        Some(order)
    }
}
