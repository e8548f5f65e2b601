//! The weights of a matrix.

use super::axes::{Axes, Gaps};
use super::cells::{is_infinite, is_word, tick};
use super::frame::Frame;
use crate::error::Error;
use crate::io::text::{Column, Decimal, Delimiter, Grid, Names, Scaled, Scaler, Span, Text};
use crate::io::{Format, WeightMatrix};
use crate::model::{Cost, MAX_ITEMS};

/// What a problem lets a matrix leave out or add.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'r> {
    /// Whether a blank or a tick may stand off the diagonal.
    pub allows_blanks: bool,
    /// Whether `inf` means that there is no link.
    pub allows_infinity: bool,
    pub gaps: Gaps,
    /// A column or a row with a value for each item.
    pub amounts: Option<&'r Column>,
}

impl Rules<'_> {
    /// A number in every cell off the diagonal.
    pub const FULL: Self =
        Self { allows_blanks: false, allows_infinity: false, gaps: Gaps::Refused, amounts: None };

    /// For a graph, whose user may have said that this is a matrix.
    pub fn of_graph(is_stated: bool) -> Self {
        let gaps = if is_stated { Gaps::Allowed } else { Gaps::InCrossTables };
        Self { allows_blanks: true, gaps, ..Self::FULL }
    }
}

pub(crate) struct Matrix<'a> {
    frame: Frame<'a>,
    of_columns: Vec<usize>,
    allows_blanks: bool,
    allows_ticks: bool,
    /// Whether `inf` stands where there is no link, so that 0 is a length.
    pub has_infinity: bool,
    pub items: usize,
    pub names: Names,
    /// The cell of [`Rules::amounts`] for each item.
    pub amounts: Option<Vec<Span<'a>>>,
}

impl<'a> Matrix<'a> {
    pub fn read(text: &'a Text, rules: Rules<'_>) -> Result<Self, Error> {
        text.read_as(Format::MATRIX.0);
        let mut frame = Frame::find(text)?;
        let columns = &frame.columns;
        let values =
            frame.records().flat_map(|(_, row)| columns.iter().map(move |&it| row.cell(it)));
        text.infer_notation(values, frame.body.delimiter == Delimiter::Semicolon);
        let amounts = rules.amounts.and_then(|kind| frame.take_amounts(kind));
        frame.drop_remarks();
        frame.drop_totals()?;
        let Axes { items, of_columns, names } = Axes::of(&frame, rules.gaps)?;
        if items > MAX_ITEMS {
            return Err(text.error(format!("{items} rows are too many: the limit is {MAX_ITEMS}")));
        }
        check_widths(&frame)?;
        let amounts = amounts.map(|(cells, is_by_row)| {
            let place = |item: usize| match is_by_row {
                true => frame.rows.get(item),
                false => frame.columns.get(of_columns.iter().position(|&own| own == item)?),
            };
            let cell =
                |item| cells.iter().find(|cell| Some(&cell.0) == place(item)).map(|cell| cell.1);
            (0..items).map(|item| cell(item).unwrap_or(text.span_at(0))).collect()
        });
        let names =
            names.map(|names| names.iter().map(|name| name.name()).collect()).transpose()?;
        let mut matrix = Self {
            frame,
            of_columns,
            allows_blanks: false,
            allows_ticks: false,
            has_infinity: false,
            items,
            names,
            amounts,
        };
        let (mut writes_zeros, mut has_weights, mut has_infinity) = (false, false, false);
        // Whether the triangles above and below the diagonal have a blank, and whether anything else.
        let mut triangles = [[false; 2]; 2];
        for (row, column, cell) in matrix.cells().filter(|(row, column, _)| row != column) {
            writes_zeros |= cell.text == "0";
            triangles[usize::from(row > column)][usize::from(!cell.is_blank())] = true;
            has_weights |= !["0", "1"].contains(&cell.text) && cell.text.contains(char::is_numeric);
            has_infinity |= is_infinite(cell);
        }
        // A blank means no link, but not in a matrix that writes its zeros out, unless that is a triangle.
        matrix.allows_blanks = rules.allows_blanks
            && (!writes_zeros
                || triangles.contains(&[true, false]) && triangles.contains(&[false, true]));
        matrix.allows_ticks = rules.allows_blanks && !has_weights;
        matrix.has_infinity = rules.allows_infinity && has_infinity;
        Ok(matrix)
    }

    fn cells(&self) -> impl Iterator<Item = (usize, usize, Span<'a>)> {
        self.frame.records().enumerate().flat_map(move |(item, (_, row))| {
            let columns = self.frame.columns.iter().zip(&self.of_columns);
            columns.map(move |(&column, &other)| (item, other, row.cell(column)))
        })
    }

    /// The row, the column and the cell of each entry that is there. A tick has no cell.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Option<Span<'a>>)> {
        self.cells().filter_map(|(row, column, cell)| match tick(cell) {
            _ if row == column && !cell.is_number() && !is_word(cell) => None,
            _ if cell.is_blank() && self.allows_blanks
                || self.has_infinity && is_infinite(cell) =>
            {
                None
            }
            Some(is_ticked) if self.allows_ticks => is_ticked.then_some((row, column, None)),
            _ => Some((row, column, Some(cell))),
        })
    }

    pub fn weights(&self) -> Result<WeightMatrix, Error> {
        let n = self.items;
        self.frame.text.charge_for::<Cost>(n * n)?;
        let (mut weights, mut scaler) = (vec![0; n * n], Scaler::default());
        for (row, column, cell) in self.entries() {
            if row != column || cell.is_some_and(is_word) {
                let number = cell.map_or(Ok(Decimal::ONE), Span::decimal)?;
                let blame = |cause| cell.unwrap_or(self.frame.text.span_at(0)).error(cause);
                weights[row * n + column] = scaler.admit(number, &mut weights).map_err(blame)?;
            }
        }
        Ok(WeightMatrix {
            items: n,
            weights,
            cost_scale: scaler.scale(),
            names: self.names.clone(),
        })
    }
}

fn check_widths(frame: &Frame<'_>) -> Result<(), Error> {
    let (rows, is_named) = (frame.rows.len(), frame.header.is_some() || !frame.labels.is_empty());
    let has_extra = frame.header.is_none() && frame.columns.len() != rows;
    let wanted = frame.width - usize::from(has_extra);
    for (_, row) in frame.records() {
        let cells = row.cells.len();
        let may_be_short =
            frame.body.delimiter != Delimiter::Spaces && (is_named || cells + 1 == wanted);
        if cells > wanted || cells < wanted && !may_be_short {
            let weights = cells - usize::from(!frame.labels.is_empty());
            return Err(row
                .whole
                .error(format!("this row has {weights} weights, but the matrix has {rows} rows")));
        }
    }
    Ok(())
}

/// A matrix in which only the diagonal may be blank.
pub(crate) fn read_full_matrix(text: &Text) -> Result<WeightMatrix, Error> {
    Matrix::read(text, Rules::FULL)?.weights()
}

/// n, and then the weights in lines of any length.
pub(crate) fn read_lolib(text: &Text) -> Result<WeightMatrix, Error> {
    text.read_as(Format::LOLIB.0);
    let grid = Grid::new(text);
    let n = grid.leading_count("items", MAX_ITEMS)?;
    grid.expect_square(1, n)?;
    text.charge_for::<Cost>(n * n)?;
    let mut weights = Scaled::with_capacity(n * n);
    for (index, number) in grid.numbers().skip(1).enumerate() {
        if index % (n + 1) == 0 && number.is_number() {
            weights.values.push(0);
        } else {
            number.push_to(&mut weights)?;
        }
    }
    Ok(WeightMatrix { items: n, cost_scale: weights.scale(), weights: weights.values, names: None })
}
