//! The source keeps to the order of the table in docs/architecture.md, and no two files import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type Module = Vec<String>;

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// Collects the code of a module and of those below it, without comments and tests.
fn collect(module: Module, sources: &mut BTreeMap<Module, String>) {
    let stem: PathBuf = ["src"].into_iter().chain(module.iter().map(String::as_str)).collect();
    let file = match Path::new(env!("CARGO_MANIFEST_DIR")).join(&stem).is_dir() {
        true => stem.join(if module.is_empty() { "lib.rs" } else { "mod.rs" }),
        false => stem.with_extension("rs"),
    };
    let (text, mut code, mut is_test) = (read(file), String::new(), false);
    for line in text.lines().map(|line| line.split("//").next().unwrap().trim()) {
        let declared = line.trim_start_matches("pub ").strip_prefix("mod ");
        match declared.map(|rest| rest.strip_suffix(';')) {
            Some(None) if is_test => break,
            Some(Some(name)) if !is_test => collect([&module[..], &[name.into()]].concat(), sources),
            _ => code += &format!("{} ", line.replace("pub(in crate", "pub(in")),
        }
        is_test = line == "#[cfg(test)]";
    }
    sources.insert(module, code);
}

/// Every path in the code, with `a::{b, c}` written out.
fn paths(code: &str) -> Vec<String> {
    let (mut found, mut prefixes, mut word) = (vec![], vec![String::new()], String::new());
    for letter in code.chars() {
        if letter.is_alphanumeric() || "_:".contains(letter) {
            word.push(letter);
            continue;
        }
        let path = prefixes.last().cloned().unwrap_or_default() + &std::mem::take(&mut word);
        match letter {
            '{' if path.ends_with("::") => prefixes.push(path),
            '}' if prefixes.len() > 1 => found.extend(prefixes.pop().map(|_| path)),
            _ => found.push(path),
        }
    }
    found.retain(|path| path.contains("::") && !path.ends_with("::"));
    found
}

/// Each pair of a module and another that it names.
fn imports() -> BTreeSet<(Module, Module)> {
    let mut sources = BTreeMap::new();
    collect(vec![], &mut sources);
    let target = |from: &Module, path: &str| {
        let mut module = from.clone();
        for part in path.split("::") {
            match part {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ if sources.contains_key(&[&module[..], &[part.into()]].concat()) => module.push(part.into()),
                _ => break,
            }
        }
        module
    };
    let of_module = |(from, code): (&Module, &String)| {
        paths(code).iter().map(|path| (from.clone(), target(from, path))).collect::<Vec<_>>()
    };
    sources.iter().flat_map(of_module).filter(|(from, to)| from != to).collect()
}

#[test]
fn no_two_files_import_each_other() {
    let imports = imports();
    assert!(imports.len() > 500, "{}", imports.len());
    let circles: Vec<_> = imports.iter().filter(|(from, to)| imports.contains(&(to.clone(), from.clone()))).collect();
    assert!(circles.is_empty(), "{circles:?}");
}

#[test]
fn each_layer_imports_only_from_those_before_it() {
    let page = read("docs/architecture.md");
    let rows = page.split("## Layout").nth(1).unwrap().split("\n## ").next().unwrap().lines();
    let names = rows.filter_map(|row| row.strip_prefix("| `")?.split('|').next()).flat_map(|cell| cell.split(','));
    let order: Vec<&str> = names.map(|name| name.trim_matches([' ', '`', '/']).trim_end_matches(".rs")).collect();
    let rank = |module: &Module| match module.first() {
        Some(top) => order.iter().position(|name| name == top).unwrap_or_else(|| panic!("{top} is not in the table")),
        None => order.len(),
    };
    let upward: Vec<_> = imports().into_iter().filter(|(from, to)| rank(from) < rank(to)).collect();
    assert!(upward.is_empty(), "{upward:?}");
}
