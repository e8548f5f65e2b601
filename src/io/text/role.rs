//! Headings, and the roles that formats know by them.

use super::reading::{NamedColumn, record};
use super::span::Span;
use crate::error::Error;

/// What a column is to a format, or an attribute of a link, or a key of a JSON object.
pub(crate) struct Role {
    /// Its [`keyword`]s, parted by spaces. One that ends in `*` stands for all that start so.
    spellings: &'static str,
    /// What else tells its headings.
    rule: Option<fn(&str) -> bool>,
}

/// Prose, which may hold digits.
pub(crate) const REMARK: Role =
    Role::new("remark comment* remark* description note notes title schema address* street email*");

impl Role {
    pub const fn new(spellings: &'static str) -> Self {
        Self { spellings, rule: None }
    }

    pub const fn or(self, rule: fn(&str) -> bool) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// As `--column` and messages spell it.
    pub fn name(&self) -> &'static str {
        self.spellings.split(' ').next().unwrap_or_default()
    }

    pub fn accepts(&self, heading: &str) -> bool {
        is_spelled(&keyword(heading), self.spellings) || self.rule.is_some_and(|rule| rule(heading))
    }

    /// The one of some headings that has this role. A flag counts first, then a spelling, then the rule.
    pub fn find(&self, headings: &[(usize, Span<'_>)]) -> Result<Option<usize>, Error> {
        let claim = |heading: Span<'_>| {
            let is_spelled = is_spelled(&keyword(heading.heading()), self.spellings);
            self.accepts(heading.heading()).then_some((heading.has_stated_role(), is_spelled))
        };
        let strongest = headings.iter().filter_map(|heading| claim(heading.1)).max();
        let mut found =
            headings.iter().filter(|it| strongest.is_some() && claim(it.1) == strongest);
        match (found.next(), found.next()) {
            (Some(&(_, first)), Some(&(_, second))) if first.text == second.text => {
                Err(first.error(format!("two columns are called {first}")))
            }
            (Some(&(_, first)), Some(&(_, second))) => Err(first.error(format!(
                "{first} and {second} may both be `{name}`; give --column {name}={} or --column {name}={}",
                first.as_argument(),
                second.as_argument(),
                name = self.name()
            ))),
            (only, _) => Ok(only.map(|heading| heading.0)),
        }
    }
}

/// Whether a word in lower case is one of some spellings, as a [`Role`] has them.
pub(crate) fn is_spelled(word: &str, spellings: &str) -> bool {
    spellings.split(' ').any(|spelling| match spelling.strip_suffix('*') {
        Some(stem) => word.starts_with(stem),
        None => word.chars().eq(spelling.chars().filter(|&c| c != '_')),
    })
}

/// A heading in lower case, without its punctuation, its spaces, or a unit in brackets.
pub(crate) fn keyword(heading: &str) -> String {
    let before_unit = heading.split(['(', '[']).next().unwrap_or(heading);
    let letters = before_unit.chars().take(64).filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// The words of a heading in lower case, however they are joined.
pub(crate) fn words_of(heading: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in heading.chars().take(200) {
        if last.is_lowercase() && c.is_uppercase() || last.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        spaced.extend(if c.is_alphanumeric() { c } else { ' ' }.to_lowercase());
        last = c;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether a heading has a word with one of these spellings.
pub(crate) fn mentions(heading: &str, spellings: &str) -> bool {
    words_of(heading).iter().any(|word| is_spelled(word, spellings))
}

/// No heading, or what pandas and R make of none.
pub(crate) fn is_unnamed(heading: &str) -> bool {
    heading.starts_with("...") || is_spelled(&keyword(heading), " unnamed* level0 rownames rowname")
}

impl<'a> Span<'a> {
    /// The flag that names this heading. `index` stands for a column without one.
    fn flag(self) -> Option<&'a NamedColumn> {
        let flags = &self.source.options.columns;
        let loose = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let is_like = |flag: &&NamedColumn| match loose(&flag.heading) {
            word if word == "index"
                && is_unnamed(self.text)
                && !self.text.starts_with(['[', '(', '-']) =>
            {
                true
            }
            word => !word.is_empty() && word == loose(self.text),
        };
        flags.iter().find(|flag| flag.heading == self.text).or_else(|| flags.iter().find(is_like))
    }

    /// This heading as it counts: the role that a flag gives it, and nothing if a flag ignores it.
    pub fn heading(self) -> &'a str {
        self.flag().map_or(self.text, |flag| &flag.role)
    }

    pub fn has_stated_role(self) -> bool {
        self.flag().is_some_and(|flag| !flag.role.is_empty())
    }

    pub fn is_ignored(self) -> bool {
        self.flag().is_some_and(|flag| flag.role.is_empty())
    }

    /// Records what the column under this heading was read as, if anything.
    pub fn record_column(self, role: Option<&'static str>) {
        self.flag().inspect(|flag| flag.is_found.set(true));
        match role {
            Some(role) => {
                let heading = self.spelling().chars().take(100).collect();
                record(&mut self.source.options.reading.borrow_mut().columns, (heading, role));
            }
            None if self.is_empty() => self.source.ignore("a column without a heading"),
            None => self.source.ignore(self.text),
        }
    }

    /// Accounts for the column under this heading, which has none of the `roles`. Without a flag it is
    /// left out only if it is plain words: no cell has a digit or a truth value, and `names_items` is false.
    pub fn leave_out_column(
        self,
        cells: impl Iterator<Item = Span<'a>> + Clone,
        roles: &[&Role],
        names_items: impl Fn() -> bool,
    ) -> Result<(), Error> {
        let options = &self.source.options;
        let is_stated = |role: &&&Role| options.columns.iter().any(|flag| role.accepts(&flag.role));
        let is_replaced = roles.iter().filter(is_stated).any(|role| role.accepts(self.text));
        let roles = || Vec::from_iter(roles.iter().map(|role| role.name())).join(", ");
        let (argument, mut cells) = (self.as_argument(), cells.filter(|cell| !cell.is_blank()));
        let is_remark = REMARK.accepts(self.heading());
        let is_figure = |cell: &Span<'_>| {
            let is_truth = is_spelled(&keyword(cell.text), "true false");
            is_truth
                || cell.text.contains(char::is_numeric)
                    && !(is_remark && cell.text.contains(char::is_alphabetic))
        };
        if self.has_stated_role() {
            return Err(self.error(format!(
                "--column gives {self} a role that is not read here; these are: {}",
                roles()
            )));
        } else if self.is_ignored() || is_replaced || options.ignores_other_columns {
        } else if cells.clone().next().is_none() {
            return Ok(());
        } else if let Some(held) = (cells.find(is_figure).map(|cell| format!("holds {cell}")))
            .or_else(|| names_items().then(|| "names items".to_owned()))
        {
            let column =
                if self.is_empty() { "without a heading".into() } else { self.to_string() };
            let other_way = Some(roles()).filter(|roles| !roles.is_empty());
            let other_way =
                other_way.map(|it| format!(", or --column ROLE={argument} with one of: {it}"));
            return Err(self.error(format!(
                "the column {column} {held}, and has no role; give --ignore-column {argument} or \
                 --ignore-other-columns{}",
                other_way.unwrap_or_default()
            )));
        } else {
            self.source.warn(format!("the column {self} holds plain words, and is ignored"));
        }
        self.record_column(None);
        Ok(())
    }

    /// The heading as a flag's value in a shell.
    pub fn as_argument(self) -> String {
        match self.spelling() {
            heading if heading.is_empty() => "index".to_owned(),
            heading if heading.chars().all(|c| c.is_alphanumeric() || c == '_') => heading.into(),
            // A flag finds its heading whatever the punctuation, and must not start with a dash.
            heading => format!("'{}'", heading.trim_start_matches('-').replace('\'', " ")),
        }
    }
}
