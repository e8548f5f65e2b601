//! OR-Library's weighted tardiness files: for each instance n times, n weights and n due dates,
//! and nothing that states n.
//!
//! Each of the three lists starts on a new line, which leaves few candidates for n. Of those, the
//! true one cuts the numbers into three kinds of clearly different size, and a wrong one mixes the
//! kinds. Where no candidate stands out, the user is asked.

use super::due_jobs::{DueJobs, too_large};
use crate::error::Error;
use crate::io::text::{Grid, Text};
use crate::model::MAX_ITEMS;
use crate::problems::input::{Selected, select};
use crate::problems::sequencing::jobs::{JobOptions, Jobs};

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
        jobs.push(time, Some(weight), Some(due))?;
    }
    let jobs = jobs.finish(options.penalty.unwrap_or_default(), Vec::new(), None);
    select(text, count, options.instance, Some(jobs.ok_or_else(|| text.error(too_large()))?))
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
    let divisors = (1..=MAX_ITEMS).filter(|&n| total.is_multiple_of(3 * n));
    let aligned: Vec<_> = divisors.clone().filter(|&n| wraps_lists_of(n, &widths)).collect();
    let sizes = Sizes::new(text, grid, total)?;
    // Three numbers a line may as well be a table that has lost its header.
    let is_three_wide = total > 3 && widths.iter().all(|&width| width == 3);
    if is_three_wide && aligned.iter().all(|&n| sizes.separation(1) >= sizes.separation(n)) {
        return Err(text.error(
            "if each line is a job, add the header `p,w,d`; if this is an OR-Library file, \
             give --jobs",
        ));
    }
    if let [only] = aligned[..] {
        return Ok(only);
    }
    let mut candidates = if aligned.is_empty() { divisors.collect() } else { aligned };
    candidates.sort_by(|&a, &b| sizes.separation(b).total_cmp(&sizes.separation(a)));
    match candidates[..] {
        [only] if widths.len() != 3 => Ok(only),
        [best, second, ..] if sizes.stands_out(best, second) => Ok(best),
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

/// The orders of magnitude of the file's numbers. They only choose n, so floats will do.
struct Sizes {
    /// The running sum, from 0.
    sums: Vec<f64>,
    variation: f64,
}

impl Sizes {
    fn new(text: &Text, grid: Grid, total: usize) -> Result<Self, Error> {
        text.charge_for::<f64>(total + 1)?;
        let mut sums = Vec::with_capacity(total + 1);
        let (mut sum, mut squares) = (0.0, 0.0);
        sums.push(sum);
        for number in grid.numbers() {
            let size = (number.decimal()?.floor_at(1).unwrap_or(0).abs() as f64).ln_1p();
            (sum, squares) = (sum + size, squares + size * size);
            sums.push(sum);
        }
        Ok(Self { sums, variation: squares - sum * sum / total as f64 })
    }

    fn count(&self) -> usize {
        self.sums.len() - 1
    }

    /// The share of the variance that lies between the three kinds, with lists of `n`.
    fn separation(&self, n: usize) -> f64 {
        let mut kinds = [0.0; 3];
        for list in 0..self.count() / n {
            kinds[list % 3] += self.sums[(list + 1) * n] - self.sums[list * n];
        }
        let mean = kinds.iter().sum::<f64>() / 3.0;
        let between: f64 = kinds.iter().map(|kind| (kind - mean).powi(2)).sum();
        between / (self.count() / 3) as f64 / self.variation.max(1e-6)
    }

    /// Half or twice the true n keeps a quarter of its separation, and other sizes less. So the
    /// winner must have more than a quarter, twice what its rival has, and more than chance gives.
    fn stands_out(&self, best: usize, second: usize) -> bool {
        let share = self.separation(best);
        let beyond_chance = share * (self.count() - 3) as f64 >= 20.0 * (1.0 - share);
        share >= 0.3 && share >= 2.0 * self.separation(second) && beyond_chance
    }
}
