//! JSON as spans of the text, so that every value has a line and no tree is built.

use serde::de::IgnoredAny;

use super::span::MAX_NAME_BYTES;
use super::{Decimal, MAX_DEPTH, REMARK, Role, Span, Text, excerpt, on_one_line};
use crate::error::Error;

/// A value that is known to be well formed.
#[derive(Clone, Copy)]
pub(crate) struct Json<'a>(pub Span<'a>);

impl<'a> Json<'a> {
    pub fn parse(text: &'a Text) -> Result<Self, Error> {
        let content = text.content();
        let is_fenced = content.trim_start().starts_with("```");
        let start = if is_fenced { content.find(['{', '[']).unwrap_or(0) } else { 0 };
        let start = content.len() - content[start..].trim_start().len();
        let whole = text.span_at(start).part(content[start..].trim_end().trim_end_matches('`'));
        if let Some((offset, ..)) = structure(whole.text).find(|&(_, _, depth)| depth > MAX_DEPTH) {
            let cause = format!("the JSON is nested more than {MAX_DEPTH} levels deep");
            return Err(text.span_at(start + offset).error(cause));
        }
        serde_json::from_str::<IgnoredAny>(whole.text).map_err(|error| {
            let message = error.to_string();
            let cause = message.split(" at line ").next().unwrap_or_default();
            let place = Span { line: whole.line + error.line().max(1) - 1, ..whole };
            place.error(format!("invalid JSON in column {}: {cause}", error.column()))
        })?;
        Ok(Self(whole))
    }

    pub fn is_array(self) -> bool {
        self.0.text.starts_with('[')
    }

    pub fn is_object(self) -> bool {
        self.0.text.starts_with('{')
    }

    pub fn expected(self, what: &str) -> Error {
        self.0.error(format!("expected {what}, found {}", self.0))
    }

    /// The elements of an array, or the keys and values of an object in turn.
    fn children(self) -> impl Iterator<Item = Self> + Clone {
        let Span { text, mut line, .. } = self.0;
        let mut start = 1;
        let ends =
            structure(text).filter(|&(_, byte, depth)| depth == usize::from(b",:".contains(&byte)));
        let children = ends.map(move |(end, ..)| {
            let piece = &text[std::mem::replace(&mut start, end + 1)..end];
            let indent = &piece[..piece.len() - piece.trim_start().len()];
            let child = Span { line: line + indent.matches('\n').count(), ..self.0.part(piece) };
            line += piece.matches('\n').count();
            Self(child)
        });
        children.filter(|child| !child.0.is_empty())
    }

    pub fn elements(
        self,
        what: &str,
    ) -> Result<impl Iterator<Item = Self> + Clone + use<'a>, Error> {
        if self.is_array() { Ok(self.children()) } else { Err(self.expected(what)) }
    }

    /// The values of an object's `keys`. A null is as good as no value; another key is refused.
    pub fn fields<const N: usize>(
        self,
        what: &str,
        keys: [&Role; N],
    ) -> Result<[Option<Self>; N], Error> {
        if !self.is_object() {
            return Err(self.expected(what));
        }
        let mut values = [None; N];
        let mut children = self.children();
        while let (Some(key), Some(value)) = (children.next(), children.next()) {
            let name = key.label()?;
            let Some(slot) = keys.iter().position(|known| known.accepts(&name)) else {
                if REMARK.accepts(&name) {
                    continue;
                }
                let known = keys.map(Role::name).join(", ");
                return Err(key
                    .0
                    .error(format!("the key {} is unknown; {what} has {known}", excerpt(&name))));
            };
            if value.0.text != "null" && values[slot].replace(value).is_some() {
                return Err(key.0.error(format!("`{}` is given twice", keys[slot].name())));
            }
        }
        Ok(values)
    }

    /// An array of two values, or an object with these two keys.
    pub fn pair(self, what: &str, keys: [&Role; 2]) -> Result<[Self; 2], Error> {
        let found = if self.is_object() {
            self.fields(what, keys)?
        } else {
            let mut elements = self.elements(what)?;
            let found = [elements.next(), elements.next()];
            if elements.next().is_some() { [None; 2] } else { found }
        };
        match found {
            [Some(first), Some(second)] => Ok([first, second]),
            _ => Err(self.expected(what)),
        }
    }

    /// A string's content, or a number as it is written.
    pub fn label(self) -> Result<String, Error> {
        if self.0.text.len() > MAX_NAME_BYTES {
            return Err(self.expected("a short name"));
        }
        let label = match serde_json::from_str::<String>(self.0.text) {
            Ok(label) => label,
            Err(_) if self.0.is_number() => self.0.text.to_owned(),
            Err(_) => return Err(self.expected("a name or a number")),
        };
        Ok(on_one_line(label.trim()))
    }

    /// A number, whether or not it is in quotes.
    pub fn number(self) -> Span<'a> {
        self.0.part(self.0.text.trim_matches('"'))
    }

    pub fn decimal(self) -> Result<Decimal, Error> {
        self.number().decimal()
    }
}

/// The brackets, commas and colons outside strings: each one's offset, and the depth after it.
fn structure(text: &str) -> impl Iterator<Item = (usize, u8, usize)> + Clone {
    let (mut depth, mut in_string, mut is_escaped) = (0usize, false, false);
    text.bytes().enumerate().filter_map(move |(offset, byte)| {
        if in_string {
            in_string = is_escaped || byte != b'"';
            is_escaped = !is_escaped && byte == b'\\';
            return None;
        }
        in_string = byte == b'"';
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' | b':' => {}
            _ => return None,
        }
        Some((offset, byte, depth))
    })
}
