//! Instances of `bayes`. `families` says what a solution's steps are.

use std::io::{self, Write};
use std::sync::OnceLock;

use serde_json::Value;

use super::constraints::Constraints;
use super::definition::{Bayes, Source};
use super::families::{Families, network_of, steps_of};
use super::networks::NearNetworks;
use super::orders::Orders;
use super::score::{Score, Scorer};
use super::{UNIT, local_search, scoring};
use crate::error::{Error, Step};
use crate::model::{Fingerprint, Scale, bits_of};
use crate::problems::ordering::{from_one, order_fields, permutation};
use crate::problems::{Fields, Instance, Picture};
use crate::run::{Proof, Run, Settings, Solution};
use crate::search::context::{RunContext, accepted};
use crate::search::enumerate::Enumerable;
use crate::search::{self, Plan};

impl Instance for Bayes {
    fn size(&self) -> usize {
        self.constraints.required.len()
    }

    fn scale(&self) -> Scale {
        Scale { maximised: true, ..Scale::per(UNIT as u64) }
    }

    fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let Constraints { required, forbidden, most_parents } = &self.constraints;
        let hash = Fingerprint::new("bayes")
            .numbers(required.iter().chain(forbidden).map(|&set| set as i64));
        let hash = hash.number(*most_parents as i64);
        match &self.source {
            Source::Data(Scorer { data, score, .. }) => {
                let size = if let Score::Bdeu(size) = score { size.to_bits() as i64 } else { 0 };
                let hash =
                    hash.number(size).numbers(data.weights.iter().map(|&weight| weight.into()));
                data.columns.iter().fold(hash, |hash, column| {
                    // A declared arity counts only if some state is never seen.
                    let is_full = column.values.contains(&((column.states - 1) as u8));
                    let hash = if is_full { hash } else { hash.number(column.states as i64) };
                    hash.bytes(&column.values)
                })
            }
            Source::Scores { families, .. } => {
                (0..self.size()).fold(hash.number(-1), |hash, child| {
                    hash.numbers(
                        families
                            .of(child)
                            .iter()
                            .flat_map(|family| [family.cost, family.parents as i64]),
                    )
                })
            }
        }
        .finish()
    }

    fn rounding_error(&self) -> Option<f64> {
        let each = match &self.source {
            Source::Data(scorer) => Some(scorer.error),
            Source::Scores { is_rounded, .. } => is_rounded.then_some(0.52),
        };
        each.map(|each| (each * self.size() as f64).ceil() / UNIT)
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan_model(&Orders::new(self, self.first_families()), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        match &self.source {
            Source::Data(_) => self.plan(settings),
            Source::Scores { .. } => {
                search::forecast_model(&Orders::new(self, self.first_families()), settings)
            }
        }
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        if self.infeasibility().is_some() {
            return run.rule_out_the_rest();
        }
        let offer_network = |families: &Families, effort| {
            let context = RunContext::new(run, |steps| accepted(self.cost(network_of(steps))))?;
            if !run.settings().skip_heuristics {
                local_search::improve(families, effort, &context);
            }
            context.finish()
        };
        let proof =
            search::solve_model(&Orders::new(self, self.families(0, run, &offer_network)?), run)?;
        run.forget(scoring::KEY).map(|()| proof)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut network: Vec<_> = network_of(steps).collect();
        let mut fields =
            order_fields(&Vec::from_iter(network.iter().map(|own| own.0)), self.names());
        network.sort_unstable();
        fields.insert(
            "parents",
            Vec::from_iter(network.iter().map(|own| from_one(&Vec::from_iter(bits_of(own.1))))),
        );
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let size = self.size();
        let order = permutation(fields, "order", size)?;
        let lists = fields.list("parents").ok().filter(|lists| lists.clone().count() == size);
        let add = |set: u64, parent: &Value| {
            let bit = parent
                .as_u64()
                .filter(|number| (1..=size as u64).contains(number))
                .map(|number| 1 << (number - 1));
            bit.filter(|bit| set & bit == 0).map(|bit| set | bit)
        };
        let set = |list: Value| list.as_array()?.iter().try_fold(0, add);
        let parents: Option<Vec<_>> = lists.and_then(|lists| lists.map(set).collect());
        let parents = parents.ok_or(format!(
            "`parents` must hold {size} lists of distinct variables from 1 to {size}"
        ))?;
        let network = order.into_iter().map(|child| (child, parents[child]));
        Ok(Solution::new(self.cost(network.clone())?, steps_of(network)))
    }

    fn infeasibility(&self) -> Option<String> {
        let families = self.first_families();
        if let Some(child) = (0..self.size()).find(|&child| families.of(child).is_empty()) {
            return Some(format!(
                "variable {} has no set of parents that meets the constraints",
                child + 1
            ));
        }
        let order = families.greedy_order();
        let stuck: Vec<_> = (0..self.size())
            .filter(|it| !order.contains(it))
            .map(|it| (it + 1).to_string())
            .collect();
        (!stuck.is_empty()).then(|| {
            format!("each of the variables {} needs another of them as a parent", stuck.join(", "))
        })
    }

    fn picture(&self, steps: &[usize]) -> Option<Picture> {
        Some(Picture::Network(
            network_of(steps).map(|(child, parents)| (child, bits_of(parents).collect())).collect(),
        ))
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(NearNetworks { instance: self, model: OnceLock::new() }))
    }

    /// In the DOT language of Graphviz.
    fn write(&self, _output: &str, steps: &[usize], out: &mut dyn Write) -> io::Result<()> {
        let node = |variable: usize| match &self.names {
            Some(names) => {
                format!("\"{}\"", names[variable].replace('\\', "\\\\").replace('"', "\\\""))
            }
            None => (variable + 1).to_string(),
        };
        writeln!(out, "digraph network {{")?;
        (0..self.size()).try_for_each(|variable| writeln!(out, "  {};", node(variable)))?;
        for (child, parents) in network_of(steps) {
            bits_of(parents)
                .try_for_each(|parent| writeln!(out, "  {} -> {};", node(parent), node(child)))?;
        }
        writeln!(out, "}}")
    }
}
