//! Square matrices as spreadsheets, pandas and R write them. `frame` finds what stands around the values.

mod frame;

use hashbrown::HashMap;

pub(crate) use self::frame::Rules;
use self::frame::{Frame, is_infinite, is_word, tick};
use super::labels::outline;
use super::table::SPACES;
use super::text::{Names, Scaled, Span, Text, counts_up};
use super::{Format, WeightMatrix};
use crate::error::Error;
use crate::model::Cost;

/// The row, the column and the cell of a value.
pub(crate) type Entry<'a> = (usize, usize, Span<'a>);

/// The rows are the first items, in their order.
pub(crate) struct Matrix<'a> {
    frame: Frame<'a>,
    /// The item of each column.
    of_columns: Vec<usize>,
    /// Whether the rows are an upper triangle, and each starts at the left.
    is_flush_left: bool,
    pub items: usize,
    pub names: Names,
}

impl<'a> Matrix<'a> {
    pub fn read(text: &'a Text, rules: Rules<'_>) -> Result<Self, Error> {
        text.read_as(Format::MATRIX.0);
        let frame = Frame::find(text, rules)?;
        let (table, end) = (&frame.table, frame.columns.last().map_or(0, |last| last + 1));
        let is_stepped = |step: isize| {
            let next = |row| table.filled_width(row - 1).wrapping_add_signed(step);
            rules.has_distances && (1..table.height()).all(|it| table.filled_width(it) == next(it))
        };
        let is_flush_left = is_stepped(-1) && table.height() > 2;
        // A row may end early where its cells keep their places, and nothing says that one was lost.
        let is_named = table.separator != SPACES && frame.labels.is_some() && !rules.has_distances;
        let may_be_short = is_named || text.is_workbook || is_flush_left || is_stepped(1);
        if let Some(row) =
            table.all_rows().find(|&it| !may_be_short && table.written_width(it) < end)
        {
            let cells = table.written_width(row);
            return Err(table
                .line(row)
                .error(format!("this row has {cells} cells, and not {end}")));
        }
        let (names, of_columns) = items_of_columns(&frame, rules)?;
        let items = table.height().max(names.len());
        // Any table of numbers under a header may happen to be square, and a triangle may lack its diagonal.
        let is_doubtful = frame.labels.is_none() && !are_counted(&names) && !rules.is_stated
            || names.is_empty() && (is_flush_left || is_stepped(1)) && items > 1;
        let names = names.iter().map(|name| name.name()).collect::<Result<Vec<_>, _>>()?;
        let names = Some(names).filter(|names| !names.is_empty());
        let matrix = Self { frame, of_columns, is_flush_left, items, names };
        let is_set =
            |it: &Entry<'_>| it.0 == it.1 && it.2.approximate().is_some_and(|it| it != 0.0);
        if let Some((.., cell)) = matrix.cells().take_while(|_| is_doubtful).find(is_set) {
            return Err(cell.error(format!(
                "the diagonal has {cell}; if the rows are a triangle, add its diagonal of zeros, and if they \
                 are a whole matrix, give --format matrix"
            )));
        }
        Ok(matrix)
    }

    pub fn cells(&self) -> impl Iterator<Item = Entry<'a>> + Clone {
        let Frame { table, columns, .. } = &self.frame;
        table.all_rows().flat_map(move |row| {
            let missing = || columns.iter().filter(|&&it| it >= table.filled_width(row)).count();
            let items = &self.of_columns[if self.is_flush_left { missing() } else { 0 }..];
            columns.iter().zip(items).map(move |(&it, &other)| (row, other, table.cell(row, it)))
        })
    }

    /// The cell of [`Rules::amounts`] for each item.
    pub fn amounts(&self) -> Option<Vec<Span<'a>>> {
        let (cells, is_by_row) = self.frame.amounts.as_ref()?;
        let place = |item| self.of_columns.iter().position(|&own| own == item);
        let cell =
            |item| Some(cells[if *is_by_row { item } else { self.frame.columns[place(item)?] }]);
        (0..self.items).map(cell).collect()
    }

    /// Whether `inf` stands where there is no link, so that 0 is a length.
    pub fn has_infinity(&self) -> bool {
        self.cells().any(|(row, column, cell)| row != column && is_infinite(cell))
    }

    /// The entries of a graph. A blank is no link, but not among zeros that are written out.
    pub fn links(&self, allows_infinity: bool) -> impl Iterator<Item = Entry<'a>> + Clone {
        let others = || self.cells().filter(|(row, column, _)| row != column);
        let is_blank = |is_above| others().all(|it| (it.0 < it.1) != is_above || it.2.is_blank());
        let allows_blanks =
            is_blank(true) || is_blank(false) || others().all(|it| it.2.text != "0");
        let has_weights = others().any(|it| it.2.is_number() && !["0", "1"].contains(&it.2.text));
        self.cells().filter_map(move |(row, column, cell)| match tick(cell) {
            _ if row == column && !cell.is_number() && !is_word(cell) => None,
            Some(is_ticked) if !has_weights => is_ticked.then(|| (row, column, cell.part("1"))),
            _ if allows_blanks && cell.is_blank() || allows_infinity && is_infinite(cell) => None,
            _ => Some((row, column, cell)),
        })
    }

    pub fn weights(&self) -> Result<WeightMatrix, Error> {
        let weights = weights_of(self.frame.table.text, self.items, self.links(false))?;
        Ok(WeightMatrix { names: self.names.clone(), ..weights })
    }
}

/// The diagonal is ignored, if it holds numbers.
pub(crate) fn weights_of<'a>(
    text: &Text,
    items: usize,
    entries: impl Iterator<Item = Entry<'a>>,
) -> Result<WeightMatrix, Error> {
    text.charge_for::<Cost>(items * items)?;
    let mut weights = Scaled::of_zeros(items * items, false);
    for (row, column, cell) in entries.filter(|it| it.0 != it.1 || !it.2.is_number()) {
        weights.set(row * items + column, cell.decimal()?).map_err(|cause| cell.error(cause))?;
    }
    Ok(WeightMatrix { items, cost_scale: weights.scale(), weights: weights.values, names: None })
}

/// Whether a cell says that there is no link.
pub(crate) fn is_no_link(cell: Span<'_>) -> bool {
    cell.is_blank() || is_infinite(cell)
}

/// Whether names count from 0 or 1, as pandas's do, or after a letter, as R's `V1`, `V2` do.
fn are_counted(names: &[Span<'_>]) -> bool {
    counts_up(names.iter().map(|name| name.part(name.text.trim_start_matches(['V', 'X']))))
}

/// The items' names, if they have any, and the item of each column.
fn items_of_columns<'a>(
    frame: &Frame<'a>,
    rules: Rules<'_>,
) -> Result<(Vec<Span<'a>>, Vec<usize>), Error> {
    let (table, rows, columns) = (&frame.table, frame.table.height(), frame.columns.len());
    let mut names = Vec::from_iter(frame.labels.iter().flat_map(|&labels| table.column(labels)));
    let headings =
        Vec::from_iter(frame.columns.iter().filter_map(|&it| table.header.get(it).copied()));
    // R turns the punctuation of a heading into full stops.
    let loose = |name: Span<'_>| outline(name).replace(|c: char| !c.is_alphanumeric(), ".");
    let rows_by_name = HashMap::<_, _>::from_iter(names.iter().map(|&it| loose(it)).zip(0..));
    let row_of = |heading: Span<'_>| {
        let exact = names.iter().position(|name| name.text == heading.text);
        exact.or_else(|| rows_by_name.get(&loose(heading)).copied())
    };
    let matches = Vec::from_iter(headings.iter().map(|&heading| row_of(heading)));
    if matches.iter().all(Option::is_none) && (are_counted(&names) || are_counted(&headings)) {
        if rows != columns {
            return Err(table.text.error(format!("{rows} rows of {columns} values are no square")));
        }
        let is_by_headings = names.is_empty() || !are_counted(&headings);
        return Ok((if is_by_headings { headings } else { names }, (0..rows).collect()));
    }
    let lone_row = (0..rows).find(|row| !matches.contains(&Some(*row)));
    let lone_column = matches.iter().position(Option::is_none);
    let is_sorted = |names: &[Span<'_>]| names.is_sorted_by_key(|it| (it.as_serial(), it.text));
    // As pandas and R write one. Two lone names that cross on the diagonal are one that is misspelled.
    let is_cross_table = is_sorted(&names)
        && is_sorted(&headings)
        && (lone_row != lone_column || rows != columns)
        && 2 * matches.iter().flatten().count() >= rows.min(columns)
        && row_of(table.header[0]).is_none()
        && (!table.header[0].is_empty() || table.line(0).text.starts_with('"'));
    let lone = lone_row.map(|row| names[row]).or(lone_column.map(|column| headings[column]));
    if let Some(name) = lone.filter(|_| !rules.allows_gaps || !rules.is_stated && !is_cross_table) {
        let remedy =
            if rules.allows_gaps { ", or --format matrix if the other is all 0" } else { "" };
        return Err(name.error(format!(
            "{name} needs one row and one column; give --ignore-column {} if it is no item{remedy}",
            name.as_argument()
        )));
    }
    let mut of_columns = Vec::new();
    for (row, heading) in matches.into_iter().zip(headings) {
        if row.is_some_and(|row| of_columns.contains(&row)) {
            return Err(heading.error(format!("two columns are called {heading}")));
        }
        of_columns.push(row.unwrap_or(names.len()));
        names.extend(row.is_none().then_some(heading));
    }
    Ok((names, of_columns))
}
