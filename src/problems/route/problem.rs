//! How `route` is named, read and generated.

use std::io::{self, Write};
use std::sync::Arc;

use super::instance::Query;
use super::potentials::Potentials;
use super::read::{NodeIndex, read_coordinates, read_estimates, read_queries};
use super::shared_graph::{Hints, SharedGraph};
use crate::error::Error;
use crate::io::{MAX_NODES, read_arc_list};
use crate::problems::generate::{Generator, Random, Sizes};
use crate::problems::input::Input;
use crate::problems::{Flag, Instance, Instances, Kind, Problem};
use crate::search::network::Digraph;
use crate::store::Budget;

pub(crate) const ROUTE: Problem = Problem {
    flags: &[FROM, TO, Flag::QUERIES, COORDINATES, LANDMARKS, SUBGOAL, ESTIMATES],
    read_queries: Some(read_all),
    generator: Some(Generator { sizes: Sizes::UpTo(MAX_NODES), write: random_roads }),
    solution_fields: &["path"],
    is_distributed: false,
    ..Problem::new("route", "Find a shortest path between two nodes", read_one)
};

/// So many queries get so many landmarks unasked. Timed: on roads, those take as long as some 70 queries without them.
const MANY_QUERIES: usize = 200;
const USUAL_LANDMARKS: usize = 8;

const FROM: Flag = Flag::new("from", Kind::Text("NODE"), "the first node");
const TO: Flag = Flag::new("to", Kind::Text("NODE"), "the last node");
const COORDINATES: Flag = Flag::new(
    "coordinates",
    Kind::Path("FILE.co"),
    "DIMACS coordinates, for a straight-line estimate",
);
const LANDMARKS: Flag =
    Flag::new("landmarks", Kind::Count("K"), "the number of landmarks to estimate distances from");
const SUBGOAL: Flag = Flag::new(
    "subgoal",
    Kind::Texts("NODE"),
    "a node that the path may pass; a hint, never a constraint (repeatable)",
);
const ESTIMATES: Flag = Flag::new(
    "estimates",
    Kind::Path("FILE"),
    "lines of `node value`, estimates of the distance to the last node",
);

fn read_one(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let mut queries = read_all(input)?;
    let count = queries.len();
    let chosen = input.instance().or((count == 1).then_some(1));
    chosen
        .and_then(|number| queries.nth(number.checked_sub(1)?))
        .ok_or_else(|| input.error(format!("choose a query with --instance, from 1 to {count}")))
}

/// One instance for each query, all sharing the graph and its landmarks.
fn read_all(input: &Input) -> Result<Instances, Error> {
    let flags = input.flags;
    let data = read_arc_list(&input.open()?, input.format())?;
    // The list of arcs makes way for the reversed graph.
    let graph_bytes = Digraph::bytes(data.nodes, data.arcs.len());
    let name_bytes: usize = data.names.iter().flatten().map(|name| name.len() + 48).sum();
    let budget = Budget::new(input.memory);
    let _graph = budget.reserve(
        graph_bytes + graph_bytes.max(size_of_val(&*data.arcs)) + name_bytes,
        "the graph",
    )?;
    let index = NodeIndex::new(&data);
    let node = |flag: &str, typed: &str| {
        index.resolve(typed).map_err(|cause| Error::Refused(format!("{flag}: {cause}")))
    };
    let pairs = match (flags.path(Flag::QUERIES), flags.text(FROM), flags.text(TO)) {
        (Some(path), None, None) => read_queries(path, &index, budget.available())?,
        (None, Some(from), Some(to)) => vec![(node("--from", from)?, node("--to", to)?)],
        _ => {
            return Err(Error::Refused(
                "route takes either --from and --to, or --queries".to_owned(),
            ));
        }
    };
    let mut hints = Hints { landmarks: flags.count(LANDMARKS).unwrap_or(0), ..Hints::default() };
    for subgoal in flags.texts(SUBGOAL) {
        hints.subgoals.push([node("--subgoal", subgoal)?.into()]);
    }
    let _pairs = budget.reserve(size_of_val(&*pairs), "the queries")?;
    if let Some(path) = flags.path(COORDINATES) {
        hints.coordinates = read_coordinates(path, &index, budget.available())?;
    }
    let _coordinates = budget.reserve(size_of_val(&*hints.coordinates), "the coordinates")?;
    if let Some(path) = flags.path(ESTIMATES) {
        hints.estimates = read_estimates(path, &index, budget.available())?;
    }
    drop(index);
    let is_unguided =
        hints.coordinates.is_empty() && hints.estimates.is_empty() && hints.subgoals.is_empty();
    if pairs.len() >= MANY_QUERIES
        && input.instance().is_none()
        && flags.count(LANDMARKS).is_none()
        && is_unguided
        && data.arcs.iter().all(|arc| arc.2 >= 0)
        && Potentials::bytes(data.nodes, Potentials::columns_for(false, USUAL_LANDMARKS))
            <= budget.available() / 8
    {
        hints.landmarks = USUAL_LANDMARKS;
    }
    let shared = Arc::new(SharedGraph::new(data, hints).map_err(|cause| input.error(cause))?);
    let query = move |(from, to): (u32, u32)| {
        Box::new(Query { shared: shared.clone(), from: from as usize, to: to as usize })
            as Box<dyn Instance>
    };
    Ok(Box::new(pairs.into_iter().map(query)))
}

/// A grid. Its rows and its first column are two-way streets, which makes it strongly connected;
/// each other arc is missing one time in five.
fn random_roads(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let width = (n - 1).isqrt() + 1;
    let arcs = || {
        let mut random = random.clone();
        let across = (1..n).filter(|node| node % width != 0).map(|node| (node - 1, node, true));
        let down = (width..n).map(|node| (node - width, node, node % width == 0));
        across.chain(down).flat_map(move |(a, b, is_needed)| {
            let length = random.between(10, 100);
            let both = [(a, b), (b, a)]
                .map(|(from, to)| (is_needed || random.percent(80)).then_some((from, to, length)));
            both.into_iter().flatten()
        })
    };
    writeln!(out, "p sp {n} {}", arcs().count())?;
    arcs().try_for_each(|(from, to, length)| writeln!(out, "a {} {} {length}", from + 1, to + 1))
}
