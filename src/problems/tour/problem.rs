//! How `tour` is named, read and generated.

use std::io::{self, Write};

use super::instance::Tour;
use super::places::{Ends, Objective, Places};
use super::read::{Travel, read_places};
use crate::error::Error;
use crate::problems::generate::{Generator, Random};
use crate::problems::input::{Input, find_item};
use crate::problems::{Flag, Instance, Kind, Problem};

pub(crate) const TOUR: Problem = Problem {
    flags: &[OBJECTIVE, OPEN, FROM, TO, SPEED, NO_LINK, ONE_WAY],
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
const SPEED: Flag =
    Flag::new("speed", Kind::Number("S"), "the distance for each unit of time [default: 1]");
const NO_LINK: Flag =
    Flag::new("no-link", Kind::Text("NUMBER"), "the distance that marks a missing link, or `none`");
const ONE_WAY: Flag = Flag::new(
    "one-way",
    Kind::Choice("ANSWER", &[("yes", "There is no way back"), ("no", "The way back is as long")]),
    "whether a distance that is given in one direction holds only for that",
);

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let objective = if input.flags.text(OBJECTIVE) == Some("makespan") {
        Objective::Makespan
    } else {
        Objective::Travel
    };
    let no_link = match input.flags.text(NO_LINK) {
        Some("none") => Some(None),
        _ => input.flags.number(NO_LINK)?.map(Some),
    };
    let travel = Travel {
        speed: input.flags.number(SPEED)?,
        no_link,
        is_one_way: input.flags.answer(ONE_WAY),
    };
    if travel.speed.is_some_and(|speed| speed.is_negative() || speed.is_zero()) {
        return Err(Error::Refused("--speed must be positive".into()));
    }
    input.load(
        |text, format| read_places(text, format, travel),
        |places| {
            let ends = ends(input, &places)?;
            let start = ends
                .start()
                .map_or("anywhere".into(), |start| format!("at {}", label(&places, start)));
            input.options.reading.borrow_mut().notes.push(format!("the tour starts {start}"));
            Ok(Box::new(Tour::new(places, ends, objective)?) as Box<dyn Instance>)
        },
    )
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
    let matters = has_depot || !places.precedences.is_empty() && !input.flags.has(OPEN);
    if let Some(depot) =
        places.likely_depot.filter(|&it| it > 0 && matters && !input.flags.has(FROM))
    {
        let [first, depot] = [0, depot].map(|place| label(places, place));
        return Err(format!(
            "a tour starts at the first place, and another looks like the depot; give --from {depot} or --from {first}"
        ));
    }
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

/// A place as `--from` takes it in a shell.
fn label(places: &Places, place: usize) -> String {
    match &places.names {
        Some(names) if names[place].chars().all(char::is_alphanumeric) => names[place].clone(),
        Some(names) => format!("'{}'", names[place].replace('\'', "'\\''")),
        None => (place + 1).to_string(),
    }
}

fn random_cities(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "TYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION")?;
    (1..=n).try_for_each(|city| {
        writeln!(out, "{city} {} {}", random.below(1000), random.below(1000))
    })?;
    writeln!(out, "EOF")
}
