//! The fields of a JSON result. Each is held as its text, since a path may have millions of nodes, and
//! a tree of values takes a hundred bytes for each.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

/// No longer text becomes a tree.
const MOST_TREE_BYTES: usize = 128 << 10;
const MOST_FIELDS: usize = 1000;

/// In the order in which they were added.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fields(Vec<(String, Box<RawValue>)>);

/// Writes a list without holding it.
struct Sequence<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Sequence<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

impl Fields {
    pub fn of(key: &str, value: impl Serialize) -> Self {
        let mut fields = Self::default();
        fields.insert(key, value);
        fields
    }

    pub fn of_list(key: &str, items: impl Iterator<Item: Serialize> + Clone) -> Self {
        Self::of(key, Sequence(items))
    }

    pub fn append(&mut self, others: Self) {
        others.0.into_iter().for_each(|(key, text)| self.put(key, text));
    }

    pub fn insert(&mut self, key: &str, value: impl Serialize) {
        self.put(key.to_owned(), to_raw_value(&value).unwrap_or_default());
    }

    fn put(&mut self, key: String, text: Box<RawValue>) {
        match self.0.iter_mut().find(|field| field.0 == key) {
            Some(field) => field.1 = text,
            None => self.0.push((key, text)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &RawValue)> {
        self.0.iter().map(|(key, text)| (key.as_str(), &**text))
    }

    /// The JSON of a field.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.iter().find(|field| field.0 == key).map(|field| field.1.get())
    }

    /// A short field. One that is too long for a tree comes as a string that says so.
    pub fn get(&self, key: &str) -> Option<Value> {
        let text = self.text(key)?;
        if text.len() > MOST_TREE_BYTES {
            Some("(too long)".into())
        } else {
            serde_json::from_str(text).ok()
        }
    }

    /// The elements of a list, one at a time.
    pub fn list(&self, key: &str) -> Result<impl Iterator<Item = Value> + Clone + use<'_>, String> {
        let list = self.text(key).and_then(|text| text.strip_prefix('['));
        let mut rest = list.ok_or_else(|| format!("there is no list `{key}`"))?;
        Ok(std::iter::from_fn(move || {
            // An enumeration reads millions of items, and a parser for each would take half its time.
            let (digits, after) =
                rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
            if let (Ok(number), true) = (digits.parse::<u64>(), after.starts_with([',', ']'])) {
                rest = after.trim_start_matches(',');
                return Some(number.into());
            }
            let mut texts = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>();
            let text = texts.next()?.ok()?.get();
            rest = rest[texts.byte_offset()..].trim_start().trim_start_matches(',');
            let is_flat = text.len() <= MOST_TREE_BYTES || text.starts_with('"');
            Some(is_flat.then(|| serde_json::from_str(text).ok()).flatten().unwrap_or_default())
        }))
    }

    /// As a tree, whatever its size.
    pub fn to_map(&self) -> serde_json::Map<String, Value> {
        let value = |text: &RawValue| serde_json::from_str(text.get()).unwrap_or_default();
        self.iter().map(|(key, text)| (key.to_owned(), value(text))).collect()
    }
}

/// The fields of an object.
impl From<Value> for Fields {
    fn from(object: Value) -> Self {
        let mut fields = Self::default();
        object.as_object().into_iter().flatten().for_each(|(key, value)| fields.insert(key, value));
        fields
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, text)) = map.next_entry()? {
            if self.0.len() == MOST_FIELDS {
                return Err(serde::de::Error::custom("too many fields"));
            }
            self.put(key, text);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_gives_the_elements_that_a_parser_does() {
        for list in
            ["[]", "[0,12,7]", "[ 1 ,2, 3]", r#"[1.5,2e3,-4,5,"6",[7,8],99999999999999999999,9]"#]
        {
            let fields: Fields = serde_json::from_str(&format!(r#"{{"list":{list}}}"#)).unwrap();
            let parsed: Vec<Value> = serde_json::from_str(list).unwrap();
            assert_eq!(Vec::from_iter(fields.list("list").unwrap()), parsed);
        }
    }
}
