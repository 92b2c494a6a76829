//! The runtime's folders depend in one direction.

use std::fs;
use std::path::{Path, PathBuf};

/// Lowest first. Each may use only itself and those before it.
const LAYERS: [&str; 13] = [
    "abi",
    "system",
    "text",
    "heap",
    "objects",
    "collector",
    "context",
    "operations",
    "library",
    "languages",
    "prim",
    "aot",
    "tests",
];

fn runtime() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("runtime")
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The layers that a line names, in a module that lies `depth` levels below the runtime's root.
fn layers_named(line: &str, depth: usize) -> Vec<usize> {
    let ways_to_the_root = ["crate::runtime::".to_owned(), "super::".repeat(depth)];
    let paths = ways_to_the_root.iter().flat_map(|way| line.split(way.as_str()).skip(1));
    let first_words = paths.map(|path| path.split(|c: char| !c.is_alphanumeric()).next().unwrap());
    first_words.filter_map(|word| LAYERS.iter().position(|layer| *layer == word)).collect()
}

#[test]
fn a_folder_uses_only_those_below_it() {
    let mut offences = Vec::new();
    for (level, layer) in LAYERS.iter().enumerate() {
        for file in files_under(&runtime().join(layer)) {
            let path = file.strip_prefix(runtime()).unwrap();
            let depth = path.components().count() - usize::from(path.ends_with("mod.rs"));
            for line in fs::read_to_string(&file).unwrap().lines().map(str::trim) {
                let reaches_up = layers_named(line, depth).iter().any(|&named| named > level);
                // A group of folders in braces would hide their names from this test.
                if (reaches_up || line.contains("crate::runtime::{")) && !line.starts_with("//") {
                    offences.push(format!("{}: {line}", path.display()));
                }
            }
        }
    }
    assert!(offences.is_empty(), "these lines use a higher layer:\n{}", offences.join("\n"));
}

#[test]
fn every_part_of_the_runtime_is_in_a_layer() {
    for entry in fs::read_dir(runtime()).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(LAYERS.contains(&name.as_str()) || name == "mod.rs" || name == "archive.rs", "`{name}` has no layer");
    }
}
