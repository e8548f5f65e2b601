//! An instance: where its scores come from, and what a network costs.

use std::borrow::Cow;

use super::constraints::Constraints;
use super::families::{Families, Family};
use super::score::Scorer;
use super::{DEAREST, all, scoring};
use crate::error::Step;
use crate::io::Names;
use crate::model::{Cost, bits_of};
use crate::run::Run;

pub(super) enum Source {
    Data(Scorer),
    /// The families of a file that meet the constraints.
    Scores {
        families: Families,
        is_rounded: bool,
    },
}

pub(super) struct Bayes {
    pub source: Source,
    pub constraints: Constraints,
    pub names: Names,
}

impl Bayes {
    /// The cost of the variables in this order, each with these parents, by the definition.
    pub fn cost(&self, network: impl Iterator<Item = (usize, u64)>) -> Result<Cost, String> {
        let (mut placed, mut total) = (0u64, 0);
        for (child, parents) in network {
            let blame = |cause: String| format!("variable {} {cause}", child + 1);
            if let Some(parent) = bits_of(parents & !placed).next() {
                return Err(blame(format!(
                    "has the parent {}, which does not come before it in the order",
                    parent + 1
                )));
            }
            self.constraints.objection(child, parents).map_or(Ok(()), |cause| Err(blame(cause)))?;
            let cost = match &self.source {
                Source::Data(scorer) => {
                    Some(scorer.cost(child, parents)).filter(|&cost| cost <= DEAREST)
                }
                Source::Scores { families, .. } => {
                    families.of(child).iter().find(|it| it.parents == parents).map(|it| it.cost)
                }
            };
            total += cost.ok_or_else(|| {
                blame("has parents for which there is no score above -10^8".to_owned())
            })?;
            placed |= 1 << child;
        }
        if placed == all(self.constraints.required.len()) {
            Ok(total)
        } else {
            Err("a variable is missing".to_owned())
        }
    }

    /// As [`scoring::families`].
    pub fn families(
        &self,
        reach: Cost,
        run: &Run,
        use_so_far: &dyn Fn(&Families, u32) -> Step,
    ) -> Step<Cow<'_, Families>> {
        match &self.source {
            Source::Data(scorer) => {
                scoring::families(scorer, &self.constraints, reach, run, use_so_far).map(Cow::Owned)
            }
            Source::Scores { families, .. } => Ok(Cow::Borrowed(families)),
        }
    }

    /// The families that are known without a run. They make a network if any do.
    pub fn first_families(&self) -> Cow<'_, Families> {
        let only = |(child, &parents): (usize, &u64)| {
            Vec::from_iter(
                self.constraints
                    .objection(child, parents)
                    .is_none()
                    .then_some(Family { cost: 0, parents }),
            )
        };
        match &self.source {
            Source::Data(_) => Cow::Owned(Families::new(
                self.constraints.required.iter().enumerate().map(only).collect(),
            )),
            Source::Scores { families, .. } => Cow::Borrowed(families),
        }
    }
}
