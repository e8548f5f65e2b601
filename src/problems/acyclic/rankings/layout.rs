//! One reading of a table of rankings: its header, its voters, and the cells of their ballots.

use hashbrown::HashSet;

use super::cells::{PLACE, place_of, rank, voters_in};
use crate::error::Error;
use crate::io::WeightMatrix;
use crate::io::text::{Column, Span, Text, counts_up, is_unnamed, mentions};
use crate::model::Cost;
use crate::problems::acyclic::ballots::{Ballots, Voter};

const COUNT: Column = Column::new(
    "number of voters",
    "count counts votes voters weight frequency freq multiplicity numberof* num* n qty quantity ballots",
);
const VOTER: &str = "voter* judge* respondent* ballot* expert* rater* reviewer* juror* participant* user* person* id timestamp email";
const CANDIDATE: &str = "candidate* item* alternative* option* team* product*";
/// Among fewer voters, first choices that differ and come nowhere else are no sign of labels.
const FEW_VOTERS: usize = 3;

pub(super) struct Layout<'t, 'a> {
    header: Option<&'t [Span<'a>]>,
    voters: &'t [Vec<Span<'a>>],
    has_ranks: bool,
    /// The cells of a line that hold its ballot, and its number of voters.
    cells: Vec<usize>,
    count: Option<usize>,
    /// How much of the table's wording speaks for this reading.
    pub clues: usize,
}

impl<'t, 'a> Layout<'t, 'a> {
    pub fn of(lines: &'t [Vec<Span<'a>>], has_ranks: bool, is_stated: bool) -> Result<Self, Error> {
        let (first, rest) = (&lines[0], &lines[1..]);
        let below: HashSet<_> = rest.iter().flatten().map(|cell| cell.text).collect();
        let is_fresh = |cell: &Span<'_>| cell.is_empty() || !below.contains(cell.text);
        let corner = first
            .iter()
            .take(2)
            .take_while(|it| is_unnamed(it.text) || rank(**it).is_none() && is_fresh(it))
            .count();
        let is_numbered =
            corner > 0 && first.len() > corner + 1 && counts_up(first[corner..].iter().copied());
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
        let is_count = |&place: &usize| {
            let is_headed = header.is_some_and(|header| COUNT.accepts(header[place].heading()));
            voters.iter().all(|line| {
                voters_in(line[place]).is_some() && (is_headed || !line[place].is_number())
            })
        };
        layout.count = (0..first.len()).find(is_count);
        layout.cells.retain(|&cell| Some(cell) != layout.count);
        while layout.cells.len() > 2 && layout.are_labels(layout.cells[0]) {
            layout.check_labels(layout.cells[0])?;
            layout.cells.remove(0);
        }
        // Beside headings that name places, any other column holds no choice.
        let is_place =
            |&cell: &usize| header.is_some_and(|header| mentions(header[cell].text, PLACE));
        if !has_ranks && layout.cells.iter().filter(|cell| is_place(cell)).count() > 1 {
            layout
                .cells
                .iter()
                .filter(|cell| !is_place(cell))
                .try_for_each(|&cell| layout.check_labels(cell))?;
            layout.cells.retain(is_place);
        }
        if layout.cells.is_empty() {
            return Err(first[0].error("found no rankings"));
        }
        if !has_ranks && !is_stated && layout.has_places_for_labels() {
            return Err(first[0].error("these labels name places, and not voters"));
        }
        layout.check(is_stated)?;
        layout.clues = layout.count_clues();
        Ok(layout)
    }

    /// Then the table is turned. Its first line may be anything, such as the numbers of voters.
    fn has_places_for_labels(&self) -> bool {
        let is_place =
            |label: Span<'_>| mentions(label.text, PLACE) && !mentions(label.text, VOTER);
        let labels = || self.voters.iter().map(|line| line[0]);
        !self.cells.contains(&0) && self.voters.len() > 1 && labels().skip(1).all(is_place)
    }

    /// Numbers that do not count up may say how many voters agree.
    fn check_labels(&self, place: usize) -> Result<(), Error> {
        let own = self.voters.iter().map(|line| line[place]);
        let is_id = self.header.is_some_and(|header| {
            mentions(header[place].text, "id no nr voter judge respondent age year")
        });
        if own.clone().all(Span::is_number) && !counts_up(own) && !is_id {
            return Err(self.voters[0][place].error(
                "these numbers may count the voters; head them `count`, or `id` if they do not",
            ));
        }
        Ok(())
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
            let is_ranked = |line: &Vec<Span<'a>>| {
                is_ranking(self.ballot(line).filter_map(|cell| rank(cell.1)).collect())
            };
            let is_index = self
                .header
                .is_some_and(|header| mentions(header[place].text, "no nr num number index"));
            return !are_numbers
                || self.header.is_some()
                    && counts_up(own())
                    && (is_index || !self.voters.iter().all(is_ranked))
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
        // A whole ballot in one cell has the parts of another in another order.
        fn parts(cell: Span<'_>) -> Vec<&str> {
            let mut parts = Vec::from_iter(cell.split(|c| ",;>".contains(c)).map(|part| part.text));
            parts.sort_unstable();
            parts
        }
        let is_list = |cell: Span<'_>| {
            parts(cell).len() > 2 || cell.text != first.text && parts(cell) == parts(first)
        };
        if let Some(odd) = all().find(|&cell| {
            if self.has_ranks {
                rank(cell).is_none()
            } else {
                !is_stated && (cell.is_number() != first.is_number() || is_list(cell))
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
        let mut names = self.headings();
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
            && !self
                .header
                .is_some_and(|header| self.cells.iter().all(|&it| mentions(header[it].text, PLACE)))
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

    fn headings(&self) -> impl Iterator<Item = Span<'a>> {
        self.header.into_iter().flat_map(|header| self.cells.iter().map(|&it| header[it]))
    }

    fn count_clues(&self) -> usize {
        let all =
            |words| self.header.is_some() && self.headings().all(|it| mentions(it.text, words));
        let has_labels = self.cells[0] > usize::from(self.count == Some(0));
        let corner =
            |words| has_labels && self.header.is_some_and(|header| mentions(header[0].text, words));
        let are_voters = has_labels && self.voters.iter().all(|line| mentions(line[0].text, VOTER));
        let are_names = self.header.is_some()
            && self.headings().all(|it| !it.text.contains(char::is_numeric))
            && !all(PLACE);
        let fits = if self.has_ranks { are_names || all(CANDIDATE) } else { all(PLACE) };
        let is_turned = all(VOTER)
            || corner(CANDIDATE) && !self.has_ranks
            || self.header.is_none() && has_labels && !are_voters;
        if is_turned {
            return 0;
        }
        let is_candidates = corner(CANDIDATE) || corner(PLACE);
        usize::from(fits && !is_candidates)
            + usize::from(are_voters || corner(VOTER) || self.count.is_some())
    }

    /// Whether a heading such as `Judge` is all that names the voters, and some ranks are tied. With ties, the columns of
    /// a table with a voter in each row often pass for ballots too.
    pub fn may_be_turned(&self) -> bool {
        let corner = self.header.map_or(&[][..], |header| &header[..self.cells[0]]);
        let has_tie = |line: &'t Vec<Span<'a>>| {
            let mut seen = HashSet::new();
            self.ballot(line).any(|cell| !seen.insert(cell.1.text))
        };
        corner.iter().any(|heading| mentions(heading.text, VOTER))
            && !self.voters.iter().all(|line| mentions(line[0].text, VOTER))
            && self.voters.iter().any(has_tie)
    }

    /// Points, and places from the worst, would give the ranking upside down.
    pub fn check_direction(&self) -> Result<(), Error> {
        let Some(header) = self.header else { return Ok(()) };
        let (corner, first) = (header[0], header[self.cells[0]]);
        if !self.has_ranks && mentions(first.text, "worst last least") {
            Err(first.error(format!("{first} comes first, and a ballot must start with the best")))
        } else if self.has_ranks && self.cells[0] > 0 && mentions(corner.text, "points score*") {
            Err(corner.error(format!(
                "{corner} suggests that more is better, and the lowest rank must be the best"
            )))
        } else {
            Ok(())
        }
    }

    pub fn weights(&self, text: &Text, unranked_last: bool) -> Result<WeightMatrix, Error> {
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
        let heading = |&cell: &usize| place_of(self.header?[cell]);
        let places = self
            .cells
            .iter()
            .map(heading)
            .collect::<Option<Vec<_>>>()
            .unwrap_or_else(|| (0..self.cells.len()).collect());
        for line in self.voters {
            let count = self.count.and_then(|count| voters_in(line[count])).unwrap_or(1) as Cost;
            let placed = |(place, cell): (usize, Span<'a>)| match self.has_ranks {
                true => Ok((of_cells[place], rank(cell).unwrap_or_default())),
                false => Ok((ballots.candidate(cell)?, places[place] as f64)),
            };
            let ranks = self.ballot(line).map(placed).collect::<Result<_, Error>>()?;
            ballots.add(Voter { count, ranks, place: line[0] })?;
        }
        ballots.finish(unranked_last)
    }

    pub fn report(&self, text: &Text) {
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
