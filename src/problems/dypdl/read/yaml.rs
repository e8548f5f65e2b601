//! A YAML document as a compact tree. An alias refers to its anchor, and is never copied.

use std::borrow::Cow;

use granit_parser::{Event, Parser, ScalarStyle};
use hashbrown::HashMap;

use crate::error::Error;
use crate::io::text::{Text, excerpt};
use crate::model::Fingerprint;

const DEEPEST: usize = 64;
/// With its aliases written out, a document may have this many nodes, and this many for each byte.
const EXPANDED_NODES: u64 = 1 << 20;
const EXPANDED_PER_BYTE: u64 = 16;

/// A value that is no collection, by YAML's core schema.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar<'y> {
    Null,
    Bool(bool),
    Integer(i64),
    Real(f64),
    Text(&'y str),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Null = 0,
    Bool = 1,
    Integer = 2,
    Real = 3,
    Text = 4,
    List = 5,
    Map = 6,
    Alias = 7,
}

#[derive(Clone, Copy)]
struct Cell {
    kind: Kind,
    line: u32,
    /// A number's bits, a text's index, the end of a collection, or an alias's anchor.
    payload: u64,
}

pub(crate) struct Yaml<'t> {
    text: &'t Text,
    /// The text to whose memory all is charged that is built from this one.
    meter: &'t Text,
    /// Whether messages give a line. They do not for a text that the user never sees.
    pub shows_lines: bool,
    /// Each collection is followed by its contents.
    cells: Vec<Cell>,
    strings: Vec<Cow<'t, str>>,
}

#[derive(Clone, Copy)]
pub(crate) struct YamlNode<'y> {
    document: &'y Yaml<'y>,
    index: usize,
}

/// A collection that is being read: its cell, its anchor, and the expanded size before it.
struct Open(usize, usize, u64);

impl<'t> Yaml<'t> {
    pub fn parse(text: &'t Text, meter: &'t Text) -> Result<Self, Error> {
        let mut yaml =
            Self { text, meter, shows_lines: true, cells: Vec::new(), strings: Vec::new() };
        let (mut open, mut anchors) = (Vec::new(), HashMap::new());
        let (mut size, most) =
            (0, EXPANDED_NODES + EXPANDED_PER_BYTE * text.content().len() as u64);
        for event in Parser::new_from_str(text.content()) {
            let (event, span) = event.map_err(|error| {
                let hint = "text that starts with `|` or `{`, or has `: ` in it, needs quotes";
                let cause = format!("this is no valid YAML: {} ({hint})", error.info());
                Error::input(&text.name, Some(error.marker().line()), cause)
            })?;
            let line = span.start.line();
            let refuse = |cause: &str| Err(Error::input(&text.name, Some(line), cause));
            let (index, before) = (yaml.cells.len(), size);
            let is_complete = index > 0 && open.is_empty();
            let mut remember = |anchor: usize, index: usize, size: u64| {
                if anchor > 0 {
                    meter.charge(96)?;
                    anchors.insert(anchor, (index, size));
                }
                Ok::<_, Error>(())
            };
            let (kind, payload) = match event {
                Event::Scalar { value, .. } if is_complete && matches!(&*value, "" | "~") => {
                    continue;
                }
                _ if is_complete && event.is_node() => {
                    return refuse("a second YAML document starts here, and a file takes one");
                }
                Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                    if open.len() == DEEPEST {
                        return refuse(&format!("the YAML is nested more than {DEEPEST} deep"));
                    }
                    open.push(Open(index, anchor_id, before));
                    let is_list = matches!(event, Event::SequenceStart { .. });
                    (if is_list { Kind::List } else { Kind::Map }, 0)
                }
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                    if let Some(Open(start, anchor, before)) = open.pop() {
                        yaml.cells[start].payload = index as u64;
                        remember(anchor, start, size - before)?;
                    }
                    continue;
                }
                Event::Scalar { value, style, anchor_id, tag, .. } => {
                    size += value.len() as u64 / 4;
                    remember(anchor_id, index, 1 + size - before)?;
                    let is_text = tag.is_some_and(|tag| tag.is_yaml_core_schema_tag("str"));
                    yaml.scalar(value, is_text || !matches!(style, ScalarStyle::Plain { .. }))?
                }
                Event::Alias { anchor_id, .. } => {
                    let Some(&(anchor, expanded)) = anchors.get(&anchor_id) else {
                        return refuse("this YAML alias refers to what it is a part of");
                    };
                    size += expanded;
                    if size > most {
                        return refuse("the YAML aliases multiply the file beyond reason");
                    }
                    (Kind::Alias, anchor as u64)
                }
                _ => continue,
            };
            size += 1;
            meter.push(&mut yaml.cells, Cell { kind, line: line as u32, payload })?;
        }
        if yaml.cells.is_empty() {
            Err(text.error("the file holds only comments"))
        } else {
            Ok(yaml)
        }
    }

    fn scalar(&mut self, value: Cow<'t, str>, is_text: bool) -> Result<(Kind, u64), Error> {
        if let Some(plain) = resolve(&value).filter(|_| !is_text) {
            return Ok(plain);
        }
        if let Cow::Owned(copy) = &value {
            self.meter.charge(copy.capacity() + 16)?;
        }
        self.meter.push(&mut self.strings, value)?;
        Ok((Kind::Text, self.strings.len() as u64 - 1))
    }

    pub fn root(&self) -> YamlNode<'_> {
        YamlNode { document: self, index: 0 }
    }

    /// Feeds the content, without its layout and comments.
    pub fn feed(&self, fingerprint: Fingerprint) -> Fingerprint {
        let cells = self.cells.iter().flat_map(|cell| [cell.kind as i64, cell.payload as i64]);
        self.strings.iter().fold(fingerprint.numbers(cells), |fed, text| fed.bytes(text.as_bytes()))
    }
}

/// What an unquoted word is, unless it is text.
fn resolve(word: &str) -> Option<(Kind, u64)> {
    let in_radix = |prefix, radix| i64::from_str_radix(word.strip_prefix(prefix)?, radix).ok();
    if let Some(integer) = word.parse().ok().or(in_radix("0x", 16)).or(in_radix("0o", 8)) {
        return Some((Kind::Integer, integer as u64));
    }
    let real = match word {
        "" | "~" | "null" | "Null" | "NULL" => return Some((Kind::Null, 0)),
        "true" | "True" | "TRUE" => return Some((Kind::Bool, 1)),
        "false" | "False" | "FALSE" => return Some((Kind::Bool, 0)),
        ".inf" | "+.inf" | ".Inf" | ".INF" => f64::INFINITY,
        "-.inf" | "-.Inf" | "-.INF" => f64::NEG_INFINITY,
        _ => word.parse().ok().filter(|_| word.contains(|letter: char| letter.is_ascii_digit()))?,
    };
    Some((Kind::Real, real.to_bits()))
}

impl<'y> YamlNode<'y> {
    fn cell(self) -> Cell {
        self.document.cells[self.index]
    }

    pub fn meter(self) -> &'y Text {
        self.document.meter
    }

    /// The file and the line.
    pub fn place(self) -> String {
        let line = self.line().map(|line| format!(":{line}"));
        format!("{}{}", self.document.text.name, line.unwrap_or_default())
    }

    fn line(self) -> Option<usize> {
        self.document.shows_lines.then_some(self.cell().line as usize)
    }

    pub fn error(self, cause: impl Into<String>) -> Error {
        Error::input(&self.document.text.name, self.line(), cause)
    }

    /// Says that this is not `wanted`, and what it is.
    pub fn mismatch(self, wanted: &str) -> Error {
        let found = match self.scalar() {
            Some(Scalar::Null) => "nothing".to_owned(),
            Some(Scalar::Bool(value)) => format!("`{value}`"),
            Some(Scalar::Integer(value)) => format!("`{value}`"),
            Some(Scalar::Real(value)) => format!("`{value:?}`"),
            Some(Scalar::Text(value)) => excerpt(value),
            None if self.is_map() => "a mapping".to_owned(),
            None => "a list".to_owned(),
        };
        self.error(format!("expected {wanted}, and found {found}"))
    }

    pub fn scalar(self) -> Option<Scalar<'y>> {
        let Cell { kind, payload, .. } = self.cell();
        Some(match kind {
            Kind::Null => Scalar::Null,
            Kind::Bool => Scalar::Bool(payload != 0),
            Kind::Integer => Scalar::Integer(payload as i64),
            Kind::Real => Scalar::Real(f64::from_bits(payload)),
            Kind::Text => Scalar::Text(&self.document.strings[payload as usize]),
            Kind::List | Kind::Map | Kind::Alias => return None,
        })
    }

    pub fn is_map(self) -> bool {
        self.cell().kind == Kind::Map
    }

    pub fn is_list(self) -> bool {
        self.cell().kind == Kind::List
    }

    pub fn word(self) -> Result<&'y str, Error> {
        match self.scalar() {
            Some(Scalar::Text(word)) => Ok(word),
            _ => Err(self.mismatch("a name")),
        }
    }

    /// Nothing at all counts as an empty collection.
    fn children(
        self,
        kind: Kind,
        name: &str,
    ) -> Result<impl Iterator<Item = Self> + use<'y>, Error> {
        let end = match self.cell().kind {
            Kind::Null => 0,
            own if own == kind => self.cell().payload as usize,
            _ => return Err(self.mismatch(name)),
        };
        let (document, mut next) = (self.document, self.index + 1);
        Ok(std::iter::from_fn(move || {
            let (index, cell) = (next, document.cells.get(next).filter(|_| next < end)?);
            let is_collection = matches!(cell.kind, Kind::List | Kind::Map);
            next = if is_collection { cell.payload as usize } else { next + 1 };
            let index = if cell.kind == Kind::Alias { cell.payload as usize } else { index };
            Some(Self { document, index })
        }))
    }

    pub fn items(self) -> Result<impl Iterator<Item = Self> + use<'y>, Error> {
        self.children(Kind::List, "a list")
    }

    pub fn entries(self) -> Result<impl Iterator<Item = (Self, Self)> + use<'y>, Error> {
        let mut children = self.children(Kind::Map, "a mapping")?;
        Ok(std::iter::from_fn(move || children.next().zip(children.next())))
    }
}
