//! Parts of a graph that is too large: a path, a variation of it, and the states around one place of both.
//!
//! A path that is a solution gives its states a known completion. Near its end, the states around it have exact values
//! too. The variation has come there another way, so its states differ in what the preferences compare.

use fastrand::Rng;

use super::graph::Graph;
use super::scanner::Scanner;
use crate::error::Step;
use crate::numeric::log_uniform;
use crate::problems::dypdl::compile::Expansion;
use crate::run::Run;

/// The least and the greatest number of states and arcs around the paths. Judged: the largest takes a twentieth of a second.
const SIZES: (f64, f64) = (1e3, 3e5);
/// A path is given up once it has so many more steps than twice the solver's. Judged.
const LONGER: usize = 2000;
/// One sample in so many goes back to the solver's own path, and one variation in so many is random to its end. Judged.
const RETURN_PERIOD: u32 = 8;
const RANDOM_PERIOD: u32 = 4;

#[derive(Clone)]
struct Path {
    steps: Vec<usize>,
    /// The keys of its states, one after the other.
    keys: Vec<u64>,
    is_solution: bool,
}

pub(super) struct Samples {
    first: Path,
    last: Path,
    rng: Rng,
}

impl Path {
    /// Takes each of the `wanted` steps where it applies, and a random one elsewhere, until no arc is left.
    fn follow(
        wanted: &[Option<usize>],
        most: usize,
        run: &Run,
        scanner: &mut Scanner<'_>,
        rng: &mut Rng,
    ) -> Step<Self> {
        let (mut steps, mut keys, mut key) =
            (Vec::new(), scanner.target.clone(), scanner.target.clone());
        // Some paths take their first arcs mostly, and others their last, as in taking many items or few.
        let skew = log_uniform((0.2, 5.0), rng);
        while steps.len() < most {
            run.check()?;
            let arcs = Vec::from_iter(scanner.scan(&key, false)?);
            let random = arcs.get((rng.f64().powf(skew) * arcs.len() as f64) as usize);
            let is_wanted = |arc: &&(usize, _, _)| wanted.get(steps.len()) == Some(&Some(arc.0));
            let Some(&(step, head, _)) = arcs.iter().find(is_wanted).or(random) else { break };
            steps.push(step);
            keys.extend(head);
            head.clone_into(&mut key);
        }
        Ok(Self { steps, keys, is_solution: scanner.base_value(&key).is_some() })
    }

    /// The key after so many steps, or the last.
    fn key_after(&self, steps: usize) -> &[u64] {
        let words = self.keys.len() / (self.steps.len() + 1);
        &self.keys[steps.min(self.steps.len()) * words..][..words]
    }
}

impl Samples {
    /// `solution` has the steps of the solver's solution, if it found one.
    pub fn new(run: &Run, scanner: &mut Scanner<'_>, solution: Option<Vec<usize>>) -> Step<Self> {
        let wanted = Vec::from_iter(solution.into_iter().flatten().skip(1).map(Some));
        let mut rng = Rng::with_seed(0);
        let first = Path::follow(&wanted, wanted.len() + LONGER, run, scanner, &mut rng)?;
        Ok(Self { last: first.clone(), first, rng })
    }

    pub fn next<'a>(
        &mut self,
        run: &'a Run,
        scanner: &mut Scanner<'_>,
        preferring: Expansion<'_>,
    ) -> Step<Graph<'a>> {
        if self.first.is_solution && self.rng.u32(..RETURN_PERIOD) == 0 {
            self.last.clone_from(&self.first);
        }
        let (wanted, most) = (self.varied_steps(), 2 * self.first.steps.len() + LONGER);
        let variation = Path::follow(&wanted, most, run, scanner, &mut self.rng)?;
        // A variation that dies early is compared where it does.
        let length = self.last.steps.len().min(variation.steps.len());
        let centre = length + 1 - self.distance(length + 1);
        let mut graph = Graph::new(run, self.last.key_after(centre), preferring)?;
        graph.add(scanner, variation.key_after(centre))?;
        graph.grow(scanner, log_uniform(SIZES, &mut self.rng) as usize)?;
        for path in [&self.last, &variation] {
            (0..=path.steps.len())
                .rev()
                .try_for_each(|steps| graph.add(scanner, path.key_after(steps)))?;
        }
        if variation.is_solution || !self.last.is_solution {
            self.last = variation;
        }
        Ok(graph)
    }

    /// From 1 to `most`, each doubling as likely as any other.
    fn distance(&mut self, most: usize) -> usize {
        (log_uniform((1.0, most as f64 + 1.0), &mut self.rng) as usize).clamp(1, most)
    }

    /// The steps of the last path, with two of them exchanged, or with one or all from some place on left to chance.
    fn varied_steps(&mut self) -> Vec<Option<usize>> {
        let mut steps = Vec::from_iter(self.last.steps.iter().copied().map(Some));
        let Some(last) = steps.len().checked_sub(1) else { return steps };
        let place =
            if self.rng.bool() { self.rng.usize(..=last) } else { self.distance(last + 1) - 1 };
        match self.rng.u32(..RANDOM_PERIOD) {
            0 => steps.truncate(place),
            1 => steps[place] = None,
            _ => steps.swap(place, last.min(place + self.distance(last + 1))),
        }
        steps
    }
}
