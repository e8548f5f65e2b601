//! Searches over any implicit graph: Lawler's four best-first procedures, Pijls's label-correcting
//! search, and IDA*.
//!
//! They all work on a [`Space`], one direction of a network. `ordering` makes spaces of an ordering
//! problem's lattices and `graph` of a [`Network`](crate::Network); those two are the ways in.

mod bands;
mod best_first;
pub(crate) mod checks;
mod digraph;
pub(crate) mod graph;
mod ida;
mod ordering;
mod pace;
mod queue;
mod rule;
mod space;
mod subgoals;
#[cfg(test)]
pub(crate) mod tests;
mod transpositions;
mod tree;

pub(crate) use digraph::{Check, Digraph};
pub(crate) use ordering::{refusal, solve};

use best_first::{BestFirst, State};
use rule::Rule;
use space::{Meter, Space};
use subgoals::Subgoals;

use crate::error::{Error, Step};
use crate::run::{Algorithm, Run};
use crate::store::open_list::{Host, Sizes};
use crate::store::{Budget, Store, show_bytes};

/// The scans after which a layered network is searched in bands even if memory is left: merging
/// sorted tapes is faster than probing a table that has outgrown the processor's cache.
const STRICT_SCANS: u64 = 1 << 17;

/// Searches until the run is closed or the meter's patience is spent. A two-sided rule needs the
/// forward and then the backward space, and subgoals need both as well.
fn best_first<const W: usize>(
    rule: Rule,
    spaces: &[&dyn Space<W>],
    mut subgoals: Option<Subgoals<'_, W>>,
    meter: &mut Meter<'_>,
) -> Step {
    let (run, space) = (meter.run, spaces[0]);
    let (memory, toy) = (run.budget().available(), run.settings().force_disk);
    let sizes = if toy { Sizes::toy(memory) } else { Sizes::within::<W>(memory) };
    let spills = !rule.is_two_sided() && !space.may_have_negative_cycles();
    // A limit too small for the open list still serves a search that never needs it.
    let headroom = spills.then(|| run.budget().try_reserve(sizes.headroom()));
    let most_scans = match space.layers() {
        _ if space.may_have_negative_cycles() => u64::MAX,
        _ if toy => 3,
        Some(_) if spills => STRICT_SCANS,
        _ => u64::MAX,
    };
    let mut search = BestFirst::new(rule, spaces, run)?;
    for _ in 0..most_scans {
        match search.step(meter)? {
            State::Proven => return Ok(()),
            State::Searching if meter.is_spent() => return Ok(()),
            State::Searching => {}
            State::OutOfMemory => break,
        }
        if let Some(helpers) = &mut subgoals
            && !helpers.step(&search, meter)?
        {
            subgoals = None;
        }
    }
    drop((subgoals, headroom));
    if space.may_have_negative_cycles() {
        return Err(Error::Refused(format!(
            "the memory limit is too small: with negative arcs and no consistent estimate the \
             nodes must fit in memory, and {} does not hold them",
            show_bytes(memory as u64)
        ))
        .into());
    }
    let (heir, algorithm) = match rule {
        Rule::Label | Rule::Labels { .. } => (Rule::Label, Algorithm::Dijkstra),
        _ => (Rule::Bound, Algorithm::Astar),
    };
    run.phase(algorithm.name());
    if spills {
        return bands::resume(search.into_tree(), heir, space, sizes, meter);
    }
    drop(search);
    best_first(heir, &spaces[..1], None, meter)
}

impl Host for Run {
    fn budget(&self) -> &Budget {
        self.budget()
    }

    fn store(&self) -> &Store {
        self.store()
    }

    fn check(&self) -> Step {
        self.check()
    }
}
