//! Runs the commands in the manual.
//!
//! In a `console` block each `$ siv` line runs, and the lines below it must appear in its output, in
//! order; `...` stands for any text. A block whose fence says `file=NAME` is saved under that name.

use crate::support::{Scratch, project_file};

fn run_page(page: &str) -> usize {
    let text = std::fs::read_to_string(project_file(page)).unwrap();
    let scratch = Scratch::new(&[]);
    scratch.siv("examples .").exits(0);
    let mut commands = 0;
    for block in text.split("\n```").skip(1).step_by(2) {
        let (fence, body) = block.split_once('\n').unwrap_or_default();
        if let Some((_, name)) = fence.split_once("file=") {
            scratch.write(name, format!("{body}\n"));
        }
        for session in format!("\n{body}").split("\n$ siv ").skip(1).filter(|_| fence == "console")
        {
            let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
            let outcome = scratch.siv(command);
            let output = format!("{}{}", outcome.stderr, outcome.stdout);
            assert!(
                outcome.code != 2 || shown.contains("error"),
                "{page}: siv {command}\n{output}"
            );
            let mut rest = output.as_str();
            for part in shown.lines().flat_map(|line| line.split("...")).map(str::trim) {
                let found = rest
                    .find(part)
                    .unwrap_or_else(|| panic!("{page}: siv {command}\nlacks `{part}`:\n{output}"));
                rest = &rest[found + part.len()..];
            }
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_manual_shows_real_output() {
    for page in ["README.md", "docs/tutorial.md", "docs/interfaces.md"] {
        assert!(run_page(page) > 0, "{page} has no command");
    }
}

#[test]
fn every_flag_is_in_the_reference() {
    let (scratch, page) =
        (Scratch::new(&[]), std::fs::read_to_string(project_file("docs/commands.md")).unwrap());
    let help = scratch.siv("--help").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    for command in listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|c| *c != "help")
    {
        assert!(page.contains(&format!("siv {command}")), "{command}");
        for line in scratch.siv(&format!("{command} --help")).stdout.lines() {
            let flag = line.split_whitespace().next().filter(|word| word.starts_with("--"));
            assert!(
                flag.is_none_or(|flag| page.contains(&format!("`{flag}"))),
                "{command}: {line}"
            );
        }
    }
}

#[test]
fn every_link_leads_to_a_file() {
    let pages = ["docs", "docs/studies"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(project_file(folder)).unwrap());
    for page in pages.map(|entry| entry.unwrap().path()).chain([project_file("README.md")]) {
        let text = if page.extension().is_some_and(|e| e == "md") {
            std::fs::read_to_string(&page).unwrap()
        } else {
            continue;
        };
        for link in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                link.starts_with("http") || page.parent().unwrap().join(link).exists(),
                "{page:?}: {link}"
            );
        }
    }
}
