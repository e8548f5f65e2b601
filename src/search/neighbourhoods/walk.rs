//! One piece of the search: from solution to solution, by simulated annealing.
//!
//! Most repairs look for a solution that is no worse. A *kick* bans a part of the present one, and its best
//! alternative may be taken even if that is worse.

use fastrand::Rng;

use super::blocks::Blocks;
use super::constants::{
    BEAMS_PER_PIECE, BEST_GAIN, COLD_PIECES, HEATS, KICKS, MOST_NOISE, NARROWEST, RESOURCE_WEIGHTS,
    SCAN_WORK, TRIES_PER_REVIEW,
};
use super::places::Places;
use super::repair::{Ranking, Repair};
use super::scanner::Scanner;
use super::survey::Survey;
use super::tactics::{Ranker, Record, Tactic, draw};
use super::trail::Trail;
use crate::error::Step;
use crate::model::{Cost, Guide, INFINITY};
use crate::numeric::log_uniform;
use crate::run::Run;
use crate::search::shortlist::Shortlist;

pub(super) struct Walk<'a> {
    run: &'a Run,
    guide: &'a dyn Guide,
    survey: &'a Survey,
    plain: Scanner<'a>,
    strong: Option<Scanner<'a>>,
    /// The memory for its beams.
    bytes: usize,
    /// One for each level so far.
    shortlists: Vec<Shortlist<'a>>,
    rng: Rng,
}

/// What the kicks have lost: the sum of the logarithms, and their number.
#[derive(Default)]
struct Losses(f64, u32);

impl Losses {
    /// Notes a loss, and gives the geometric mean of all.
    fn typical_with(&mut self, loss: f64) -> f64 {
        *self = Self(self.0 + libm::log(loss), self.1 + 1);
        libm::exp(self.0 / f64::from(self.1))
    }
}

/// The width of the beams of a level.
fn width_of(level: usize) -> usize {
    NARROWEST << (2 * level)
}

impl<'a> Walk<'a> {
    /// The scanners are of the plain model, and of one with better bounds.
    pub fn new(
        run: &'a Run,
        guide: &'a dyn Guide,
        survey: &'a Survey,
        (plain, strong): (Scanner<'a>, Option<Scanner<'a>>),
        bytes: usize,
        seed: u64,
    ) -> Self {
        Self {
            run,
            guide,
            survey,
            plain,
            strong,
            bytes,
            shortlists: Vec::new(),
            rng: Rng::with_seed(seed),
        }
    }

    fn work(&self) -> u64 {
        self.plain.work + self.strong.as_ref().map_or(0, |strong| strong.work)
    }

    /// `None` if the steps are no solution.
    pub fn trail(&mut self, steps: &[usize]) -> Option<Trail> {
        Trail::new(&mut self.plain, self.survey, self.guide, steps)
    }

    /// Whether a tactic suits the model, the memory, and a piece of this much `work` on a path of so many places.
    fn is_open(&self, Tactic { ranker, level, .. }: Tactic, places: usize, work: u64) -> bool {
        let (layout, width) = (self.plain.layout, width_of(level));
        let bytes = width * (2 * Repair::width_bytes(layout) + places * Repair::STATE_BYTES);
        let least_work = (width * places) as u64 * 2 * SCAN_WORK * BEAMS_PER_PIECE;
        let has_ranker = match ranker {
            Ranker::PricesWithResources => layout.resources > 0,
            Ranker::StrongBounds => self.strong.is_some(),
            Ranker::Prices | Ranker::PlainBounds => true,
        };
        has_ranker && (level == 0 || bytes <= self.bytes && least_work <= work)
    }

    /// Makes `best` the best solution that it meets within this much `work`, the latest of equals. The tactics are
    /// chosen by what is `known` of them and by their own `record`, which it keeps.
    pub fn run(
        &mut self,
        best: &mut Trail,
        work: u64,
        known: &Record,
        record: &mut Record,
    ) -> Step {
        let heat =
            if self.rng.f64() < COLD_PIECES { 0.0 } else { log_uniform(HEATS, &mut self.rng) };
        let (mut trail, mut losses, mut chances) = (best.clone(), Losses::default(), Vec::new());
        for tries in 0u64.. {
            let before = self.work();
            if before >= work || trail.len() < 2 {
                break;
            }
            self.run.check()?;
            if tries % TRIES_PER_REVIEW == 0 {
                let mut all = known.clone();
                all.add(record);
                chances = all.chances(|tactic| self.is_open(tactic, trail.len(), work));
            }
            let number = draw(&chances, &mut self.rng);
            let (tactic, mut gain) = (Tactic::numbered(number), 0);
            // The strong bounds keep only what beats the run's best solution.
            let is_kick =
                heat > 0.0 && tactic.ranker != Ranker::StrongBounds && self.rng.f64() < KICKS;
            if let Some((objective, steps)) = self.repair(&trail, tactic, is_kick)? {
                gain = if objective < best.objective {
                    BEST_GAIN
                } else {
                    u64::from(objective < trail.objective)
                };
                let loss = self.guide.value(0, objective) - self.guide.value(0, trail.objective);
                let is_taken = loss <= 0.0 || {
                    let temperature =
                        heat * losses.typical_with(loss) * (1.0 - before as f64 / work as f64);
                    self.rng.f64() < libm::exp(-loss / temperature)
                };
                if let Some(next) = is_taken.then(|| self.trail(&steps)).flatten() {
                    trail = next;
                    if trail.objective <= best.objective {
                        best.clone_from(&trail);
                    }
                }
            }
            // Making a neighbourhood takes about a unit of work for each place and for each price.
            self.plain.work += (trail.len() + trail.prices[0].len()) as u64;
            record.note(number, self.work() - before, gain);
        }
        Ok(())
    }

    /// The objective and the steps of another solution, if a tactic finds one. Only a kick finds a worse one.
    pub fn repair(
        &mut self,
        trail: &Trail,
        Tactic { shape, ranker, level }: Tactic,
        is_kick: bool,
    ) -> Step<Option<(Cost, Vec<usize>)>> {
        let (survey, layout) = (self.survey, self.plain.layout);
        for missing in self.shortlists.len()..=level {
            self.shortlists.push(Repair::shortlist(self.run, layout, width_of(missing))?);
        }
        let (weights, prices) = self.random_prices(trail, ranker == Ranker::PricesWithResources);
        let ranking = match ranker {
            Ranker::PlainBounds | Ranker::StrongBounds => Ranking::Bounds,
            Ranker::Prices | Ranker::PricesWithResources => Ranking::Prices {
                weights: &weights,
                prices: &prices,
                priced: &survey.one_way,
                guide: self.guide,
            },
        };
        let strong = self.strong.as_mut().filter(|_| ranker == Ranker::StrongBounds);
        let mut repair = Repair {
            run: self.run,
            scanner: strong.unwrap_or(&mut self.plain),
            shortlist: &mut self.shortlists[level],
            trail,
            ranking,
            cutoff: if is_kick { INFINITY } else { trail.objective + 1 },
            most_states: self.bytes / Repair::STATE_BYTES,
            rng: self.rng.fork(),
        };
        let rng = &mut self.rng;
        match survey.elements.as_ref().filter(|_| !trail.uses.is_empty()) {
            Some(elements) => {
                repair.search(&Blocks::new(trail, elements, shape, level, is_kick, rng))
            }
            None => repair.search(&Places::new(trail, layout, shape, level, is_kick, rng)),
        }
    }

    /// Weights for the cost and perhaps the resources, and the prices of their sum, with some noise.
    fn random_prices(
        &mut self,
        trail: &Trail,
        has_resources: bool,
    ) -> (Vec<(usize, f64)>, Vec<f64>) {
        let (movements, rng) = (&trail.movements, &mut self.rng);
        let mut weights = vec![(0, 1.0)];
        for label in (1..movements.len()).filter(|&label| has_resources && movements[label] > 0.0) {
            let even = movements[0] / movements[label] / (movements.len() - 1) as f64;
            weights.push((label, even * log_uniform(RESOURCE_WEIGHTS, rng)));
        }
        let noise = MOST_NOISE * rng.f64().powi(2);
        let price = |bit: usize| {
            let own: f64 =
                weights.iter().map(|&(label, weight)| weight * trail.prices[label][bit]).sum();
            own * (1.0 + noise * (2.0 * rng.f64() - 1.0))
        };
        let prices = (0..trail.prices[0].len()).map(price).collect();
        (weights, prices)
    }
}
