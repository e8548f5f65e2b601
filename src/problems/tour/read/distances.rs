//! The distances between places: from a matrix, from a list of pairs, or from coordinates.

use bitvec::bitvec;
use bitvec::vec::BitVec;

use crate::error::{Cause, Error};
use crate::io::matrix::is_no_link;
use crate::io::text::{Decimal, Scaled, Span, Text};
use crate::model::{Cost, Scale};

/// Computed distances are rounded to at most this many decimals.
const DECIMALS: u32 = 6;
/// The mean radius, in kilometres.
const EARTH_RADIUS: f64 = 6371.0088;

/// What the flags say about the ways between places.
#[derive(Clone, Copy, Default)]
pub(in crate::problems::tour) struct Travel {
    pub speed: Option<Decimal>,
    /// The number that marks a missing link, or that none does.
    pub no_link: Option<Option<Decimal>>,
    /// Whether a pair that is given in one direction leads only that way.
    pub is_one_way: Option<bool>,
}

pub(super) struct Distances {
    pub count: usize,
    /// Row by row. A missing link has 0 so far.
    pub numbers: Scaled,
    pub is_missing: BitVec,
    pub error: Option<f64>,
}

impl Distances {
    /// With every link missing. Where there are windows, what rounding drops is kept.
    pub fn new(text: &Text, count: usize, has_windows: bool) -> Result<Self, Error> {
        text.charge_for::<Cost>(count * (count + 3) * if has_windows { 3 } else { 1 })?;
        let mut is_missing = bitvec![1; count * count];
        (0..count).for_each(|place| is_missing.set(place * (count + 1), false));
        Ok(Self {
            count,
            numbers: Scaled::of_zeros(count * count, has_windows),
            is_missing,
            error: None,
        })
    }

    pub fn set(&mut self, from: usize, to: usize, distance: Decimal) -> Result<(), Cause> {
        self.is_missing.set(from * self.count + to, false);
        self.numbers.set(from * self.count + to, if from == to { Decimal::ZERO } else { distance })
    }

    pub fn get(&self, from: usize, to: usize) -> Option<Cost> {
        (!self.is_missing[from * self.count + to])
            .then(|| self.numbers.values[from * self.count + to])
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        let count = self.count;
        (0..count).flat_map(move |from| {
            (0..count).filter(move |&to| to != from).map(move |to| (from, to))
        })
    }

    /// From the cells of a matrix, of which one triangle may be blank.
    pub fn fill<'a>(
        &mut self,
        text: &Text,
        cells: impl Iterator<Item = (usize, usize, Span<'a>)>,
        travel: Travel,
    ) -> Result<(), Error> {
        for (from, to, cell) in cells.filter(|it| {
            !is_no_link(it.2) && (it.0 != it.1 || !it.2.is_number() && it.2.text.len() > 1)
        }) {
            let distance = cell.decimal()?;
            if Some(Some(distance)) != travel.no_link {
                self.set(from, to, distance).map_err(|cause| cell.error(cause))?;
            }
        }
        let is_blank = |is_above: bool| {
            self.pairs().all(|(from, to)| (from < to) != is_above || self.get(from, to).is_none())
        };
        let is_triangle = is_blank(true) || is_blank(false);
        self.settle(text, travel, !travel.is_one_way.unwrap_or(!is_triangle))
    }

    /// Adds the missing ways back if links go both ways. Refuses a number that may mark a missing link.
    pub fn settle(&mut self, text: &Text, travel: Travel, is_two_way: bool) -> Result<(), Error> {
        for (from, to) in self.pairs().filter(|_| is_two_way) {
            if self.get(from, to).is_none() && self.get(to, from).is_some() {
                self.set(from, to, self.numbers.get(to * self.count + from))
                    .map_err(|it| text.error(it))?;
                text.note("a distance holds both ways");
            }
        }
        let mut negatives =
            self.pairs().filter_map(|(from, to)| self.get(from, to)).filter(|&it| it < 0);
        let negative = negatives.next().filter(|&first| negatives.all(|other| other == first));
        // Two places at one spot are as far from any other, and a free end is at 0 from all.
        let places = || 0..self.count;
        let is_free = |distance: &dyn Fn(usize) -> Option<Cost>| {
            places().all(|other| distance(other) == Some(0))
        };
        let is_free_end = Vec::from_iter(places().map(|to| is_free(&|from| self.get(from, to))));
        let has_odd_zero =
            places().filter(|&from| !is_free(&|to| self.get(from, to))).any(|from| {
                let twin = places()
                    .find(|&to| to != from && !is_free_end[to] && self.get(from, to) == Some(0));
                twin.is_some_and(|twin| {
                    places().any(|to| {
                        self.get(from, to).zip(self.get(twin, to)).is_some_and(|it| it.0 != it.1)
                    })
                })
            });
        match negative.or(has_odd_zero.then_some(0)).filter(|_| travel.no_link.is_none()) {
            Some(mark) => Err(text.error(format!(
                "a distance of {mark} may mean that there is no link, or that the other direction has it; give \
                 --no-link={mark} if so, and --no-link=none if it is a distance",
                mark = Scale::per(self.numbers.scale()).show(mark)
            ))),
            None => Ok(()),
        }
    }

    /// Between all the points: straight, or on the globe in kilometres.
    pub fn measure(&mut self, points: &[Vec<f64>], is_globe: bool) -> Result<(), Cause> {
        let distance = |one: &[f64], other: &[f64]| {
            if !is_globe {
                return one.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
            }
            let haversine =
                |axis: usize| libm::sin((one[axis] - other[axis]).to_radians() / 2.0).powi(2);
            let across =
                libm::cos(one[1].to_radians()) * libm::cos(other[1].to_radians()) * haversine(0);
            2.0 * EARTH_RADIUS * libm::asin((haversine(1) + across).sqrt().min(1.0))
        };
        let farthest =
            points.iter().map(|point| 2.0 * distance(&points[0], point)).fold(1.0, f64::max);
        let decimals = ((1e14 / farthest / points.len() as f64).log10() as u32).min(DECIMALS);
        self.numbers.share_with(Decimal::of_double(0.0, decimals))?;
        for (from, to) in self.pairs() {
            let rounded = Decimal::of_double(distance(&points[from], &points[to]), decimals);
            self.error =
                self.error.or((rounded.change() > 0.0).then(|| 0.5 / rounded.scale() as f64));
            self.set(from, to, rounded)?;
        }
        Ok(())
    }
}
