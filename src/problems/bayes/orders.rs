//! The model: the variables are placed in order, and each takes its best parents among those before it.
//! A key is the set of those that are left.

use std::borrow::Cow;

use super::definition::Bayes;
use super::families::{Families, network_of};
use super::patterns::{Affinities, Patterns};
use super::{MOST_VARIABLES, all, clusters, local_search};
use crate::model::{
    Arcs, COST_LIMIT, Context, Cost, Depth, Model, NO_BOUND, State, bits_of, work_for,
};

const LARGEST_GROUP: usize = 22;
/// What the relaxation may spend with no effort, in units of ten nanoseconds.
const FIRST_WORK: u64 = 200_000;
const LAST_EFFORT: u32 = 7;

pub(super) struct Orders<'a> {
    instance: &'a Bayes,
    pub families: Cow<'a, Families>,
    /// The best of them counts.
    patterns: Vec<Patterns>,
}

impl<'a> Orders<'a> {
    pub fn new(instance: &'a Bayes, families: Cow<'a, Families>) -> Self {
        Self { instance, patterns: vec![Patterns::singletons(&families)], families }
    }

    /// A bound on the cost of the variables `rest`, and one on that of all but each of them.
    #[inline(always)]
    pub fn bounds(&self, rest: u64) -> (Cost, [Cost; MOST_VARIABLES]) {
        let mut without = [NO_BOUND; MOST_VARIABLES];
        (
            self.patterns
                .iter()
                .fold(NO_BOUND, |best, own| best.max(own.bound(rest, &mut without))),
            without,
        )
    }

    fn group_size(&self, effort: u32) -> usize {
        let variables = self.families.variables();
        (variables.div_ceil(2).min(12) + 2 * effort as usize).min(variables).min(LARGEST_GROUP)
    }

    /// As [`Model::strengthen`].
    pub fn stronger(&self, effort: u32, context: &dyn Context) -> Option<Orders<'a>> {
        let (variables, upper) = (self.families.variables(), context.upper().min(COST_LIMIT));
        let memory = context.allowance().checked_sub(3 * self.families.bytes())?;
        let fits = |&size: &usize| Patterns::peak_bytes(variables, size) * 3 / 2 <= memory;
        let size = (1..=self.group_size(effort)).rev().find(fits)?;
        let mut families = clusters::affordable(&self.families, &[], upper);
        let work = if size < variables { work_for(FIRST_WORK, effort) } else { 0 };
        let clusters = clusters::prices(&families, upper, work, memory, context);
        let mut patterns = Vec::new();
        if !clusters.is_empty() {
            families = clusters::affordable(&families, &clusters, upper);
            let groups = Affinities::of_clusters(&clusters, variables).groups(size);
            patterns.push(Patterns::new(&families, &groups, &clusters, context)?);
        }
        patterns.push(Patterns::new(
            &families,
            &Affinities::of_families(&families).groups(size),
            &[],
            context,
        )?);
        Some(Orders { instance: self.instance, families: Cow::Owned(families), patterns })
    }
}

/// A small part of `rest` whose members want no parent from the other part. Some best order starts with it.
#[inline(always)]
fn closed_part(rest: u64, wanted: &[u64; MOST_VARIABLES]) -> u64 {
    let closure = |seed: usize| {
        let (mut part, mut scanned) = (1u64 << seed, 0);
        while part != scanned && part != rest {
            let next = (part ^ scanned).trailing_zeros() as usize;
            (part, scanned) = (part | wanted[next] & rest, scanned | 1 << next);
        }
        part
    };
    bits_of(rest).min_by_key(|&variable| (wanted[variable] & rest).count_ones()).map_or(0, closure)
}

impl Model for Orders<'_> {
    fn depth(&self) -> Depth {
        Depth::Exactly(self.families.variables())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let rest = all(self.families.variables());
        out.push(0, State { key: &[rest], cost: 0, resources: &[] }, Some(self.bounds(rest).0));
    }

    #[inline(always)]
    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let (rest, room) = (state.key[0], out.cutoff() - state.cost);
        let (_, without) = self.bounds(rest);
        let (mut costs, mut wanted, mut open) = ([0; MOST_VARIABLES], [0; MOST_VARIABLES], 0);
        let mut first = rest;
        for child in bits_of(rest) {
            let family;
            (family, wanted[child]) = self.families.look_up(child, rest, room - without[child]);
            costs[child] = family.map_or(0, |family| family.cost);
            open |= u64::from(family.is_some()) << child;
            if wanted[child] & rest == 0 && out.allows_dominance() {
                first = 1 << child;
                break;
            }
        }
        if out.allows_dominance() && first == rest && open != 0 {
            first = closed_part(rest, &wanted);
        }
        for child in bits_of(open & first) {
            let cost = state.cost + costs[child];
            out.push(
                child,
                State { key: &[rest ^ 1 << child], cost, resources: &[] },
                Some(cost + without[child]),
            );
        }
    }

    #[inline]
    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key[0] == 0).then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        (0..self.families.variables())
            .all(|child| self.families.of(child).first().is_none_or(|best| best.cost >= 0))
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        self.instance.cost(network_of(steps))
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        local_search::improve(&self.families, effort, context);
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        Some(Box::new(self.stronger(effort.min(self.max_effort()), context)?))
    }

    fn max_effort(&self) -> u32 {
        (0..LAST_EFFORT)
            .find(|&effort| self.group_size(effort) == self.families.variables())
            .unwrap_or(LAST_EFFORT)
    }

    fn bytes(&self) -> usize {
        let own = if matches!(self.families, Cow::Owned(_)) { self.families.bytes() } else { 0 };
        own + self.patterns.iter().map(Patterns::bytes).sum::<usize>()
    }

    fn scan_work(&self) -> u64 {
        (2 * self.families.variables() + self.families.count() / 1000) as u64
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        to[0] & !from[0] == 0
    }

    fn solution(&self, keys: &[u64]) -> Option<Vec<usize>> {
        self.families
            .along(keys.windows(2).map(|pair| (pair[0] ^ pair[1]).trailing_zeros() as usize))
    }
}
