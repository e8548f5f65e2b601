//! The bounds that a network gives to real states.
//!
//! A solution below the ceiling passes, in each of its states, a node of that state's cell whose memory
//! lies within the state's set, and has just the tracked elements of that set. The least bound of all
//! such nodes is therefore true. It depends on the state alone, and not on the way there.

use hashbrown::HashTable;

use super::cuts::{self, NO_ELEMENT, entries_for};
use super::detours::{self, Detours};
use super::lanes::Lane;
use super::multipliers::Magnitudes;
use super::network::Network;
use super::rows::hash;
use super::usage::has;
use crate::model::{Cost, bits_of};

/// Lanes are compared this many at a time.
const VECTOR: usize = 8;
type Vector = [f32; VECTOR];
/// The last element of a group whose nodes have different ones. It may be in any cut.
const ANY_ELEMENT: u32 = NO_ELEMENT - 1;

pub(crate) struct Table {
    /// The choice of cell that it is for.
    pub choice: usize,
    /// A state's true bound is the less of this and its own cost plus its rest.
    pub ceiling: Cost,
    /// Lengths count in units of 2 to the minus this.
    shift: u32,
    pub has_exchange_rule: bool,
    tracked: Vec<u64>,
    /// The multipliers of the elements, which all lanes share.
    worths: Vec<i64>,
    floors: Vec<i64>,
    /// Nodes with the same hash of their cell and their tracked elements form a group. Two groups whose
    /// hashes collide become one, which only weakens the bound.
    groups: HashTable<Group>,
    /// For each node, group by group and the nearest to the sink first: its distance and its memory.
    entries: Vec<u64>,
    /// For each lane, the multipliers of the amounts.
    rates: Vec<i64>,
    lanes: Lanes,
    cuts: PricedCuts,
    /// With the node of each entry.
    detours: Option<(Detours, Vec<u32>)>,
}

#[derive(Clone, Copy)]
struct Group {
    hash: u64,
    start: u32,
    end: u32,
    /// The element that all its nodes have used last, and the greatest load that any gathers before a fresh start.
    last: u32,
    room: u32,
}

/// The cuts that have a multiplier.
#[derive(Default)]
struct PricedCuts {
    multipliers: Vec<i64>,
    capacity: i64,
    /// For each element, its load in each cut, or 0 where it is outside.
    loads: Vec<i64>,
}

/// Floats pick the best lane, and integers then give its bound. Empty if there is one lane only.
#[derive(Default)]
struct Lanes {
    count: usize,
    /// For each entry, its distance in each lane.
    distances: Vec<i64>,
    /// The same, less that of the first lane.
    rough_distances: Vec<Vector>,
    /// For each vector of lanes, the multipliers of each amount, less that of the first lane.
    rough_rates: Vec<Vector>,
}

/// One thread's access to a table. Successive states have similar sets, so it keeps the worth of the last.
pub(crate) struct Reader<'a> {
    pub table: &'a Table,
    set: Vec<u64>,
    worth: i64,
    /// All ones for each element of the set, if the table has detours.
    mask: Vec<detours::Vector>,
    /// The load of the set in each cut.
    loads: Vec<i64>,
}

/// A lower bound on the cost from a state on.
#[derive(Clone, Copy)]
pub(crate) struct Rest {
    /// Rounded up to a whole cost.
    pub units: Cost,
    /// What that rounding has added, in units of 2 to the minus [`Rest::FRACTION_BITS`].
    pub rounding: i64,
}

impl Rest {
    pub const FRACTION_BITS: u32 = 20;
}

impl PricedCuts {
    fn new(network: &Network, multipliers: &[i64]) -> Self {
        let outline = &network.outline;
        let priced = || outline.cuts.sets.iter().zip(multipliers).filter(|cut| *cut.1 != 0);
        let loads_of = |(element, &load): (usize, &i64)| {
            priced().map(move |cut| load * i64::from(has(cut.0, element)))
        };
        Self {
            multipliers: priced().map(|cut| -cut.1).collect(),
            capacity: outline.cuts.capacity,
            loads: outline.stocks.loads.iter().enumerate().flat_map(loads_of).collect(),
        }
    }

    #[inline(always)]
    fn loads_of(&self, element: usize) -> &[i64] {
        &self.loads[element * self.multipliers.len()..][..self.multipliers.len()]
    }

    /// That of the entries which a state must still make, if it has these `loads` left in the cuts. In a cut that
    /// has its last element, it can gather some without an entry.
    #[inline(always)]
    fn worth(&self, loads: &[i64], Group { last, room, .. }: Group) -> i64 {
        let room = if room == u32::MAX { self.capacity } else { room.into() };
        let is_inside = |cut: usize| {
            last == ANY_ELEMENT || last != NO_ELEMENT && self.loads_of(last as usize)[cut] > 0
        };
        let entries = |cut: usize| {
            entries_for(loads[cut] - if is_inside(cut) { room } else { 0 }, self.capacity)
        };
        self.multipliers.iter().enumerate().map(|(cut, multiplier)| multiplier * entries(cut)).sum()
    }
}

impl Table {
    /// `proposals` has those of each lane. Only the first counts for the elements and the cuts. Detours may take `spare` bytes.
    pub(super) fn new(
        choice: usize,
        network: &Network,
        magnitudes: &Magnitudes,
        proposals: &[Vec<f64>],
        spare: usize,
    ) -> Self {
        let outline = &network.outline;
        let elements = outline.shape.elements();
        let amounts = elements..elements + outline.own_amounts();
        let lane = |own: &Vec<f64>| {
            [&proposals[0][..elements], &own[amounts.clone()], &proposals[0][amounts.end..]]
                .concat()
        };
        let proposals: Vec<_> = proposals.iter().map(lane).collect();
        let shift = proposals
            .iter()
            .try_fold(u32::MAX, |least, own| Some(least.min(magnitudes.shift_for(own)?)));
        let first = match shift {
            Some(shift) => magnitudes.multipliers_with(&proposals[0], shift),
            None => magnitudes.multipliers(&proposals[0]),
        };
        let Lane { multipliers: first, to_sink } = Lane::new(network, first);
        let key = |node: usize| {
            group_hash(network.nodes[node].cell, network.memory(node), &outline.tracked)
        };
        let mut order: Vec<_> =
            (1..network.source()).map(|node| (key(node), to_sink[node], node as u32)).collect();
        order.sort_unstable();
        let same_group = |one: &(u64, i64, u32), other: &(u64, i64, u32)| one.0 == other.0;
        let mut groups = HashTable::with_capacity(order.chunk_by(same_group).count());
        let (cuts, mut start) = (PricedCuts::new(network, &first.values[amounts.end..]), 0);
        let lasts_and_rooms = (!cuts.multipliers.is_empty())
            .then(|| (cuts::last_elements(network), cuts::rooms(network).0));
        for nodes in order.chunk_by(same_group) {
            let mut group = Group {
                hash: nodes[0].0,
                start,
                end: start + nodes.len() as u32,
                last: NO_ELEMENT,
                room: 0,
            };
            if let Some((lasts, rooms)) = &lasts_and_rooms {
                let known = || {
                    nodes.iter().map(|own| own.2 as usize).filter(|&node| lasts[node] != NO_ELEMENT)
                };
                let last = known()
                    .map(|node| lasts[node])
                    .reduce(|one, other| if one == other { one } else { ANY_ELEMENT });
                group.last = last.unwrap_or(NO_ELEMENT);
                group.room = known()
                    .map(|node| u32::try_from(rooms[node]).unwrap_or(u32::MAX))
                    .max()
                    .unwrap_or(0);
            }
            groups.insert_unique(group.hash, group, |group| group.hash);
            start = group.end;
        }
        let mut entries = Vec::with_capacity(order.len() * (1 + outline.shape.words));
        for &(_, distance, node) in &order {
            entries.push(distance as u64);
            entries.extend(network.memory(node as usize));
        }
        let detours = (1..=spare).contains(&Detours::bytes(network)).then(|| {
            let least = to_sink[network.source()];
            // Without a solution, detours as long as the whole walk still differ.
            let gap = (first.longest_below(outline.ceiling) - least)
                .min((least + first.worth).abs().max(1 << 12 << first.shift));
            (
                Detours::ahead(network, &first.lengths(network), &to_sink, gap),
                order.iter().map(|own| own.2).collect(),
            )
        });
        let mut table = Self {
            choice,
            ceiling: outline.ceiling,
            shift: first.shift,
            has_exchange_rule: outline.has_exchange_rule,
            tracked: outline.tracked.clone(),
            worths: first.values[..elements].to_vec(),
            floors: outline.stocks.floors[..amounts.len()]
                .iter()
                .map(|floor| floor.unwrap_or(0))
                .collect(),
            groups,
            entries,
            rates: first.values[amounts.clone()].to_vec(),
            cuts,
            lanes: Lanes::default(),
            detours,
        };
        if let Some(shift) = shift.filter(|_| proposals.len() > 1 && !amounts.is_empty()) {
            let lanes = proposals
                .iter()
                .map(|own| Lane::new(network, magnitudes.multipliers_with(own, shift)));
            table.add_lanes(lanes, &Vec::from_iter(order.iter().map(|own| own.2 as usize)));
        }
        table
    }

    /// The first lane comes again, and `nodes` has that of each entry.
    fn add_lanes(&mut self, lanes: impl ExactSizeIterator<Item = Lane>, nodes: &[usize]) {
        let (count, amounts) = (lanes.len(), self.floors.len());
        let vectors = count.div_ceil(VECTOR);
        let mut own = Lanes {
            count,
            distances: vec![0; nodes.len() * count],
            rough_distances: vec![[f32::MIN; VECTOR]; nodes.len() * vectors],
            rough_rates: vec![[0.0; VECTOR]; vectors * amounts],
        };
        self.rates.clear();
        for (index, lane) in lanes.enumerate() {
            let (vector, place) = (index / VECTOR, index % VECTOR);
            self.rates.extend(&lane.multipliers.values[self.worths.len()..][..amounts]);
            for amount in 0..amounts {
                let excess = self.rates[index * amounts + amount] - self.rates[amount];
                own.rough_rates[vector * amounts + amount][place] = excess as f32;
            }
            for (entry, &node) in nodes.iter().enumerate() {
                own.distances[entry * count + index] = lane.to_sink[node];
                let excess = lane.to_sink[node] - own.distances[entry * count];
                own.rough_distances[entry * vectors + vector][place] = excess as f32;
            }
        }
        self.lanes = own;
    }

    pub fn bytes(&self) -> usize {
        let Lanes { distances, rough_distances, rough_rates, .. } = &self.lanes;
        let detours = self
            .detours
            .as_ref()
            .map(|(own, nodes)| (nodes.len() + 2) * (4 + size_of_val(own.of(0))));
        self.groups.allocation_size()
            + detours.unwrap_or(0)
            + 8 * (self.entries.len()
                + self.worths.len()
                + self.rates.len()
                + self.cuts.loads.len()
                + distances.len())
            + size_of::<Vector>() * (rough_distances.len() + rough_rates.len())
    }

    /// That of one look-up, in nanoseconds.
    pub fn work(&self) -> u64 {
        let entries_per_group =
            self.entries.len() / (1 + self.tracked.len()) / self.groups.len().max(1);
        (20 + entries_per_group.min(64)
            + self.lanes.rough_rates.len() / 2
            + 3 * self.cuts.multipliers.len()) as u64
    }

    /// Whether any stock has a multiplier other than 0.
    pub fn has_multipliers(&self) -> bool {
        self.worths.iter().chain(&self.rates).any(|&value| value != 0)
    }

    pub fn reader(&self) -> Reader<'_> {
        let words = self.tracked.len();
        let mask = vec![
            [0; detours::VECTOR];
            self.detours.as_ref().map_or(0, |_| 64 * words / detours::VECTOR)
        ];
        Reader {
            table: self,
            set: vec![0; words],
            worth: 0,
            mask,
            loads: vec![0; self.cuts.multipliers.len()],
        }
    }

    /// Arithmetic wraps, since only a state that is on no solution can have amounts that large.
    #[inline(always)]
    fn worth_of_amounts(&self, lane: usize, levels: &[i64]) -> i64 {
        let rates = &self.rates[lane * levels.len()..];
        let worths = levels.iter().zip(&self.floors).zip(rates);
        worths.fold(0, |sum, ((level, floor), rate)| {
            sum.wrapping_add(level.wrapping_sub(*floor).wrapping_mul(*rate))
        })
    }

    /// The worth of the amounts plus the distance of an entry, in the lane that seems best.
    #[inline(always)]
    fn in_best_lane(&self, entry: usize, levels: &[i64]) -> i64 {
        let Lanes { count, distances, rough_distances, rough_rates } = &self.lanes;
        let vectors = count.div_ceil(VECTOR);
        let supplies: smallvec::SmallVec<[f32; 32]> = levels
            .iter()
            .zip(&self.floors)
            .map(|(level, floor)| level.wrapping_sub(*floor) as f32)
            .collect();
        let (mut best, mut best_vectors) = ([f32::MIN; VECTOR], [0u32; VECTOR]);
        let rows = rough_distances[entry * vectors..][..vectors]
            .iter()
            .zip(rough_rates.chunks_exact(levels.len()));
        for (vector, (&distances, rates)) in (0..).zip(rows) {
            let mut sums = distances;
            for (rates, supply) in rates.iter().zip(&supplies) {
                sums = std::array::from_fn(|place| sums[place] + rates[place] * supply);
            }
            best_vectors =
                std::array::from_fn(
                    |at| if sums[at] > best[at] { vector } else { best_vectors[at] },
                );
            best = std::array::from_fn(|at| if sums[at] > best[at] { sums[at] } else { best[at] });
        }
        let place =
            (1..VECTOR).fold(0, |top, place| if best[place] > best[top] { place } else { top });
        let lane = (best_vectors[place] as usize * VECTOR + place).min(count - 1);
        self.worth_of_amounts(lane, levels).wrapping_add(distances[entry * count + lane])
    }
}

impl Reader<'_> {
    /// `None` if the state is on no solution below the ceiling. It need be no sharper than `enough`.
    #[inline(always)]
    pub fn rest(&mut self, cell: u64, set: &[u64], levels: &[i64], enough: Cost) -> Option<Rest> {
        let shift = self.table.shift;
        let length = self.length(
            cell,
            set,
            levels,
            enough.saturating_sub(1).saturating_mul(1 << shift).saturating_add(1),
        )?;
        let (negated, fraction) = (length.saturating_neg(), (1 << shift) - 1);
        Some(Rest {
            units: -(negated >> shift),
            rounding: (negated & fraction) << Rest::FRACTION_BITS >> shift,
        })
    }

    #[inline(always)]
    fn length(&mut self, cell: u64, set: &[u64], levels: &[i64], enough: i64) -> Option<i64> {
        let table = self.table;
        let hash = group_hash(cell, set, &table.tracked);
        let group = *table.groups.find(hash, |group| group.hash == hash)?;
        for (word, (last, &own)) in self.set.iter_mut().zip(set).enumerate() {
            let worths = &table.worths[64 * word..][..64];
            self.worth += bits_of(own & !*last).map(|bit| worths[bit]).sum::<i64>();
            self.worth -= bits_of(*last & !own).map(|bit| worths[bit]).sum::<i64>();
            if table.detours.is_some() {
                bits_of(own ^ *last)
                    .for_each(|bit| self.mask.as_flattened_mut()[64 * word + bit] ^= u16::MAX);
            }
            for bit in bits_of(own ^ *last).filter(|_| !table.cuts.multipliers.is_empty()) {
                let sign = if own >> bit & 1 == 1 { 1 } else { -1 };
                self.loads
                    .iter_mut()
                    .zip(table.cuts.loads_of(64 * word + bit))
                    .for_each(|(load, more)| *load += sign * more);
            }
            *last = own;
        }
        let shared_worth = self.worth + table.cuts.worth(&self.loads, group);
        let worth = shared_worth.wrapping_add(table.worth_of_amounts(0, levels));
        let (width, mut least) = (1 + set.len(), i64::MAX);
        let entries = table.entries[group.start as usize * width..group.end as usize * width]
            .chunks_exact(width);
        for (entry, row) in (group.start as usize..).zip(entries) {
            let rest = worth.wrapping_add(row[0] as i64);
            if rest >= least.min(enough) {
                return Some(rest.min(least));
            } else if row[1..].iter().zip(set).any(|(memory, set)| memory & !set != 0) {
                continue;
            }
            let mut own = rest;
            if let Some((detours, nodes)) = &table.detours {
                let pairs = detours.of(nodes[entry] as usize).iter().zip(&self.mask);
                let greatest = pairs.fold([0; detours::VECTOR], |all, (own, mask)| {
                    std::array::from_fn(|at| all[at].max(own[at] & mask[at]))
                });
                own = own.wrapping_add(
                    i64::from(greatest.into_iter().fold(0, u16::max)) << detours.shift,
                );
            }
            if table.lanes.count > 0 {
                own = own.max(shared_worth.wrapping_add(table.in_best_lane(entry, levels)));
            }
            least = least.min(own);
            if own == rest {
                break;
            }
        }
        (least < i64::MAX).then_some(least)
    }
}

#[inline(always)]
fn group_hash(cell: u64, set: &[u64], tracked: &[u64]) -> u64 {
    hash([cell].into_iter().chain(set.iter().zip(tracked).map(|(set, tracked)| set & tracked)))
}
