//! For each node and each required element, how much longer the shortest walk becomes if it must use that
//! element.
//!
//! A multiplier charges the same for an element wherever a state stands. A detour also sees that a job is
//! overdue, or a customer far from every good way on. It raises the bounds of states, and deletes arcs.

use super::network::Network;
use super::usage::members;
use crate::model::{Context, with_bit_instructions};

/// Elements are worked on this many at a time.
pub(super) const VECTOR: usize = 16;
pub(super) type Vector = [u16; VECTOR];

pub(super) struct Detours {
    /// They count in units of 2 to the power of this, rounded down. The greatest stands for any beyond it.
    pub shift: u32,
    pub vectors: usize,
    /// For each node.
    values: Vec<Vector>,
}

impl Detours {
    fn new(network: &Network, gap: i64) -> Self {
        let required = network.outline.stocks.required();
        let vectors = Self::vectors(network);
        let mut values = vec![[u16::MAX; VECTOR]; network.nodes.len() * vectors];
        let mut unused = vec![[0; VECTOR]; vectors];
        members(&required).for_each(|element| unused.as_flattened_mut()[element] = u16::MAX);
        values.chunks_exact_mut(vectors.max(1)).for_each(|row| row.copy_from_slice(&unused));
        Self { shift: (gap.max(1).ilog2() + 1).saturating_sub(15), vectors, values }
    }

    fn vectors(network: &Network) -> usize {
        members(&network.outline.stocks.required()).last().map_or(0, |last| last / VECTOR + 1)
    }

    /// What those in one direction take. It is 0 if no element is required.
    pub fn bytes(network: &Network) -> usize {
        network.nodes.len() * Self::vectors(network) * size_of::<Vector>()
    }

    /// That of finding them, in nanoseconds.
    pub fn work(network: &Network) -> u64 {
        (network.arcs.len() * (6 + Self::vectors(network))) as u64
    }

    #[inline(always)]
    pub fn of(&self, node: usize) -> &[Vector] {
        &self.values[node * self.vectors..][..self.vectors]
    }

    #[inline(always)]
    fn units(&self, length: i64) -> u16 {
        (length >> self.shift).clamp(0, u16::MAX.into()) as u16
    }

    /// On the way to the sink. Detours beyond twice the `gap` are all alike.
    pub fn ahead(network: &Network, lengths: &[i64], to_sink: &[i64], gap: i64) -> Self {
        let mut own = Self::new(network, gap);
        with_bit_instructions(
            #[inline(always)]
            || {
                for tail in 1..network.nodes.len() {
                    for arc in network.arcs_of(tail) {
                        let head = arc.head as usize;
                        let excess =
                            own.units(lengths[arc.kind as usize] + to_sink[head] - to_sink[tail]);
                        let (heads, tails) = own.values.split_at_mut(tail * own.vectors);
                        let known = &heads[head * own.vectors..][..own.vectors];
                        relax(
                            &mut tails[..own.vectors],
                            known,
                            excess,
                            network.usage(arc.kind).uses,
                        );
                    }
                }
            },
        );
        own
    }

    /// On the way from the source.
    fn behind(network: &Network, lengths: &[i64], from_source: &[i64], gap: i64) -> Self {
        let mut own = Self::new(network, gap);
        with_bit_instructions(
            #[inline(always)]
            || {
                for tail in (1..network.nodes.len()).rev() {
                    for arc in network.arcs_of(tail) {
                        let head = arc.head as usize;
                        let excess = own.units(
                            from_source[tail] + lengths[arc.kind as usize] - from_source[head],
                        );
                        let (heads, tails) = own.values.split_at_mut(tail * own.vectors);
                        let target = &mut heads[head * own.vectors..][..own.vectors];
                        relax(target, &tails[..own.vectors], excess, network.usage(arc.kind).uses);
                    }
                }
            },
        );
        own
    }

    /// Deletes each arc whose walks of at most this length all miss one required element. After a stop it may
    /// delete none.
    pub fn retain_short_walks(
        network: &mut Network,
        lengths: &[i64],
        longest: i64,
        context: &dyn Context,
    ) {
        let (to_sink, from_source) = network.distances(lengths, context);
        let gap = longest - to_sink[network.source()];
        let (ahead, behind) = network.two_passes(
            context,
            || Self::ahead(network, lengths, &to_sink, gap),
            || Self::behind(network, lengths, &from_source, gap),
        );
        if context.should_stop() {
            return;
        }
        let mut least = vec![[0; VECTOR]; ahead.vectors];
        with_bit_instructions(
            #[inline(always)]
            || {
                network.retain(
                    #[inline(always)]
                    |network, tail, arc| {
                        let slack = longest
                            - from_source[tail]
                            - lengths[arc.kind as usize]
                            - to_sink[arc.head as usize];
                        if slack < 0 {
                            return false;
                        }
                        least.copy_from_slice(behind.of(tail));
                        relax(
                            &mut least,
                            ahead.of(arc.head as usize),
                            0,
                            network.usage(arc.kind).uses,
                        );
                        let greatest = least.iter().fold([0; VECTOR], |all, own| {
                            std::array::from_fn(|at| all[at].max(own[at]))
                        });
                        i64::from(greatest.into_iter().fold(0, u16::max)) << ahead.shift <= slack
                    },
                );
            },
        );
    }
}

/// Lowers the detours of a node to those by an arc with this `excess`, beyond which they are `known`.
#[inline(always)]
fn relax(detours: &mut [Vector], known: &[Vector], excess: u16, uses: &[u64]) {
    const BITS: Vector =
        [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
    for ((own, known), &used) in
        detours.iter_mut().zip(known).zip(bytemuck::cast_slice::<u64, u16>(uses))
    {
        *own = std::array::from_fn(|at| {
            own[at].min(excess.saturating_add(if used & BITS[at] == 0 { known[at] } else { 0 }))
        });
    }
}
