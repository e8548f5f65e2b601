//! The loop: partitions are refined in turn, each where its bound is least.

use super::frontier::{Frontier, Open};
use super::multiple::{Coverage, MultipleBranching};
use super::single::{Branching, Single};
use crate::error::{Error, Step};
use crate::model::INFINITY;
use crate::run::{Algorithm, Proof, Run};
use crate::search::context::accepted;

/// Once there is a solution, a dive starts only while dives have had less than one scan in this many.
const DIVE_SHARE: u64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Strictly best-first, as partitions that meet need it.
    Proof,
    /// With a depth bias: a dive follows the best piece to a solution or a dead end.
    ProofWithDives,
    /// It proves nothing, and leaves most of the memory to the problem.
    FirstSolution,
}

/// Proves an optimum, starting from the run's best solution and bound. The open parts take up to
/// three quarters of the free memory, so a problem reserves its own tables first.
pub(crate) fn search(problem: &mut impl Branching, run: &Run) -> Step<Proof> {
    refine(&mut Single(problem), run, Aim::ProofWithDives, |_| Ok(true))?;
    run.proof()
}

/// As [`search`].
pub(crate) fn search_multiple(problem: &mut impl MultipleBranching, run: &Run) -> Step<Proof> {
    refine(problem, run, Aim::Proof, |_| Ok(true))?;
    run.proof()
}

/// `may_go_on` is asked after the problem has been at work, and before any of that counts.
pub(crate) fn refine<B: MultipleBranching>(
    problem: &mut B,
    run: &Run,
    aim: Aim,
    may_go_on: impl Fn(&mut B) -> Step<bool>,
) -> Step {
    let wholes = problem.wholes();
    if wholes.iter().all(|&(_, coverage)| coverage == Coverage::Partial) {
        return Err(Error::Refused("at least one partition must be complete".to_owned()).into());
    }
    let quarters = if aim == Aim::FirstSolution { 1 } else { 3 };
    if aim != Aim::FirstSolution {
        run.phase(Algorithm::BranchAndBound.name());
    }
    let room = run.budget().available() / 4 * quarters / wholes.len();
    let (mut partitions, mut parts, mut least) = (Vec::new(), Vec::new(), Vec::new());
    for (number, (whole, coverage)) in wholes.into_iter().enumerate() {
        let (frontier, pieces) = (Frontier::new(run, room)?, Vec::new());
        let mut partition =
            Partition { number, coverage, frontier, pieces, scans: [0; 2], is_diving: false };
        partition.admit(problem, run, aim, [whole])?;
        partitions.push(partition);
    }
    for turn in (0..partitions.len()).cycle() {
        if !may_go_on(problem)? {
            break;
        }
        let complete = partitions.iter().filter(|each| each.coverage == Coverage::Complete);
        least.clear();
        least.extend(complete.map(|partition| partition.frontier.least()));
        // A complete partition with nothing left below the best solution is a proof on its own.
        let exhausted = least.iter().any(|&least| least >= run.upper());
        let bound = if exhausted { run.upper() } else { problem.combine(&least) };
        if aim != Aim::FirstSolution && bound > run.lower() {
            run.prove(bound);
        }
        if exhausted || run.is_closed() || aim == Aim::FirstSolution && run.upper() < INFINITY {
            break;
        }
        run.check()?;
        let partition = &mut partitions[turn];
        if let Some(part) = partition.frontier.take(run.upper()) {
            run.count(1);
            partition.scans[usize::from(partition.is_diving)] += 1;
            problem.refine(turn, &part, run.upper(), &mut parts);
            partition.admit(problem, run, aim, parts.drain(..))?;
        }
    }
    Ok(())
}

struct Partition<P> {
    number: usize,
    coverage: Coverage,
    frontier: Frontier<P>,
    pieces: Vec<Open<P>>,
    /// Those outside dives, and those in them.
    scans: [u64; 2],
    is_diving: bool,
}

impl<P> Partition<P> {
    fn admit(
        &mut self,
        problem: &mut impl MultipleBranching<Part = P>,
        run: &Run,
        aim: Aim,
        parts: impl IntoIterator<Item = P>,
    ) -> Step {
        for part in parts {
            let bound = problem.bound(self.number, &part);
            if bound < run.upper()
                && let Some((objective, steps)) = problem.meet(self.number, &part, run.upper())
            {
                run.offer(accepted(Ok(objective))?, &steps);
            }
            if bound < run.upper() {
                let heap_bytes = problem.heap_bytes(&part);
                self.pieces.push(Open::new(part, bound, heap_bytes));
            }
        }
        // A partial partition is a hint: it may lose parts, and is not worth a depth-first search.
        let is_hint = self.coverage == Coverage::Partial || aim == Aim::FirstSolution;
        if is_hint && !self.frontier.has_room_for(&self.pieces) {
            self.pieces.clear();
        }
        if aim == Aim::ProofWithDives && (self.pieces.is_empty() || !self.is_diving) {
            let [others, dives] = self.scans;
            self.is_diving = run.upper() == INFINITY || dives * DIVE_SHARE < others + dives;
        }
        Ok(self.frontier.replace(&mut self.pieces, self.is_diving)?)
    }
}
