//! A set of sorted runs, and the choice of which to merge.

use serde::{Deserialize, Serialize};

use super::merge::{Merging, Sieve};
use super::waves::Waves;
use crate::error::Step;
use crate::model::{Cost, INFINITY};
use crate::store::runs::SortedRun;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct RunSet {
    /// The runs, by how often they have been merged.
    tiers: Vec<Vec<SortedRun>>,
    merging: Option<Merging>,
}

/// What a whole set comes to.
pub(crate) struct Settled {
    pub states: SortedRun,
    pub deferred: SortedRun,
    pub least_deferred: Cost,
}

impl RunSet {
    pub fn add(&mut self, runs: impl IntoIterator<Item = SortedRun>) {
        self.file(0, runs);
    }

    fn file(&mut self, tier: usize, runs: impl IntoIterator<Item = SortedRun>) {
        self.tiers.resize_with(self.tiers.len().max(tier + 1), Vec::new);
        self.tiers[tier].extend(runs.into_iter().filter(|run| !run.is_empty()));
    }

    /// Takes over all the runs of `other`.
    pub fn absorb(&mut self, mut other: Self) {
        other.abandon_merge();
        other.tiers.into_iter().enumerate().for_each(|(tier, runs)| self.file(tier, runs));
    }

    /// Between them they hold every row, if no merge with a sieve is under way.
    pub fn runs(&self) -> impl Iterator<Item = &SortedRun> {
        let merging = self.merging.iter();
        let merging = merging.flat_map(|own| own.runs.iter().chain([&own.merged, &own.deferred]));
        self.tiers.iter().flatten().chain(merging).filter(|run| !run.is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.runs().next().is_none()
    }

    /// What the merge has written and what it has not deleted all become runs of the set. Some rows
    /// are then there twice, which only a sum would mind.
    fn abandon_merge(&mut self) {
        if let Some(Merging { runs, merged, deferred, tier, .. }) = self.merging.take() {
            let tier = tier.unwrap_or(0).saturating_sub(1);
            self.file(tier, runs.into_iter().chain([merged, deferred]));
        }
    }

    /// A merge begun with more memory may be too wide to go on with.
    fn narrow_to(&mut self, fan_in: usize) {
        if self.merging.as_ref().is_some_and(|merging| merging.runs.len() > fan_in) {
            self.abandon_merge();
        }
    }

    /// Runs a wave of a merge if a tier has `fan_in` runs, which bounds the runs that wait and the
    /// duplicates in them. Says whether it did.
    pub fn tidy(&mut self, waves: &mut Waves<'_>, fan_in: usize) -> Step<bool> {
        self.narrow_to(waves.sizing.fan_in);
        if self.merging.is_none()
            && let Some(tier) = self.tiers.iter().position(|tier| tier.len() >= fan_in)
        {
            let runs = self.tiers[tier].drain(..fan_in).collect();
            self.merging = Some(Merging::new(runs, Some(tier + 1)));
        }
        let Some(merging @ Merging { tier: Some(_), .. }) = &mut self.merging else {
            return Ok(false);
        };
        if merging.advance(waves, None)?
            && let Some(Merging { merged, tier: Some(tier), .. }) = self.merging.take()
        {
            self.file(tier, [merged]);
        }
        Ok(true)
    }

    /// Runs a wave of a merge if there are more than `most` runs, and says whether it did.
    pub fn shrink(&mut self, waves: &mut Waves<'_>, most: usize) -> Step<bool> {
        let is_last = self.merging.as_ref().is_some_and(|own| own.tier.is_none());
        let fan_in = waves.sizing.fan_in;
        // Before the count, which must include the runs of an abandoned merge.
        self.narrow_to(if is_last { most.min(fan_in) } else { fan_in });
        let count = self.tiers.iter().flatten().count();
        if self.merging.is_none() && count > most {
            // The first merge takes just enough of the shortest runs to make the others full ones.
            let mut taken = (count - most - 1) % (fan_in - 1) + 2;
            let mut runs: Vec<_> = self.tiers.drain(..).flatten().collect();
            runs.sort_by_cached_key(SortedRun::len);
            // Runs no longer than those together come along, or they would soon be merged again.
            let rows = |runs: &[SortedRun]| runs.iter().map(SortedRun::len).sum::<u64>();
            while taken < count.min(fan_in) && runs[taken].len() <= rows(&runs[..taken]) {
                taken += 1;
            }
            self.tiers.push(runs.split_off(taken));
            self.merging = Some(Merging::new(runs, Some(0)));
        }
        self.tidy(waves, usize::MAX)
    }

    /// Runs a wave towards making one run of the whole set, which is then empty. The sieve must stay
    /// the same until then.
    pub fn settle(
        &mut self,
        waves: &mut Waves<'_>,
        sieve: Option<Sieve<'_>>,
    ) -> Step<Option<Settled>> {
        let closed = sieve.map_or(0, |sieve| sieve.closed.len());
        if self.shrink(waves, waves.sizing.fan_in.saturating_sub(closed).max(2))? {
            return Ok(None);
        }
        let mut merging = self
            .merging
            .take()
            .unwrap_or_else(|| Merging::new(self.tiers.drain(..).flatten().collect(), None));
        if sieve.is_none() && merging.runs.len() <= 1 && merging.merged.is_empty() {
            merging.merged = merging.runs.pop().unwrap_or_default();
        } else if !merging.advance(waves, sieve)? {
            self.merging = Some(merging);
            return Ok(None);
        }
        let Merging { merged: states, deferred, least_deferred, .. } = merging;
        Ok(Some(Settled { states, deferred, least_deferred: least_deferred.unwrap_or(INFINITY) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Layout;
    use crate::run::{Run, Settings};
    use crate::store::runs::Reducer;

    #[test]
    fn no_merge_is_wider_than_the_memory_allows_once_that_has_shrunk() {
        let run =
            Run::transient(&Settings { force_disk: true, ..Settings::new(64 << 20) }).unwrap();
        let waves = &mut Waves::new(&run, "test", Layout::new(1, 0), Reducer::Pareto).unwrap();
        let rows = Vec::from_iter((0..2000).flat_map(|number| [number * 997 % 2000, 0]));
        let mut set = RunSet::default();
        set.add(waves.sort(2000, |sorter| sorter.add(&rows, 2)).unwrap());
        (waves.sizing.fan_in, waves.sizing.wave_tasks) = (12, 1);
        assert!(set.tidy(waves, 12).unwrap() && set.merging.is_some());

        waves.sizing.fan_in = 4;
        let settled = loop {
            match set.settle(waves, None).unwrap() {
                Some(settled) => break settled,
                None => assert!(set.merging.as_ref().is_none_or(|own| own.runs.len() <= 4)),
            }
        };
        assert_eq!(settled.states.len(), 2000);
    }
}
