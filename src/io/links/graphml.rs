//! GraphML. No entity is resolved but XML's own five, so a file can name no other.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{MAX_DEPTH, Span, Text};

const MOST_KEYS: usize = 1000;

/// A declaration of data.
struct Key<'a> {
    id: Span<'a>,
    name: Span<'a>,
    is_for_edges: bool,
    default: Option<Span<'a>>,
}

/// An element that is open.
#[derive(Clone, Copy)]
enum Open<'a> {
    Graph(Mirror),
    Node(usize),
    Edge(usize),
    Data(Span<'a>),
    Default,
    Other,
}

struct Parser<'a> {
    text: &'a Text,
    /// Where the element at hand starts.
    place: Span<'a>,
    graph: Labelled<'a>,
    keys: Vec<Key<'a>>,
    open: Vec<Open<'a>>,
    graphs: usize,
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let (graph, place, content) = (Labelled::new(text, request), text.span_at(0), text.content());
    let mut parser = Parser { text, place, graph, keys: Vec::new(), open: Vec::new(), graphs: 0 };
    let (mut reader, mut start) = (Reader::from_str(content), 0);
    loop {
        let event = reader.read_event().map_err(|error| parser.invalid(error))?;
        let end = reader.buffer_position() as usize;
        let source = content.get(start..end).unwrap_or_default();
        match event {
            Event::Start(element) => {
                let open = parser.element(&element)?;
                parser.open.push(open);
            }
            Event::Empty(element) => drop(parser.element(&element)?),
            Event::End(_) => drop(parser.open.pop()),
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => parser.content(source)?,
            Event::DocType(_) if source.contains("<!ENTITY") => {
                return Err(parser
                    .place
                    .error("the file declares entities, which are not resolved"));
            }
            Event::Eof if parser.open.is_empty() => return parser.graph.finish(),
            Event::Eof => return Err(parser.place.error("the file is cut short")),
            _ => {}
        }
        (parser.place, start) = (parser.place.further(source.matches('\n').count(), ""), end);
    }
}

impl<'a> Parser<'a> {
    fn invalid(&self, error: impl ToString) -> Error {
        self.place.error(format!(
            "invalid XML: {}",
            error.to_string().chars().take(200).collect::<String>()
        ))
    }

    /// The offset of a piece that the XML reader has borrowed from the text.
    fn offset(&self, piece: &str) -> usize {
        (piece.as_ptr() as usize).wrapping_sub(self.text.content().as_ptr() as usize)
    }

    fn attribute(&self, element: &BytesStart<'_>, name: &str) -> Result<Option<Span<'a>>, Error> {
        let found = element.try_get_attribute(name).map_err(|error| self.invalid(error))?;
        let in_text =
            |value: &str| self.text.content().get(self.offset(value)..)?.get(..value.len());
        Ok(found.and_then(|found| Some(self.place.further(0, in_text(&found.value)?))))
    }

    fn required(&self, element: &BytesStart<'_>, name: &str) -> Result<Span<'a>, Error> {
        self.attribute(element, name)?
            .ok_or_else(|| self.place.error(format!("this element has no `{name}`")))
    }

    /// What a piece of XML stands for.
    fn unescaped(&self, piece: Span<'a>) -> Result<Cow<'a, str>, Error> {
        unescape(piece.text).map_err(|error| self.invalid(error))
    }

    fn node(&mut self, element: &BytesStart<'_>, attribute: &str) -> Result<usize, Error> {
        let id = self.required(element, attribute)?;
        self.graph.nodes.index_of(self.unescaped(id)?, id)
    }

    fn element(&mut self, element: &BytesStart<'_>) -> Result<Open<'a>, Error> {
        if self.open.len() == MAX_DEPTH || self.keys.len() == MOST_KEYS {
            return Err(self.place.error(format!(
                "the XML is nested more than {MAX_DEPTH} levels deep, or has over {MOST_KEYS} keys"
            )));
        }
        let mirror_of = |word: Span<'_>| {
            if ["directed", "true", "1"].contains(&word.text) {
                Mirror::Independent
            } else {
                Mirror::Equal
            }
        };
        Ok(match (element.local_name().as_ref(), self.open.last().copied()) {
            (_, Some(Open::Data(_))) => Open::Other,
            ("key", _) => {
                let (id, domain) = (self.required(element, "id")?, self.attribute(element, "for")?);
                let name = self.attribute(element, "attr.name")?.unwrap_or(id);
                let is_for_edges =
                    domain.is_none_or(|domain| ["edge", "all"].contains(&domain.text));
                self.keys.push(Key { id, name, is_for_edges, default: None });
                Open::Other
            }
            ("default", _) => Open::Default,
            ("graph", parent) => {
                self.graphs += usize::from(!matches!(parent, Some(Open::Node(_))));
                if self.graphs > 1 {
                    return Err(self.place.error("the file holds a second graph"));
                } else if matches!(parent, Some(Open::Node(_))) {
                    self.text.warn("a node that holds a graph counts as one more node");
                }
                Open::Graph(
                    self.attribute(element, "edgedefault")?.map_or(Mirror::Equal, mirror_of),
                )
            }
            ("node", Some(Open::Graph(_))) => Open::Node(self.node(element, "id")?),
            ("edge", Some(Open::Graph(usual))) => {
                let ends = [self.node(element, "source")?, self.node(element, "target")?];
                let mirror = self.attribute(element, "directed")?.map_or(usual, mirror_of);
                let (link, _) = self.graph.link(
                    ends,
                    mirror,
                    self.attribute(element, "id")?.map(|id| id.text),
                )?;
                for key in self.keys.iter().filter(|key| key.is_for_edges) {
                    key.default
                        .iter()
                        .try_for_each(|&value| self.graph.attribute(link, key.name, value))?;
                }
                Open::Edge(link)
            }
            ("hyperedge", _) => return Err(self.place.error("hyperedges are not read")),
            ("data", _) => {
                let id = self.required(element, "key")?;
                Open::Data(
                    self.keys.iter().find(|key| key.id.text == id.text).map_or(id, |key| key.name),
                )
            }
            _ => Open::Other,
        })
    }

    /// Text between tags. The reader cuts it at each entity, so only its first piece counts, up to the next tag.
    fn content(&mut self, source: &'a str) -> Result<(), Error> {
        let (before, rest) =
            self.text.content().split_at_checked(self.offset(source)).unwrap_or_default();
        let data = source.strip_prefix("<![CDATA[").and_then(|inner| inner.strip_suffix("]]>"));
        let whole = || before.ends_with('>').then(|| rest.split('<').next()).flatten();
        let Some(value) =
            data.or_else(whole).map(|it| self.place.part(it)).filter(|it| !it.is_empty())
        else {
            return Ok(());
        };
        match self.open[..] {
            [.., Open::Edge(link), Open::Data(name)] => self.graph.attribute(link, name, value)?,
            [.., Open::Node(node), Open::Data(name)] if ["name", "label"].contains(&name.text) => {
                let name = if data.is_some() { value.text.into() } else { self.unescaped(value)? };
                self.graph.name(node, name, value)?;
            }
            [.., Open::Default] => {
                self.keys.iter_mut().last().into_iter().for_each(|key| key.default = Some(value))
            }
            _ => {}
        }
        Ok(())
    }
}
