//! Rankings in tables: a row or a column for each voter, with the candidates in order or with their ranks.
//!
//! Every reading that fits the cells is tried. If two that differ remain, the user is asked.

use hashbrown::HashSet;

use super::ballots::{Ballots, Voter};
use crate::error::Error;
use crate::io::text::{Column, Sheet, Span, Text, is_unnamed, mentions};
use crate::io::{Format, WeightMatrix};
use crate::model::{COST_LIMIT, Cost};

/// Each with whether its cells are ranks, and whether a voter has a column.
pub(super) const FORMATS: [(Format, bool, bool); 4] = [
    (Format("orders"), false, false),
    (Format("ranks"), true, false),
    (Format("order-columns"), false, true),
    (Format("rank-columns"), true, true),
];
const COUNT: Column = Column::new(
    "number of voters",
    "count counts votes voters weight frequency freq multiplicity numberof*",
);
const VOTER: &str = "voter* judge* respondent* ballot* expert* rater* reviewer* juror* participant* user* person* id timestamp email";
const PLACE: &str =
    "rank place pos position choice preference pref first second third best st nd rd th";
const CANDIDATE: &str = "candidate* item* alternative* option* team* product*";
/// Among fewer voters, first choices that differ and come nowhere else are no sign of labels.
const FEW_VOTERS: usize = 3;

/// A line of cells for each voter, all as long.
type Lines<'a> = Vec<Vec<Span<'a>>>;

pub(super) fn read(
    text: &Text,
    format: Option<Format>,
    unranked_last: bool,
) -> Result<WeightMatrix, Error> {
    let rows = rows(text)?;
    let columns = Vec::from_iter(
        (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()),
    );
    let (mut fitting, mut refusal) = (Vec::new(), None);
    for &(own, has_ranks, is_by_column) in
        FORMATS.iter().filter(|own| format.is_none_or(|it| it == own.0))
    {
        match Layout::of(if is_by_column { &columns } else { &rows }, has_ranks, format.is_some()) {
            Ok(layout) => fitting.push((own, layout)),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    let surest = fitting.iter().map(|own| own.1.clues).max().unwrap_or(0);
    fitting.retain(|own| own.1.clues == surest);
    let mut weights = fitting.iter().map(|own| own.1.weights(text, unranked_last));
    let Some(first) = weights.next().transpose()? else {
        let names = Vec::from_iter(FORMATS.iter().map(|own| own.0.0));
        let no_fit = format!(
            "found neither PrefLib's ballots nor a table of rankings; --format {} says what does not fit",
            names.join(", ")
        );
        return Err(refusal.filter(|_| format.is_some()).unwrap_or_else(|| text.error(no_fit)));
    };
    if weights.any(|other| other.is_ok_and(|other| !are_alike(&first, &other))) {
        let flags = Vec::from_iter(fitting.iter().map(|own| format!("--format {}", own.0.0)));
        return Err(text.error(format!(
            "a voter's cells may be the candidates in order or their ranks, in a row or in a column; give {}",
            flags.join(" or ")
        )));
    }
    text.read_as(fitting[0].0.0);
    fitting[0].1.report(text);
    Ok(first)
}

fn are_alike(one: &WeightMatrix, other: &WeightMatrix) -> bool {
    let places = |names: &Vec<String>| {
        names.iter().map(|name| other.names.as_ref()?.iter().position(|it| it == name)).collect()
    };
    let places: Option<Vec<_>> =
        one.names.as_ref().map_or(other.names.is_none().then(|| (0..one.items).collect()), places);
    let n = one.items;
    n == other.items
        && places.is_some_and(|places| {
            (0..n * n)
                .all(|at| one.weights[at] == other.weights[places[at / n] * n + places[at % n]])
        })
}

/// Without titles, and without the columns that are empty or that a flag ignores.
fn rows(text: &Text) -> Result<Lines<'_>, Error> {
    let sheet = Sheet::best(text, |sheet| {
        2 * sheet.sample().filter(|row| row.cells.len() > 1).count() > sheet.sample().count()
    });
    let (mut rows, mut width) = (Vec::new(), 0);
    for row in sheet.records() {
        let row = row?;
        if rows.is_empty() && row.cells.len() == 1 && row.whole.text.contains(' ') {
            text.ignore(row.whole.text);
        } else {
            width = width.max(row.cells.len());
            text.charge(size_of_val(&row.cells[..]))?;
            text.push(&mut rows, row)?;
        }
    }
    let header = rows.first().ok_or_else(|| text.error("found no rankings"))?;
    text.charge_for::<[Span<'_>; 5]>(rows.len() * (width + 2))?;
    header.cells.iter().filter(|cell| cell.is_ignored()).for_each(|cell| cell.record_column(None));
    let is_kept = |&column: &usize| {
        !header.cell(column).is_ignored() && rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let kept = Vec::from_iter((0..width).filter(is_kept));
    if kept.is_empty() {
        return Err(text.error("found no rankings"));
    }
    // R writes no heading above the names of the rows.
    let is_short = header.whole.text.starts_with('"')
        && header.cells.len() + 1 == width
        && rows[1..].iter().all(|row| row.cells.len() == width);
    let mut lines: Lines<'_> =
        rows.iter().map(|row| kept.iter().map(|&column| row.cell(column)).collect()).collect();
    lines[0].rotate_right(usize::from(is_short));
    Ok(lines)
}

/// `2`, `2.5` or `2nd`.
fn rank(cell: Span<'_>) -> Option<f64> {
    let number = ["st", "nd", "rd", "th"].iter().find_map(|end| cell.text.strip_suffix(end));
    cell.part(number.unwrap_or(cell.text)).approximate()
}

fn counts_up<'a>(cells: impl Iterator<Item = Span<'a>> + Clone) -> bool {
    (0..2).any(|first| {
        cells.clone().zip(first..).all(|(cell, number)| cell.as_count() == Some(number))
    })
}

/// One reading of a table.
struct Layout<'t, 'a> {
    header: Option<&'t [Span<'a>]>,
    voters: &'t [Vec<Span<'a>>],
    has_ranks: bool,
    /// The cells of a line that hold its ballot, and its number of voters.
    cells: Vec<usize>,
    count: Option<usize>,
    /// How much of the table's wording speaks for this reading.
    clues: usize,
}

impl<'t, 'a> Layout<'t, 'a> {
    fn of(lines: &'t [Vec<Span<'a>>], has_ranks: bool, is_stated: bool) -> Result<Self, Error> {
        let (first, rest) = (&lines[0], &lines[1..]);
        let below: HashSet<_> = rest.iter().flatten().map(|cell| cell.text).collect();
        let is_fresh = |cell: &Span<'_>| cell.is_empty() || !below.contains(cell.text);
        let is_numbered = first.len() > 2
            && (is_unnamed(first[0].text) || rank(first[0]).is_none() && is_fresh(&first[0]))
            && counts_up(first[1..].iter().copied());
        let has_header = !rest.is_empty()
            && (is_numbered
                || first.iter().all(is_fresh)
                    && (has_ranks
                        || first.iter().all(|it| !it.is_empty() || it.text == first[0].text)));
        let (header, voters) = if has_header { (Some(&first[..]), rest) } else { (None, lines) };
        let mut layout = Self {
            header,
            voters,
            has_ranks,
            cells: (0..first.len()).collect(),
            count: None,
            clues: 0,
        };
        layout.count = header
            .and_then(|header| header.iter().position(|heading| COUNT.accepts(heading.heading())));
        layout
            .count
            .take_if(|&mut count| voters.iter().any(|line| line[count].as_count().is_none()));
        layout.cells.retain(|&cell| Some(cell) != layout.count);
        while layout.cells.len() > 2 && layout.are_labels(layout.cells[0]) {
            layout.cells.remove(0);
        }
        layout.check(is_stated)?;
        layout.clues = layout.count_clues();
        Ok(layout)
    }

    /// Whether the voters' cells at this place name the voters.
    fn are_labels(&self, place: usize) -> bool {
        let own = || self.voters.iter().map(move |line| line[place]);
        if let Some(heading) = self
            .header
            .map(|header| header[place])
            .filter(|it| is_unnamed(it.text) || mentions(it.text, VOTER))
        {
            return !heading.has_stated_role();
        }
        let others = || self.voters.iter().flat_map(|line| &line[place + 1..]);
        let (distinct, are_numbers): (HashSet<_>, _) = (
            own().map(|cell| cell.text).collect(),
            own().all(|it| rank(it).is_some() || it.is_blank()),
        );
        if self.has_ranks {
            // The heading of the labels may name what the other headings are.
            return !are_numbers
                || self.header.is_some_and(|header| {
                    mentions(header[place].text, CANDIDATE)
                        && !header[place].text.contains(char::is_numeric)
                });
        }
        distinct.len() == self.voters.len()
            && !others().any(|cell| distinct.contains(cell.text))
            && (self.voters.len() >= FEW_VOTERS
                || are_numbers != others().all(|it| it.is_number() || it.is_blank())
                || own().all(|it| mentions(it.text, VOTER)))
    }

    fn ballot(&self, line: &'t [Span<'a>]) -> impl Iterator<Item = (usize, Span<'a>)> {
        self.cells.iter().map(|&cell| line[cell]).enumerate().filter(|(_, cell)| !cell.is_blank())
    }

    fn check(&self, is_stated: bool) -> Result<(), Error> {
        let all = || self.voters.iter().flat_map(|line| self.ballot(line)).map(|cell| cell.1);
        let (first, place) = (all().next(), self.voters[0][0]);
        let first = first.ok_or_else(|| place.error("found no rankings"))?;
        if let Some(odd) = all().find(|&cell| {
            if self.has_ranks {
                rank(cell).is_none()
            } else {
                !is_stated && cell.is_number() != first.is_number()
            }
        }) {
            return Err(odd.error(format!(
                "{odd} is no {}",
                if self.has_ranks { "rank" } else { "candidate like the others" }
            )));
        }
        for line in self.voters {
            let mut seen = HashSet::new();
            if let Some((_, twice)) =
                self.ballot(line).find(|cell| !self.has_ranks && !seen.insert(cell.1.text))
            {
                return Err(twice.error(format!("a voter ranks {twice} twice")));
            } else if self.has_ranks
                && !is_stated
                && !is_ranking(self.ballot(line).filter_map(|cell| rank(cell.1)).collect())
            {
                return Err(line[0].error("these may be scores, and not ranks"));
            }
        }
        let mut names =
            self.header.into_iter().flat_map(|header| self.cells.iter().map(|&it| header[it]));
        let mut seen = HashSet::new();
        if let Some(name) =
            names.find(|name| self.has_ranks && (name.is_empty() || !seen.insert(name.text)))
        {
            return Err(name.error(format!("{name} is not the name of one candidate")));
        }
        // Any numbers would pass for candidates that each voter ranks only some of.
        let candidates = all().map(|cell| cell.text).collect::<HashSet<_>>().len();
        let is_partial = || self.voters.iter().any(|line| self.ballot(line).count() < candidates);
        if !self.has_ranks
            && !is_stated
            && first.is_number()
            && self.count_clues() == 0
            && (self.header.is_some() && !self.is_numbered() || is_partial())
        {
            return Err(place.error("these may be scores, and not candidates"));
        }
        Ok(())
    }

    /// Whether the headings of a ballot's cells have numbers, as `V1` has.
    fn is_numbered(&self) -> bool {
        self.header.is_some_and(|header| {
            self.cells.iter().all(|&it| header[it].text.contains(char::is_numeric))
        })
    }

    fn count_clues(&self) -> usize {
        let headings =
            || self.header.into_iter().flat_map(|header| self.cells.iter().map(|&it| header[it]));
        let all = |words| self.header.is_some() && headings().all(|it| mentions(it.text, words));
        let has_labels = self.cells[0] > usize::from(self.count == Some(0));
        let corner =
            |words| has_labels && self.header.is_some_and(|header| mentions(header[0].text, words));
        let are_voters = has_labels && self.voters.iter().all(|line| mentions(line[0].text, VOTER));
        let are_names = self.header.is_some()
            && headings().all(|it| !it.text.contains(char::is_numeric))
            && !all(PLACE);
        let fits = if self.has_ranks { are_names || all(CANDIDATE) } else { all(PLACE) };
        let is_turned = all(VOTER)
            || corner(CANDIDATE) && !self.has_ranks
            || self.header.is_none() && has_labels && !are_voters;
        if is_turned {
            return 0;
        }
        let is_candidates = corner(CANDIDATE) || corner(PLACE);
        usize::from(fits && !is_candidates) + usize::from(are_voters || corner(VOTER))
    }

    fn weights(&self, text: &Text, unranked_last: bool) -> Result<WeightMatrix, Error> {
        let mut ballots = Ballots::new(text);
        let names = self
            .header
            .filter(|_| self.has_ranks)
            .map(|header| Vec::from_iter(self.cells.iter().map(|&it| header[it])));
        let of_cells = match &names {
            Some(names) => {
                names.iter().map(|&name| ballots.candidate(name)).collect::<Result<_, _>>()?
            }
            None if self.has_ranks => ballots.numbered(self.cells.len())?,
            None => Vec::new(),
        };
        for line in self.voters {
            let count = self
                .count
                .map_or(Ok(1), |count| line[count].count("voters", COST_LIMIT as usize))?
                as Cost;
            let placed = |(place, cell): (usize, Span<'a>)| match self.has_ranks {
                true => Ok((of_cells[place], rank(cell).unwrap_or_default())),
                false => Ok((ballots.candidate(cell)?, place as f64)),
            };
            let ranks = self.ballot(line).map(placed).collect::<Result<_, Error>>()?;
            ballots.add(Voter { count, ranks, place: line[0] })?;
        }
        ballots.finish(unranked_last)
    }

    fn report(&self, text: &Text) {
        let ballots = self.voters.len();
        text.note(if self.has_ranks {
            format!("{ballots} ballots; the lowest rank is the best")
        } else {
            format!("{ballots} ballots, the best first")
        });
        for place in (0..self.voters[0].len()).filter(|place| !self.cells.contains(place)) {
            let role = if Some(place) == self.count { COUNT.usual_spelling() } else { "voter" };
            match self.header {
                Some(header) => header[place].record_column(Some(role)),
                None => {
                    text.note(format!("cells such as {} name the voters", self.voters[0][place]))
                }
            }
        }
        if let Some(header) = self.header.filter(|_| !self.has_ranks) {
            text.note(format!("cells such as {} are headings", header[self.cells[0]]));
        }
    }
}

/// Whether ranks start at 0 or 1 and skip none but after a tie, whichever of its places a tie gets.
fn is_ranking(mut ranks: Vec<f64>) -> bool {
    ranks.sort_by(f64::total_cmp);
    let (first, mut before) = (if ranks.first() == Some(&0.0) { 0.0 } else { 1.0 }, 0.0);
    ranks.chunk_by(|one, other| one == other).zip(0..).all(|(tie, better)| {
        let places = first + before..=first + before + tie.len() as f64 - 1.0;
        before += tie.len() as f64;
        places.contains(&tie[0]) || tie[0] == first + f64::from(better)
    })
}
