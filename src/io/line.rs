//! Assembly lines: the `.alb` format, and tables of tasks.

use super::Format;
use super::item_table::{ID, ITEM, NAME, PREDECESSORS, TIME, read_items, refuse_unsupported};
use super::precedences::Precedences;
use super::text::{Column, Decimal, Scaled, Span, Table, Text, keyword};
use crate::error::Error;
use crate::model::MAX_ITEMS;
use crate::problems::data::{Line, Names};

const COLUMNS: [&Column; 5] = [&ID, &ITEM, &NAME, &TIME, &PREDECESSORS];

/// `cycle_time` is positive, and takes the place of the file's.
pub(crate) fn read_line(
    text: &Text,
    format: Option<&str>,
    cycle_time: Option<Decimal>,
) -> Result<Line, Error> {
    let has_tags = || text.data_lines().any(|line| tag(line).is_some());
    match Format::chosen(format, &[Format::Alb, Format::Csv])? {
        Some(Format::Alb) => read_alb(text, cycle_time),
        None if has_tags() => read_alb(text, cycle_time),
        _ => read_table(text, cycle_time),
    }
}

fn assemble(
    text: &Text,
    mut times: Scaled,
    cycle_time: Option<Decimal>,
    precedences: Vec<(usize, usize)>,
    names: Names,
) -> Result<Line, Error> {
    let cycle_time =
        cycle_time.ok_or_else(|| text.error("the file has no cycle time; give --cycle-time"))?;
    let cycle_time = times.share_with(cycle_time).map_err(|cause| text.error(cause))?;
    Ok(Line { time_scale: times.scale(), times: times.values, cycle_time, precedences, names })
}

fn read_table(text: &Text, cycle_time: Option<Decimal>) -> Result<Line, Error> {
    let table = Table::find(text, &COLUMNS).ok_or_else(|| {
        text.error(
            "found neither `<number of tasks>` nor a header such as `task,time,predecessors`",
        )
    })?;
    refuse_unsupported(&table)?;
    let time = table.require(&TIME)?;
    // A column that is not understood might be the predecessors.
    if table.position(&PREDECESSORS)?.is_none() && table.unknown(&COLUMNS).next().is_some() {
        return Err(table.missing(&PREDECESSORS));
    }
    table.infer_notation(&[time]);
    let mut times = Scaled::default();
    let items = read_items(text, &table, &COLUMNS, |row| {
        let time = table.filled(row, time)?;
        time.amount("a task's time")?;
        time.push_to(&mut times)
    })?;
    assemble(text, times, cycle_time, items.precedences, items.names)
}

/// The keyword of a line such as `<cycle time>`.
fn tag(line: Span) -> Option<String> {
    Some(keyword(line.text.trim_end_matches([',', ';']).strip_prefix('<')?.strip_suffix('>')?))
}

/// A section of an `.alb` file: its tag, and its lines.
fn section<'a>(
    text: &'a Text,
    name: &str,
) -> Option<(Span<'a>, impl Iterator<Item = Span<'a>> + use<'a>)> {
    let mut lines = text.data_lines();
    let start = lines.find(|&line| tag(line).is_some_and(|tag| tag == name))?;
    Some((start, lines.take_while(|&line| tag(line).is_none())))
}

fn single_value<'a>(text: &'a Text, name: &str) -> Result<Option<Span<'a>>, Error> {
    let Some((start, mut lines)) = section(text, name) else { return Ok(None) };
    match (lines.next(), lines.next()) {
        (Some(value), None) => Ok(Some(value.part(value.text.trim_end_matches([',', ';'])))),
        (_, extra) => {
            Err(extra.unwrap_or(start).error(format!("{start} must be followed by one number")))
        }
    }
}

fn check_sections(text: &Text) -> Result<(), Error> {
    const KNOWN: [&str; 6] =
        ["numberoftasks", "cycletime", "orderstrength", "tasktimes", "precedencerelations", "end"];
    let mut seen: Vec<String> = Vec::new();
    let mut last = text.span_at(0);
    for line in text.data_lines() {
        last = line;
        if seen.last().is_some_and(|tag| tag == "end") {
            return Err(line.error("the file goes on after `<end>`"));
        }
        let Some(tag) = tag(line) else { continue };
        if !KNOWN.contains(&&*tag) {
            return Err(
                line.error(format!("the section {line} is not part of simple line balancing"))
            );
        }
        if seen.contains(&tag) {
            return Err(line.error(format!("the section {line} occurs twice")));
        }
        seen.push(tag);
    }
    // Nothing counts the precedences, so only the last tag shows that none were lost.
    if seen.last().is_none_or(|tag| tag != "end") {
        return Err(last.error("the file has no `<end>`, so it may be cut short"));
    }
    Ok(())
}

fn read_alb(text: &Text, cycle_time: Option<Decimal>) -> Result<Line, Error> {
    check_sections(text)?;
    let count = single_value(text, "numberoftasks")?
        .ok_or_else(|| text.error("`<number of tasks>` is missing"))?;
    let n = count.count("tasks", MAX_ITEMS)?;
    let timed = || section(text, "tasktimes").into_iter().flat_map(|(_, lines)| lines);
    let stated = single_value(text, "cycletime")?.filter(|_| cycle_time.is_none());
    text.infer_notation(
        timed().filter_map(|line| Some(task_and_time(line).ok()?[1])).chain(stated),
        false,
    );
    let first = usize::from(
        !timed().any(|line| task_and_time(line).is_ok_and(|[task, _]| task.text == "0")),
    );

    let mut cells = vec![None; n];
    for line in timed() {
        let [task, time] = task_and_time(line)?;
        if cells[task.index("task", first, n)?].replace(time).is_some() {
            return Err(line.error(format!("the task {task} has two times")));
        }
    }
    let mut times = Scaled::default();
    for (time, task) in cells.into_iter().zip(first..) {
        let time = time.ok_or_else(|| {
            count.error(format!("there are {n} tasks, but task {task} has no time"))
        })?;
        time.amount("a task's time")?;
        time.push_to(&mut times)?;
    }

    let mut precedences = Precedences::new(text);
    for line in section(text, "precedencerelations").into_iter().flat_map(|(_, lines)| lines) {
        let parts = line.split(|c| c == ',' || c == ';' || c.is_whitespace());
        let [before, after] = line.expect(parts, "before,after")?;
        precedences.add(before.index("task", first, n)?, after.index("task", first, n)?, line)?;
    }
    let precedences = precedences.finish(n, None, first)?;

    let cycle_time = match stated {
        Some(value) if value.amount("the cycle time")? == Decimal::ZERO => {
            return Err(value.error("the cycle time must be positive"));
        }
        Some(value) => Some(value.decimal()?),
        None => cycle_time,
    };
    assemble(text, times, cycle_time, precedences, None)
}

/// The time may have a decimal comma, so only the first comma can part the two.
fn task_and_time(line: Span) -> Result<[Span; 2], Error> {
    let is_separator = |c: char| matches!(c, ',' | ';' | ':') || c.is_whitespace();
    let (task, time) = line.text.split_once(is_separator).unwrap_or((line.text, ""));
    let time = line.part(time.trim_matches(is_separator));
    line.expect([line.part(task)].into_iter().chain(time.words()), "task time")
}
