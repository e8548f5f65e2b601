//! A model with one path for each network, which is what an enumeration lists.
//!
//! A network is built in *tiers*: every variable has a parent in the tier before its own, and a tier is
//! filled in ascending order. One arc chooses a variable, and the next its parents.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::all;
use super::definition::Bayes;
use super::families::Family;
use super::orders::Orders;
use crate::error::Step;
use crate::model::{Arcs, Context, Cost, Depth, Model, State, Unguided, bits_of};
use crate::run::Run;
use crate::search::enumerate::{Enumerable, Paths, Window, state_paths};

/// The families depend on the window, so the model waits for it.
pub(super) struct NearNetworks<'a> {
    pub instance: &'a Bayes,
    pub model: OnceLock<Networks<'a>>,
}

impl Enumerable for NearNetworks<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        let model = match self.model.get() {
            Some(model) => model,
            None => {
                let slack = window.widest - window.optimum;
                let families: Cow<'_, _> =
                    self.instance.families(slack + 1, run, &|_, _| Ok(()))?;
                self.model.get_or_init(|| Networks {
                    orders: Orders::new(self.instance, families),
                    slack,
                })
            }
        };
        state_paths(model, Unguided::of(model), run, window)
    }
}

pub(super) struct Networks<'a> {
    orders: Orders<'a>,
    /// No family can lose more against one that could take its place.
    slack: Cost,
}

#[derive(Clone, Copy)]
struct Tiers {
    rest: u64,
    previous: u64,
    current: u64,
}

impl Tiers {
    fn admits(self, child: usize, parents: u64) -> bool {
        let is_tied = parents & self.previous != 0 || self.previous == 0;
        parents & self.current != 0 || is_tied && self.current >> child == 0
    }
}

impl Networks<'_> {
    /// The families that a variable may still get, cheapest first.
    fn candidates(&self, tiers: Tiers, child: usize) -> impl Iterator<Item = Family> {
        let families = &self.orders.families;
        let most =
            families.best(child, tiers.rest).map_or(Cost::MAX, |best| best.cost + self.slack);
        let near = families.of(child).iter().copied().take_while(move |family| family.cost <= most);
        near.filter(move |family| {
            family.parents & tiers.rest != 0 || tiers.admits(child, family.parents)
        })
    }
}

impl Model for Networks<'_> {
    /// The tiers, and the chosen variable as a set.
    fn key_words(&self) -> usize {
        4
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(2 * self.orders.families.variables())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(
            0,
            State {
                key: &[all(self.orders.families.variables()), 0, 0, 0],
                cost: 0,
                resources: &[],
            },
            None,
        );
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let &[rest, previous, current, chosen] = state.key else { return };
        let (tiers, (_, without)) = (Tiers { rest, previous, current }, self.orders.bounds(rest));
        let ready =
            |child| self.candidates(tiers, child).filter(|family| family.parents & rest == 0);
        if chosen != 0 {
            let child = chosen.trailing_zeros() as usize;
            for Family { cost, parents } in ready(child) {
                let (previous, current) =
                    if parents & current == 0 { (previous, current) } else { (current, 0) };
                let (key, cost) =
                    (&[rest ^ chosen, previous, current | chosen, 0], state.cost + cost);
                out.push(
                    parents as usize,
                    State { key, cost, ..state },
                    Some(cost + without[child]),
                );
            }
        } else if bits_of(rest).all(|child| self.candidates(tiers, child).next().is_some()) {
            for (child, family) in
                bits_of(rest).filter_map(|child| Some((child, ready(child).next()?)))
            {
                let bound = state.cost + family.cost + without[child];
                out.push(
                    child,
                    State { key: &[rest, previous, current, 1 << child], ..state },
                    Some(bound),
                );
            }
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        self.orders.goal(state)
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        self.orders.evaluate(steps)
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        // Without the searches' tables of states, bounds are worth more effort.
        Some(Box::new(Networks {
            orders: self.orders.stronger(2 * effort.min(self.max_effort()), context)?,
            slack: self.slack,
        }))
    }

    fn max_effort(&self) -> u32 {
        self.orders.max_effort().div_ceil(2)
    }

    fn bytes(&self) -> usize {
        self.orders.bytes()
    }
}
