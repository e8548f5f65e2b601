//! Reads the sources, and guards the direction of their imports. Test code is exempt.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A folder may import those in later rows.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["solver"],
    &["problems"],
    &["io", "search"],
    &["run"],
    &["store"],
    &["numeric"],
    &["model"],
    &["error"],
];

/// A path from the crate's root, such as `io::text::Span`.
type Name = Vec<String>;

/// One source file.
#[derive(Default)]
struct Module {
    /// What each name that a `use` brings in stands for, as it is written.
    aliases: BTreeMap<String, Name>,
    /// The paths that the file depends on, as they are written. A re-export alone is none.
    paths: Vec<Name>,
}

struct Crate(BTreeMap<Name, Module>);

impl Crate {
    fn read() -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.add(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
        modules
    }

    /// Adds a module and those that it declares. `stem` is its path without `.rs` or `/mod.rs`.
    fn add(&mut self, stem: &Path, name: Name) {
        let files = [stem.with_extension("rs"), stem.join("mod.rs"), stem.join("lib.rs")];
        let source = files.iter().find_map(|file| fs::read_to_string(file).ok()).unwrap();
        let words = without_tests(&tokens(&source));
        for three in words.windows(3).filter(|three| three[0] == "mod" && three[2] == ";") {
            self.add(&stem.join(three[1]), [&name[..], &[three[1].to_owned()]].concat());
        }
        self.0.insert(name, Module::parse(&words));
    }

    /// The file that defines what `path` means in the file `at`, through any re-exports.
    fn resolve(&self, at: &[String], path: &[String]) -> Name {
        let Some((first, rest)) = path.split_first() else { return at.to_vec() };
        let child = [at, &path[..1]].concat();
        match (first.as_str(), self.0[at].aliases.get(first)) {
            ("crate", _) => self.resolve(&[], rest),
            ("self", _) => self.resolve(at, rest),
            ("super", _) => self.resolve(&at[..at.len() - 1], rest),
            // `mod gcd; pub use gcd::gcd;` gives one name two meanings, both in the child.
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            (_, Some(target)) if target[0] != *first => self.resolve(at, &[target, rest].concat()),
            _ => at.to_vec(),
        }
    }

    /// For each file, the others that it imports from.
    fn imports(&self) -> BTreeMap<String, BTreeSet<String>> {
        let of_file = |(name, module): (&Name, &Module)| {
            let targets = module.paths.iter().map(|path| self.resolve(name, path));
            (name.join("/"), targets.filter(|to| to != name).map(|to| to.join("/")).collect())
        };
        self.0.iter().map(of_file).collect()
    }
}

impl Module {
    fn parse(words: &[&str]) -> Self {
        let (mut module, mut at) = (Self::default(), 0);
        let (mut exported, mut mentioned) = (Vec::new(), BTreeSet::new());
        while let Some(&word) = words.get(at) {
            let start = at;
            at += 1;
            if word == "use" && words[at] != "<" {
                let is_export = start > 0 && matches!(words[start - 1], "pub" | ")");
                for (alias, path) in use_tree(words, &mut at, &[]) {
                    module.aliases.insert(alias.clone(), path);
                    if is_export { exported.push(alias) } else { module.paths.push(vec![alias]) }
                }
            } else if word == "pub" && words[at] == "(" {
                at += words[at..].iter().position(|&word| word == ")").unwrap();
            } else if word == "mod" {
                at += 1;
            } else {
                mentioned.insert(word);
                while words.get(at) == Some(&"::") {
                    at += 2;
                }
                let path = words[start..at].iter().step_by(2).map(|&word| word.to_owned());
                module.paths.extend((at > start + 1).then(|| path.collect()));
            }
        }
        let used = exported.into_iter().filter(|alias| mentioned.contains(alias.as_str()));
        module.paths.extend(used.map(|alias| vec![alias]));
        module
    }
}

/// The names that a tree such as `a::{self, b::C as D}` brings in, each with its path.
fn use_tree(words: &[&str], at: &mut usize, prefix: &[String]) -> Vec<(String, Name)> {
    let mut path = prefix.to_vec();
    loop {
        *at += 1;
        match words[*at - 1] {
            "{" => break,
            "self" if !path.is_empty() => {}
            word => path.push(word.to_owned()),
        }
        match words[*at] {
            "::" => *at += 1,
            "as" => {
                *at += 2;
                return vec![(words[*at - 1].to_owned(), path)];
            }
            // Globs get names of their own, so that one does not hide another.
            _ if words[*at - 1] == "*" => return vec![(format!("*{at}"), path)],
            _ => return vec![(path[path.len() - 1].clone(), path)],
        }
    }
    let mut names = Vec::new();
    while words[*at] != "}" {
        names.extend(use_tree(words, at, &path));
        *at += usize::from(words[*at] == ",");
    }
    *at += 1;
    names
}

/// Words, `::` and single marks, without the comments, strings and characters.
fn tokens(mut rest: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let (length, is_kept) = match literal_or_comment(rest) {
            Some(length) => (length, false),
            None if rest.starts_with("::") => (2, true),
            None => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        tokens.extend(is_kept.then(|| &rest[..length]));
        rest = &rest[length..];
    }
    tokens
}

/// The length of the one that `text` starts with.
fn literal_or_comment(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| Some(from + text[from..].find(end)? + end.len());
    match text.as_bytes() {
        [b'/', b'/', ..] => through(2, "\n"),
        [b'r', b'"', ..] => through(2, "\""),
        [b'r', b'#', b'"', ..] => through(3, "\"#"),
        [b'\'', b'\\', ..] => through(3, "'"),
        [b'\'', ..] if text.chars().nth(2) == Some('\'') => through(1, "'"),
        [b'"', rest @ ..] => {
            let mut end = 0;
            while rest[end] != b'"' {
                end += 1 + usize::from(rest[end] == b'\\');
            }
            Some(end + 2)
        }
        _ => None,
    }
}

/// Drops each item under `#[cfg(test)]`.
fn without_tests<'a>(mut words: &[&'a str]) -> Vec<&'a str> {
    let mut kept = Vec::new();
    while let Some((&word, rest)) = words.split_first() {
        if !words.starts_with(&["#", "[", "cfg", "(", "test", ")", "]"]) {
            kept.push(word);
            words = rest;
            continue;
        }
        let mut depth = 0;
        let is_end = |&word: &&str| {
            depth += i32::from(matches!(word, "{" | "(" | "["));
            depth -= i32::from(matches!(word, "}" | ")" | "]"));
            depth <= 0 && matches!(word, ";" | "}")
        };
        words = &words[words.iter().position(is_end).unwrap() + 1..];
    }
    kept
}

fn is_in(file: &str, folder: &str) -> bool {
    Path::new(file).starts_with(folder)
}

/// The imports that `is_wrong` objects to. The crate's root may import anything.
fn offences(is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let imports = Crate::read().imports();
    let all = imports.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    let wrong = all.filter(|(from, to)| !from.is_empty() && is_wrong(from, to));
    wrong.map(|(from, to)| format!("{from} imports {to}")).collect()
}

#[test]
fn imports_are_followed_to_where_things_are_defined() {
    let imports = Crate::read().imports();
    assert!(imports["cli/generate"].contains("problems/problem"), "through a re-export");
    assert!(imports["problems"].contains("problems/tiles/problem"), "in an expression");
    assert!(imports["numeric"].is_empty(), "a re-export is no import");
    assert!(!imports.contains_key("testing"));
}

#[test]
fn folders_import_only_those_below_them() {
    let layer = |file: &str| {
        let place = LAYERS.iter().position(|row| row.iter().any(|folder| is_in(file, folder)));
        place.unwrap_or_else(|| panic!("`{file}` is in no layer"))
    };
    let wrong = offences(|from, to| {
        let is_inside = from.split('/').next() == to.split('/').next();
        !is_inside && layer(to) <= layer(from)
    });
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn only_the_list_of_problems_looks_into_a_problems_folder() {
    let wrong = offences(|from, to| match to.split('/').collect::<Vec<_>>()[..] {
        ["problems", name, _, ..] => {
            from != "problems" && !is_in(from, &format!("problems/{name}"))
        }
        _ => false,
    });
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = Crate::read().imports();
    let files: Vec<_> = imports.keys().collect();
    let groups =
        pathfinding::prelude::strongly_connected_components(&files, |&file| &imports[file]);
    let circles: Vec<_> = groups.iter().filter(|group| group.len() > 1).collect();
    assert!(circles.is_empty(), "{circles:#?}");
}
