//! Instances of `balancing`.

use serde_json::Value;

use super::line::Line;
use crate::error::Cause;
use crate::model::{Cost, Fingerprint, OrderingProblem, Scale};
use crate::problems::balancing::Balancing;
use crate::problems::ordering::{from_one, order_fields, permutation, permutation_of};
use crate::problems::picture::Bar;
use crate::problems::{Fields, Instance, Picture};
use crate::run::Solution;
use crate::search::enumerate::Enumerable;

pub(super) fn balancing(data: Line) -> Result<Box<dyn Instance>, Cause> {
    Ok(Box::new(Balancing::new(data)?))
}

impl Instance for Balancing {
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(self)
    }

    fn scale(&self) -> Scale {
        Scale::UNIT
    }

    fn names(&self) -> Option<&[String]> {
        self.line().names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let Line { times, precedences, .. } = self.line();
        let mut pairs = precedences.clone();
        pairs.sort_unstable();
        pairs.dedup();
        Fingerprint::new("balancing")
            .number(self.line().stated_cycle_time())
            .numbers(times.iter().copied())
            .numbers(pairs.into_iter().flat_map(|(before, after)| [before as i64, after as i64]))
            .finish()
    }

    /// The search keeps every line that the file's own numbers allow, and its result is one of those.
    fn sensitivity(&self, _: f64, _: Option<&[usize]>) -> f64 {
        0.0
    }

    fn broken_unrounded(&self, fields: &Fields) -> Option<String> {
        let stations =
            match fields.get("stations").filter(|_| !self.line().unrounded.numbers.is_empty()) {
                Some(stations) => read_stations(&stations, self.items()).ok()?,
                None => self.stations(&permutation(fields, "order", self.items()).ok()?),
            };
        let station = stations.iter().position(|tasks| self.line().is_overfull_unrounded(tasks))?;
        Some(format!("station {} takes longer than the cycle time", station + 1))
    }

    fn picture(&self, steps: &[usize]) -> Option<Picture> {
        let line = self.line();
        let in_user_units = |time: Cost| time as f64 / line.time_scale as f64;
        let bars = |station: Vec<usize>| {
            let mut clock = 0;
            let bar = |item: usize| {
                let start = in_user_units(clock);
                clock += line.times[item];
                Bar { item, start, end: in_user_units(clock), cost: 0.0 }
            };
            station.into_iter().map(bar).collect()
        };
        let stations = stations_of(self, steps).into_iter().map(bars).collect();
        Some(Picture::Stations { cycle_time: in_user_units(line.stated_cycle_time()), stations })
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut fields = order_fields(&steps[..self.items()], self.names());
        let stations =
            Vec::from_iter(stations_of(self, steps).iter().map(|station| from_one(station)));
        fields.insert("stations", stations);
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let order = match fields.get("stations").filter(|_| fields.text("order").is_none()) {
            Some(stations) => read_stations(&stations, self.items())?.concat(),
            None => permutation(fields, "order", self.items())?,
        };
        Ok(Solution::new(OrderingProblem::evaluate(self, &order)?, order))
    }

    /// `stations` is the solution where it is given; an `order` alone stands for its next-fit line.
    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        let order = || permutation(fields, "order", self.items());
        let Some(stations) = fields.get("stations") else {
            return OrderingProblem::evaluate(self, &order()?);
        };
        let stations = read_stations(&stations, self.items())?;
        let objective = self.evaluate_stations(&stations)?;
        if fields.text("order").is_some() {
            let order = order()?;
            OrderingProblem::evaluate(self, &order)?;
            check_agreement(&stations, &order)?;
        }
        Ok(objective)
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(self))
    }
}

/// The steps of a solution are an order, whose stations are those of next-fit unless the positions
/// at which they start follow it.
pub(super) fn stations_of(problem: &Balancing, steps: &[usize]) -> Vec<Vec<usize>> {
    let (order, starts) = steps.split_at(problem.items());
    if starts.is_empty() {
        return problem.stations(order);
    }
    let ends = starts[1..].iter().copied().chain([order.len()]);
    starts.iter().zip(ends).map(|(&start, end)| order[start..end].to_vec()).collect()
}

/// Reads lists that together must hold each of `1..=tasks` once.
fn read_stations(value: &Value, tasks: usize) -> Result<Vec<Vec<usize>>, String> {
    let lists = value.as_array().and_then(|lists| lists.iter().map(Value::as_array).collect());
    let lists: Vec<&Vec<Value>> = lists.ok_or("`stations` is not a list of lists")?;
    let mut flat =
        permutation_of(lists.iter().copied().flatten().cloned(), "stations", tasks)?.into_iter();
    Ok(lists.iter().map(|list| flat.by_ref().take(list.len()).collect()).collect())
}

/// The order must go through the stations one after the other.
fn check_agreement(stations: &[Vec<usize>], order: &[usize]) -> Result<(), String> {
    let expected =
        stations.iter().enumerate().flat_map(|station| station.1.iter().map(move |_| station));
    match order.iter().zip(expected).find(|(task, (_, station))| !station.contains(task)) {
        Some((task, (index, _))) => Err(format!(
            "`order` and `stations` disagree: the order has task {} among those of station {}",
            task + 1,
            index + 1
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn line(cycle_time: Cost) -> Box<dyn Instance> {
        let names = Some(["cut", "weld", "paint", "pack"].map(String::from).to_vec());
        let (times, precedences) = (vec![30, 45, 20, 0], vec![(0, 1), (1, 3)]);
        balancing(Line { times, cycle_time, precedences, time_scale: 10, names, ..Line::default() })
            .unwrap()
    }

    fn evaluate(result: Value) -> Result<Cost, String> {
        line(50).evaluate(&result.into())
    }

    #[test]
    fn an_order_is_shown_with_its_stations() {
        let fields = line(50).fields(&[0, 2, 1, 3]);
        assert_eq!(fields.get("stations").unwrap(), json!([[1, 3], [2, 4]]));
        assert_eq!(line(50).evaluate(&fields), Ok(2));
    }

    #[test]
    fn stations_count_as_they_are_given() {
        assert_eq!(evaluate(json!({"stations": [[1], [3], [4, 2]]})), Ok(3));
        assert_eq!(evaluate(json!({"stations": [[1], [3], [4, 2]], "order": [1, 3, 2, 4]})), Ok(3));
        assert_eq!(evaluate(json!({"order": [1, 2, 3, 4]})), Ok(3));
    }

    #[test]
    fn a_wrong_result_is_told_its_fault() {
        for (result, fault) in [
            (json!({"stations": [[1, 2], [3, 4]]}), "station 1 takes 7.5"),
            (json!({"stations": [[2], [1, 3, 4]]}), "task 1 (cut) must come before task 2 (weld)"),
            (json!({"stations": [[1, 3], [], [2, 4]]}), "station 2 is empty"),
            (json!({"stations": [[1, 3], [2, 2]]}), "item 2 twice"),
            (json!({"stations": [[1, 3], [2]]}), "has 3 items"),
            (json!({"stations": [1, 2, 3, 4]}), "not a list of lists"),
            (json!({"stations": [[1, 3], [2, 4]], "order": [1, 2, 3, 4]}), "disagree"),
            (json!({"stations": [[1, 3], [2, 4]], "order": [1, 3, 4, 2]}), "must come before"),
            (json!({}), "no list `order`"),
        ] {
            let message = evaluate(result).unwrap_err();
            assert!(message.contains(fault), "{message}");
        }
    }

    #[test]
    fn a_task_longer_than_the_cycle_is_named() {
        assert_eq!(
            line(40).infeasibility().unwrap(),
            "task 2 (weld) takes 4.5, which is longer than the cycle time 4"
        );
    }

    #[test]
    fn the_cycle_time_is_part_of_the_fingerprint() {
        assert_ne!(line(50).fingerprint(), line(51).fingerprint());
    }
}
