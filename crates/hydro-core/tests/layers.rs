//! Imports flow one way: between the crate's modules, and between the files of each module.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. A module may use only the modules of earlier rows.
const LAYERS: &[&[&str]] = &[
    &["problem", "spelling"],
    &["json", "etag"],
    &["validate"],
    &["model"],
    &["audit", "live"],
    &["body", "file", "filter"],
    &["route"],
    &["query", "write"],
    &["access", "plan"],
    &["nocobase", "definition"],
    &["dispatch", "openapi"],
    &["admin"],
];

#[test]
fn a_module_uses_only_the_layers_below_it() {
    let mut faults = Vec::new();
    for module in modules() {
        for file in files(&module) {
            // In a module's own file, `super` is the crate too.
            let is_top = file == module || file == module.join("mod.rs");
            let source = code(&file);
            let above = names_after("super::", &source).into_iter().filter(|_| is_top);
            for used in names_after("crate::", &source).into_iter().chain(above).filter(|used| *used != name(&module)) {
                if layer(used) >= layer(name(&module)) {
                    faults.push(format!("{} uses `{used}`, which is not in a layer below it", file.display()));
                }
            }
            assert!(!source.contains("super::super"), "{} must name other modules by `crate::`", file.display());
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A file and its `mod.rs` may use each other.
#[test]
fn the_files_of_a_module_import_each_other_in_no_circle() {
    for module in modules().into_iter().filter(|module| module.is_dir()) {
        let parts: Vec<_> = files(&module).into_iter().filter(|file| name(file) != "mod").collect();
        let root = code(&module.join("mod.rs"));
        let mut imports = BTreeMap::new();
        for file in &parts {
            let source = code(file);
            let used = names_after("super::", &source);
            // A sibling is named either directly, or through an item that `mod.rs` imports from it.
            let is_used =
                |part: &&str| used.contains(part) || !used.is_disjoint(&names_after(&format!("use {part}::"), &root));
            imports.insert(name(file), parts.iter().map(|part| name(part)).filter(is_used).collect::<Vec<_>>());
        }
        while let Some((&leaf, _)) =
            imports.iter().find(|(_, used)| used.iter().all(|part| !imports.contains_key(part)))
        {
            imports.remove(leaf);
        }
        assert!(imports.is_empty(), "there is an import circle in {}, among {imports:?}", module.display());
    }
}

fn layer(module: &str) -> usize {
    LAYERS.iter().position(|row| row.contains(&module)).unwrap_or_else(|| panic!("give `{module}` a place in LAYERS"))
}

fn modules() -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| name(path) != "lib").collect()
}

fn files(path: &Path) -> Vec<PathBuf> {
    if path.is_file() {
        return vec![path.to_owned()];
    }
    fs::read_dir(path).unwrap().flat_map(|entry| files(&entry.unwrap().path())).collect()
}

fn name(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// The source of a file, without its comment lines and its unit tests.
fn code(file: &Path) -> String {
    let source = fs::read_to_string(file).unwrap();
    let lines = source.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// The first name of each path that follows `prefix`: `a` for `prefix::a::b`, and both names for `prefix::{a, b}`.
fn names_after<'a>(prefix: &str, source: &'a str) -> BTreeSet<&'a str> {
    let paths = source.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    let first_name = |path: &'a str| path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next();
    paths.filter_map(first_name).filter(|name| !name.is_empty()).collect()
}
