//! Imports point one way: up the table in `src/lib.rs`, and never round a circle of files.
//!
//! A name counts as imported from the file that defines it, through however many `use`s it came.
//! Declaring a module and re-exporting a name import nothing, and code for tests is left out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};
use syn::{Attribute, Item, ItemMod, ItemUse, Macro, Meta, UseTree, Visibility};
use tempfile::TempDir;

/// Such as `["crate", "link"]`.
type Segments = Vec<String>;

/// For each module, those that it imports from. Each is named like `bus::link`.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// What one file says.
#[derive(Default)]
struct Module {
    /// Those in files of their own.
    children: Vec<String>,
    /// What each `use` binds a name to.
    bindings: BTreeMap<String, Segments>,
    /// Every path that it depends on, as written.
    paths: Vec<Segments>,
}

impl Module {
    fn add_use(&mut self, mut path: Segments, tree: &UseTree, is_import: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_import);
            }
            UseTree::Group(group) => {
                group.items.iter().for_each(|item| self.add_use(path.clone(), item, is_import));
                return;
            }
            UseTree::Glob(_) => return self.paths.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
        }
        self.bindings.insert(alias.unwrap_or(path[path.len() - 1].clone()), path.clone());
        if is_import {
            self.paths.push(path);
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_mod(&mut self, item: &ItemMod) {
        if is_for_tests(&item.attrs) {
            return;
        }
        if item.content.is_none() {
            return self.children.push(item.ident.to_string());
        }
        // An inline module is a part of this file, which it calls `super`.
        let mut inline = Self::default();
        visit::visit_item_mod(&mut inline, item);
        for mut path in inline.paths {
            if path[0] == "super" {
                path[0] = "self".into();
            }
            self.paths.push(path);
        }
    }

    fn visit_item_use(&mut self, item: &ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.add_use(Vec::new(), &item.tree, matches!(item.vis, Visibility::Inherited));
        }
    }

    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Fn(item) if is_for_tests(&item.attrs) => {}
            Item::Impl(item) if is_for_tests(&item.attrs) => {}
            _ => visit::visit_item(self, item),
        }
    }

    /// `pub(super)` depends on nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    /// A macro's arguments have no grammar, so this takes whatever looks like a path.
    fn visit_macro(&mut self, call: &Macro) {
        let text = call.tokens.to_string().replace(" ::", "::").replace(":: ", "::");
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        let paths = words.filter(|word| word.contains("::"));
        self.paths.extend(paths.map(|path| path.split("::").map(String::from).collect()));
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("cfg") => {
            let condition = list.tokens.to_string().replace(' ', "");
            condition == "test" || condition == "any(test,fuzzing)"
        }
        _ => false,
    })
}

/// The modules of a crate, by their path from its root.
struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    fn read(source: &Path) -> Self {
        let mut modules = BTreeMap::new();
        let mut unread = vec![(Segments::new(), source.join("lib.rs"))];
        while let Some((path, file)) = unread.pop() {
            let mut module = Module::default();
            module.visit_file(&syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap());
            for child in &module.children {
                let child = [&path[..], std::slice::from_ref(child)].concat();
                let stem = source.join(child.join("/"));
                let file = stem.with_extension("rs");
                unread.push((child, if file.exists() { file } else { stem.join("mod.rs") }));
            }
            modules.insert(path, module);
        }
        Self(modules)
    }

    /// The module that defines what `path` names when it is written in `scope`. For a local name, or
    /// another crate's, that is `scope` itself.
    fn definer(&self, scope: &[String], path: &[String]) -> Segments {
        let Some((first, rest)) = path.split_first() else { return scope.to_vec() };
        let module = &self.0[scope];
        match first.as_str() {
            "crate" => self.definer(&[], rest),
            "super" => self.definer(&scope[..scope.len() - 1], rest),
            "self" => self.definer(scope, rest),
            _ if module.children.contains(first) => {
                self.definer(&[scope, &path[..1]].concat(), rest)
            }
            _ => match module.bindings.get(first) {
                // In `use anyhow::anyhow`, the first is a crate and not the binding again.
                Some(bound) if bound[0] != *first => self.definer(scope, &[bound, rest].concat()),
                _ => scope.to_vec(),
            },
        }
    }

    fn imports(&self) -> Imports {
        let mut imports = Imports::new();
        for (scope, module) in &self.0 {
            // A lone word that is a child's name is a variable.
            let is_variable =
                |path: &Segments| path.len() == 1 && module.children.contains(&path[0]);
            let paths = module.paths.iter().filter(|path| !is_variable(path));
            let others = paths.map(|path| self.definer(scope, path)).filter(|other| other != scope);
            imports.insert(scope.join("::"), others.map(|other| other.join("::")).collect());
        }
        imports
    }
}

fn top_level(module: &str) -> &str {
    module.split("::").next().unwrap()
}

/// Each import from a module that is not above its importer in the table.
fn against_the_table(source: &Path) -> Vec<String> {
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let rows = root.lines().filter_map(|line| line.strip_prefix("//! | `")?.split('`').next());
    // What lib.rs itself defines is open to all.
    let table: Vec<_> = [""].into_iter().chain(rows).collect();
    let row = |module: &str| {
        let name = top_level(module);
        let row = table.iter().position(|&row| row == name);
        row.unwrap_or_else(|| panic!("add `{name}` to the table in lib.rs"))
    };
    let mut faults = Vec::new();
    for (module, others) in Crate::read(source).imports() {
        let own_row = row(&module);
        let below = others.iter().filter(|other| row(other) > own_row);
        faults.extend(below.map(|other| format!("{module} -> {other}")));
    }
    faults
}

/// For each file that is in a circle, the shortest such.
fn circles(source: &Path) -> Vec<String> {
    let imports = Crate::read(source).imports();
    let mut circles = BTreeSet::new();
    for mut circle in imports.keys().filter_map(|module| shortest_circle(&imports, module)) {
        // The same circle is found from each of its files.
        let first = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap();
        circle.rotate_left(first);
        circles.insert(format!("{} -> {}", circle.join(" -> "), circle[0]));
    }
    circles.into_iter().collect()
}

fn shortest_circle<'a>(imports: &'a Imports, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut routes, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(route) = routes.pop_front() {
        for next in &imports[route[route.len() - 1]] {
            if next == start {
                return Some(route);
            }
            if seen.insert(next) {
                routes.push_back([&route[..], &[next.as_str()]].concat());
            }
        }
    }
    None
}

fn our_source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    let faults = against_the_table(&our_source());
    assert!(faults.is_empty(), "imports from below:\n{}", faults.join("\n"));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles = circles(&our_source());
    assert!(circles.is_empty(), "circles:\n{}", circles.join("\n"));
}

/// A crate in which `high::user` imports from `low::part`, which has this text.
fn sample(part: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("lib.rs", "//! | `low` |\n//! | `high` |\nmod high;\nmod low;"),
        ("low/mod.rs", "mod part; pub use part::Part;"),
        ("low/part.rs", &format!("pub struct Part; {part}")),
        ("high/mod.rs", "mod user; pub use user::User as Renamed;"),
        ("high/user.rs", "pub struct User(crate::low::Part);"),
    ] {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

#[test]
fn both_checks_see_an_import_however_it_is_written() {
    for import in [
        "use crate::high::Renamed;",
        "use super::super::{high::{Renamed as Other}};",
        "use crate::high; fn f(_: Vec<high::Renamed>) {}",
        "fn f() { dbg!(crate::high::Renamed::new()); }",
    ] {
        let source = sample(import);
        assert!(against_the_table(source.path()).contains(&"low::part -> high::user".into()));
        assert_eq!(circles(source.path()), ["high::user -> low::part -> high::user"]);
    }
    let source = sample("#[cfg(test)] mod tests { use crate::high::Renamed; }");
    assert!(against_the_table(source.path()).is_empty() && circles(source.path()).is_empty());
}
