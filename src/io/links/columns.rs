//! What the columns of a list of links are.

use super::{Mirror, Request};
use crate::error::Error;
use crate::io::table::{ID, INDEX, Table};
use crate::io::text::{Role, Span, counts_up, is_spelled, keyword, mentions, words_of};

/// Also the first of two headings such as `city1` and `city2`.
pub(crate) const FROM: Role = Role::new("from source src tail start origin u i row winner inputid")
    .or(|heading| mentions(heading, "from source src origin") || ends_in(heading, "1 a"));
pub(crate) const TO: Role =
    Role::new("to target dst dest destination head end v j col column loser").or(|heading| {
        mentions(heading, "to target dst dest destination") || ends_in(heading, "2 b")
    });
pub(super) const WEIGHT: Role = Role::new(
    "weight w weights length* cost costs distance* dist km miles value flow count time traveltime \
     duration minutes v3 x3",
);
/// Its cells say `yes` for an arc, and those of the next for an edge.
const DIRECTED: Role = Role::new("directed isdirected oneway dir direction*");
const UNDIRECTED: Role = Role::new("undirected bidirectional twoway bothways mutual symmetric");
pub(super) const ROLES: [&Role; 5] = [&FROM, &TO, &WEIGHT, &DIRECTED, &UNDIRECTED];

fn ends_in(heading: &str, marks: &str) -> bool {
    matches!(&words_of(heading)[..], [_, .., last] if is_spelled(last, marks))
}

/// The row that names both ends of a link. It is a link itself if other rows have labels like its own.
pub(crate) fn header_of(table: &Table<'_>) -> Option<usize> {
    let header = table.find_header(&ROLES[..3])?;
    let cells = Vec::from_iter(table.row(header).filter(|cell| !cell.is_empty()));
    if cells.iter().any(|cell| cell.has_stated_role()) {
        return Some(header);
    }
    let from = cells.iter().find(|cell| FROM.accepts(cell.heading()))?;
    let to = cells.iter().find(|cell| TO.accepts(cell.heading()) && cell.text != from.text)?;
    // The stem of `Task 1` is that of `Task 3`, and any two single letters have the same.
    let stem = |label: Span<'_>| label.text.strip_suffix(|_| true).map(str::to_owned);
    let is_alike = |it: Span<'_>| it.text == to.text || !it.is_number() && stem(it) == stem(*from);
    let others = table.all_rows().take(10_000).filter(|&row| row != header);
    let is_link = others.flat_map(|row| table.row(row).take(2)).any(is_alike)
        || cells
            .iter()
            .any(|it| it.is_number() || it.text.contains(['{', '<', '>']) || it.text == "--");
    let is_square = table.height() == header + 1 + cells.len() && cells.len() > 2;
    let labels = || table.written_width(header + 1).saturating_sub(cells.len());
    let has_zero = |own| table.cell(header + 1 + own, labels() + own).approximate() == Some(0.0);
    let is_matrix = is_square && (0..cells.len()).all(has_zero)
        || cells.iter().skip(3).any(|&it| {
            is_alike(it) && it.text.len() > 1 && it.text != to.text && it.text != from.text
        });
    (!is_link && !is_matrix).then_some(header)
}

/// Whether the first row is a header in other words, as one is that stands above numbers or an index.
pub(super) fn has_other_header(table: &Table<'_>) -> bool {
    let is_above_numbers = |column| table.column(column).skip(1).all(Span::is_number);
    let mut nodes = (0..2).flat_map(|column| table.column(column).skip(1));
    let is_worded = !table.row(0).any(Span::is_number)
        && (0..table.width).any(is_above_numbers)
        && !nodes.any(|node| table.row(0).take(2).any(|heading| heading.text == node.text));
    let is_indexed = table.cell(0, 0).is_empty() && is_above_numbers(0);
    table.height() > 1 && (is_worded || is_indexed || table.row(0).any(Span::is_ignored))
}

#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The column that says whether a link is directed.
    direction: Option<usize>,
}

impl Columns {
    /// Of a list without a header: the two ends, and a weight if most rows have one.
    pub fn by_position(table: &Table<'_>) -> Self {
        let weighted = table.all_rows().filter(|&row| table.filled_width(row) > 2).count();
        Self { ends: [0, 1], weight: (2 * weighted > table.height()).then_some(2), direction: None }
    }

    pub fn by_name(table: &mut Table<'_>, request: Request) -> Result<Self, Error> {
        table.take_index();
        table.take(&ID)?.iter().for_each(|&column| table.assign(column, INDEX));
        // As pandas numbers the columns. Above a diagonal of zeros, they are those of a matrix.
        let are_numbered = table.spare().len() <= 3
            && table.spare().iter().any(|it| it.1.text == "0")
            && counts_up(table.spare().iter().map(|it| it.1));
        let is_zero = |(row, spare): (usize, &(usize, _))| table.cell(row, spare.0).text == "0";
        let is_matrix = table.height() == 3 && table.spare().iter().enumerate().all(is_zero);
        let numbered = table.spare().get(2).map(|it| it.0).filter(|_| are_numbered && !is_matrix);
        let weight = table.take(&WEIGHT)?.or(numbered);
        weight.inspect(|&column| table.assign(column, WEIGHT.name()));
        let mut direction = table.take(&DIRECTED)?.or(table.take(&UNDIRECTED)?);
        let mut spare = Vec::new();
        for (column, _) in table.spare().into_iter().filter(|it| !it.1.is_ignored()) {
            // Gephi calls this column `Type`.
            if table
                .column(column)
                .all(|it| is_spelled(&keyword(it.text), "directed undirected mutual oneway twoway"))
            {
                table.assign(*direction.insert(column), DIRECTED.name());
            } else {
                spare.push(column);
            }
        }
        let ends = match (table.take(&FROM)?, table.take(&TO)?, &spare[..]) {
            (Some(from), Some(to), _) => [from, to],
            // Where links have no direction, it cannot matter which of two columns is which.
            (.., &[one, other]) if are_numbered || !request.is_directed => [one, other],
            _ => return Err(table.header[0].error(UNNAMED_ENDS)),
        };
        ends.iter().zip(ROLES).for_each(|(&column, role)| table.assign(column, role.name()));
        Ok(Self { ends, weight, direction })
    }

    /// What a row says about the way back.
    pub fn mirror(self, table: &Table<'_>, row: usize) -> Result<Mirror, Error> {
        let Some(column) = self.direction else { return Ok(Mirror::Unstated) };
        let (cell, heading) = (table.cell(row, column), table.header[column]);
        let is_directed = match &*keyword(&cell.text.replace("-1", "back")) {
            "directed" | "oneway" | "forward" => true,
            "undirected" | "mutual" | "twoway" | "both" => false,
            "yes" | "y" | "true" | "1" => DIRECTED.accepts(heading.heading()),
            "no" | "n" | "false" | "0" | "" => !DIRECTED.accepts(heading.heading()),
            _ => {
                let flag = format!("--ignore-column {}", heading.as_argument());
                return Err(
                    cell.error(format!("{cell} is not `directed` or `undirected`; give {flag}"))
                );
            }
        };
        Ok(if is_directed { Mirror::Independent } else { Mirror::Equal })
    }
}

const UNNAMED_ENDS: &str =
    "the header does not name the ends of a link; give --column from=HEADING --column to=HEADING";
