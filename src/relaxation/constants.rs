//! Every tuned constant of the relaxation.
//!
//! Work is counted in nanoseconds, about. Each constant ends with its source: *timed* on the machine of
//! `docs/performance.md`, *tried* beside one or two other values on a few tours and routings, *derived*, or
//! *judged*. A judged value has not been swept; only the benchmark of models as a whole shows that it serves.

// Work

/// The work between two questions whether to stop. Judged.
pub(super) const WORK_PER_CHECK: u64 = 1_000_000;
/// What numbering a new arc's head and kind takes, and what trying a pair of arcs in a split does. Timed.
pub(super) const MERGE_WORK: u64 = 25;
pub(super) const SPLIT_WORK: u64 = 25;
/// A deletion takes about as long as this many passes, and giving a network other cuts this many. Timed.
pub(super) const DELETION_PASSES: u64 = 8;
pub(super) const CUTTING_PASSES: u64 = 16;
/// What following one step of a proposed walk in the real problem takes. Judged.
pub(super) const PROPOSAL_WORK: u64 = 2000;
/// What a table takes to build, for each node. Timed.
pub(super) const TABLE_WORK: u64 = 100;
/// The problem looks for solutions with this share of the work. Judged.
pub(super) const IMPROVING_SHARE: f64 = 0.3;

// Threads

/// A pass over fewer arcs takes too little time to wake a thread for. Derived: a fifth of a millisecond.
pub(super) const LEAST_SHARED_ARCS: usize = 200_000;
/// The share of the arcs that are followed from the source, which takes longer for each. Judged.
pub(super) const PUSHED_SHARE: f64 = 0.4;
/// The arcs of one piece of an exploration, and the most pieces of a wave. Derived: half a millisecond each,
/// and two for each core of a large machine.
pub(super) const ARCS_PER_PIECE: usize = 4096;
pub(super) const MOST_PIECES: usize = 64;

// Choices of cell

/// Copying strong components may multiply the arcs by this, or by one for every so many elements. Beyond that, a
/// count in the cell is better. Judged: a count multiplies the cells of a sequence by about a third of its jobs.
pub(super) const MOST_UNROLLING: usize = 4;
pub(super) const ELEMENTS_PER_UNROLLING: usize = 5;
/// The share of its most arcs that a choice is expected to have, until one has been built. Judged: tours with
/// windows have a fifth, and sequences nearly all.
pub(super) const FIRST_DENSITY: f64 = 0.25;
/// What an explorer holds for each arc. A choice is tried if it is expected to need up to `OPTIMISM` times the
/// memory. Judged.
pub(super) const ARC_BYTES: f64 = 10.0;
pub(super) const OPTIMISM: f64 = 2.0;
/// A finer choice waits until all work so far comes to this for each of its arcs. Derived: the exploration and
/// the first ascent.
pub(super) const NEW_ARC_WORK: f64 = 400.0;
/// A coarser choice comes before the finest only if it is smaller by this factor. Judged.
pub(super) const LEAST_RUNG: f64 = 16.0;
/// A finer choice is kept if it closes this share of the gap for each doubling of the arcs. Judged.
pub(super) const GAIN_PER_DOUBLING: f64 = 0.04;
/// No finer choice is tried after so many have not been kept. Judged.
pub(super) const MOST_REJECTIONS: u32 = 2;
/// In judging a gain, the gap counts as at most this share of the bound, since the solution may be poor. Judged.
pub(super) const WIDEST_GAP: f64 = 0.25;

// The ascent

/// The first stride, as a share of the gap over the root of the depth. Tried.
pub(super) const FIRST_STRIDE: f64 = 0.5;
/// The ascent is reviewed after this many steps, plus half a step for each multiplier. Judged.
pub(super) const LEAST_PERIOD: usize = 10;
/// In a review, the gap counts as at most this share of the bound. Judged.
pub(super) const WIDEST_REVIEWED_GAP: f64 = 0.05;
/// An ascent goes on while it closes this share of the gap from one review to the next. Tried.
pub(super) const LEAST_PROGRESS: f64 = 0.03;
/// It also goes on while its steps fall short of the best by this share of the gap, since it has not settled
/// yet, but for no more than so many reviews. Tried, and judged.
pub(super) const LEAST_SCATTER: f64 = 0.3;
pub(super) const MOST_IDLE_REVIEWS: u32 = 8;
/// Arcs are deleted whenever the gap has fallen to this share, and besides every so many steps, with the
/// multipliers of the moment. Judged.
pub(super) const DELETION_GAP: f64 = 0.8;
pub(super) const DELETION_PERIOD: usize = 32;
/// Deleting by the elements is repeated while it leaves at most this share of the arcs. Judged.
pub(super) const REPEATED_DELETION: f64 = 0.8;
/// The most that the metric of an ascent takes: that of a thousand multipliers. Judged.
pub(super) const MOST_METRIC_BYTES: usize = 4 << 20;

// Refinements

/// A refinement's merit is the share of the gap that it has closed, over this plus the doublings of its arcs.
/// Judged.
pub(super) const LEAST_DOUBLINGS: f64 = 0.5;
/// The merits that cuts, memories and tracking are expected to have before they were tried. Judged: the usual
/// first ones in routing.
pub(super) const FIRST_MERITS: [f64; 3] = [2.0, 0.3, 0.15];
/// With each refinement the merits of the other means rise by this factor, from at least this, so that all are
/// tried again. Judged.
pub(super) const MERIT_GROWTH: f64 = 1.3;
pub(super) const LEAST_MERIT: f64 = 0.002;
/// Tracking may add this many times the arcs, by an estimate that is mostly too high. Judged.
pub(super) const TRACKING_GROWTH: f64 = 3.0;
/// A refinement that does not fit the memory is tried with a quarter of its additions, so many times. Judged.
pub(super) const MOST_CRAMPED_TRIES: i32 = 3;
/// The conflicts that an ascent keeps, and the most elements that a site remembers. Judged.
pub(super) const KEPT_CONFLICTS: usize = 512;
pub(super) const MOST_REMEMBERED: usize = 20;
/// With more elements there are no cuts, since finding them takes cubic time. Derived: 30 ms.
pub(super) const MOST_CUT_ELEMENTS: usize = 256;
/// The most cuts for each element. Judged.
pub(super) const CUTS_PER_ELEMENT: usize = 3;
/// The entries that a cut must lack, and the steps that find the mix which is to lack them. Judged.
pub(super) const LEAST_VIOLATION: f64 = 0.15;
pub(super) const MIXING_STEPS: usize = 400;

// Bets

/// The first bet lies this share of the bound above it, or this share of the gap if that is more. Each lost bet
/// doubles that stride. Judged: the relaxation of a sequence is mostly within 1%.
pub(super) const FIRST_BET: (f64, f64) = (0.01, 1.0 / 256.0);
/// No bet lies beyond this share of the gap, since it would save too little. Judged.
pub(super) const HIGHEST_BET: f64 = 0.5;

// Lanes

/// The most lanes for each amount, and in all. Judged: a look-up then takes about as long as the arc does.
pub(super) const LANES_PER_AMOUNT: usize = 48;
pub(super) const MOST_LANES: usize = 512;
/// The dives that run side by side. Sampling ends after so many waves in a row have found no lane. Judged.
pub(super) const DIVES_PER_WAVE: usize = 8;
pub(super) const MOST_IDLE_WAVES: u32 = 8;
/// A lane must close this share of its sample's gap. Judged.
pub(super) const LEAST_LANE_GAIN: f64 = 0.5;
/// The lanes are found anew once the gap has fallen to this share. Judged.
pub(super) const RESAMPLING_GAP: f64 = 0.6;
