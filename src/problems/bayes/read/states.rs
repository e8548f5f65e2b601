//! The values of a column as the states of a variable.

use hashbrown::HashMap;

use crate::error::Error;
use crate::io::labels::{AS_WRITTEN, check_spellings};
use crate::io::table::Table;
use crate::io::text::{Span, Text};
use crate::problems::bayes::data::MOST_STATES;

/// A column with more values than these looks continuous: if some have decimals, and if all are numbers.
const MOST_FRACTIONS: usize = 12;
const MOST_NUMBERS: usize = 100;

pub(super) struct States<'a> {
    /// What messages call the column, and its heading if it has one.
    title: String,
    heading: Option<Span<'a>>,
    by_spelling: HashMap<&'a str, u8>,
    /// Each state's first cell, and its value if it is a number.
    states: Vec<(Span<'a>, Option<f64>)>,
    /// Whether each state has come again.
    recurs: [bool; MOST_STATES + 1],
}

impl<'a> States<'a> {
    pub fn new(table: &Table<'a>, column: usize) -> Self {
        let heading = table.header.get(column).copied();
        let title = heading.map_or((column + 1).to_string(), |heading| heading.to_string());
        Self { title, heading, by_spelling: HashMap::new(), states: Vec::new(), recurs: [false; _] }
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }

    pub fn number(&mut self, cell: Span<'a>) -> Result<u8, Error> {
        if let Some(&state) = self.by_spelling.get(cell.text) {
            self.recurs[usize::from(state)] = true;
            return Ok(state);
        }
        // `1` and `1.0` are one state. Where `1,000` is in doubt, it goes by its spelling.
        let value = cell.approximate();
        let state = self.states.iter().position(|known| value.is_some() && known.1 == value);
        let state = state.unwrap_or(self.count());
        self.states.extend((state == self.count()).then_some((cell, value)));
        self.by_spelling.insert(cell.text, state as u8);
        let most = match () {
            () if self.has_fractions() => MOST_FRACTIONS,
            () if self.is_numeric() => MOST_NUMBERS,
            () => MOST_STATES,
        };
        if self.count() > most || self.by_spelling.len() > 2 * MOST_STATES {
            return Err(cell.error(self.complaint()));
        }
        Ok(state as u8)
    }

    /// Refuses missing values, two spellings of a state, and a column in which most of the `rows` differ.
    pub fn check(&self, text: &Text, rows: usize) -> Result<(), Error> {
        let words = Vec::from_iter(self.states.iter().filter(|it| it.1.is_none()).map(|it| it.0));
        // `None` is a state beside `Mild`, and `-` is one beside `+`.
        let is_state = |cell: Span<'_>| {
            ["none", "nil"].contains(&&*cell.text.to_lowercase()) && words.len() > 1
                || cell.text == "-" && self.by_spelling.contains_key("+")
                || text.options().has_exact_labels && !cell.is_empty()
        };
        if let Some(cell) =
            words.iter().find(|&&it| (it.is_blank() || it.is_unknown()) && !is_state(it))
        {
            return Err(cell.error(format!(
                "column {} has a missing value here, and scores need complete data: drop such rows, fill them \
                 in, or call them a state such as `unknown`",
                self.title
            )));
        } else if 2 * self.count() > rows
            && self.count() > if self.has_fractions() { 3 } else { 20 }
        {
            return Err(text.error(self.complaint()));
        }
        let is_stray = self.count() > 2 && words.len() == 1 && !text.options().has_exact_labels;
        let mut lone = self.states.iter().zip(self.recurs).filter(|it| it.0.1.is_none() && !it.1);
        if let Some((&(word, _), _)) = lone.next().filter(|_| is_stray) {
            let cause =
                format!("{word} is the only word among the numbers of column {}", self.title);
            return Err(word.error(format!("{cause}; mend it, or {AS_WRITTEN}")));
        }
        check_spellings(text, &words)
    }

    fn is_numeric(&self) -> bool {
        self.states.iter().all(|state| state.1.is_some())
    }

    fn has_fractions(&self) -> bool {
        self.is_numeric()
            && self.states.iter().any(|state| state.1.is_some_and(|it| it.fract() != 0.0))
    }

    fn complaint(&self) -> String {
        let kind = if self.is_numeric() { "continuous" } else { "like an identifier" };
        let flag = self
            .heading
            .map(|heading| format!(", or give --ignore-column {}", heading.as_argument()));
        format!(
            "column {} looks {kind}, with at least {} different values; group them into a few states{}",
            self.title,
            self.count(),
            flag.unwrap_or_default()
        )
    }
}
