//! The rows and columns of a matrix that are no items: remarks, totals, and a value for each item.

use super::cells::is_word;
use super::frame::Frame;
use crate::error::Error;
use crate::io::item_table::{agree, is_plain_total, is_total};
use crate::io::text::{Column, Span};

/// In a smaller matrix, sums agree too easily by chance.
const FEW_ITEMS: usize = 3;

impl<'a> Frame<'a> {
    fn is_row_label(&self, name: Span<'_>) -> bool {
        self.labels.iter().any(|label| label.text.eq_ignore_ascii_case(name.text))
    }

    fn is_heading(&self, name: Span<'_>) -> bool {
        self.columns
            .iter()
            .filter_map(|&it| self.heading(it))
            .any(|it| it.text.eq_ignore_ascii_case(name.text))
    }

    /// Drops the columns that a flag ignores, and those of words that no row is named after.
    pub fn drop_remarks(&mut self) {
        let Some(header) = self.header.clone() else { return };
        let sample = Vec::from_iter(self.body.sample());
        let is_remark = |&column: &usize| {
            let cells =
                || sample.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_blank());
            let is_spare = self.columns.len() > self.rows.len() || !self.labels.is_empty();
            header.cell(column).is_ignored()
                || is_spare
                    && !self.is_row_label(header.cell(column))
                    && cells().all(is_word)
                    && (cells().next().is_some() || self.columns.len() > self.rows.len())
        };
        let remarks = Vec::from_iter(self.columns.iter().copied().filter(is_remark));
        for heading in remarks.iter().map(|&column| header.cell(column)) {
            heading.record_column(None);
            if !heading.is_ignored() && !heading.is_empty() {
                self.text.warn(format!("the column {heading} holds no numbers, and is ignored"));
            }
        }
        self.columns.retain(|column| remarks.binary_search(column).is_err());
    }

    /// Takes out the column or row with such a name. Gives its cells by row, or else by column, and says which.
    pub fn take_amounts(&mut self, kind: &Column) -> Option<(Vec<(usize, Span<'a>)>, bool)> {
        let is_column = |&it: &usize| {
            self.heading(it).is_some_and(|it| kind.accepts(it.heading()) && !self.is_row_label(it))
        };
        let stated = self
            .columns
            .iter()
            .position(|it| is_column(it) && self.heading(*it).is_some_and(Span::has_stated_role));
        if let Some(place) = stated.or_else(|| self.columns.iter().position(is_column)) {
            let column = self.columns.remove(place);
            self.heading(column)?.record_column(Some(kind.usual_spelling()));
            return Some((
                self.records().map(|(index, row)| (index, row.cell(column))).collect(),
                true,
            ));
        }
        let is_row = |label: &Span<'_>| kind.accepts(label.heading()) && !self.is_heading(*label);
        let (index, row) =
            self.records().find(|(index, _)| self.labels.get(*index).is_some_and(is_row))?;
        self.labels[index].record_column(Some(kind.usual_spelling()));
        self.rows.retain(|&other| other != index);
        Some((self.columns.iter().map(|&column| (column, row.cell(column))).collect(), false))
    }

    /// Drops a row and a column that sum up the others.
    pub fn drop_totals(&mut self) -> Result<(), Error> {
        let label = |row: usize| self.labels.get(row).copied();
        let column = self.columns.iter().rev().find(|&&it| self.heading(it).is_some_and(is_total));
        let row = self.rows.iter().rev().find(|&&it| label(it).is_some_and(is_total));
        let (Some(&column), Some(&row)) =
            (column.or(self.columns.last()), row.or(self.rows.last()))
        else {
            return Ok(());
        };
        let (names, stated) = ([self.heading(column), label(row)], self.text.has_totals());
        if stated == Some(false) {
            return Ok(());
        }
        let is_marked = names.map(|name| name.is_some_and(|it| is_total(it) || it.is_empty()));
        let is_unmatched = match names {
            [Some(heading), Some(label)] => [!self.is_row_label(heading), !self.is_heading(label)],
            _ => [self.columns.len() > self.rows.len(), self.rows.len() > self.columns.len()],
        };
        let others = || self.columns.iter().copied().filter(move |&it| it != column);
        let value = |cell: Span<'_>| cell.approximate().unwrap_or(0.0);
        let states = |cell: Span<'_>, sum: f64| agree(cell, sum) || cell.is_blank() && sum == 0.0;
        let mut plain_rows = self.records().filter(|record| record.0 != row);
        let column_sums = plain_rows
            .all(|(_, own)| states(own.cell(column), others().map(|it| value(own.cell(it))).sum()));
        drop(plain_rows);
        if !column_sums && is_marked == [false; 2] && !is_unmatched[1] {
            return Ok(());
        }
        let (mut sums, mut last) = (vec![0.0; self.width], None);
        for (index, own) in self.records() {
            if index == row {
                last = Some(own);
            } else {
                others().for_each(|it| sums[it] += value(own.cell(it)));
            }
        }
        let Some(last) = last else { return Ok(()) };
        let (row_sums, whole) =
            (others().all(|it| states(last.cell(it), sums[it])), sums.iter().sum::<f64>());
        let has_corner = agree(last.cell(column), whole);
        let is_large = self.rows.len().min(self.columns.len())
            >= FEW_ITEMS + usize::from(is_unmatched == [false; 2]);
        let is_total = [0, 1].map(|side| {
            let is_plausible = is_marked[side]
                || is_large && (is_unmatched[side] || column_sums && row_sums && has_corner);
            [column_sums, row_sums][side] && whole != 0.0 && is_plausible
                || is_marked[side] && stated == Some(true)
        });
        for (side, kind) in ["column", "row"].into_iter().enumerate() {
            let name = names[side].filter(|name| !name.is_empty());
            if is_total[side] {
                let shown = name.map_or(format!("last {kind}"), |name| format!("{kind} {name}"));
                self.text.ignore(name.map_or(&shown, |name| name.text));
                self.text.warn(format!("the {shown} sums up the others, and is left out; if it is an item, give --totals no"));
            } else if let Some(name) = name.filter(|&name| is_marked[side] && !is_plain_total(name))
            {
                self.text.warn(format!(
                    "the {kind} {name} is taken for an item; if it is a summary, give --totals yes"
                ));
            } else if let Some(name) = name.filter(|&name| is_plain_total(name)) {
                return Err(name.error(format!(
                    "the {kind} {name} is not the sum of the others; give --totals yes to leave it out, or --totals no if it is an item"
                )));
            }
        }
        self.columns.retain(|&it| !is_total[0] || it != column);
        self.rows.retain(|&it| !is_total[1] || it != row);
        Ok(())
    }
}
