//! The model: Held and Karp's recurrence, from either end.
//!
//! A key is the last node, in the low bits, and the nodes that are left. With windows, the time is a
//! resource of `travel`, and the cost of `makespan`. Backward, the end of the tour is a function of the
//! time t at which the state is reached: `max(t + duration, cost)`, for t up to the negated time.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::completions::{Completions, Onward};
use super::graph::Graph;
use super::local_search;
use super::places::NEVER;
use super::prices::{Prices, Quote};
use super::route::Route;
use super::strong::Strong;
use super::way::Way;
use crate::model::{
    Arcs, Context, Cost, Depth, Expander, Model, Reverse, State, SubsetBuf, with_bit_instructions,
};
use crate::numeric::{intersection, intersects};

/// So many of the nodes whose windows close first are checked to be within reach.
const URGENT_NODES: usize = 14;
/// The weight of a rest that cannot be walked. It is above that of any tour.
const HOPELESS: Cost = 1 << 54;

pub(super) struct Walk<'a> {
    route: &'a Route,
    graph: Cow<'a, Graph>,
    is_backward: bool,
    prices: Prices,
    completions: Option<Completions>,
    /// The inner nodes by the end of their windows, each with the least time of an arc into it.
    by_urgency: Vec<(usize, Cost)>,
    /// The bits of the last node.
    shift: u32,
}

/// A state's cost and resources, whichever of them it has.
#[derive(Clone, Copy)]
struct Label {
    cost: Cost,
    time: Cost,
    duration: Cost,
}

/// What depends only on the nodes that are left. States that share those are neighbours in a layer.
struct Outlook {
    rest: SubsetBuf,
    /// Those that wait for no other.
    ready: SubsetBuf,
    urgent: SmallVec<[(usize, Cost); URGENT_NODES]>,
    /// Each stage of it is worked out once an arc needs it.
    onward: Option<Onward>,
    quote: Option<Quote>,
    is_sharp: bool,
}

impl<'a> Walk<'a> {
    pub fn new(route: &'a Route, graph: &'a Graph) -> Self {
        let way = Way { route, graph, is_backward: false };
        Self::of(route, Cow::Borrowed(graph), false, Prices::by_reduction(way))
    }

    fn of(route: &'a Route, graph: Cow<'a, Graph>, is_backward: bool, prices: Prices) -> Self {
        let way = Way { route, graph: &graph, is_backward };
        let entry =
            |node| way.reversed().heads(node).iter().map(|tail| way.duration(tail, node)).min();
        let inner = (1..route.nodes() - 1).filter(|_| route.has_windows());
        let mut by_urgency: Vec<_> = inner.map(|node| (node, entry(node).unwrap_or(0))).collect();
        by_urgency.sort_by_key(|&(node, _)| way.window(node)[1]);
        let shift = (route.nodes() - 1).ilog2() + 1;
        Self { route, graph, is_backward, prices, completions: None, by_urgency, shift }
    }

    #[inline(always)]
    fn way(&self) -> Way<'_> {
        Way { route: self.route, graph: &self.graph, is_backward: self.is_backward }
    }

    fn key(&self, last: usize, rest: impl Iterator<Item = usize>) -> Vec<u64> {
        let mut key = SubsetBuf::of(64 * self.key_words(), rest.map(|node| self.bit_of(node)));
        key.words_mut()[0] |= last as u64;
        key.view().words().to_vec()
    }

    #[inline(always)]
    fn bit_of(&self, inner_node: usize) -> usize {
        inner_node + self.shift as usize - 1
    }

    #[inline(always)]
    fn unpack(&self, key: &[u64]) -> (usize, SubsetBuf) {
        let (mut rest, shift) = (SubsetBuf::empty(self.route.nodes()), self.shift - 1);
        let word = |index: usize| key.get(index).copied().unwrap_or(0);
        for (index, own) in rest.words_mut().iter_mut().enumerate() {
            *own = word(index) >> shift | word(index + 1) << 1 << (63 - shift);
        }
        rest.remove(0);
        ((key[0] & ((1 << self.shift) - 1)) as usize, rest)
    }

    #[inline(always)]
    fn label(&self, state: State<'_>) -> Label {
        match *state.resources {
            [_, _] if !self.is_backward => {
                Label { cost: state.cost, time: state.cost, duration: 0 }
            }
            [time, duration] => Label { cost: state.cost, time, duration },
            [time] => Label { cost: state.cost, time, duration: 0 },
            _ => Label { cost: state.cost, time: 0, duration: 0 },
        }
    }

    /// The label after an arc.
    #[inline(always)]
    fn extend(&self, label: Label, from: usize, to: usize) -> Label {
        let way = self.way();
        if !self.route.has_windows() {
            return Label { cost: label.cost + way.weight(from, to), ..label };
        }
        let (step, [opens, closes]) = (way.duration(from, to), way.given_window(to));
        let time = opens.max(label.time + step);
        match (self.route.is_timed(), self.is_backward) {
            (false, _) => Label { cost: label.cost + way.weight(from, to), time, ..label },
            (true, false) => Label { cost: time, time, ..label },
            (true, true) => {
                let cost = label.cost.max(label.duration + step - closes);
                // Where even the latest start has to wait, the duration says nothing.
                Label { cost, time, duration: (label.duration + step).max(cost + time) }
            }
        }
    }

    /// The latest time at a node from which the urgent others can be reached in time.
    #[inline(always)]
    fn latest(&self, node: usize, urgent: &[(usize, Cost)]) -> Cost {
        let (way, mut entries) = (self.way(), 0);
        urgent.iter().filter(|other| other.0 != node).fold(
            way.window(node)[1],
            |latest, &(other, entry)| {
                entries += entry;
                latest.min(way.window(other)[1] - entries.max(way.quickest(node, other)))
            },
        )
    }

    /// The bound of a state whose other arcs weigh at least `rest`.
    #[inline(always)]
    fn bound(&self, label: Label, rest: Cost, latest: Cost) -> Cost {
        let [start, end] = [0, self.route.nodes() - 1].map(|node| self.graph.windows[node][0]);
        match (self.route.is_timed(), self.is_backward) {
            (true, true) => ((start + rest).max(-latest) + label.duration).max(label.cost).max(end),
            (true, false) => (label.cost + rest).max(end),
            (false, _) => label.cost + rest,
        }
    }

    #[inline(always)]
    fn push(&self, node: usize, key: &[u64], label: Label, bound: Cost, out: &mut Arcs<'_>) {
        let is_spent = self.route.is_timed() && !self.is_backward;
        let resources = if is_spent { [0; 2] } else { [label.time, label.duration] };
        let state = State { key, cost: label.cost, resources: &resources[..self.resources()] };
        let tie_break = if self.route.has_windows() { label.time } else { -label.cost };
        out.push_with_tie_break(node, state, Some(bound), tie_break);
    }
}

impl Model for Walk<'_> {
    #[inline]
    fn key_words(&self) -> usize {
        (self.route.nodes() - 2 + self.shift as usize).div_ceil(64)
    }

    #[inline]
    fn resources(&self) -> usize {
        usize::from(self.route.has_windows()) + usize::from(self.route.is_timed())
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(self.route.nodes() - 1)
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let (way, inner) = (self.way(), 1..self.route.nodes() - 1);
        let (source, [time, closes]) = (way.source(), way.given_window(way.source()));
        let cost = if self.route.is_timed() && self.is_backward {
            -closes
        } else {
            self.route.initial_cost()
        };
        let rest = SubsetBuf::of(way.nodes(), inner.clone().chain([source]));
        let weight = self.prices.bound(
            &self.prices.quote(
                rest.view(),
                SubsetBuf::of(way.nodes(), [source]).view(),
                way.sink(),
            ),
            source,
        );
        let walked = self.completions.as_ref().and_then(|table| {
            let onward = table.onward(
                SubsetBuf::of(way.nodes(), inner.clone()).view(),
                way.sink(),
                HOPELESS,
            );
            way.heads(source)
                .iter()
                .map(|head| onward[head].saturating_add(way.weight(source, head)))
                .min()
        });
        let (weight, label) =
            (weight.max(walked.unwrap_or(weight)), Label { cost, time, duration: 0 });
        if !self.graph.is_void {
            self.push(
                source,
                &self.key(source, inner),
                label,
                self.bound(label, weight, NEVER),
                out,
            );
        }
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.expand_with(&mut None, state, out);
    }

    fn expander(&self) -> Expander<'_> {
        let mut known = None;
        Box::new(move |state, out| {
            with_bit_instructions(
                #[inline(always)]
                || self.expand_with(&mut known, state, out),
            );
        })
    }

    #[inline]
    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key[0] & ((1 << self.shift) - 1) == self.way().sink() as u64).then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        self.route.has_no_negative_arc
    }

    fn evaluate(&self, path: &[usize]) -> Result<Cost, String> {
        let Route { places, ends, objective, .. } = self.route;
        let mut order = self.route.order(path);
        if self.is_backward {
            order.reverse();
        }
        places.evaluate(&order, *ends, *objective)
    }

    fn reverse(&self) -> Option<Box<dyn Reverse + '_>> {
        let prices = Prices::by_reduction(self.way().reversed());
        Some(Box::new(Walk::of(self.route, Cow::Borrowed(&self.graph), !self.is_backward, prices)))
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        if !self.graph.is_void {
            local_search::improve(self.route, &self.graph, effort, context);
        }
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        let Strong { graph, prices, completions } =
            Strong::new(self.way(), effort.min(self.max_effort()), context)?;
        let walk = Walk::of(self.route, Cow::Owned(graph), self.is_backward, prices);
        Some(Box::new(Walk { completions, ..walk }))
    }

    fn max_effort(&self) -> u32 {
        self.route.nodes().ilog2().saturating_sub(1).min(7)
    }

    fn bytes(&self) -> usize {
        let is_owned = matches!(self.graph, Cow::Owned(_));
        self.completions.as_ref().map_or(0, |table| table.projection.bytes)
            + self.prices.bytes()
            + usize::from(is_owned) * Graph::bytes(self.route.nodes())
    }

    fn scan_work(&self) -> u64 {
        let nodes = self.route.nodes();
        self.prices.scan_work(nodes)
            + u64::from(self.completions.is_some()) * (16 + nodes as u64 / 4)
    }

    fn expander_bytes(&self) -> usize {
        96 * self.route.nodes()
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        let last = (1 << self.shift) - 1;
        (to[0] & !from[0] & !last) == 0
            && from.iter().zip(to).skip(1).all(|(from, to)| to & !from == 0)
    }
}

impl Walk<'_> {
    /// `known` is what the state before has left.
    #[inline(always)]
    fn expand_with(&self, known: &mut Option<Outlook>, state: State<'_>, out: &mut Arcs<'_>) {
        let (way, (last, rest), label) = (self.way(), self.unpack(state.key), self.label(state));
        if rest.view().is_empty() {
            return self.finish(last, label, out);
        }
        known.take_if(|known| known.rest != rest);
        let Outlook { rest, ready, urgent, onward, quote, is_sharp } = known.get_or_insert_with(
            #[inline(always)]
            || self.outlook(rest),
        );
        let (rest, mut key) = (rest.view(), SmallVec::<[u64; 8]>::from_slice(state.key));
        key[0] ^= last as u64;
        for node in intersection(way.heads(last), ready.view()) {
            if !out.wants(node) {
                continue;
            }
            let next = self.extend(label, last, node);
            let latest = if self.route.has_windows() { self.latest(node, urgent) } else { NEVER };
            if next.time > latest {
                continue;
            }
            let walked = self.completions.as_ref().map_or(Cost::MIN, |table| {
                onward.get_or_insert_with(
                    #[inline(always)]
                    || table.onward(rest, way.sink(), HOPELESS),
                )[node]
            });
            if walked == HOPELESS
                || walked > Cost::MIN && self.bound(next, walked, latest) >= out.cutoff()
            {
                continue;
            }
            let quote = quote.get_or_insert_with(
                #[inline(always)]
                || self.prices.quote(rest, ready.view(), way.sink()),
            );
            let bound = |quote: &Quote| {
                self.bound(next, self.prices.bound(quote, node).max(walked), latest)
            };
            if !*is_sharp && bound(quote) < out.cutoff() {
                self.prices.sharpen(quote, rest, way.sink());
                *is_sharp = true;
            }
            let (bit, bound) = (self.bit_of(node), bound(quote));
            if bound < out.cutoff() {
                let toggle = |key: &mut [u64]| {
                    key[0] ^= node as u64;
                    key[bit / 64] ^= 1 << (bit % 64);
                };
                toggle(&mut key);
                self.push(node, &key, next, bound, out);
                toggle(&mut key);
            }
        }
    }

    #[inline(always)]
    fn outlook(&self, rest: SubsetBuf) -> Outlook {
        let (left, mut ready) = (rest.view(), rest.clone());
        left.iter()
            .filter(|&it| intersects(self.way().predecessors(it), left))
            .for_each(|it| ready.remove(it));
        let urgent = self.by_urgency.iter().copied().filter(|node| left.contains(node.0));
        let urgent = urgent.take(URGENT_NODES).collect();
        Outlook { rest, ready, urgent, onward: None, quote: None, is_sharp: false }
    }

    /// The arc into the sink, unless the walk is there.
    fn finish(&self, last: usize, label: Label, out: &mut Arcs<'_>) {
        let (way, sink) = (self.way(), self.way().sink());
        if way.heads(last).contains(sink) {
            let next = self.extend(label, last, sink);
            if !self.route.has_windows() || next.time <= way.window(sink)[1] {
                self.push(sink, &self.key(sink, std::iter::empty()), next, next.cost, out);
            }
        }
    }
}

impl Reverse for Walk<'_> {
    fn join(&self, forward: State<'_>, backward: State<'_>) -> Option<Cost> {
        let Label { cost, time, duration } = self.label(backward);
        let arrival = if self.route.is_timed() {
            forward.cost
        } else {
            forward.resources.first().copied().unwrap_or(0)
        };
        (arrival + time <= 0).then(|| match self.route.is_timed() {
            true => cost.max(arrival + duration),
            false => forward.cost + cost - self.route.initial_cost(),
        })
    }

    fn counterpart(&self, key: &mut [u64]) {
        let (last, rest) = self.unpack(key);
        let others = rest
            .view()
            .missing()
            .filter(|&node| node != last && (1..self.route.nodes() - 1).contains(&node));
        key.copy_from_slice(&self.key(last, others));
    }
}
