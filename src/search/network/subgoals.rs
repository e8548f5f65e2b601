//! Hall's subgoals: searches that spread from nodes which a good path may pass.
//!
//! They are a multiple branch-and-bound. The two ends each have a partition, and each subgoal has a
//! partial one towards either end. Those supply a first solution, through any chain of subgoals.

use crate::error::{Halt, Step};
use crate::model::{Arcs, Cost, INFINITY, Layout, NO_BOUND, Path, Side};
use crate::search::best_first::{Tree, is_closed};
use crate::search::branch_and_bound::{Aim, Coverage, MultipleBranching, refine};
use crate::search::job::Job;
use crate::search::prepared::Prepared;

/// Each costs as many scans as the two ends together.
const MOST_SUBGOALS: usize = 16;

/// Offers a first solution of a network, unless memory runs out or the run has one.
pub(super) fn find_first_solution(job: &Job<'_>, subgoals: &[u64]) -> Step {
    if subgoals.is_empty() || job.run.upper() < INFINITY {
        return Ok(());
    }
    let models = [job.plain(Side::Forward)?, job.plain(Side::Backward)?];
    let (layout, check) = (models[0].layout(), || job.run.check());
    let subgoals = subgoals.chunks_exact(layout.key).take(MOST_SUBGOALS);
    let places = subgoals.len() + 2;
    let mut roots = vec![
        (0, 0, models[0].root_arcs(INFINITY)?.words().to_vec()),
        (places - 1, 1, models[1].root_arcs(INFINITY)?.words().to_vec()),
    ];
    for (place, node) in (1..).zip(subgoals) {
        roots
            .extend([0, 1].map(|side| (place, side, [node, &[0, NO_BOUND as u64, 0, 0]].concat())));
    }
    let mut spreads = Vec::new();
    for (place, side, root) in roots {
        let mut tree = Tree::new(job.run, layout)?;
        if root.is_empty() || tree.relax(None, &root, false).is_none() {
            return Ok(());
        }
        spreads.push(Spread { place, side, tree });
    }
    let (arcs, legs) = (models[0].arcs(INFINITY, &check), vec![vec![None; places]; places]);
    let mut problem = Subgoals { job, models: &models, arcs, spreads, legs, status: Ok(true) };
    refine(&mut problem, job.run, Aim::FirstSolution, |own| {
        std::mem::replace(&mut own.status, Ok(true))
    })
}

/// A path's length, and where two trees meet on it: each as its partition and a position.
type Leg = (Cost, [(usize, usize); 2]);

/// Places are numbered: the source is 0, then come the subgoals, then the target.
struct Subgoals<'a> {
    job: &'a Job<'a>,
    models: &'a [Prepared<'a>; 2],
    arcs: Arcs<'a>,
    spreads: Vec<Spread<'a>>,
    /// `legs[a][b]` is the best path known from place a to place b.
    legs: Vec<Vec<Option<Leg>>>,
    /// Whether the memory has sufficed.
    status: Result<bool, Halt>,
}

/// A partition: the paths out of a place, or into it. A part is a position in its tree.
struct Spread<'a> {
    place: usize,
    side: usize,
    tree: Tree<'a>,
}

impl Subgoals<'_> {
    fn grow(&mut self, partition: usize, position: usize, pieces: &mut Vec<usize>) -> Step<bool> {
        let Spread { side, tree, .. } = &mut self.spreads[partition];
        if is_closed(tree.row(position)) {
            return Ok(true);
        }
        self.arcs.clear();
        self.models[*side].expand(tree.layout().state(tree.row(position)), &mut self.arcs);
        self.arcs.status()?;
        if !tree.make_room(self.arcs.rows().len())? {
            return Ok(false);
        }
        tree.close(position, true);
        let improvements =
            self.arcs.rows().filter_map(|arc| tree.relax(Some(position), arc, false));
        pieces.extend(improvements.map(|improvement| improvement.position));
        Ok(true)
    }

    /// The keys of a walk from the source to the target over the legs, the shortest if none is
    /// negative.
    fn chain(&self) -> Option<Vec<u64>> {
        let (target, words) = (self.legs.len() - 1, self.job.model.key_words());
        let mut reached = vec![None; target + 1];
        reached[0] = Some((0 as Cost, 0));
        while reached[target].is_none() {
            let leaving = |from: usize| {
                let legs =
                    self.legs[from].iter().enumerate().filter(|&(to, _)| reached[to].is_none());
                let distance = reached[from].map(|(distance, _)| distance);
                legs.filter_map(move |(to, leg)| {
                    Some((distance?.saturating_add(leg.as_ref()?.0), from, to))
                })
            };
            let (distance, from, to) = (0..target).flat_map(leaving).min()?;
            reached[to] = Some((distance, from));
        }
        let (mut keys, mut to) = (Vec::new(), target);
        while to != 0 {
            let (_, from) = reached[to]?;
            let [out, back] =
                self.legs[from][to]?.1.map(|(own, at)| self.spreads[own].tree.path(at).ok());
            let leg = Path { forward: out?, backward: back? };
            let mut leg = leg.keys(Layout::new(words, 0), self.job.reverse.as_deref()).into_owned();
            leg.extend(keys.into_iter().skip(words));
            (keys, to) = (leg, from);
        }
        Some(keys)
    }
}

impl MultipleBranching for Subgoals<'_> {
    type Part = usize;

    fn wholes(&self) -> Vec<(usize, Coverage)> {
        let coverage =
            |partition| if partition < 2 { Coverage::Complete } else { Coverage::Partial };
        (0..self.spreads.len()).map(|partition| (0, coverage(partition))).collect()
    }

    fn bound(&self, partition: usize, &position: &usize) -> Cost {
        let tree = &self.spreads[partition].tree;
        let (bound, cost) =
            (tree.layout().bound_of(tree.row(position)), tree.layout().cost_of(tree.row(position)));
        if bound > NO_BOUND { bound } else { cost }
    }

    fn refine(&mut self, partition: usize, &position: &usize, _: Cost, pieces: &mut Vec<usize>) {
        self.status = self.grow(partition, position, pieces);
    }

    fn meet(&mut self, partition: usize, &position: &usize, _: Cost) -> Option<(Cost, Vec<usize>)> {
        let (own, mut has_improved) = (&self.spreads[partition], false);
        let (layout, row) = (own.tree.layout(), own.tree.row(position));
        for (number, other) in self.spreads.iter().enumerate() {
            let twin = other.tree.with_key(row).next();
            let Some(twin) = twin.filter(|_| other.side != own.side && other.place != own.place)
            else {
                continue;
            };
            let length = layout.cost_of(row) + layout.cost_of(other.tree.row(twin));
            let mut ends = [(partition, position), (number, twin)];
            ends.swap(0, own.side);
            let leg = &mut self.legs[self.spreads[ends[0].0].place][self.spreads[ends[1].0].place];
            if leg.is_none_or(|(known, _)| length < known) {
                (*leg, has_improved) = (Some((length, ends)), true);
            }
        }
        let keys = has_improved.then(|| self.chain())??;
        self.job
            .solution(Path::of(Side::Forward, keys))
            .map_err(|halt| self.status = Err(halt))
            .ok()
    }
}
