//! Assembly lines: the `.alb` format, Scholl's `.IN2`, and tables of tasks.

use super::line::Line;
use crate::error::{Cause, Error};
use crate::io::precedences::Precedences;
use crate::io::table::{Clock, ID, ITEM, Items, NAME, PREDECESSORS, SUCCESSORS, TIME, Table};
use crate::io::text::{Decimal, Notation, Role, Scaled, Span, Text, keyword};
use crate::io::{Format, Unrounded};
use crate::model::{Cost, MAX_ITEMS};

const ALB: Format = Format("alb");
const IN2: Format = Format("in2");
const ROLES: [&Role; 6] = [&ID, &ITEM, &NAME, &TIME, &PREDECESSORS, &SUCCESSORS];

/// `cycle_time` is positive, and takes the place of the file's.
pub(super) fn read_line(
    text: &Text,
    format: Option<&str>,
    cycle_time: Option<Decimal>,
) -> Result<Line, Error> {
    let has_tags = || text.data_lines().any(|line| tag(line).is_some());
    let format = match Format::chosen(format, &[ALB, IN2, Format::CSV])? {
        Some(format) => format,
        None if has_tags() => ALB,
        None if is_in2(text) => IN2,
        None => Format::CSV,
    };
    text.read_as(format.0);
    let cycle_time = cycle_time.map(|time| text.rounded(time));
    match format {
        ALB => read_alb(text, cycle_time),
        IN2 => read_in2(text, cycle_time),
        _ => read_table(text, cycle_time),
    }
}

/// A line without precedences or names. The times have come multiplied by `parts`.
fn assemble(
    text: &Text,
    times: &[Decimal],
    cycle_time: Option<Decimal>,
    parts: Cost,
) -> Result<Line, Error> {
    let cycle_time =
        cycle_time.ok_or_else(|| text.error("the file has no cycle time; give --cycle-time"))?;
    let too_large = || text.error(Cause::overflow("the times"));
    let cycle_time = cycle_time.times(Decimal::whole(parts), 1).ok_or_else(too_large)?;
    if cycle_time.is_zero() {
        return Err(text.error("the cycle time rounds to 0; raise --precision"));
    }
    let (numbers, mut scaled) =
        ([cycle_time].into_iter().chain(times.iter().copied()), Scaled::default());
    numbers.clone().try_for_each(|time| scaled.push(time)).map_err(|cause| text.error(cause))?;
    let unrounded = Unrounded::of(text, numbers, times.len(), scaled.scale());
    let time_scale = scaled.scale().checked_mul(parts as u64).ok_or_else(too_large)?;
    let cycle_time = scaled.values.remove(0) + unrounded.slack;
    Ok(Line { times: scaled.values, cycle_time, time_scale, unrounded, ..Line::default() })
}

fn read_table(text: &Text, cycle_time: Option<Decimal>) -> Result<Line, Error> {
    let mut table = Table::with_header(text, &ROLES)?;
    let time = table.require(&TIME)?;
    table.infer_notation(&[time]);
    let items = Items::read(&mut table, &ROLES, &[time], true)?;
    items.account(&table, &ROLES)?;
    let clock = Clock::of(&table, &[], &[time])?;
    let times = table.all_rows().map(|row| clock.amount(table.filled(row, time)?));
    let line = assemble(text, &times.collect::<Result<Vec<_>, _>>()?, cycle_time, clock.parts)?;
    Ok(Line { precedences: items.precedences, names: items.names, ..line })
}

/// The two tasks of a line `before,after`.
fn pair(line: Span) -> Result<[Span; 2], Error> {
    line.expect(line.split(|c| c == ',' || c == ';' || c.is_whitespace()), "before,after")
}

fn is_in2(text: &Text) -> bool {
    let mut lines = text.data_lines();
    lines.next().is_some_and(|first| first.as_count().is_some())
        && lines.next().is_some_and(Span::is_number)
}

/// n, a line for each time, the precedences, and `-1,-1`.
fn read_in2(text: &Text, cycle_time: Option<Decimal>) -> Result<Line, Error> {
    let (mut lines, mut times) = (text.data_lines(), Vec::new());
    let count = lines.next().ok_or_else(|| text.error("the file has only comments"))?;
    let n = count.count("tasks", MAX_ITEMS)?;
    for time in lines.by_ref().take(n) {
        // A comma parts two tasks here, so a time that is missing must not pass for `1,3`.
        if time.text.contains(',') {
            return Err(
                time.error(format!("expected the time of task {}, found {time}", times.len() + 1))
            );
        }
        times.push(time.amount("a task's time")?);
    }
    if times.len() < n {
        return Err(count.error(format!("there are {n} tasks, but only {} times", times.len())));
    }
    let (mut precedences, mut has_end) = (Precedences::new(text), false);
    for line in lines {
        match pair(line) {
            _ if has_end => return Err(line.error("the file goes on after `-1,-1`")),
            Ok([before, after]) if before.text == "-1" && after.text == "-1" => has_end = true,
            pair => {
                let [before, after] = pair?.map(|task| task.index("task", 1, n));
                precedences.add(before?, after?, line)?;
            }
        }
    }
    if !has_end {
        text.warn("the file does not end in `-1,-1`, so it may be cut short");
    }
    Ok(Line {
        precedences: precedences.finish(n, None, 1)?,
        ..assemble(text, &times, cycle_time, 1)?
    })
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
        Notation::PLAIN,
    );
    let first = usize::from(
        !timed().any(|line| task_and_time(line).is_ok_and(|[task, _]| task.text == "0")),
    );

    text.set_first_number(first);
    let mut cells = vec![None; n];
    for line in timed() {
        let [task, time] = task_and_time(line)?;
        if cells[task.index("task", first, n)?].replace(time).is_some() {
            return Err(line.error(format!("the task {task} has two times")));
        }
    }
    let mut times = Vec::new();
    for (time, task) in cells.into_iter().zip(first..) {
        let time = time.ok_or_else(|| {
            count.error(format!("there are {n} tasks, but task {task} has no time"))
        })?;
        times.push(time.amount("a task's time")?);
    }

    let mut precedences = Precedences::new(text);
    for line in section(text, "precedencerelations").into_iter().flat_map(|(_, lines)| lines) {
        let [before, after] = pair(line)?;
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
    Ok(Line { precedences, ..assemble(text, &times, cycle_time, 1)? })
}

/// The time may have a decimal comma, so only the first comma can part the two.
fn task_and_time(line: Span) -> Result<[Span; 2], Error> {
    let is_separator = |c: char| matches!(c, ',' | ';' | ':') || c.is_whitespace();
    let (task, time) = line.text.split_once(is_separator).unwrap_or((line.text, ""));
    let time = line.part(time.trim_matches(is_separator));
    line.expect([line.part(task)].into_iter().chain(time.words()), "task time")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::tests::{
        assert_mutants_are_refused_or_sound, assert_refused, assert_same, is_named, is_within,
        names, text,
    };

    const SAMPLE: &str = "<number of tasks>\n3\n<cycle time>\n10\n<order strength>\n0,667\n<task times>\n\
                   1 4\n2 2.5\n3 11\n<precedence relations>\n1,3\n2,3\n<end>";

    #[test]
    fn lines_in_every_format_agree() {
        let precedences = vec![(0, 2), (1, 2)];
        let expected = Line {
            times: vec![40, 25, 110],
            cycle_time: 100,
            precedences,
            time_scale: 10,
            ..Line::default()
        };
        assert_eq!(read_line(&text(SAMPLE), None, None).unwrap(), expected);
        let read = |content: &str| read_line(&text(content), None, Some(Decimal::whole(12)));
        assert_eq!(read(SAMPLE).unwrap().cycle_time, 120);
        assert_same(
            read,
            SAMPLE,
            &[
                &SAMPLE
                    .replace("2.5", "2,5")
                    .replace(' ', "\t")
                    .replace("1,3", "1 3\n\n1, 3")
                    .to_uppercase(),
                "task,time,predecessors\n1,4,\n2,2.5,-\n3,11,\"1,2\"",
                "Task,Duration,Immediate Predecessors\n1,4,0\n2,2.5,None\n3,11,1,2",
                "predecessors;time;task\n;4;1\n;2,5;2\n1,2;11;3",
                "time,pred\n4\n2.5\n11,1.0;2.0",
                "task time predecessors\n1 4\n2 2.5\n3 11 1 2",
            ],
        );
        let named =
            read("step,name,time,predecessors\n2,Fit door,1,\n3,Paint,1,Fit door\n1,Ship,1,2 3")
                .unwrap();
        assert_eq!(named.precedences, [(0, 1), (0, 2), (1, 2)]);
        assert_eq!(named.names, names(&["Fit door", "Paint", "Ship"]));
    }

    #[test]
    fn bad_lines_are_refused() {
        assert_refused(
            |content| read_line(&text(content), None, None),
            &[
                (&SAMPLE.replace("2,3", "3,2\n2,1"), 14, "1 -> 3 -> 2 -> 1"),
                (&SAMPLE.replace("2,3", "2,4"), 13, "no task 4"),
                (&SAMPLE.replace("2 2.5\n", ""), 2, "task 2 has no time"),
                (&SAMPLE.replace("2 2.5", "1 2"), 9, "two times"),
                (&SAMPLE.replace("\n10\n", "\n0\n"), 4, "positive"),
                (&SAMPLE.replace("\n<end>", ""), 13, "cut short"),
                (&SAMPLE.replace("order strength", "setup times"), 5, "not part of"),
                (&SAMPLE.replace("\n3\n", "\n4000000000\n"), 2, "the limit"),
                ("task,time,predecessors\na,1,", 0, "--cycle-time"),
                ("task,time,predecessors\na,1,Fit door", 2, "`Fit door` is not in the file"),
                ("task,time,predecessors\na,1,\na,1,\nb,1,a", 4, "several"),
                ("task,time,needs first\na,1,\nb,1,a", 1, "names items"),
            ],
        );
    }

    #[test]
    fn mutated_files_are_refused_or_sound() {
        let samples =
            [SAMPLE, "Plan\nname,p (min),predecessors\n\"a, b\",2.5,\nc,3,\"a, b\"\nd,1,c"];
        assert_mutants_are_refused_or_sound(&samples, &["alb", "csv"], |text, format| {
            let line = read_line(text, format, None)
                .or_else(|_| read_line(text, format, Some(Decimal::ONE)))?;
            let n = line.times.len();
            Ok(line.cycle_time > 0 && is_within(&line.precedences, n) && is_named(&line.names, n))
        });
    }
}
