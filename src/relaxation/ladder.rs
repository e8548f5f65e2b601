//! Which choice of cell is built next. The first should soon show what the method can do; finer ones follow as
//! the work allows, for as long as they gain.

use serde::{Deserialize, Serialize};

use super::cells::Choice;
use super::constants::{
    ARC_BYTES, FIRST_DENSITY, LEAST_RUNG, MOST_REJECTIONS, NEW_ARC_WORK, OPTIMISM,
};
use super::network::Shortfall;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ladder {
    /// What has become of each choice.
    trials: Vec<Trial>,
    /// How many were built and gained too little.
    rejections: u32,
    /// The arcs of the last network that was built, as a share of the most that its choice could have had.
    density: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Trial {
    Untried,
    /// With the memory under which it was tried.
    Failed(Shortfall, usize),
    Built,
}

impl Ladder {
    pub fn new(choices: &[Choice]) -> Self {
        Self { trials: vec![Trial::Untried; choices.len()], rejections: 0, density: FIRST_DENSITY }
    }

    pub fn note_built(&mut self, choices: &[Choice], choice: usize, arcs: usize) {
        self.trials[choice] = Trial::Built;
        self.density = (arcs as f64 / choices[choice].most_arcs).min(1.0);
    }

    pub fn note_failure(&mut self, choice: usize, shortfall: Shortfall, bytes: usize) {
        self.trials[choice] = Trial::Failed(shortfall, bytes);
    }

    pub fn note_rejection(&mut self) {
        self.rejections += 1;
    }

    pub fn has_untried(&self, choices: &[Choice], tier: usize) -> bool {
        choices
            .iter()
            .zip(&self.trials)
            .any(|(choice, trial)| choice.tier == tier && *trial == Trial::Untried)
    }

    /// `held_tier` is the highest of the networks that are kept. A network may take `bytes`, and all work so
    /// far and to come is `allowed`.
    pub fn next(
        &self,
        choices: &[Choice],
        held_tier: Option<usize>,
        bytes: usize,
        allowed: u64,
    ) -> Option<usize> {
        let tiers = |wanted: &dyn Fn(Trial) -> bool| {
            Vec::from_iter(
                choices.iter().zip(&self.trials).filter(|own| wanted(*own.1)).map(|own| own.0.tier),
            )
        };
        let built_tier = tiers(&|trial| trial == Trial::Built).into_iter().max();
        let is_too_large =
            |trial| matches!(trial, Trial::Failed(Shortfall::Memory, tried) if tried >= bytes / 2);
        let too_fine = tiers(&is_too_large).into_iter().min().unwrap_or(usize::MAX);
        let arcs = |index: usize| choices[index].most_arcs * self.density;
        let is_open = |&index: &usize| {
            let Choice { tier, replaces, .. } = choices[index];
            matches!(self.trials[index], Trial::Untried | Trial::Failed(Shortfall::Memory, _))
                && tier < too_fine
                && arcs(index) * ARC_BYTES <= OPTIMISM * bytes as f64
                && (Some(tier) > built_tier && self.rejections < MOST_REJECTIONS
                    || Some(tier) == held_tier)
                && replaces.is_none_or(|other| {
                    matches!(self.trials[other], Trial::Failed(Shortfall::Cycles, _))
                })
        };
        let open = || (0..choices.len()).filter(is_open);
        let finest = |indices: &mut dyn Iterator<Item = usize>| {
            indices.min_by_key(|&it| std::cmp::Reverse(choices[it].tier))
        };
        let smallest = |indices: &mut dyn Iterator<Item = usize>| {
            indices.min_by(|&a, &b| arcs(a).total_cmp(&arcs(b)))
        };
        let affordable =
            finest(&mut open().filter(|&index| arcs(index) * NEW_ARC_WORK <= allowed as f64));
        if built_tier.is_some() {
            return affordable;
        }
        // A coarser choice is worth its work only if it is far smaller than the finest.
        let (first, last) =
            (smallest(&mut open().filter(|&index| choices[index].has_costs)), finest(&mut open()));
        match first.zip(last) {
            Some((first, last)) if arcs(last) < LEAST_RUNG * arcs(first) => Some(last),
            Some((first, _)) => Some(first),
            None => affordable.or(smallest(&mut open())),
        }
    }
}
