//! Headings, and the columns that formats know by them.

use super::options::NamedColumn;
use super::reading::record;
use super::span::Span;

/// A column that a format knows, or a key of a JSON object.
pub(crate) struct Column {
    /// What messages call it.
    pub title: &'static str,
    /// Its [`keyword`]s, parted by spaces. One that ends in `*` stands for all that start so.
    spellings: &'static str,
    /// What else tells its headings.
    rule: Option<fn(&str) -> bool>,
}

impl Column {
    pub const fn new(title: &'static str, spellings: &'static str) -> Self {
        Self { title, spellings, rule: None }
    }

    pub const fn or(self, rule: fn(&str) -> bool) -> Self {
        Self { rule: Some(rule), ..self }
    }

    pub fn usual_spelling(&self) -> &'static str {
        self.spellings.split(' ').next().unwrap_or_default()
    }

    pub fn accepts(&self, heading: &str) -> bool {
        is_spelled(&keyword(heading), self.spellings) || self.rule.is_some_and(|rule| rule(heading))
    }
}

/// The columns as `--column` names them.
pub(crate) fn roles(columns: &[&Column]) -> String {
    let spellings = columns.iter().map(|column| column.usual_spelling());
    Vec::from_iter(spellings.filter(|spelling| !spelling.ends_with('*'))).join(", ")
}

/// Whether a word in lower case is one of some spellings, as a [`Column`] has them.
pub(crate) fn is_spelled(word: &str, spellings: &str) -> bool {
    spellings.split(' ').any(|spelling| match spelling.strip_suffix('*') {
        Some(stem) => word.starts_with(stem),
        None => word.chars().eq(spelling.chars().filter(|&c| c != '_')),
    })
}

/// A heading in lower case, without its punctuation, its spaces, or a unit in brackets.
pub(crate) fn keyword(heading: &str) -> String {
    let before_unit = heading.split(['(', '[']).next().unwrap_or(heading);
    before_unit
        .chars()
        .take(64)
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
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
            word if word == "index" && is_unnamed(self.text) => true,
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
            None if self.is_empty() => {}
            None => self.source.ignore(self.text),
        }
    }

    /// The heading as a flag's value.
    pub fn as_argument(self) -> String {
        let heading: String = self.spelling().chars().take(60).collect();
        match heading {
            _ if heading.is_empty() => "index".to_owned(),
            _ if heading.chars().all(|c| c.is_alphanumeric() || c == '_') => heading,
            _ => format!("\"{heading}\""),
        }
    }
}
