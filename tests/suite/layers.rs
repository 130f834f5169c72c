//! In the `kyplet` crate, a module imports only those that `lib.rs` lists above it.

use std::collections::HashMap;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(folder) => folder.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path from the crate's root, outside comments and unit tests.
fn imports(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = String::from_iter(code.lines().filter(|line| !line.trim_start().starts_with("//")));
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| words(path).next().map(String::from)).collect()
}

#[test]
fn a_problem_flows_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/kyplet/src");
    let lib = read_to_string(root.join("lib.rs")).unwrap();
    let layers =
        Vec::from_iter(lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')));
    assert_eq!(
        layers,
        ["base", "problem", "evaluate", "judge", "form", "engine", "solution", "solve", "jobs"]
    );
    let mut depth: HashMap<&str, usize> = layers.iter().copied().zip(0..).collect();
    for export in lib.split("\npub use ").skip(1) {
        let names = Vec::from_iter(words(export.split(';').next().unwrap()));
        let own = depth.get(names[0]).copied().unwrap_or(0);
        names.into_iter().for_each(|name| _ = depth.entry(name).or_insert(own));
    }
    let (mut count, mut upward) = (0, Vec::new());
    for file in sources(root.clone()) {
        let path = file.strip_prefix(&root).unwrap().to_str().unwrap();
        let Some(&own) = depth.get(words(path).next().unwrap()) else { continue };
        for name in imports(&read_to_string(&file).unwrap()) {
            count += 1;
            if depth.get(name.as_str()).is_some_and(|&other| other > own) {
                upward.push(format!("{path} imports {name}"));
            }
        }
    }
    assert!(count > 500, "only {count} imports were read");
    assert!(upward.is_empty(), "{upward:#?}");
}
