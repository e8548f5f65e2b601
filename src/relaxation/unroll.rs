//! From a graph of cells, which may have cycles, to a network that has none.
//!
//! A solution uses each element once. So it takes no more arcs within a strong component than those
//! arcs use elements, and the component is copied once for each such arc.

use super::cells::{Cells, NO_STEP, SINK, Stocks};
use super::constants::{ELEMENTS_PER_UNROLLING, MOST_UNROLLING};
use super::network::{Arc, Cuts, Kind, Network, Outline, Shortfall};
use super::rows::Rows;
use super::usage::{Shape, Usage, members};
use crate::model::COST_LIMIT;

const ROOT: usize = 1;

/// Cell 0 is the sink, and cell 1 the root.
pub(super) struct CellGraph {
    pub cells: Vec<u64>,
    pub kinds: Vec<Kind>,
    pub usages: Vec<u64>,
    pub arcs: Vec<Arc>,
    /// Where the arcs of each cell end.
    pub ends: Vec<u32>,
}

pub(super) fn unroll(
    mut graph: CellGraph,
    cells: &dyn Cells,
    stocks: Stocks,
    bytes: usize,
) -> Result<Network, Shortfall> {
    let shape = cells.shape();
    let (order, component_of) = graph.strong_components();
    let components =
        || order.chunk_by(|&a, &b| component_of[a as usize] == component_of[b as usize]);
    let mut inner_steps = Vec::new();
    let (mut nodes, mut arcs) = (0, 0);
    for component in components() {
        let steps = graph.most_inner_steps(component, &component_of, shape);
        let steps = steps.or(cells.most_steps()).ok_or(Shortfall::Cycles)?;
        let own_arcs: usize =
            component.iter().map(|&cell| graph.arcs_of(cell as usize).len()).sum();
        nodes = component.len().saturating_mul(steps + 1).saturating_add(nodes);
        arcs = own_arcs.saturating_mul(steps + 1).saturating_add(arcs);
        inner_steps.push(steps);
    }
    let most_copies =
        MOST_UNROLLING.max(members(&stocks.elements).count() / ELEMENTS_PER_UNROLLING);
    if arcs > most_copies * graph.arcs.len() {
        return Err(Shortfall::Cycles);
    }
    if arcs * size_of::<Arc>() + nodes * Network::node_bytes(shape) > bytes
        || arcs > u32::MAX as usize / 2
    {
        return Err(Shortfall::Memory);
    }

    let start =
        Kind { cost: 0, step: NO_STEP, usage: (graph.usages.len() / shape.row_words()) as u32 };
    graph.usages.resize(graph.usages.len() + shape.row_words(), 0);
    graph.kinds.push(start);
    let no_elements = vec![0; shape.words];
    let outline = Outline {
        shape,
        stocks,
        ceiling: COST_LIMIT,
        depth: 0,
        sites: 0,
        tracked: no_elements.clone(),
        has_exchange_rule: false,
        cuts: Cuts::default(),
    };
    let mut network = Network::new(outline, Vec::new(), Vec::new());
    let mut sites = Rows::new(1);
    // The latest copy of each cell. Arcs from outside its component lead to the last, which has the most
    // inner steps left.
    let mut copy_of = vec![0; graph.cells.len()];
    for (component, steps) in components().zip(inner_steps).filter(|(own, _)| own[0] != 0) {
        for steps_left in 0..=steps {
            let first_copy = network.nodes.len() as u32;
            for cell in component.iter().map(|&cell| cell as usize) {
                let is_open = |arc: &&Arc| {
                    component_of[arc.head as usize] != component_of[cell]
                        || steps_left > 0 && !graph.is_idle(cell, arc, shape)
                };
                let open = graph.arcs_of(cell).iter().filter(is_open);
                network
                    .arcs
                    .extend(open.map(|arc| Arc { head: copy_of[arc.head as usize], ..*arc }));
                let site = sites.number(&[cells.site(graph.cells[cell])]);
                network.push_node(graph.cells[cell], site, &no_elements);
            }
            (first_copy..).zip(component).for_each(|(copy, &cell)| copy_of[cell as usize] = copy);
        }
    }
    network.arcs.push(Arc { head: copy_of[ROOT], kind: graph.kinds.len() as u32 - 1 });
    network.push_node(SINK, 0, &no_elements);
    (network.kinds, network.usages) = (graph.kinds, graph.usages);
    drop(graph.arcs);
    network.retain(|_, _, _| true);
    network.outline.sites = sites.len();
    let each_arc = vec![-1; network.kinds.len()];
    let depth = -network.distances_to_sink(network.nodes.len(), &each_arc)[network.source()];
    network.outline.depth = depth.max(0) as usize;
    Ok(network)
}

impl CellGraph {
    fn arcs_of(&self, cell: usize) -> &[Arc] {
        let start = cell.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.arcs[start as usize..self.ends[cell] as usize]
    }

    fn usage(&self, arc: &Arc, shape: Shape) -> Usage<'_> {
        let usage = self.kinds[arc.kind as usize].usage as usize;
        shape.usage(&self.usages[usage * shape.row_words()..][..shape.row_words()])
    }

    /// Whether an arc is a loop that shortens no walk, whatever the multipliers. It can be left out.
    fn is_idle(&self, tail: usize, arc: &Arc, shape: Shape) -> bool {
        let gains_nothing = |usage: Usage<'_>| {
            usage.uses.iter().all(|&word| word == 0) && usage.amounts.iter().all(|&used| used >= 0)
        };
        arc.head as usize == tail
            && self.kinds[arc.kind as usize].cost >= 0
            && gains_nothing(self.usage(arc, shape))
    }

    /// The most arcs that a solution takes within a component, if they all use elements.
    fn most_inner_steps(
        &self,
        component: &[u32],
        component_of: &[u32],
        shape: Shape,
    ) -> Option<usize> {
        let mut used = Vec::new();
        for cell in component.iter().map(|&cell| cell as usize) {
            let is_inner = |arc: &&Arc| component_of[arc.head as usize] == component_of[cell];
            for arc in self.arcs_of(cell).iter().filter(is_inner) {
                let uses = self.usage(arc, shape).uses;
                if uses.iter().all(|&word| word == 0) && !self.is_idle(cell, arc, shape) {
                    return None;
                }
                used.resize(shape.words, 0);
                used.iter_mut().zip(uses).for_each(|(all, own)| *all |= own);
            }
        }
        Some(used.iter().map(|word: &u64| word.count_ones() as usize).sum())
    }

    /// The cells, component by component and so that no arc leads to a later component, and the
    /// component of each. This is Tarjan's method, which needs no second copy of the arcs.
    fn strong_components(&self) -> (Vec<u32>, Vec<u32>) {
        const NONE: u32 = u32::MAX;
        let cells = self.cells.len();
        let (mut order, mut component_of) = (Vec::with_capacity(cells), vec![NONE; cells]);
        // The cells whose components are not complete, and the lowest place there that each one reaches.
        let (mut open, mut lowest) = (vec![ROOT as u32], vec![NONE; cells]);
        lowest[ROOT] = 0;
        // Each cell on the path, with its place among the open cells and the number of its next arc.
        let mut path = vec![(ROOT, 0, 0)];
        while let Some((cell, place, next)) = path.last_mut() {
            let (cell, place) = (*cell, *place);
            if let Some(arc) = self.arcs_of(cell).get(*next) {
                let head = arc.head as usize;
                if lowest[head] == NONE {
                    lowest[head] = open.len() as u32;
                    path.push((head, open.len(), 0));
                    open.push(arc.head);
                    continue;
                }
                *next += 1;
                if component_of[head] == NONE {
                    lowest[cell] = lowest[cell].min(lowest[head]);
                }
                continue;
            }
            path.pop();
            if lowest[cell] as usize == place {
                open[place..]
                    .iter()
                    .for_each(|&member| component_of[member as usize] = cell as u32);
                order.extend(open.drain(place..));
            }
        }
        (order, component_of)
    }
}
