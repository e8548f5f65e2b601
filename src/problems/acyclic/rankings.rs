//! Rankings in tables: a row or a column for each voter, with the candidates in order, with their ranks, or
//! with the whole ballot in one cell. Every reading is tried. If two fit, the user is asked.

use hashbrown::HashSet;

use super::ballots::{Ballots, Voter, is_step_in};
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::table::{Lines, Table};
use crate::io::text::{REMARK, Role, Span, Text, counts_up, is_unnamed, mentions, words_of};
use crate::io::{Format, WeightMatrix, two_readings};
use crate::model::COST_LIMIT;

/// Each with whether its cells are ranks, and whether a voter has a column.
pub(super) const FORMATS: [(Format, bool, bool); 4] = [
    (Format("orders"), false, false),
    (Format("ranks"), true, false),
    (Format("order-columns"), false, true),
    (Format("rank-columns"), true, true),
];
const COUNT: Role =
    Role::new("count counts votes voters weight frequency freq numberof* n ballots");
const VOTER: &str = "voter judge* respondent* ballot expert* rater* reviewer* juror* participant* \
                     user* person* id no nr index timestamp email";
const PLACE: &str = "rank place pos position choice preference pref st nd rd th";
const ORDINALS: [&str; 10] =
    ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"];

/// Rows or columns, all as long.
type Cells<'a> = Vec<Vec<Span<'a>>>;

pub(super) fn read(
    text: &Text,
    format: Option<Format>,
    is_last: bool,
) -> Result<WeightMatrix, Error> {
    let table = Table::read(text, |_| None)?;
    text.charge_for::<[Span<'_>; 4]>(table.height() * (table.width + 2))?;
    let row = |row| Vec::from_iter((0..table.width).map(|column| table.cell(row, column)));
    let mut rows = Vec::from_iter(table.all_rows().map(row));
    rows[0].rotate_right(table.has_row_names().into());
    let rows = turned(text, &turned(text, &rows)?)?;
    let columns = turned(text, &rows)?;
    let read = |text: &Text, &(own, has_ranks, is_turned): &(Format, bool, bool)| {
        text.read_as(own.0);
        let layout =
            Layout::of(if is_turned { &columns } else { &rows }, has_ranks, format.is_some())?;
        // With ties, or without a header, the columns of many a table would pass for ballots.
        if is_turned && format.is_none() && !layout.is_strict(&layout.ballot) {
            return Err(text.error("these columns are no rankings"));
        }
        layout.check_margins(is_turned)?;
        layout.ballots(text)?.finish(is_last)
    };
    let formats = Vec::from_iter(FORMATS.iter().filter(|own| format.is_none_or(|it| it == own.0)));
    let fits = |own: &&&_| formats.len() == 1 || text.attempt(|text| read(text, own).is_ok());
    match Vec::from_iter(formats.iter().filter(fits))[..] {
        [] => {
            let has_ranks =
                rows[1..].iter().flatten().filter_map(|&it| rank(it)).count() > rows.len();
            let is_turned =
                rows.len() > 1 && rows[1..].iter().all(|row| mentions(row[0].text, PLACE));
            read(text, formats[if is_turned { 2 } else { usize::from(has_ranks) }])
        }
        [only] => read(text, only),
        ref several => Err(text.error(two_readings(several.iter().map(|own| own.0)))),
    }
}

/// Transposed, without the lines that are summaries, are empty, or that a flag ignores.
fn turned<'a>(text: &Text, lines: &Cells<'a>) -> Result<Cells<'a>, Error> {
    let label = &|line: usize| Some(lines[line + 1][0]).filter(|label| !label.is_blank());
    let cell = &|line: usize, place: usize| lines[line + 1][place + 1];
    let is_related = &|line: usize| label(line).is_none() || !cell(line, 0).is_number();
    let (count, amounts) = (lines.len() - 1, lines[0].len() - 1);
    let summaries = Lines { count, label, amounts, cell, is_related, foot: 0, is_additive: true }
        .summaries(text)?;
    let mut kept =
        Vec::from_iter((0..lines.len()).filter(|it| !summaries.contains(&it.wrapping_sub(1))));
    lines.iter().filter(|line| line[0].is_ignored()).for_each(|line| line[0].record_column(None));
    kept.retain(|&it| !lines[it][0].is_ignored() && !lines[it].iter().all(|cell| cell.is_empty()));
    let across = |place: usize| kept.iter().map(|&line| lines[line][place]).collect();
    let turned = (!kept.is_empty()).then(|| (0..lines[0].len()).map(across).collect());
    turned.ok_or_else(|| text.error("found no rankings"))
}

/// One reading of the table.
struct Layout<'t, 'a> {
    header: &'t [Span<'a>],
    voters: &'t [Vec<Span<'a>>],
    has_ranks: bool,
    is_stated: bool,
    /// The places in a line of its ballot, and of its number of voters.
    ballot: Vec<usize>,
    count: Option<usize>,
}

impl<'t, 'a> Layout<'t, 'a> {
    fn of(lines: &'t Cells<'a>, has_ranks: bool, is_stated: bool) -> Result<Self, Error> {
        let (first, rest) = (&lines[0], &lines[1..]);
        let parts = |cell: &Span<'a>| cell.split(|c| ",;|>=".contains(c)).map(|part| part.text);
        let below: HashSet<_> = rest.iter().flatten().flat_map(parts).collect();
        let is_numbered = is_unnamed(first[0].text) && counts_up(first[1..].iter().copied());
        let is_fresh = !first.iter().flat_map(parts).any(|part| below.contains(part));
        let is_place = |it: &&Span<'_>| {
            !it.is_number() && mentions(it.text, PLACE) && place_of(**it).is_some()
        };
        let names_places =
            first.iter().filter(is_place).filter(|it| !below.contains(it.text)).count() > 1;
        let has_header = (is_fresh || is_numbered || names_places)
            && (!rest.is_empty() || first.iter().any(|cell| mentions(cell.text, PLACE)));
        let (header, voters) = if has_header { (&first[..], rest) } else { (&[][..], &lines[..]) };
        let count = header.iter().position(|heading| COUNT.accepts(heading.heading()));
        let mut layout = Self { header, voters, has_ranks, is_stated, ballot: Vec::new(), count };
        let places = || (0..first.len()).filter(|&place| Some(place) != count);
        let lists =
            Vec::from_iter(places().filter(|&place| !has_ranks && layout.holds_lists(place)));
        let choices = Vec::from_iter(places().filter(|&place| layout.holds_choices(place)));
        layout.ballot = match (lists.len(), choices.len()) {
            (1, _) => lists,
            (0, 2..) => choices,
            (0, _) => return Err(first[0].error("found no rankings")),
            _ => return Err(first[lists[1]].error("a voter has two ballots; give --ignore-column")),
        };
        Ok(layout)
    }

    fn cells(&self, place: usize) -> impl Iterator<Item = Span<'a>> + Clone {
        self.voters.iter().map(move |line| line[place]).filter(|cell| !cell.is_blank())
    }

    /// Whether there is a header, and no voter has a tie among these places.
    fn is_strict(&self, places: &[usize]) -> bool {
        let is_strict = |line: &Vec<Span<'_>>| are_distinct(places.iter().map(|&it| line[it]));
        !self.header.is_empty() && self.voters.iter().all(is_strict)
    }

    /// Refuses numbers without a heading that may count the voters, and outer ranks that make all the ties.
    fn check_margins(&self, is_turned: bool) -> Result<(), Error> {
        let Some(&corner) = self.header.first() else { return Ok(()) };
        let is_index = counts_up(self.cells(0))
            || !is_turned && self.cells(0).is_sorted_by_key(Span::as_count);
        if is_unnamed(corner.heading()) && self.cells(0).all(Span::is_number) && !is_index {
            return Err(corner.error(
                "the numbers may count the voters or name them; give --column count=index or --column voter=index",
            ));
        }
        let is_doubtful = self.has_ranks && !self.is_stated && !self.is_strict(&self.ballot);
        let outer = [self.ballot.split_first(), self.ballot.split_last()].into_iter().flatten();
        let is_ranked = |line: &Vec<Span<'_>>, places: &[usize]| {
            places.iter().all(|&it| rank(line[it]).is_some_and(|rank| rank <= places.len() as f64))
        };
        for (&place, others) in outer.filter(|it| is_doubtful && self.is_strict(it.1)) {
            if self.voters.len() > 2 && self.voters.iter().all(|line| is_ranked(line, others)) {
                let (heading, argument) = (self.header[place], self.header[place].as_argument());
                return Err(heading.error(format!(
                    "{heading} may be no candidate; give --ignore-column {argument}, or --format ranks if it is one"
                )));
            }
        }
        Ok(())
    }

    fn names_voters(&self, place: usize) -> bool {
        let heading = self.header.get(place).map(|heading| heading.heading());
        heading.is_some_and(|it| place == 0 && is_unnamed(it) || mentions(it, VOTER))
    }

    fn holds_lists(&self, place: usize) -> bool {
        let is_list = |it: &&str| it.contains(['>', ';']) || it.matches([',', '|']).count() > 1;
        let lists =
            self.cells(place).map(|it| it.text).filter(is_list).filter(|it| !it.contains(':'));
        let is_remark = self.header.get(place).is_some_and(|it| REMARK.accepts(it.heading()));
        !is_remark && 2 * lists.count() > self.voters.len()
    }

    /// Whether a place holds ranks, or else candidates. Those come at other places too, or are agreed on.
    fn holds_choices(&self, place: usize) -> bool {
        let own = HashSet::<_>::from_iter(self.cells(place).map(|cell| cell.text));
        let mut others = (0..self.voters.first().map_or(0, Vec::len)).filter(|&it| it != place);
        let is_shared = others.any(|other| self.cells(other).any(|cell| own.contains(cell.text)));
        let is_label = place < 2 && are_distinct(self.cells(place));
        match self.header.get(place) {
            _ if own.is_empty() || self.names_voters(place) && is_label => false,
            _ if self.has_ranks => self.cells(place).any(|cell| rank(cell).is_some()),
            Some(&heading) => place_of(heading).is_some() || is_shared && !self.names_voters(place),
            None => is_shared || place > 0 || !is_label || self.voters.len() < 3,
        }
    }

    /// For each place of the ballot: with ranks its candidate, and otherwise its rank.
    fn meanings(&self, ballots: &mut Ballots<'a>) -> Result<Vec<usize>, Error> {
        let headings = self.ballot.iter().filter_map(|&place| self.header.get(place).copied());
        let places = headings.clone().map(place_of).collect::<Option<Vec<_>>>();
        let are_alike =
            headings.clone().all(Span::is_number) || !headings.clone().any(Span::is_number);
        let places = places.filter(|it| are_alike && it.iter().all(|&place| place <= it.len()));
        let first = headings.clone().next();
        let is_worded = first.is_some_and(|it| mentions(it.text, PLACE) && !it.text.ends_with(']'));
        if let Some(gap) = headings.clone().find(|heading| heading.is_empty()) {
            return Err(gap.error("a column of the ballots has no heading"));
        }
        match (self.has_ranks, first, places) {
            (true, None, _) => ballots.numbered(self.ballot.len(), self.voters[0][0]),
            (true, Some(first), Some(_)) if is_worded => Err(first.error("this is no candidate")),
            (true, ..) => headings.map(|name| ballots.candidate(in_brackets(name))).collect(),
            (false, Some(_), Some(places)) => Ok(places),
            (false, Some(first), None) if !self.is_stated && self.ballot.len() > 1 => Err(first.error(
                "the headings do not say which choice is which; give --format orders if the best is first",
            )),
            (false, ..) => Ok((0..self.ballot.len()).collect()),
        }
    }

    fn ballots(&self, text: &'a Text) -> Result<Ballots<'a>, Error> {
        let mut ballots = Ballots::new(text, !self.has_ranks);
        let meanings = self.meanings(&mut ballots)?;
        let all = || self.ballot.iter().flat_map(|&place| self.cells(place));
        let is_step = is_step_in(all());
        for line in self.voters {
            let mut ranks = Vec::new();
            let cells = self.ballot.iter().map(|&place| line[place]).zip(&meanings);
            for (cell, &meaning) in cells.filter(|it| !it.0.is_blank()) {
                match (self.has_ranks, rank(cell)) {
                    (true, Some(rank)) => ranks.push((meaning, rank)),
                    (true, None) => return Err(cell.error(format!("{cell} is no rank"))),
                    _ if self.ballot.len() == 1 => ranks = ballots.typed(cell, is_step)?,
                    _ => ranks.push((ballots.candidate(cell)?, meaning as f64)),
                }
            }
            let is_score =
                self.header.iter().any(|it| mentions(it.text, "points score* rate rating*"));
            if self.has_ranks && !self.is_stated && (is_score || !is_ranking(&ranks)) {
                return Err(line[0].error(
                    "these may be scores, or marks for no rank, which needs an empty cell. If the lowest number \
                     is the best, give --format ranks, or --format rank-columns if a voter has a column",
                ));
            }
            let count =
                self.count.map_or(Ok(1), |it| line[it].count("voters", COST_LIMIT as usize))?;
            ballots.add(Voter { count: count as i64, ranks, place: line[0] })?;
        }
        // Any numbers would pass for candidates that each voter ranks only some of.
        let is_bare = !self.has_ranks && !self.is_stated && self.header.is_empty();
        if let Some(number) = all().find(|it| is_bare && it.is_number() && !ballots.are_complete())
        {
            return Err(number.error("this may be no candidate; give --format orders if it is one"));
        }
        self.account(text, &ballots).map(|()| ballots)
    }

    /// A cell beside the ballot can change the answer only if it counts the voters, or names a candidate.
    fn account(&self, text: &Text, ballots: &Ballots<'a>) -> Result<(), Error> {
        for place in (0..self.voters[0].len()).filter(|place| !self.ballot.contains(place)) {
            let is_doubtful = |cell: &Span<'_>| {
                let may_count =
                    cell.text.starts_with(char::is_numeric) && !cell.text.contains(['/', ':', '-']);
                let mut ends = cell.text.match_indices(' ').map(|space| &cell.text[space.0 + 1..]);
                may_count
                    || ballots.has(cell.text)
                    || self.header.is_empty()
                        && ends.any(|end| ballots.has(end) || end.starts_with("- "))
            };
            let doubt = self.cells(place).find(is_doubtful);
            match (self.header.get(place), doubt) {
                (Some(heading), _) if Some(place) == self.count => {
                    heading.record_column(Some("count"))
                }
                (Some(heading), _) if self.names_voters(place) => {
                    heading.record_column(Some("voter"))
                }
                (Some(heading), _) if doubt.is_some() || heading.is_empty() => {
                    heading.leave_out_column(self.cells(place), &[&COUNT], || true)?
                }
                (None, Some(cell)) => {
                    return Err(cell.error("this column needs a heading such as `count`"));
                }
                (heading, _) => text.ignore(heading.unwrap_or(&self.voters[0][place]).text),
            }
        }
        Ok(())
    }
}

/// A form heads a candidate's column `Question [Candidate]`.
fn in_brackets(heading: Span<'_>) -> Span<'_> {
    let inner = heading.text.strip_suffix(']').and_then(|rest| rest.rsplit_once(" ["));
    inner.map_or(heading, |inner| heading.part(inner.1))
}

/// The place that a heading such as `2nd choice`, `Rank 2`, `Second` or R's `V2` names.
fn place_of(heading: Span<'_>) -> Option<usize> {
    let words = words_of(heading.heading().trim_start_matches(['V', 'X']));
    let number = words.iter().rev().find_map(|word| word.parse().ok());
    let ordinal = ORDINALS.iter().position(|&ordinal| mentions(heading.heading(), ordinal));
    let number = number.filter(|_| words.len() == 1 || mentions(heading.heading(), PLACE));
    number.or(ordinal.filter(|_| !mentions(heading.text, "name")).map(|before| before + 1))
}

/// `2`, `2.5`, `2nd`, `Second` or `2nd choice`.
fn rank(cell: Span<'_>) -> Option<f64> {
    let word = cell.words().next().filter(|_| mentions(cell.text, PLACE)).unwrap_or(cell);
    let number = ["st", "nd", "rd", "th"].iter().find_map(|end| word.text.strip_suffix(end));
    let ordinal = ORDINALS.iter().position(|ordinal| ordinal.eq_ignore_ascii_case(word.text));
    cell.part(number.unwrap_or(word.text))
        .approximate()
        .or(ordinal.map(|before| before as f64 + 1.0))
}

/// Whether ranks start at 1 and skip none but after a tie, whichever of its places a tie gets.
fn is_ranking(ranks: &[(usize, f64)]) -> bool {
    let (mut ranks, mut before) = (Vec::from_iter(ranks.iter().map(|rank| rank.1)), 0.0);
    ranks.sort_by(f64::total_cmp);
    ranks.chunk_by(|one, other| one == other).zip(1..).all(|(tie, dense)| {
        let places = before + 1.0..=before + tie.len() as f64;
        before += tie.len() as f64;
        places.contains(&tie[0]) || tie[0] == f64::from(dense)
    })
}
