//! The fields of a solution as plain text, for a person or a line-oriented script.

use hashbrown::HashMap;
use serde_json::Value;

use super::output::printable;
use crate::problems::{Fields, NAMED_FIELDS, Problem};

/// The most characters of one field that a summary shows.
const SUMMARY_FIELD_CHARS: usize = 8000;
/// The most objects of a list that a summary shows, a line each.
const SUMMARY_RECORDS: usize = 500;

/// Passes on a field in pieces that make one line, with the lists inside a list in brackets.
pub(super) fn pieces<'a>(
    fields: &'a Fields,
    key: &'a str,
) -> Box<dyn Iterator<Item = String> + 'a> {
    // The commonest field needs no parser.
    let inner = fields.text(key).and_then(|text| text.strip_prefix('[')?.strip_suffix(']'));
    if let Some(numbers) = inner.filter(|it| it.bytes().all(|it| it.is_ascii_digit() || it == b','))
    {
        let spaced = |&byte: &u8| if byte == b',' { ' ' } else { char::from(byte) };
        let chunks = numbers.as_bytes().chunks(SUMMARY_FIELD_CHARS);
        return Box::new(chunks.map(move |chunk| chunk.iter().map(spaced).collect()));
    }
    match fields.list(key) {
        Ok(items) => Box::new(of_list(items)),
        Err(_) => Box::new(fields.get(key).map(|value| of_value(&value)).into_iter()),
    }
}

fn of_list(items: impl Iterator<Item = Value>) -> impl Iterator<Item = String> {
    items.enumerate().map(|(index, item)| {
        let gap = if index == 0 {
            ""
        } else if item.is_string() {
            ", "
        } else {
            " "
        };
        let [open, close] = if item.is_array() { ["[", "]"] } else { [""; 2] };
        [gap, open, &of_value(&item), close].concat()
    })
}

fn of_value(value: &Value) -> String {
    match value {
        Value::String(name) => printable(name),
        Value::Array(items) => of_list(items.iter().cloned()).collect(),
        Value::Object(fields) => {
            let field = |(key, value): (&String, &Value)| format!("{}: {value}", printable(key));
            format!("{{{}}}", Vec::from_iter(fields.iter().map(field)).join(", "))
        }
        other => other.to_string(),
    }
}

/// The labelled lines of a summary. Where the file has numbers of its own for the items, those take the
/// place of the numbers from 1.
pub(super) fn summary_rows<'a>(problem: &Problem, fields: &'a Fields) -> Vec<(&'a str, String)> {
    let numbers = |named: &str| {
        let number = |name: Value| {
            name.as_str()?.parse::<u64>().ok().filter(|it| name == it.to_string().as_str())
        };
        let numbers = fields.list(named).ok()?.map(number);
        numbers.clone().all(|it| it.is_some()).then(|| numbers.flatten())
    };
    let (mut labels, mut replaced, mut rows) = (HashMap::new(), Vec::new(), Vec::new());
    for (field, named) in NAMED_FIELDS {
        if let Some((items, numbers)) = fields.list(field).ok().zip(numbers(named)) {
            labels.extend(
                items.filter_map(|item| item.as_u64()).zip(numbers).take(SUMMARY_FIELD_CHARS),
            );
            replaced.push(named);
        }
    }
    // Pairs are shown once, by their names.
    let is_pairs = |field: &&str| fields.text(field).is_some_and(|text| text.starts_with("[["));
    replaced.extend(NAMED_FIELDS.into_iter().filter(|pair| is_pairs(&pair.1)).map(|pair| pair.0));
    for (key, _) in fields.iter().filter(|field| !replaced.contains(&field.0)) {
        match fields.list(key) {
            Ok(lines) if problem.stacked_fields.contains(&key) => {
                let start = |line: Value| {
                    String::from_iter(
                        line.as_str().unwrap_or_default().chars().take(SUMMARY_FIELD_CHARS + 1),
                    )
                };
                rows.extend(lines.zip([key, ""]).map(|(line, label)| {
                    (label, shortened([printable(&start(line))].into_iter()))
                }));
            }
            Ok(records) if fields.text(key).is_some_and(|text| text.starts_with("[{")) => {
                let labels = std::iter::once(key).chain(std::iter::repeat(""));
                let mut lines = records.map(|record| shortened([of_value(&record)].into_iter()));
                rows.extend(labels.zip(lines.by_ref().take(SUMMARY_RECORDS)));
                rows.extend(lines.next().map(|_| ("", "... (--json prints all of it)".to_owned())));
            }
            Ok(items) if problem.solution_fields.contains(&key) => {
                rows.push((key, shortened(of_list(items.map(|item| relabelled(item, &labels))))));
            }
            _ => rows.push((key, shortened(pieces(fields, key)))),
        }
    }
    rows
}

fn relabelled(value: Value, labels: &HashMap<u64, u64>) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(|item| relabelled(item, labels)).collect(),
        item => item.as_u64().and_then(|it| labels.get(&it)).map_or(item, |&label| label.into()),
    }
}

fn shortened(pieces: impl Iterator<Item = String>) -> String {
    let mut chars =
        pieces.flat_map(|piece| Vec::from_iter(piece.chars().take(SUMMARY_FIELD_CHARS + 1)));
    let line = String::from_iter(chars.by_ref().take(SUMMARY_FIELD_CHARS));
    if chars.next().is_some() { line + " ... (--json prints all of it)" } else { line }
}
