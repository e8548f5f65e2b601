//! How `tour` is named, read and generated.

use std::io::{self, Write};

use super::instance::Tour;
use super::places::{Ends, Objective, Places};
use super::read::read_places;
use crate::error::Error;
use crate::problems::generate::{Generator, Random};
use crate::problems::input::{Input, find_item};
use crate::problems::{Flag, Instance, Kind, Problem};

pub(crate) const TOUR: Problem = Problem {
    flags: &[OBJECTIVE, OPEN, FROM, TO],
    generator: Some(Generator::of_items(random_cities)),
    ..Problem::new("tour", "Find the shortest tour, with any precedences and time windows", load)
};

const OBJECTIVE: Flag = Flag::new(
    "objective",
    Kind::Choice(
        "OBJECTIVE",
        &[("travel", "The sum of the distances"), ("makespan", "The time at which the tour ends")],
    ),
    "what is minimised [default: travel]",
);
const OPEN: Flag = Flag::new("open", Kind::Switch, "do not return to the start");
const FROM: Flag = Flag::new("from", Kind::Text("NODE"), "the first node");
const TO: Flag = Flag::new("to", Kind::Text("NODE"), "the last node");

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let objective = if input.flags.text(OBJECTIVE) == Some("makespan") {
        Objective::Makespan
    } else {
        Objective::Travel
    };
    input.load(read_places, |places| {
        let ends = ends(input, &places)?;
        Ok(Box::new(Tour::new(places, ends, objective)?) as Box<dyn Instance>)
    })
}

fn ends(input: &Input, places: &Places) -> Result<Ends, String> {
    let place = |flag: Flag| {
        let find = |name| {
            find_item(name, places.count, &places.names)
                .map_err(|cause| format!("--{}: {cause}", flag.name))
        };
        input.flags.text(flag).map(find).transpose()
    };
    let has_depot = places.has_ends || !places.windows.is_empty();
    let from = place(FROM)?.or(has_depot.then_some(0));
    let to = place(TO)?.or(places.has_ends.then_some(places.count - 1));
    match (input.flags.has(OPEN), from, to) {
        (true, Some(from), Some(to)) if from == to && places.count > 1 => {
            Err(format!("an open tour cannot start and end at node {}", from + 1))
        }
        (_, Some(from), Some(to)) if from == to => Ok(Ends::Closed(from)),
        (false, _, None) => Ok(Ends::Closed(from.unwrap_or(0))),
        _ => Ok(Ends::Open { from, to }),
    }
}

fn random_cities(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "TYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION")?;
    (1..=n).try_for_each(|city| {
        writeln!(out, "{city} {} {}", random.below(1000), random.below(1000))
    })?;
    writeln!(out, "EOF")
}
