//! What the columns of a list of links are.

use crate::error::Error;
use crate::io::item_table::ID;
use crate::io::links::weights::{WEIGHT, choose};
use crate::io::links::{Mirror, Values};
use crate::io::text::{Column, INDEX, Span, Table, is_spelled, is_unnamed, keyword, mentions};

pub(super) const FROM: Column = Column::new(
    "first node",
    "from source src tail start origin u i row node1 vertex1 v1 nodea fromnode* \
     sourcenode* sourceid fromid startnode winner",
);
pub(super) const TO: Column = Column::new(
    "second node",
    "to target dst dest destination head end v j col column node2 vertex2 v2 nodeb \
     tonode* targetnode* targetid toid endnode loser",
);
/// Its cells say `yes` for an arc, and those of the next for an edge.
const DIRECTED: Column = Column::new("direction", "directed isdirected oneway");
const UNDIRECTED: Column =
    Column::new("direction", "undirected bidirectional twoway bothways mutual symmetric");

#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The column that says whether a link is directed, and whether `yes` in it means so.
    pub direction: Option<(usize, bool)>,
}

impl Columns {
    /// Without headings for the ends, those are the first two columns after any index.
    pub fn of(table: &Table<'_>, wanted: Values) -> Result<Self, Error> {
        let (header, cells) =
            (&table.header, |column: usize| table.body().sample().map(move |row| row.cell(column)));
        table.check_roles(&[&FROM, &TO, &WEIGHT, &DIRECTED, &UNDIRECTED])?;
        let named = [table.position(&FROM)?, table.position(&TO)?];
        let is_index = |&column: &usize| {
            let heading = header.cell(column);
            let is_needed = named.contains(&None) && header.cells.len() - column < 3;
            !is_needed
                && !heading.is_ignored()
                && (is_unnamed(heading.heading()) && column < 2 || ID.accepts(heading.heading()))
        };
        table
            .spare()
            .iter()
            .filter(|column| is_index(column))
            .for_each(|&column| table.assign(column, INDEX));
        let mut free = table.spare().into_iter();
        let mut end = |end: Option<usize>, column: &Column| {
            let position = end.or_else(|| free.next()).ok_or_else(|| table.missing(column))?;
            table.assign(position, column.usual_spelling());
            Ok::<_, Error>(position)
        };
        let ends = [end(named[0], &FROM)?, end(named[1], &TO)?];

        let mut direction = None;
        for column in table.spare() {
            let heading = header.cell(column);
            let says = [(&DIRECTED, true), (&UNDIRECTED, false)]
                .into_iter()
                .find(|it| it.0.accepts(heading.heading()));
            if says.is_some()
                || cells(column)
                    .all(|cell| is_spelled(&keyword(cell.text), "directed undirected mutual"))
            {
                table.assign(column, DIRECTED.usual_spelling());
                direction = Some((column, says.is_none_or(|says| says.1)));
            } else if mentions(heading.heading(), "direction* dir reverse*") {
                let argument = heading.as_argument();
                return Err(heading.error(format!(
                    "the column {heading} may turn links round, and is not understood; give --ignore-column \
                     {argument}, --column directed={argument} or --column undirected={argument}"
                )));
            }
        }
        let may_weigh = |&column: &usize| {
            WEIGHT.accepts(header.cell(column).heading()) || cells(column).any(Span::is_number)
        };
        let candidates = Vec::from_iter(table.spare().into_iter().filter(may_weigh));
        let headings = Vec::from_iter(candidates.iter().map(|&column| header.cell(column)));
        let weight = choose(&headings, |index| cells(candidates[index]), wanted)?
            .map(|index| candidates[index]);
        weight.iter().for_each(|&column| table.assign(column, WEIGHT.usual_spelling()));
        table.report();
        Ok(Self { ends, weight, direction })
    }
}

/// What a cell of the column of directions says.
pub(super) fn mirror_of(cell: Span<'_>, yes_is_directed: bool) -> Result<Mirror, Error> {
    let is_directed = match &*keyword(cell.text) {
        "directed" => true,
        "undirected" | "mutual" => false,
        "yes" | "y" | "true" | "1" if !cell.text.starts_with('-') => yes_is_directed,
        "no" | "n" | "false" | "0" | "" => !yes_is_directed,
        _ => return Err(cell.error(format!("{cell} does not say whether the link is directed"))),
    };
    Ok(if is_directed { Mirror::Independent } else { Mirror::Equal })
}
