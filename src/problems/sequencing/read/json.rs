//! Jobs in JSON, with penalties of any nondecreasing piecewise-linear shape.

use super::due_jobs::{read_weight, too_large};
use super::table::{DUE, WEIGHT};
use super::timing::{HARD_DEADLINE, INITIAL_SETUP, RELEASE, SETUP, StatedTiming};
use crate::error::Error;
use crate::io::precedences::{ItemIndex, Precedences};
use crate::io::table::{NAME, PREDECESSORS, SUCCESSORS, TIME};
use crate::io::text::{Decimal, Json, Role, STRING_BYTES, Text};
use crate::model::{Cost, MAX_ITEMS};
use crate::problems::sequencing::curve::{Fraction, Term, to_ramps};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};
use crate::problems::sequencing::ramp::Ramp;

const JOBS: Role = Role::new("jobs tasks");
const PRECEDENCES: Role = Role::new("precedences preced* dependencies");
const SETUPS: Role = Role::new("setups setup setuptimes setupmatrix changeovers changeovertimes");
const ID: Role = Role::new("id job jobid");
const PENALTY: Role = Role::new("penalty f cost penaltyfunction costfunction points breakpoints");
const POINTS: Role = Role::new("points breakpoints");
const FINAL_SLOPE: Role = Role::new("final_slope slope slopeafter lastslope endslope tailslope");
const POINT: [&Role; 2] = [&Role::new("time t x at"), &Role::new("value v y f cost penalty")];
const ORDER: [&Role; 2] = [
    &Role::new("before from first pred predecessor"),
    &Role::new("after to then second succ successor"),
];

/// A job as the file has it.
struct Job<'a> {
    whole: Json<'a>,
    id: Option<Json<'a>>,
    name: Option<Json<'a>>,
    time: Json<'a>,
    shape: Shape<'a>,
    /// Its predecessors, and its successors.
    related: [Option<Json<'a>>; 2],
    timing: [Option<Json<'a>>; 4],
}

enum Shape<'a> {
    Standard { penalty: PenaltyKind, weight: Decimal, due: Option<Json<'a>> },
    Points { points: Vec<[Json<'a>; 2]>, final_slope: Option<Json<'a>> },
}

/// `flag` is the penalty of the jobs that do not state theirs.
pub(super) fn read(text: &Text, flag: Option<PenaltyKind>) -> Result<Jobs, Error> {
    let root = Json::parse(text)?;
    let [list, pairs, common, setups, _] = if root.is_array() {
        [Some(root), None, None, None, None]
    } else {
        root.fields("an instance", [&JOBS, &PRECEDENCES, &PENALTY, &SETUPS, &NAME])?
    };
    let list = list.ok_or_else(|| root.0.error("the key `jobs` is missing"))?;
    let default = flag.or(common.map(standard_penalty).transpose()?).unwrap_or_default();
    let mut jobs = Vec::new();
    for job in list.elements("a list of jobs")? {
        if jobs.len() == MAX_ITEMS {
            return Err(job.0.error(format!("too many jobs: the limit is {MAX_ITEMS}")));
        }
        text.push(&mut jobs, Job::read(text, job, default)?)?;
    }

    let timing = read_timing(text, &jobs, setups)?;
    let mut time_scale = timing.finest().scale();
    for time in jobs.iter().flat_map(Job::times) {
        time_scale = time_scale.max(time.decimal()?.scale());
    }
    let (times, timing) = timing.finish(text, time_scale).ok_or_else(|| text.error(too_large()))?;
    let (penalties, precedences) = (Vec::new(), Vec::new());
    let bare =
        Jobs { times, penalties, precedences, time_scale, cost_scale: 1, names: None, timing };
    let horizon = Cost::try_from(bare.horizon()).unwrap_or(Cost::MAX);
    let terms =
        jobs.iter().map(|job| job.terms(time_scale, horizon)).collect::<Result<Vec<_>, _>>()?;
    let (penalties, cost_scale) = to_ramps(&terms).ok_or_else(|| {
        text.error(format!(
            "{}; if the slopes are fractions with many different denominators, move the \
             points so that they are short decimals",
            too_large()
        ))
    })?;

    let ids = labels(text, jobs.iter().map(|job| job.id))?;
    let names = labels(text, jobs.iter().map(|job| job.name))?;
    let columns = Vec::from_iter(ids.into_iter().chain(names));
    let precedences = read_precedences(text, &jobs, pairs, &columns)?;
    Ok(Jobs { penalties, precedences, cost_scale, names: columns.last().cloned(), ..bare })
}

/// `setups` has a row for each job, with its setup before each job that follows.
fn read_timing(
    text: &Text,
    jobs: &[Job<'_>],
    setups: Option<Json<'_>>,
) -> Result<StatedTiming, Error> {
    let (mut timing, count) = (StatedTiming::default(), jobs.len());
    for job in jobs {
        let stated = job.timing.map(|value| value.map(Json::number).filter(|it| !it.is_blank()));
        let [a, b, c, d] = stated.map(|value| value.map(|it| it.amount("a time")).transpose());
        timing.jobs.push((job.time.number().amount("a processing time")?, [a?, b?, c?, d?]));
    }
    timing.charge(text, setups.is_some())?;
    let Some(setups) = setups else { return Ok(timing) };
    let shape =
        format!("{count} lists of {count} setup times, with a job's `initial_setup` in the job");
    let mut rows = 0;
    for (from, row) in setups.elements(&shape)?.enumerate() {
        let cells: Vec<_> = row.elements(&shape)?.take(count + 1).collect();
        if cells.len() != count || from == count {
            return Err(row.expected(&shape));
        }
        for (to, cell) in cells.into_iter().enumerate() {
            timing.between.push(if to == from {
                Decimal::ZERO
            } else {
                cell.number().amount("a setup time")?
            });
        }
        rows += 1;
    }
    if rows == count { Ok(timing) } else { Err(setups.expected(&shape)) }
}

fn ticks(time: Json, time_scale: u64) -> Result<Cost, Error> {
    time.decimal()?.floor_at(time_scale).ok_or_else(|| time.0.error(too_large()))
}

fn standard_penalty(name: Json) -> Result<PenaltyKind, Error> {
    let penalty =
        name.label().ok().and_then(|name| PenaltyKind::named(&name.replace(['_', ' '], "-")));
    penalty.ok_or_else(|| name.expected("tardiness, tardy-jobs, completion or squared-tardiness"))
}

impl<'a> Job<'a> {
    fn read(text: &Text, whole: Json<'a>, default: PenaltyKind) -> Result<Self, Error> {
        let keys = [
            &NAME,
            &ID,
            &TIME,
            &WEIGHT,
            &DUE,
            &PENALTY,
            &FINAL_SLOPE,
            &PREDECESSORS,
            &SUCCESSORS,
            &RELEASE,
            &HARD_DEADLINE,
            &SETUP,
            &INITIAL_SETUP,
        ];
        let [name, id, time, weight, due, penalty, final_slope, earlier, later, timing @ ..] =
            whole.fields("a job", keys)?;
        let time = time.ok_or_else(|| whole.0.error("this job has no processing time `p`"))?;
        let shape = match penalty.filter(|penalty| penalty.is_array() || penalty.is_object()) {
            Some(curve) => {
                if let Some(unused) = weight.or(due) {
                    return Err(unused
                        .0
                        .error("a job whose penalty has points takes no weight or due date"));
                }
                Shape::read_points(text, curve, final_slope)?
            }
            None => {
                let penalty = penalty.map(standard_penalty).transpose()?.unwrap_or(default);
                if let Some(unused) = final_slope {
                    return Err(unused
                        .0
                        .error("a final slope needs a `penalty` that is a list of points"));
                }
                if due.is_none() && penalty != PenaltyKind::Completion {
                    return Err(whole
                        .0
                        .error("this job has neither a due date `d` nor a `penalty` with points"));
                }
                let weight =
                    weight.map_or(Ok(Decimal::ONE), |weight| read_weight(weight.number()))?;
                Shape::Standard { penalty, weight, due }
            }
        };
        Ok(Self { whole, id, name, time, shape, related: [earlier, later], timing })
    }

    /// Every number that is a time.
    fn times(&self) -> impl Iterator<Item = Json<'a>> {
        let (due, points) = match &self.shape {
            Shape::Standard { due, .. } => (*due, &[][..]),
            Shape::Points { points, .. } => (None, &points[..]),
        };
        [self.time].into_iter().chain(due).chain(points.iter().map(|point| point[0]))
    }

    /// No job ends after `horizon`.
    fn terms(&self, time_scale: u64, horizon: Cost) -> Result<Vec<Term>, Error> {
        let terms = match self.shape {
            Shape::Standard { penalty, weight, due } => {
                let due = due.map_or(Ok(0), |due| ticks(due, time_scale))?;
                Term::standard(penalty, weight, due, time_scale).map(|term| vec![term])
            }
            Shape::Points { ref points, final_slope } => {
                let path = rising_path(points, time_scale)?;
                // Going on at the same slope and levelling off are both natural readings.
                if let ([.., before, last], None) = (&path[..], final_slope)
                    && before.0 < last.0
                    && before.1 != last.1
                    && last.0 < horizon
                {
                    return Err(points[path.len() - 1][0].0.error(
                        "the job may end after this last point, where its penalty is still rising; \
                         say how it goes on with \"final_slope\", which is 0 for a flat end",
                    ));
                }
                let slope = final_slope.map_or(Ok(Decimal::ZERO), Json::decimal)?;
                if let Some(falling) = final_slope.filter(|_| slope.is_negative()) {
                    return Err(falling
                        .0
                        .error(format!("the final slope {slope} makes a decreasing penalty")));
                }
                Term::through(&path, slope, time_scale)
            }
        };
        terms.ok_or_else(|| self.whole.0.error(too_large()))
    }
}

impl<'a> Shape<'a> {
    /// `curve` is a list of points, or an object that holds one.
    fn read_points(
        text: &Text,
        curve: Json<'a>,
        final_slope: Option<Json<'a>>,
    ) -> Result<Self, Error> {
        let [list, own_slope] = if curve.is_array() {
            [Some(curve), None]
        } else {
            curve.fields("a penalty", [&POINTS, &FINAL_SLOPE])?
        };
        if let (Some(_), Some(second)) = (own_slope, final_slope) {
            return Err(second.0.error("the final slope is given twice"));
        }
        let mut points = Vec::new();
        for point in
            list.ok_or_else(|| curve.expected("the key `points`"))?.elements("a list of points")?
        {
            text.charge_for::<([Json; 4], Term, Ramp)>(1)?;
            points.push(point.pair("a point [time, value]", POINT)?);
        }
        if points.is_empty() {
            return Err(curve.expected("at least one point"));
        }
        Ok(Self::Points { points, final_slope: own_slope.or(final_slope) })
    }
}

/// The points as numbers, if neither their times nor their values fall.
fn rising_path(points: &[[Json; 2]], time_scale: u64) -> Result<Vec<(Cost, Fraction)>, Error> {
    let mut path: Vec<(Cost, Fraction)> = Vec::with_capacity(points.len());
    for (index, &[time, value]) in points.iter().enumerate() {
        let overflow = || value.0.error(too_large());
        let point =
            (ticks(time, time_scale)?, Fraction::of(value.decimal()?).ok_or_else(overflow)?);
        if let Some(last) = path.last() {
            let [last_time, last_value] = points[index - 1].map(Json::number);
            if point.0 < last.0 {
                return Err(time.0.error(format!(
                    "the points are out of order: the time {} follows {last_time}",
                    time.0
                )));
            }
            if point.1.minus(last.1).ok_or_else(overflow)?.is_negative() {
                return Err(value.0.error(format!(
                    "a decreasing penalty: it falls from {last_value} to {} at the time {}",
                    value.0, time.0
                )));
            }
        }
        path.push(point);
    }
    Ok(path)
}

/// A label for every job, unless none has one. A job without one goes by its position.
fn labels<'a>(
    text: &Text,
    values: impl Iterator<Item = Option<Json<'a>>> + Clone,
) -> Result<Option<Vec<String>>, Error> {
    let label = |(value, position): (Option<Json>, usize)| {
        let label = value.map_or(Ok(position.to_string()), Json::label)?;
        // Once more for the copy that looks the label up.
        text.charge(2 * (label.len() + STRING_BYTES))?;
        Ok(label)
    };
    values
        .clone()
        .any(|value| value.is_some())
        .then(|| values.zip(1..).map(label).collect())
        .transpose()
}

fn read_precedences<'a>(
    text: &'a Text,
    jobs: &[Job<'a>],
    pairs: Option<Json<'a>>,
    labels: &[Vec<String>],
) -> Result<Vec<(usize, usize)>, Error> {
    let index = ItemIndex::new(jobs.len(), labels);
    let find = |job: Json| {
        let found = index
            .find(&job.label()?, job.number().as_count())
            .map_err(|cause| job.0.error(cause))?;
        found.ok_or_else(|| {
            job.0.error(format!(
                "there is no job {}; use a job's id or name, or its position from 1",
                job.number()
            ))
        })
    };
    let mut precedences = Precedences::new(text);
    for (own, job) in jobs.iter().enumerate() {
        for (side, list) in
            job.related.iter().enumerate().filter_map(|(side, list)| Some((side, (*list)?)))
        {
            for other in list.elements("a list of jobs")? {
                let pair = [find(other)?, own];
                precedences.add(pair[side], pair[1 - side], other.0)?;
            }
        }
    }
    if let Some(pairs) = pairs {
        for pair in pairs.elements("a list of pairs [before, after]")? {
            let [before, after] = pair.pair("a pair [before, after]", ORDER)?;
            precedences.add(find(before)?, find(after)?, pair.0)?;
        }
    }
    precedences.finish(jobs.len(), labels.first().map(Vec::as_slice), 1)
}
