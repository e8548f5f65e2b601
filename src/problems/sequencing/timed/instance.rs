//! Instances of `sequencing` with a timing. A solution's steps are that of the root, and then the order.

use super::model::Schedules;
use crate::error::{Error, Step};
use crate::model::{Cost, Scale};
use crate::problems::ordering::{order_fields, permutation, shown};
use crate::problems::sequencing::Sequencing;
use crate::problems::{Fields, Instance, Picture};
use crate::run::{Proof, Run, Settings, Solution};
use crate::search::enumerate::{Enumerable, Owned};
use crate::search::{self, Plan};

/// It takes all from the plain instance but the search.
pub(crate) struct Timed(pub Sequencing);

impl Instance for Timed {
    fn size(&self) -> usize {
        self.0.size()
    }

    fn scale(&self) -> Scale {
        self.0.scale()
    }

    fn names(&self) -> Option<&[String]> {
        self.0.names()
    }

    fn fingerprint(&self) -> u128 {
        self.0.fingerprint()
    }

    fn sensitivity(&self, change: f64, _: Option<&[usize]>) -> f64 {
        self.0.sensitivity(change, None)
    }

    fn broken_unrounded(&self, fields: &Fields) -> Option<String> {
        let late = self.0.data.late_unrounded(&permutation(fields, "order", self.size()).ok()?)?;
        Some(format!("job {} misses its hard deadline", late + 1))
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan_model(&Schedules::new(&self.0), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        search::forecast_model(&Schedules::new(&self.0), settings)
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        search::solve_model(&Schedules::new(&self.0), run)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let (mut fields, clock) =
            (order_fields(&steps[1..], self.names()), Scale::per(self.0.data.time_scale));
        fields.insert("completions", shown(clock, self.0.schedule(&steps[1..]).map(|job| job.1)));
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let Solution { objective, steps } = self.0.solution(fields)?;
        Ok(Solution::new(objective, [&[0], &steps[..]].concat()))
    }

    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        self.0.evaluate(fields)
    }

    fn infeasibility(&self) -> Option<String> {
        let data = &self.0.data;
        let late = (0..self.size())
            .find(|&job| data.release(job) + data.times[job] > data.deadline(job))?;
        Some(format!(
            "job {} cannot keep its hard deadline even if it starts at its release date",
            late + 1
        ))
    }

    fn is_infeasibility_plain(&self) -> bool {
        (0..self.size()).all(|job| self.0.data.deadline(job) >= self.0.horizon)
    }

    fn picture(&self, steps: &[usize]) -> Option<Picture> {
        self.0.picture(&steps[1..])
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(Owned(Schedules::new(&self.0))))
    }
}
