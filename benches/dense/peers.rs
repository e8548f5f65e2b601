//! Other ways to solve the arrangement recurrence: the textbook loop, `rpid` and `pathfinding`.
//!
//! The arc out of X costs the cut of X. The bound is Lawler's: every edge that is not inside X will
//! be cut at least once more.

use rpid::prelude::*;

use crate::support::{dimacs, members, random_graph};

/// Each vertex's neighbours, as a bit mask.
#[derive(Clone)]
pub struct Graph(Vec<u64>);

impl Graph {
    pub fn random(vertices: usize) -> Self {
        Self(random_graph(vertices))
    }

    pub fn dimacs(&self) -> String {
        dimacs(&self.0)
    }

    fn all(&self) -> u64 {
        (1 << self.0.len()) - 1
    }

    fn ends_in(&self, from: u64, to: u64) -> i32 {
        members(from).map(|vertex| (self.0[vertex] & to).count_ones() as i32).sum()
    }

    fn bound(&self, set: u64) -> i32 {
        let rest = self.all() ^ set;
        self.ends_in(rest, set) + self.ends_in(rest, rest) / 2
    }

    fn arcs(&self, set: u64) -> impl Iterator<Item = (u64, i32, usize)> + use<> {
        let cut = self.ends_in(set, !set);
        members(self.all() ^ set).map(move |vertex| (set | 1 << vertex, cut, vertex))
    }

    /// One array of 16-bit labels, in one thread, compiled for the processor at hand as ours is.
    pub fn textbook(&self) -> i32 {
        fearless_simd::dispatch!(fearless_simd::Level::new(), _ => self.one_array())
    }

    #[inline(always)]
    fn one_array(&self) -> i32 {
        let mut labels = vec![0u16; 1 << self.0.len()];
        for set in 1..=self.all() {
            let (mut least, mut cut) = (u16::MAX, 0);
            for vertex in members(set) {
                least = least.min(labels[(set ^ 1 << vertex) as usize]);
                cut += (self.0[vertex] & !set).count_ones() as u16;
            }
            labels[set as usize] = least + cut;
        }
        labels[self.all() as usize].into()
    }

    pub fn solve_by(self, peer: &str) -> i32 {
        let quiet = SearchParameters { quiet: true, ..SearchParameters::default() };
        let cost = match peer {
            "rpid A*" => rpid::solvers::create_astar(self, quiet).search().cost,
            "rpid CABS" => {
                rpid::solvers::create_cabs(self, quiet, CabsParameters::default()).search().cost
            }
            _ => {
                let arcs = |&set: &u64| self.arcs(set).map(|(next, cut, _)| (next, cut));
                pathfinding::prelude::astar(
                    &0,
                    arcs,
                    |&set| self.bound(set),
                    |&set| set == self.all(),
                )
                .map(|path| path.1)
            }
        };
        cost.unwrap()
    }
}

impl Dp for Graph {
    type State = u64;
    type CostType = i32;
    type Label = usize;

    fn get_target(&self) -> u64 {
        0
    }

    fn get_successors(&self, set: &u64) -> impl IntoIterator<Item = (u64, i32, usize)> {
        self.arcs(*set)
    }

    fn get_base_cost(&self, set: &u64) -> Option<i32> {
        (*set == self.all()).then_some(0)
    }
}

impl Dominance for Graph {
    type State = u64;
    type Key = u64;

    fn get_key(&self, set: &u64) -> u64 {
        *set
    }
}

impl Bound for Graph {
    type State = u64;
    type CostType = i32;

    fn get_dual_bound(&self, set: &u64) -> Option<i32> {
        Some(self.bound(*set))
    }
}
