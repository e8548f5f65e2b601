//! The flags that a problem declares, and the values that a user gave them.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::error::Error;
use crate::io::Decimal;

/// What a flag takes. The string stands for the value in the help.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Switch,
    /// A switch that means nothing without the one that it names.
    SwitchWith(&'static str),
    Text(&'static str),
    /// Text that may be given several times.
    Texts(&'static str),
    Count(&'static str),
    /// A decimal. It stays exact, so that a reader can scale it with the file's own.
    Number(&'static str),
    Path(&'static str),
    /// One of some words, each with its help, which may be empty.
    Choice(&'static str, &'static [(&'static str, &'static str)]),
}

#[derive(Clone, Copy)]
pub(crate) struct Flag {
    /// Without the dashes.
    pub name: &'static str,
    pub kind: Kind,
    pub help: &'static str,
}

impl Flag {
    pub const FORMAT: Self = Self::new(
        "format",
        Kind::Text("FORMAT"),
        "The file's format, where the content does not tell",
    );
    pub const DECIMAL: Self = Self::new(
        "decimal",
        Kind::Choice("MARK", &[("point", "1,234.5"), ("comma", "1.234,5")]),
        "The file's decimal mark, where a number such as 1,234 leaves it in doubt",
    );
    pub const INSTANCE: Self = Self::new(
        "instance",
        Kind::Count("K"),
        "Which instance of a file that holds several, from 1",
    );
    pub const COLUMN: Self = Self::new(
        "column",
        Kind::Texts("ROLE=HEADING"),
        "Say what a table's column is; repeatable",
    );
    pub const IGNORE_COLUMN: Self = Self::new(
        "ignore-column",
        Kind::Texts("HEADING"),
        "Leave a table's column out; repeatable",
    );
    pub const IGNORE_OTHER_COLUMNS: Self =
        Self::new("ignore-other-columns", Kind::Switch, "Leave out every column that has no role");
    pub const COMMENTS: Self = Self::new(
        "comments",
        Kind::Choice("ANSWER", &[("yes", "Leave it out"), ("no", "It is data")]),
        "Whether a row of a table that starts with #, % or // is a comment",
    );
    pub const EXACT_LABELS: Self = Self::new(
        "exact-labels",
        Kind::Switch,
        "Take every label as it is written, even one that looks like a slip",
    );
    pub const TOTALS: Self = Self::new(
        "totals",
        Kind::Choice("ANSWER", &[("yes", "Leave it out"), ("no", "It is an item")]),
        "Whether a row or a column that may hold totals does",
    );
    pub const SHEET: Self = Self::new("sheet", Kind::Text("NAME"), "The sheet of a workbook");
    pub const PRECISION: Self =
        Self::new("precision", Kind::Count("DIGITS"), "Round the input to this many decimals");
    /// The flags that every problem has.
    pub const COMMON: &[Self] = &[
        Self::FORMAT,
        Self::DECIMAL,
        Self::INSTANCE,
        Self::COLUMN,
        Self::IGNORE_COLUMN,
        Self::IGNORE_OTHER_COLUMNS,
        Self::TOTALS,
        Self::COMMENTS,
        Self::EXACT_LABELS,
        Self::SHEET,
        Self::PRECISION,
    ];
    /// Asks for many searches on what is read once.
    pub const QUERIES: Self =
        Self::new("queries", Kind::Path("FILE"), "a file of pairs of nodes, one query a line");

    /// A flag that the help does not show.
    pub const fn hidden(name: &'static str, kind: Kind) -> Self {
        Self::new(name, kind, "")
    }

    pub const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Self { name, kind, help }
    }
}

/// Values as they were typed, each of its flag's kind. A switch that is on has the value `true`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flags(Vec<(&'static str, OsString)>);

impl Flags {
    /// Takes the place of an earlier value, unless the flag may be repeated.
    pub fn set(&mut self, flag: &Flag, value: &OsStr) -> Result<(), Error> {
        let text = value.to_str().unwrap_or_default();
        let is_switch = matches!(flag.kind, Kind::Switch | Kind::SwitchWith(_));
        let wanted = match flag.kind {
            _ if is_switch && text.parse::<bool>().is_err() => Some("true or false".to_owned()),
            Kind::Count(_) if text.parse::<usize>().is_err() => Some("a whole number".to_owned()),
            Kind::Choice(_, words) if words.iter().all(|word| word.0 != text) => {
                Some(words.iter().map(|word| word.0).collect::<Vec<_>>().join(" or "))
            }
            _ => None,
        };
        if let Some(wanted) = wanted {
            let (name, value) = (flag.name, value.display());
            return Err(Error::Refused(format!("--{name} takes {wanted}, not `{value}`")));
        }
        self.0.retain(|given| given.0 != flag.name || matches!(flag.kind, Kind::Texts(_)));
        if !is_switch || text == "true" {
            self.0.push((flag.name, value.to_owned()));
        }
        Ok(())
    }

    /// The same flags for one instance of a file, if it holds several.
    pub fn with_instance(&self, number: Option<usize>) -> Self {
        let others = self.0.iter().filter(|given| given.0 != Flag::INSTANCE.name).cloned();
        Self(others.chain(number.map(|it| (Flag::INSTANCE.name, it.to_string().into()))).collect())
    }

    /// Each name with its value, in the order in which they were set.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &OsStr)> {
        self.0.iter().map(|(name, value)| (*name, value.as_os_str()))
    }

    fn values(&self, name: &'static str) -> impl Iterator<Item = &OsStr> {
        self.iter().filter(move |given| given.0 == name).map(|given| given.1)
    }

    pub fn has(&self, flag: Flag) -> bool {
        self.values(flag.name).next().is_some()
    }

    pub fn texts(&self, flag: Flag) -> impl Iterator<Item = &str> {
        self.values(flag.name).filter_map(OsStr::to_str)
    }

    pub fn text(&self, flag: Flag) -> Option<&str> {
        self.texts(flag).next()
    }

    pub fn answer(&self, flag: Flag) -> Option<bool> {
        self.text(flag).map(|word| word == "yes")
    }

    pub fn path(&self, flag: Flag) -> Option<&Path> {
        self.values(flag.name).next().map(Path::new)
    }

    /// The files that any of these flags name.
    pub fn paths(&self, flags: &[Flag]) -> impl Iterator<Item = &Path> {
        let of_files = flags.iter().filter(|flag| matches!(flag.kind, Kind::Path(_)));
        of_files.filter_map(|&flag| self.path(flag))
    }

    pub fn count(&self, flag: Flag) -> Option<usize> {
        self.text(flag)?.parse().ok()
    }

    pub fn number(&self, flag: Flag) -> Result<Option<Decimal>, Error> {
        let parse = |value: &str| {
            Decimal::parse(value.trim()).map_err(|_| {
                Error::Refused(format!(
                    "--{} takes a number such as 12 or 2.5, of at most 18 digits, not `{value}`",
                    flag.name
                ))
            })
        };
        self.text(flag).map(parse).transpose()
    }
}
