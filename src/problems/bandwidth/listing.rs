//! The near-optimal orders of a symmetric band reduction.

use super::Band;
use crate::error::{Error, Step};
use crate::model::Cost;
use crate::problems::bandwidth::{Extension, Graph, extensions};
use crate::run::Run;
use crate::search::enumerate::{Branch, Enumerable, Paths, Point, Window};
use crate::store::Lease;

pub(super) struct Orders<'a>(pub &'a Band);

impl Enumerable for Orders<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        let band = self.0;
        let _lease = run.budget().reserve(band.graph_bytes(), "the matrix's graph")?;
        let graph = Graph::whole(&band.matrix, band.permutations);
        Ok(Box::new(Prefixes {
            run,
            graph,
            size: band.matrix.size,
            optimum: window.optimum,
            _lease,
        }))
    }
}

/// A node is the length of a prefix, and its label is the longest edge inside it.
struct Prefixes<'a> {
    run: &'a Run,
    graph: Graph,
    size: usize,
    optimum: Cost,
    _lease: Lease,
}

impl Paths for Prefixes<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        (vec![0], 0)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        node[0] == self.size as u64
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let prefix = from.path.ok_or_else(|| Error::Failed("orders have no level".into()))?;
        let width = ceiling.clamp(0, self.size as Cost) as u32;
        let should_stop = || self.run.check().is_err();
        for Extension { vertex, longest } in extensions(&self.graph, prefix, width, &should_stop) {
            let label = from.label.max(longest.into());
            out.push(Branch { step: vertex, label, least: label.max(self.optimum) });
        }
        self.run.check()
    }

    fn follow(&self, node: &mut [u64], _step: usize) {
        node[0] += 1;
    }

    fn level(&self, _node: &[u64]) -> Option<usize> {
        None
    }

    fn serves_any_ceiling(&self) -> bool {
        true
    }
}
