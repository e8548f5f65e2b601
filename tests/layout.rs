//! Reads the sources, and guards the direction of their imports. Test code is exempt.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use syn::buffer::{Cursor, TokenBuffer};
use syn::visit::{self, Visit};
use syn::{
    Attribute, Ident, ImplItemFn, ItemFn, ItemImpl, ItemMod, ItemUse, Macro, Meta, UseTree,
    Visibility,
};

/// A folder may import those in later rows.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["solver"],
    &["problems"],
    &["io", "relaxation", "search"],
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
    /// Those names, by whether the `use` has a `pub`.
    imported: Vec<String>,
    exported: Vec<String>,
    /// The modules that it declares, and that have files of their own.
    children: Vec<String>,
    /// The paths that the file depends on, as they are written. A re-export alone is none.
    paths: Vec<Name>,
}

struct Crate(BTreeMap<Name, Module>);

static IMPORTS: LazyLock<BTreeMap<String, BTreeSet<String>>> =
    LazyLock::new(|| Crate::read().imports());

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
        let module = Module::parse(&source);
        for child in &module.children {
            self.add(&stem.join(child), [&name[..], std::slice::from_ref(child)].concat());
        }
        self.0.insert(name, module);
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
    fn parse(source: &str) -> Self {
        let mut module = Self::default();
        module.visit_file(&syn::parse_file(source).unwrap());
        let is_used = |alias: &&String| module.paths.iter().any(|path| path[0] == **alias);
        let used = Vec::from_iter(module.exported.iter().filter(is_used).cloned());
        module.paths.retain(|path| path.len() > 1);
        module.paths.extend(module.imported.iter().cloned().chain(used).map(|alias| vec![alias]));
        module
    }

    /// Records the names that a tree such as `a::{self, b::C as D}` brings in.
    fn add_use(&mut self, tree: &UseTree, prefix: &[String], is_export: bool) {
        let below = |ident: &Ident| match ident.to_string() {
            name if name == "self" && !prefix.is_empty() => prefix.to_vec(),
            name => [prefix, &[name]].concat(),
        };
        let (alias, path) = match tree {
            UseTree::Path(path) => return self.add_use(&path.tree, &below(&path.ident), is_export),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.add_use(tree, prefix, is_export));
            }
            UseTree::Name(name) => (below(&name.ident).pop().unwrap(), below(&name.ident)),
            UseTree::Rename(rename) => (rename.rename.to_string(), below(&rename.ident)),
            // Globs get names of their own, so that one does not hide another.
            UseTree::Glob(_) => (format!("*{}", self.aliases.len()), prefix.to_vec()),
        };
        self.aliases.insert(alias.clone(), path);
        if is_export { self.exported.push(alias) } else { self.imported.push(alias) }
    }

    /// Records the paths among a macro's arguments, which have no syntax that `syn` knows.
    fn add_tokens(&mut self, mut rest: Cursor<'_>) {
        while let Some((token, after)) = rest.token_tree() {
            if let Some((inside, ..)) = rest.any_group() {
                self.add_tokens(inside);
            }
            let mut path = vec![token.to_string()];
            let is_word = rest.ident().is_some();
            rest = after;
            while let Some((segment, after)) = after_colons(rest).and_then(Cursor::ident) {
                path.push(segment.to_string());
                rest = after;
            }
            self.paths.extend(is_word.then_some(path));
        }
    }
}

fn after_colons(cursor: Cursor<'_>) -> Option<Cursor<'_>> {
    let (first, cursor) = cursor.punct()?;
    let (second, cursor) = cursor.punct()?;
    (first.as_char() == ':' && second.as_char() == ':').then_some(cursor)
}

fn is_test_code(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) => list.path.is_ident("cfg") && list.tokens.to_string() == "test",
        other => other.path().is_ident("test"),
    })
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if !is_test_code(&item.attrs) {
            self.children.extend(item.content.is_none().then(|| item.ident.to_string()));
            visit::visit_item_mod(self, item);
        }
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_test_code(&item.attrs) {
            self.add_use(&item.tree, &[], !matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_item_fn(&mut self, item: &ItemFn) {
        if !is_test_code(&item.attrs) {
            visit::visit_item_fn(self, item);
        }
    }

    fn visit_item_impl(&mut self, item: &ItemImpl) {
        if !is_test_code(&item.attrs) {
            visit::visit_item_impl(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, item: &ImplItemFn) {
        if !is_test_code(&item.attrs) {
            visit::visit_impl_item_fn(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &Macro) {
        self.visit_path(&call.path);
        self.add_tokens(TokenBuffer::new2(call.tokens.clone()).begin());
    }

    /// `pub(in path)` imports nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}
}

fn is_in(file: &str, folder: &str) -> bool {
    Path::new(file).starts_with(folder)
}

/// The imports that `is_wrong` objects to. The crate's root may import anything.
fn offences(is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let imports = &*IMPORTS;
    let all = imports.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    let wrong = all.filter(|(from, to)| !from.is_empty() && is_wrong(from, to));
    wrong.map(|(from, to)| format!("{from} imports {to}")).collect()
}

#[test]
fn imports_are_followed_to_where_things_are_defined() {
    let imports = &*IMPORTS;
    assert!(imports["cli/generate"].contains("problems/problem"), "through a re-export");
    assert!(imports["problems"].contains("problems/tiles/problem"), "in an expression");
    assert!(imports["numeric"].is_empty(), "a re-export is no import");
    assert!(!imports.contains_key("testing"));
}

#[test]
fn paths_count_inside_macros_but_not_in_strings_or_tests() {
    let source = r#"
        fn shown() -> String { format!("a::b {}", (crate::cli::NAME)) }
        #[cfg(test)]
        fn helper() { crate::testing::run() }
    "#;
    assert_eq!(Module::parse(source).paths, [["crate", "cli", "NAME"]]);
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
    let imports = &*IMPORTS;
    let files: Vec<_> = imports.keys().collect();
    let groups =
        pathfinding::prelude::strongly_connected_components(&files, |&file| &imports[file]);
    let circles: Vec<_> = groups.iter().filter(|group| group.len() > 1).collect();
    assert!(circles.is_empty(), "{circles:#?}");
}
