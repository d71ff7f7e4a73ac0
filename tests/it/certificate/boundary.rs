//! What `siv check` trusts is what its manual says: those files, of that size, and nothing else.

use std::path::Path;

use crate::support::project_file;

/// A row of the manual's table: its paths below `src`, and its stated number of lines.
struct Part {
    paths: Vec<String>,
    lines: usize,
}

fn trusted_parts() -> Vec<Part> {
    let manual = std::fs::read_to_string(project_file("docs/certificate.md")).unwrap();
    let (_, section) = manual.split_once("## What remains trusted").unwrap();
    let rows = section.split("\n## ").next().unwrap().lines().filter(|line| line.starts_with('|'));
    let part = |row: &str| {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let paths = cells[2].split(", ").map(|path| path.trim_matches('`').to_owned());
        Part { paths: paths.collect(), lines: cells[3].replace(',', "").parse().unwrap() }
    };
    let parts: Vec<Part> = rows.skip(2).map(part).collect();
    assert!(parts.len() > 3);
    parts
}

/// The text of a module and of those below it, or of just one `.rs` file, without their tests.
fn code(module: &str) -> String {
    fn read(path: &Path) -> String {
        if path.is_dir() {
            return path.read_dir().unwrap().map(|entry| read(&entry.unwrap().path())).collect();
        }
        let text = std::fs::read_to_string(path).unwrap_or_default();
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let product = product.split("#[cfg(test)]\npub(super) mod tests {").next().unwrap();
        if path.ends_with("tests.rs") { String::new() } else { product.to_owned() }
    }
    let path = project_file("src").join(module);
    let below = if path.is_dir() { read(&path) } else { String::new() };
    let code = read(&path.with_extension("rs")) + &below;
    assert!(!code.is_empty(), "there is no module {module}");
    code
}

#[test]
fn the_checker_imports_nothing_from_the_search() {
    let modules: Vec<String> = trusted_parts().into_iter().flat_map(|part| part.paths).collect();
    for search in ["prove", "compose", "classify", "verify"] {
        assert!(!modules.iter().any(|module| module.starts_with(search)));
    }
    for module in &modules {
        let code = code(module);
        for (at, root) in code.match_indices("crate::") {
            let rest = &code[at + root.len()..];
            let path =
                rest.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).next().unwrap();
            let path = path.replace("::", "/") + "/";
            // The deepest module on the path that has a file is the one that is imported.
            let mut holders = path.rmatch_indices('/').map(|(end, _)| &path[..end]);
            let holder = holders.find(|m| project_file(&format!("src/{m}.rs")).exists());
            let inside = modules.iter().any(|trusted| {
                path.starts_with(&format!("{trusted}/"))
                    || trusted.strip_suffix(".rs").is_some_and(|file| holder == Some(file))
            });
            assert!(inside, "{module} imports {path}, which the manual does not list as trusted");
        }
    }
}

#[test]
fn the_manual_states_the_size_of_what_is_trusted() {
    for Part { paths, lines } in trusted_parts() {
        let counted: usize = paths.iter().map(|module| code(module).lines().count()).sum();
        assert!(
            counted.abs_diff(lines) * 5 <= counted,
            "{paths:?} have {counted} lines, not {lines}"
        );
    }
}
