//! Every tuned constant of the neighbourhood search.
//!
//! Work is in the unit of `Model::scan_work`, about ten nanoseconds. Each constant ends with its source: *timed*,
//! *tried* beside one or two other values on the benchmark's `large` models, *derived*, or *judged*.

// Turns

/// Its work for each unit of the rest of the run's: at first, and after a turn that has improved the solution. A turn
/// that has not multiplies it by the decay. Judged.
pub(super) const FIRST_SHARE: f64 = 0.1;
pub(super) const GAINING_SHARE: f64 = 1.0;
pub(super) const SHARE_DECAY: f64 = 0.6;
/// The least share, and the least in a long run whose gap is more than this share of the objective, once a turn has
/// improved the solution. Judged.
pub(super) const LEAST_SHARES: [f64; 2] = [0.05, 0.25];
pub(super) const WIDE_GAP: f64 = 0.1;
/// A short run may well end soon, so the share stays at most the first. Derived: a third of a second, and one second.
pub(super) const SHORT_RUN: f64 = 3e7;
pub(super) const LONG_RUN: f64 = 1e8;
/// What the exact searches take to sort and keep the arcs of a scan, beyond the model's own work. Timed.
pub(super) const KEEPING_WORK: u64 = 25;
/// The work of the first turn. Any turn has at least that of so many surveys, and this share of all before it. Judged.
pub(super) const FIRST_TURN: u64 = 200_000;
pub(super) const SURVEYS_PER_TURN: u64 = 8;
pub(super) const TURN_GROWTH: f64 = 0.5;
/// The least work of a piece, unless it is the only one. Tried.
pub(super) const LEAST_PIECE: u64 = 20_000_000;
/// A piece holds one part in this many of the memory limit, within these limits. Judged.
pub(super) const PIECE_SHARE: usize = 64;
pub(super) const PIECE_BYTES: (usize, usize) = (256 << 10, 16 << 20);

// Scans

/// What a scan takes beside its arcs: this, and one part in so many of a full one. Then the least that an arc takes. Timed.
pub(super) const SCAN_WORK: u64 = 14;
pub(super) const SHARED_PART: u64 = 8;
pub(super) const ARC_WORK: u64 = 5;
/// The work between two questions whether to stop. Derived: a millisecond.
pub(super) const WORK_PER_CHECK: u64 = 100_000;
/// The arcs that a model with countless ones is asked for. Judged.
pub(super) const QUOTA: usize = 1 << 10;

// The survey

/// The most words that it holds of the bits that each step flips. Judged: 10,000 steps with keys of three words.
pub(super) const MOST_FLIP_WORDS: usize = 1 << 15;
/// The related elements that each one has. Judged.
pub(super) const RELATED: usize = 10;

// Neighbourhoods

/// The beams of level 0 are so wide, and each level has four times the width of the last. Judged.
pub(super) const NARROWEST: usize = 4;
pub(super) const LEVELS: usize = 6;
/// A level is open if a piece has the work for so many of its beams along the whole path. Judged.
pub(super) const BEAMS_PER_PIECE: u64 = 2;
/// Only so many of the first resources get prices. Judged.
pub(super) const PRICED_RESOURCES: usize = 8;
/// A resource weighs between these multiples of what would make it move as much as the cost does. Tried.
pub(super) const RESOURCE_WEIGHTS: (f64, f64) = (0.25, 32.0);
/// The fewest steps of a stretch. Judged.
pub(super) const SHORTEST_STRETCH: usize = 5;
/// Each price is moved at random by up to this share, and mostly by far less. Tried.
pub(super) const MOST_NOISE: f64 = 0.5;

// Tactics

/// A new best solution counts as so many gains. An improvement that only undoes a kick is one. Judged.
pub(super) const BEST_GAIN: u64 = 9;
/// The part of the mean work and of the mean gain that each tactic is lent. Tried.
pub(super) const PRIOR_SHARE: f64 = 0.3;
/// What a tactic of level 0 is expected to take before it was tried. Each level takes five times as long. Judged.
pub(super) const FIRST_TRY_WORK: u64 = 3000;
/// The chances are worked out anew after so many tries. Judged.
pub(super) const TRIES_PER_REVIEW: u64 = 16;

// Annealing

/// The share of the pieces that never kick, and the share of the others' tries that are kicks. Tried.
pub(super) const COLD_PIECES: f64 = 0.3;
pub(super) const KICKS: f64 = 0.2;
/// A piece's first temperature lies between these shares of what a kick typically loses. Tried.
pub(super) const HEATS: (f64, f64) = (0.075, 0.3);
