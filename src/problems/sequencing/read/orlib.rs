//! OR-Library's weighted tardiness files: for each instance n times, n weights and n due dates,
//! and nothing that states n.
//!
//! Each of the three lists starts on a new line, which leaves few candidates for n. Of several, the one
//! counts under which all the times and weights are in the published ranges. Otherwise the user is asked.

use super::due_jobs::{DueJobs, read_weight};
use crate::error::Error;
use crate::io::text::{Grid, Text};
use crate::model::MAX_ITEMS;
use crate::problems::input::{Selected, select};
use crate::problems::sequencing::jobs::{JobOptions, Jobs};

/// The most that a time and a weight are in the published instances.
const PUBLISHED_MOST: [usize; 2] = [100, 10];

pub(super) fn read(text: &Text, options: JobOptions) -> Result<Selected<Jobs>, Error> {
    let grid = Grid::new(text);
    let total = grid.numbers().try_fold(0, |count, number| number.decimal().map(|_| count + 1))?;
    let first = grid.rows().next().ok_or_else(|| text.error("found no jobs"))?;
    // A single instance is often given its n on a line of its own.
    let stated = first.as_count().filter(|&n| total % 3 == 1 && n == total / 3);
    let skipped = usize::from(stated.is_some());
    let n = match options.jobs.or(stated) {
        Some(n) => n,
        None => infer_jobs(text, grid, total)?,
    };
    if n > MAX_ITEMS {
        return Err(text.error(format!("{n} jobs are too many: the limit is {MAX_ITEMS}")));
    }
    let count = if n == 0 { 1 } else { (total - skipped) / (3 * n) };
    if count == 0 || 3 * n * count + skipped != total {
        return Err(grid.rows().last().unwrap_or(first).error(format!(
            "an instance of {n} jobs has {} numbers, and the file's {total} are no \
             multiple of that",
            3 * n
        )));
    }
    let index = options.instance.unwrap_or(1).clamp(1, count) - 1;
    let list = |which: usize| grid.numbers().skip(skipped + (3 * index + which) * n).take(n);
    let mut jobs = DueJobs::default();
    for ((time, weight), due) in list(0).zip(list(1)).zip(list(2)) {
        let pushed = jobs.push(
            time.amount("a processing time")?,
            read_weight(weight)?,
            due.decimal()?,
            [None; 4],
        );
        pushed.map_err(|cause| due.error(cause))?;
    }
    grid.ignore_titles();
    select(
        text,
        count,
        options.instance,
        Some(jobs.finish(text, options.penalty.unwrap_or_default(), 1)?),
    )
}

fn infer_jobs(text: &Text, grid: Grid, total: usize) -> Result<usize, Error> {
    let mut widths = Vec::new();
    grid.rows().try_for_each(|row| text.push(&mut widths, grid.width(row)))?;
    if !total.is_multiple_of(3) {
        let odd = (0..widths.len())
            .find(|&row| widths.iter().take(200).filter(|&&w| w == widths[row]).count() <= 1);
        let place = grid.rows().nth(odd.unwrap_or(widths.len() - 1)).unwrap_or(text.span_at(0));
        return Err(place.error(format!(
            "the file has {total} numbers, which cannot be equally many times, weights \
             and due dates"
        )));
    }
    if total > 3 && widths.len() > 3 && widths.iter().all(|&width| width == 3) || widths == [3; 2] {
        return Err(
            text.error("if each line is a job, add the header `p,w,d`; if not, give --jobs")
        );
    }
    let divisors = (1..=MAX_ITEMS).filter(|&n| total.is_multiple_of(3 * n));
    let mut candidates = Vec::from_iter(divisors.filter(|&n| wraps_lists_of(n, &widths)));
    let is_published = |n: usize| {
        let most = PUBLISHED_MOST.into_iter().chain([usize::MAX]).cycle();
        let mut numbers = grid.numbers().zip(most.flat_map(|most| std::iter::repeat_n(most, n)));
        numbers.all(|(number, most)| number.as_count().is_some_and(|it| it <= most))
    };
    if candidates.len() > 1 || widths == [3; 3] {
        candidates.retain(|&n| is_published(n));
    }
    match candidates[..] {
        [only] if widths != [3; 3] || !is_published(1) => Ok(only),
        _ => Err(text.error(format!(
            "an OR-Library file does not state its size, and neither the lines nor the values of \
             these {total} numbers show it; give the jobs per instance with --jobs"
        ))),
    }
}

/// Whether these are the line widths of lists of `n` numbers, all wrapped alike.
fn wraps_lists_of(n: usize, widths: &[usize]) -> bool {
    let full = widths[0];
    let list = (0..n).step_by(full).map(|done| full.min(n - done));
    widths.iter().zip(list.cycle()).all(|(&width, wanted)| width == wanted)
}
