//! Cutting a text into rows of cells, and the choice of the separator.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::{Row, SPACES, Table};
use crate::error::Error;
use crate::io::text::{Span, Text, is_comment};

/// The rows that show what kind of file this is.
pub(super) const SAMPLE: usize = 60;
/// Those that are least likely to occur inside a cell come last.
const MARKS: [char; 4] = [',', '|', ';', '\t'];

impl<'a> Table<'a> {
    /// All the rows that hold something, titles and comments included.
    pub fn split(text: &'a Text) -> Result<Self, Error> {
        let (table, fault) = Self::cut(text, Self::sample(text).separator, usize::MAX);
        fault.and_then(|()| text.charge(table.bytes())).map(|()| table)
    }

    /// The first rows, under the separator that splits the most of them, and then the most alike.
    pub fn sample(text: &'a Text) -> Self {
        let sample = |separator| Self::cut(text, separator, SAMPLE).0;
        if text.is_workbook {
            return sample('\t');
        }
        let widths = |table: &Self, rows: &[usize]| {
            commonest(rows.iter().map(|&it| table.written_width(it)))
        };
        let score =
            |table: &Self| (table.cleanly_split().len(), widths(table, &table.cleanly_split()).1);
        let marked = MARKS.map(sample).into_iter().max_by_key(score).expect("there are marks");
        let (spaced, (split, alike)) = (sample(SPACES), score(&marked));
        // Titles and names have spaces too. But commas may be decimal marks, and tabs may only align.
        let lines = Vec::from_iter(marked.cleanly_split().iter().map(|&it| marked.rows[it].line));
        let mut shared = spaced.cleanly_split();
        shared.retain(|&row| lines.contains(&spaced.rows[row].line));
        let is_even =
            widths(&spaced, &shared).1 == split && (marked.separator == ',' || alike < split);
        if is_even || 2 * split <= spaced.cleanly_split().len() { spaced } else { marked }
    }

    /// The rows that this separator splits, without cutting a number or leaving a likelier separator.
    /// Comments count only if there is nothing else.
    fn cleanly_split(&self) -> Vec<usize> {
        let is_whole = |cell: Span<'_>| !cell.text.contains([',', ';', '|']) || cell.is_number();
        let is_clean = |&row: &usize| match (self.separator, self.line(row)) {
            (SPACES, line) if line.text.contains('"') => !line.text.contains("\","),
            (SPACES, _) => self.row(row).all(is_whole),
            (',', line) if line.text.contains([';', '\t']) => {
                !line.split(|c| c == ';' || c == '\t').all(is_whole)
            }
            _ => true,
        };
        let are_all = self.all_rows().all(|row| self.is_marked(row));
        let rows = self.all_rows().filter(|&row| are_all || !self.is_marked(row));
        rows.filter(|&row| self.rows[row].width > 1).filter(is_clean).collect()
    }

    /// Frees a table that has been charged, for a reader that goes on to build more.
    pub fn discard(self) {
        self.text.refund(self.bytes());
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.bounds[..]) + size_of_val(&self.rows[..])
    }

    /// At most so many rows, up to the first fault.
    fn cut(text: &'a Text, separator: char, most: usize) -> (Self, Result<(), Error>) {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(separator as u8).terminator(Terminator::Any(b'\n'));
        let mut splitter = Splitter { reader: builder.build(), separator, at: 0, line: 1 };
        let (mut table, content) = (Self::empty(text, separator), text.content());
        while splitter.at < content.len() && table.rows.len() < most {
            let (first, line) = (table.bounds.len(), splitter.line);
            let fault = splitter.row(text, &mut table.bounds);
            if let Err(error) = fault.and_then(|()| text.check_room(table.bytes())) {
                return (table, Err(error));
            }
            let width = (table.bounds.len() - first - 1) as u32;
            table.rows.push(Row { first: first as u32, width, line: line as u32 });
            let row = table.rows.len() - 1;
            if table.row(row).all(Span::is_empty) || is_rule(table.line(row).text) {
                table.rows.pop();
                table.bounds.truncate(first);
            }
        }
        (table, Ok(()))
    }
}

struct Splitter {
    reader: Reader,
    separator: char,
    /// The offset and the line of what has not been read.
    at: usize,
    line: usize,
}

impl Splitter {
    /// Adds the offsets at which the next row starts, and at which each of its cells ends.
    fn row(&mut self, text: &Text, bounds: &mut Vec<u32>) -> Result<(), Error> {
        let (start, content) = (self.at, text.content());
        let line = content[start..].split_inclusive('\n').next().unwrap_or_default();
        // A quote in a comment ends with its line.
        let end = if is_comment(line) { start + line.len() } else { content.len() };
        bounds.push(start as u32);
        self.reader.reset();
        let mut is_last = line.trim().is_empty();
        self.at += if is_last { line.len() } else { 0 };
        while !is_last {
            let rest = &content[self.at..end];
            let length;
            (length, is_last) = self.cell(rest);
            let cell = rest[..length].trim_end_matches(self.separator).trim();
            if cell.contains('\n') && !cell.ends_with('"') {
                return Err(text.span(self.line, "").error("a quote in this row is not closed"));
            } else if bounds.len() == u32::MAX as usize {
                return Err(text.error("the table has too many cells"));
            }
            self.at += length;
            bounds.push(self.at as u32);
            text.check_room(size_of_val(&bounds[..]))?;
        }
        self.line += content[start..self.at].matches('\n').count();
        Ok(())
    }

    /// The bytes of the next cell with its separator, and whether it ends the row.
    fn cell(&mut self, rest: &str) -> (usize, bool) {
        let separator = self.separator;
        let is_padding = |c: char| c != '\n' && c.is_whitespace() && (c != '\t' || separator != c);
        let mut after = rest.trim_start_matches(is_padding);
        let mut is_last = false;
        if separator == SPACES && !after.starts_with('"') {
            after = after.trim_start_matches(|c: char| !c.is_whitespace());
        } else {
            let mut bytes = after.as_bytes();
            loop {
                let (result, read, _) = self.reader.read_field(bytes, &mut [0; 64]);
                bytes = &bytes[read..];
                match result {
                    ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => continue,
                    ReadFieldResult::Field { record_end } => is_last = record_end,
                    ReadFieldResult::End => is_last = true,
                }
                break;
            }
            after = &after[after.len() - bytes.len()..];
        }
        if separator == SPACES && !is_last {
            after = after.trim_start_matches(is_padding);
            is_last = after.is_empty() || after.starts_with('\n');
            after = after.strip_prefix('\n').unwrap_or(after);
        }
        (rest.len() - after.len(), is_last)
    }
}

/// The width that the most rows have, the larger of two, and how many have it.
pub(super) fn commonest(widths: impl Iterator<Item = usize> + Clone) -> (usize, usize) {
    let counted = widths.clone().map(|own| (widths.clone().filter(|&it| it == own).count(), own));
    counted.max().map_or((0, 0), |(rows, width)| (width, rows))
}

/// A fence of Markdown, or the line under a header there or in a printed table.
fn is_rule(row: &str) -> bool {
    row.starts_with("```")
        || row.chars().all(|c| "-=|:+ ".contains(c))
            && ["---", "|:-", "-:|", "==="].iter().any(|stroke| row.contains(stroke))
}
