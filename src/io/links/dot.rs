//! Graphviz's DOT language. The crates for it build a tree many times the size of the text, so this
//! reads the statements one by one.

use std::borrow::Cow;
use std::ops::Range;

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{MAX_DEPTH, Span, Text};

#[derive(Clone, Copy)]
struct Token<'a> {
    span: Span<'a>,
    is_quoted: bool,
}

impl Token<'_> {
    fn is(self, word: &str) -> bool {
        !self.is_quoted && self.span.text.eq_ignore_ascii_case(word)
    }

    fn is_name(self) -> bool {
        self.is_quoted || self.span.text.ends_with(is_name_character)
    }
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.') || !c.is_ascii() && !c.is_whitespace()
}

#[derive(Clone, Copy)]
struct Tokens<'a> {
    rest: Span<'a>,
}

impl<'a> Tokens<'a> {
    fn of(text: &'a Text) -> Self {
        Self { rest: text.span_at(0).further(0, text.content()) }
    }

    fn advance(&mut self, bytes: usize) -> Span<'a> {
        let (taken, rest) = self.rest.text.split_at(bytes);
        let span = self.rest.further(0, taken);
        self.rest = self.rest.further(taken.matches('\n').count(), rest);
        span
    }

    /// At the end of the text, an empty token.
    fn next(&mut self) -> Result<Token<'a>, Error> {
        loop {
            let rest = self.rest.text;
            let skipped = match rest.as_bytes() {
                [b'/', b'*', ..] => {
                    rest[2..]
                        .find("*/")
                        .ok_or_else(|| self.rest.error("this comment does not end"))?
                        + 4
                }
                [b'/', b'/', ..] | [b'#', ..] | [b'`', b'`', b'`', ..] => {
                    rest.find('\n').unwrap_or(rest.len())
                }
                _ => rest.len() - rest.trim_start().len(),
            };
            if self.advance(skipped).is_empty() {
                break;
            }
        }
        let (rest, mut depth, mut is_escaped) = (self.rest.text, 0, false);
        let closing = match rest.as_bytes() {
            [b'"', ..] => rest.bytes().skip(1).position(|byte| {
                let was_escaped = std::mem::replace(&mut is_escaped, false);
                is_escaped = byte == b'\\' && !was_escaped;
                byte == b'"' && !was_escaped
            }),
            [b'<', ..] => rest.bytes().skip(1).position(|byte| {
                depth += i64::from(byte == b'<') - i64::from(byte == b'>');
                depth < 0
            }),
            [b'-', b'-' | b'>', ..] => {
                return Ok(Token { span: self.advance(2), is_quoted: false });
            }
            _ => {
                let name =
                    rest.strip_prefix('-').unwrap_or(rest).trim_start_matches(is_name_character);
                let length =
                    (rest.len() - name.len()).max(rest.chars().next().map_or(0, char::len_utf8));
                return Ok(Token { span: self.advance(length), is_quoted: false });
            }
        };
        let length = closing.ok_or_else(|| self.rest.error("this string does not end"))?;
        let span = self.advance(length + 2);
        Ok(Token { span: span.further(0, &span.text[1..=length]), is_quoted: true })
    }

    /// Takes the next token if it is this one.
    fn take(&mut self, word: &str) -> Result<bool, Error> {
        let mut ahead = *self;
        let is_next = ahead.next()?.is(word);
        *self = if is_next { ahead } else { *self };
        Ok(is_next)
    }

    fn name(&mut self) -> Result<Span<'a>, Error> {
        let token = self.next()?;
        token.is_name().then_some(token.span).ok_or_else(|| unexpected(token, "a name"))
    }

    /// A name, and what it stands for: without its escapes, and with the strings that `+` joins to it.
    fn string(&mut self) -> Result<(Span<'a>, Cow<'a, str>), Error> {
        let plain = |span: Span<'a>| match span.text.contains('\\') {
            true => Cow::Owned(span.text.replace("\\\n", "").replace("\\\"", "\"")),
            false => Cow::Borrowed(span.text),
        };
        let first = self.name()?;
        let (mut span, mut string) = (first, plain(first));
        while self.take("+")? {
            string.to_mut().push_str(&plain(self.name()?));
            // Such a value is no number.
            span = first.part("+");
            first.further(0, &string).check_length()?;
        }
        Ok((span, string))
    }

    /// Up to the graph's `{`. Says whether it is strict, and whether it is directed.
    fn opening(&mut self) -> Result<(bool, bool), Error> {
        let (is_strict, kind) = (self.take("strict")?, self.next()?);
        let is_open = (kind.is("graph") || kind.is("digraph"))
            && (self.take("{")? || self.name().is_ok() && self.take("{")?);
        is_open
            .then_some((is_strict, kind.is("digraph")))
            .ok_or_else(|| unexpected(kind, "`graph {` or `digraph {`"))
    }
}

fn unexpected(token: Token<'_>, wanted: &str) -> Error {
    let found = if token.span.is_empty() && !token.is_quoted {
        "the end of the file".to_owned()
    } else {
        token.span.to_string()
    };
    token.span.error(format!("expected {wanted}, found {found}"))
}

pub(super) fn is_dot(text: &Text) -> bool {
    let mut tokens = Tokens::of(text);
    // In an edge list of networkx, `graph` may be a node.
    tokens.opening().is_ok() && !tokens.rest.text.starts_with(['}', '\''])
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let (mut tokens, graph) = (Tokens::of(text), Labelled::new(text, request));
    let (is_strict, is_directed) = tokens.opening()?;
    let mut parser =
        Parser { text, request, tokens, graph, is_strict, is_directed, mentioned: Vec::new() };
    parser.statements(Vec::new(), 0)?;
    parser.tokens.take(";")?;
    let last = parser.tokens.next()?;
    if !last.is("") {
        return Err(unexpected(last, "the end of the file after the one graph"));
    }
    parser.graph.finish()
}

type Attributes<'a> = Vec<[Span<'a>; 2]>;

struct Parser<'a> {
    text: &'a Text,
    request: Request,
    tokens: Tokens<'a>,
    graph: Labelled<'a>,
    /// Whether an edge that comes again is the same edge.
    is_strict: bool,
    is_directed: bool,
    /// The nodes that the statement at the top level has named so far.
    mentioned: Vec<usize>,
}

impl<'a> Parser<'a> {
    /// Up to the closing brace. `defaults` are the attributes of its edges.
    fn statements(&mut self, mut defaults: Attributes<'a>, depth: usize) -> Result<(), Error> {
        if depth > MAX_DEPTH {
            return Err(self
                .tokens
                .rest
                .error(format!("the subgraphs are nested more than {MAX_DEPTH} levels deep")));
        }
        while !self.tokens.take("}")? {
            let mut ahead = self.tokens;
            if self.tokens.take("edge")? {
                self.attributes(&mut defaults)?;
            } else if self.tokens.take("node")? || self.tokens.take("graph")? {
                self.attributes(&mut Vec::new())?;
            } else if ahead.name().is_ok() && ahead.take("=")? {
                self.tokens = ahead;
                self.tokens.string()?;
            } else if !self.tokens.take(";")? {
                self.chain(&defaults, depth)?;
            }
            self.mentioned.truncate(if depth == 0 { 0 } else { usize::MAX });
        }
        Ok(())
    }

    /// Nodes or subgraphs with edges between them, or just one.
    fn chain(&mut self, defaults: &Attributes<'a>, depth: usize) -> Result<(), Error> {
        let mut groups = vec![self.group(defaults, depth)?];
        while self.tokens.take(if self.is_directed { "->" } else { "--" })? {
            let group = self.group(defaults, depth)?;
            self.text.check_room(64 * groups.len())?;
            groups.push(group);
        }
        let mut own = Vec::new();
        self.attributes(&mut own)?;
        let value =
            |name: &str| own.iter().chain(defaults).find(|it| it[0].text == name).map(|it| it[1]);
        if let ([group], Some(name)) = (&groups[..], value("name"))
            && let &[node] = &self.mentioned[group.clone()]
        {
            self.graph.name(node, name.text.into(), name)?;
        }
        // Graphviz only draws such an arc otherwise, and whoever wrote it may mean more.
        let is_turned =
            |dir: &Span<'_>| dir.text != if self.is_directed { "forward" } else { "none" };
        if let Some(dir) =
            value("dir").filter(is_turned).filter(|_| groups.len() > 1 && self.request.is_directed)
            && !dir.part("dir").is_ignored()
        {
            return Err(dir.error(format!(
                "`dir` is {dir}, which changes how a link is drawn and not where it leads; write the arcs \
                 that you mean, or give --ignore-column dir"
            )));
        }
        let mirror = if self.is_directed { Mirror::Independent } else { Mirror::Equal };
        let key = if self.is_strict {
            Some("")
        } else {
            own.iter().find(|it| it[0].text == "key").map(|it| it[1].text)
        };
        for two in groups.windows(2) {
            let [tails, heads] = [&two[0], &two[1]].map(|range| {
                let mut nodes = self.mentioned[range.clone()].to_vec();
                nodes.sort_unstable();
                nodes.dedup();
                nodes
            });
            for (from, to) in tails.iter().flat_map(|&from| heads.iter().map(move |&to| (from, to)))
            {
                // An edge has the defaults that were in force when it was first named.
                let (link, is_new) = self.graph.link([from, to], mirror, key)?;
                for &[name, value] in defaults.iter().filter(|_| is_new).chain(&own) {
                    self.graph.attribute(link, name, value.part(value.text))?;
                }
            }
        }
        Ok(())
    }

    /// A subgraph, or nodes that commas part. Gives their places in `mentioned`.
    fn group(&mut self, defaults: &Attributes<'a>, depth: usize) -> Result<Range<usize>, Error> {
        let (start, is_subgraph) = (self.mentioned.len(), self.tokens.take("subgraph")?);
        if self.tokens.take("{")?
            || is_subgraph && self.tokens.name().is_ok() && self.tokens.take("{")?
        {
            self.statements(defaults.clone(), depth + 1)?;
            return Ok(start..self.mentioned.len());
        } else if is_subgraph {
            return Err(self.tokens.rest.error("expected `{` after the name of a subgraph"));
        }
        loop {
            let (label, name) = self.tokens.string()?;
            let node = self.graph.nodes.index_of(name, label)?;
            self.text.push(&mut self.mentioned, node)?;
            // Ports say where on a node an edge is drawn.
            while self.tokens.take(":")? {
                self.tokens.name()?;
            }
            if !self.tokens.take(",")? {
                return Ok(start..self.mentioned.len());
            }
        }
    }

    /// Adds any lists in brackets. A name that is there already gets the new value.
    fn attributes(&mut self, attributes: &mut Attributes<'a>) -> Result<(), Error> {
        while self.tokens.take("[")? {
            while !self.tokens.take("]")? {
                let name = self.tokens.name()?;
                let value = if self.tokens.take("=")? { self.tokens.string()?.0 } else { name };
                attributes.retain(|known| known[0].text != name.text);
                attributes.push([name, value]);
                if attributes.len() > 256 {
                    return Err(name.error("a statement may have at most 256 attributes"));
                }
                let _ = self.tokens.take(",")? || self.tokens.take(";")?;
            }
        }
        Ok(())
    }
}
