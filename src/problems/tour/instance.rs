//! Instances of `tour`. A solution's steps are the nodes of its path.

use super::graph::Graph;
use super::places::{Ends, NEVER, Objective, Places};
use super::route::Route;
use super::walk::Walk;
use crate::error::{Cause, Error, Step};
use crate::model::{Cost, Fingerprint, Scale};
use crate::problems::ordering::{order_fields, permutation, shown};
use crate::problems::{Bar, Fields, Instance, Picture};
use crate::run::{Proof, Run, Settings, Solution};
use crate::search::enumerate::{Enumerable, Owned};
use crate::search::{self, Plan};

pub(super) struct Tour {
    pub route: Route,
    graph: Graph,
}

impl Tour {
    pub fn new(places: Places, ends: Ends, objective: Objective) -> Result<Self, Cause> {
        let route = Route::new(places, ends, objective)?;
        Ok(Self { graph: Graph::new(&route), route })
    }

    pub fn model(&self) -> Walk<'_> {
        Walk::new(&self.route, &self.graph)
    }
}

impl Instance for Tour {
    fn size(&self) -> usize {
        self.route.places.count
    }

    fn scale(&self) -> Scale {
        let Route { places, objective, .. } = &self.route;
        Scale::per(if *objective == Objective::Makespan {
            places.time_scale()
        } else {
            places.scale
        })
    }

    fn names(&self) -> Option<&[String]> {
        self.route.places.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let Route { places, objective, place_of, .. } = &self.route;
        let hash = Fingerprint::new("tour")
            .numbers(places.distances.iter().copied())
            .numbers(places.service.iter().copied())
            .numbers(places.windows.iter().flatten().copied())
            .numbers(
                self.route.precedences().flat_map(|(before, after)| [before as i64, after as i64]),
            )
            .numbers(place_of.iter().map(|place| place.map_or(-1, |place| place as i64)))
            .numbers([i64::from(*objective == Objective::Makespan), places.scale as i64]);
        let rare = places.no_link.into_iter().chain(places.time_scale.map(|scale| -(scale as i64)));
        rare.fold(hash, Fingerprint::number).finish()
    }

    /// A coordinate bears on two arcs, and may be in degrees of 112 kilometres.
    fn sensitivity(&self, change: f64, _: Option<&[usize]>) -> f64 {
        let Places { scale, .. } = self.route.places;
        let speed = scale as f64 / self.scale().denominator as f64;
        change
            * speed.max(1.0)
            * if self.route.places.coordinates.is_empty() { 1.0 } else { 2.0 * 112.0 }
    }

    fn rounding_error(&self) -> Option<f64> {
        let Places { distance_error, count, scale, .. } = self.route.places;
        // A makespan is a distance over the speed.
        Some(count as f64 * distance_error? * (scale as f64 / self.scale().denominator as f64))
    }

    fn broken_unrounded(&self, fields: &Fields) -> Option<String> {
        let mut walk = permutation(fields, "order", self.size()).ok()?;
        walk.extend(
            self.route.ends.start().filter(|&start| self.route.ends == Ends::Closed(start)),
        );
        Some(format!(
            "node {} is reached after its window has closed",
            self.route.places.late_unrounded(&walk)? + 1
        ))
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan_model(&self.model(), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        search::forecast_model(&self.model(), settings)
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        search::solve_model(&self.model(), run)
    }

    fn fields(&self, path: &[usize]) -> Fields {
        let order = self.route.order(path);
        let mut fields = order_fields(&order, self.names());
        if self.route.has_windows() {
            fields.insert(
                "times",
                shown(Scale::per(self.route.places.time_scale()), self.route.places.times(&order)),
            );
        }
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let Route { places, ends, objective, .. } = &self.route;
        let order = permutation(fields, "order", places.count)?;
        Ok(Solution::new(places.evaluate(&order, *ends, *objective)?, self.route.path(&order)))
    }

    fn infeasibility(&self) -> Option<String> {
        let Route { places, ends, .. } = &self.route;
        let end = ends.end();
        let is_broken =
            |pair: &&(usize, usize)| Some(pair.1) == ends.start() || Some(pair.0) == end;
        let (before, after) = places.precedences.iter().find(is_broken)?;
        Some(format!(
            "node {} must come before node {}, which the tour's ends rule out",
            before + 1,
            after + 1
        ))
    }

    fn is_infeasibility_plain(&self) -> bool {
        !self.route.has_windows() && self.route.places.no_link.is_none()
    }

    fn picture(&self, path: &[usize]) -> Option<Picture> {
        let (places, order) = (&self.route.places, self.route.order(path));
        if !places.coordinates.is_empty() {
            let points = order.iter().map(|&place| (place, places.coordinates[place])).collect();
            return Some(Picture::Map {
                points,
                is_closed: matches!(self.route.ends, Ends::Closed(_)),
            });
        }
        let (times, real) =
            (places.times(&order), |time: Cost| time as f64 / places.time_scale() as f64);
        let last = places
            .windows
            .iter()
            .flatten()
            .chain(&times)
            .copied()
            .filter(|&it| it != NEVER)
            .max()?;
        let visits = order.iter().zip(&times).map(|(&item, &time)| {
            let [opens, closes] = places.window(item).map(|time| real(time.min(last)));
            (Bar { item, start: opens, end: closes, cost: 0.0 }, real(time))
        });
        self.route.has_windows().then(|| Picture::Windows(visits.collect()))
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(Owned(self.model())))
    }
}
