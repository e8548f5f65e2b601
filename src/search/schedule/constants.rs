//! Every constant that decides which task runs next, and for how long.
//!
//! Work is in the unit of `Model::scan_work`, about ten nanoseconds. Each constant ends with its source:
//! *timed* on the machine of `docs/performance.md`, *derived* from the others, or *judged*. A judged
//! value has not been swept; only the public benchmark as a whole shows that it serves.

// Rounds

/// The work of a task in round 0. Each round has four times the work of the last. Judged: 2 ms.
pub(super) const FIRST_WORK: u64 = 200_000;
/// The last effort of a beam, and the last that a heuristic gets without gaining. Derived: half a minute.
pub(crate) const LAST_HEURISTIC_EFFORT: u32 = 7;
/// From this round on, work follows gain, and every turn is saved. Derived: the first of half a second.
pub(crate) const FIRST_LONG_ROUND: u32 = 4;
/// A beam or a heuristic takes this many times as long as a pass does for the same work. Judged.
pub(super) const SLOWNESS: u64 = 3;

// Shares of a round

/// The rounds by which a task falls behind, which leaves it a sixteenth of the work. Judged.
pub(super) const LAG: u32 = 2;
/// Gains are counted in this many parts of the gap. Fixed by the stored format.
pub(super) const WHOLE_GAP: u32 = 1024;
/// A smaller gain puts no other task behind. Judged.
pub(super) const LEADING_GAIN: u32 = WHOLE_GAP / 4;
/// With a smaller gain, a task has stalled. Judged.
pub(super) const LEAST_GAIN: u32 = WHOLE_GAP / 32;

// Beams

/// A wider beam costs as much as a complete pass. Judged.
pub(crate) const WIDEST_BEAM: usize = 1 << 18;
/// The width of the first beam over stages, and of the widest. Judged.
pub(super) const FIRST_STAGED_WIDTH: u64 = 4;
pub(crate) const WIDEST_STAGED_BEAM: usize = 1 << 21;
/// The beams of earlier efforts are too narrow to tell the ends apart. Judged.
pub(super) const FIRST_DECISIVE_EFFORT: u32 = 2;
/// An end is given up if it leaves this many times the gap that another leaves. Judged.
pub(super) const HOPELESS_GAP: i64 = 3;
/// A best-first search or a tentative pass takes over after the beam of this effort. Judged.
pub(crate) const HANDOVER_EFFORT: u32 = 1;
/// Each kind of dive gets one part in this many of the next beam's work. Judged.
pub(crate) const DIVE_SHARE: u64 = 4;
/// A beam between passes waits until this many times its work has been done. Derived: a fifth of the time.
pub(super) const TRAILING_SHARE: u64 = 4 * SLOWNESS;
/// A beam beside a search waits until that search has done this many times the beam's work: after a
/// beam that found a better solution, one step from a proof, and otherwise. Judged: the last keeps the
/// beams under half of the time, and a poor solution often costs a hundred times more than they do.
pub(crate) const BESIDE_SHARES: [u64; 3] = [1, 2, 4];

// Passes

/// The passes of a round get this many times the work of its beam. Judged.
pub(super) const PASS_SHARE: u64 = 4;
/// The work of a pass over that of the one before. Judged: all before it then add a seventh.
pub(super) const PASS_GROWTH: f64 = 8.0;
/// The same for the passes of IDA*, whose last takes the longer the more it overshoots. Judged.
pub(crate) const IDA_GROWTH: f64 = 3.0;
/// The last pass is near its end if layers as wide as its latest would take at most this many times its scans so far.
/// Derived bounds and the neighbourhood search then get this part of their shares. Judged, on the `compiled` models.
pub(crate) const NEAR_END: u64 = 16;
pub(crate) const PACE_NEAR_THE_END: f64 = 0.25;
/// The first cutoff lies one part in this many of the gap above the bound. Judged.
pub(super) const FIRST_STRIDES: i64 = 4;
/// What a pass takes to store a layer. Passes wait until a beam does as much in one. Timed: some 60 µs.
pub(super) const LAYER_WORK: u64 = 3000;
/// In a model with fewer layers, storing them costs too little to matter. Derived: 15 ms.
pub(super) const LEAST_THIN_DEPTH: u64 = 256;

// The shortcut to the last pass

/// The shortcut is taken before the rounds have cost one part in this many of the last pass. Judged.
pub(super) const SHORTCUT_SHARE: f64 = 6.0;
/// It is given up if the pass proves this many times as large as projected. Judged.
pub(super) const SHORTCUT_MARGIN: f64 = 4.0;
/// A pass with less work than a round of this effort is no better than a beam. Judged.
pub(super) const LEAST_SHORTCUT_EFFORT: u32 = 3;
/// A tentative pass may do the work of this effort before its end must be in sight. Judged: 2 s.
pub(crate) const JUDGED_EFFORT: u32 = 5;
/// Its end is in sight if it is projected to take at most this many times its scans so far. Judged:
/// generous, since projections are too high where bounds prune.
pub(crate) const SIGHT: f64 = 64.0;
/// Its end is also in sight once it has got through one part in this many of its layers. Judged.
pub(crate) const SIGHTED_DEPTH_SHARE: usize = 4;

// The trial before a dense sweep

/// The share of the sweep's time that the layered search gets first. Judged.
pub(super) const TRIAL_SHARE: f64 = 0.6;
/// Its share before a short sweep, enough to find a ceiling and to prove what is easy. Judged.
pub(super) const SMALL_TRIAL_SHARE: f64 = 0.03;
/// The least time of a trial. Derived: round 0 of heuristic, bounds and beam.
pub(super) const LEAST_TRIAL_SECONDS: f64 = 0.007;
/// The seconds up to which a vector sweep is not worth trying to beat, and up to which it is short.
/// Judged: a built-in problem's relaxations take tenths of a second before they prove much.
pub(super) const VECTOR_LIMITS: (f64, f64) = (0.08, 0.3);
/// The same for a user's recurrence. Judged: its bounds do not grow, and they prune the sweep as well.
pub(super) const SCALAR_LIMITS: (f64, f64) = (0.02, 8.0);
/// The work that one thread does in a second. Derived: from the unit of work.
pub(super) const WORK_PER_SECOND: f64 = 1e8;
/// A small trial goes on while the gap is at most one part in this many of the objective. Judged.
pub(super) const CLOSE_GAP: i64 = 4;
