//! The summary for a team's CI: JUnit XML and Markdown.

use super::Contents;
use super::summary::{Check, Status, Summary};
use super::words::{self, plain};
use super::xml::Element;
use crate::evidence::Witness;

/// The longest list in the Markdown, which has to fit in a comment on a merge request.
const LISTED: usize = 30;

/// One test for each check. An undecided one is an error, since CI servers show "skipped" as green.
pub fn junit(system: &str, summary: &Summary) -> String {
    let case = |check: &Check| {
        let problem =
            |tag, kind| Element::new(tag).with("type", kind).with("message", &check.because);
        let output = [Some(&check.because), check.caveat.as_ref()].into_iter().flatten();
        Element::new("testcase")
            .with("classname", system)
            .with("name", format!("{}: {}", check.property, check.demand))
            .children(match check.status {
                Status::NotMet => Some(problem("failure", "not-met")),
                Status::Undecided => Some(problem("error", "undecided")),
                Status::Met | Status::Unjudged => None,
            })
            .child(Element::new("system-out").text(&output.cloned().collect::<Vec<_>>().join("; ")))
    };
    let with = |status| summary.checks.iter().filter(|check| check.status == status).count();
    let counted = |tag| {
        Element::new(tag)
            .with("name", system)
            .with("tests", summary.checks.len())
            .with("failures", with(Status::NotMet))
            .with("errors", with(Status::Undecided))
    };
    let suite = counted("testsuite").children(summary.checks.iter().map(case));
    counted("testsuites").child(suite).document()
}

pub fn markdown(contents: &Contents) -> String {
    let Contents { pack, hazards, summary, comparison, reference, .. } = contents;
    let (model, mut page) = (pack.model, Page::default());
    page.line(format!("# Safety analysis of {}\n", escaped(contents.system())));
    page.line(format!("Of {}.\n", escaped(&reference.inputs.join(", "))));
    let cautions: String = summary.cautions.iter().map(|caution| format!(" {caution}")).collect();
    page.line(format!("**{}.**{cautions}\n", summary.headline));
    let notable = summary.checks.iter().filter(|check| !check.routine);
    let rows = notable.map(|check| {
        let caveat = check.caveat.as_ref().map_or(String::new(), |caveat| format!("; {caveat}"));
        let result = match check.status {
            Status::NotMet => "✕ NOT MET",
            Status::Undecided => "? UNDECIDED",
            Status::Met | Status::Unjudged => "✓ met",
        };
        let severity = check.severity.clone().unwrap_or_default();
        [
            check.property.clone(),
            severity,
            check.demand.clone(),
            result.into(),
            (check.because.clone() + &caveat).replace('`', ""),
        ]
    });
    page.table(["Property", "Severity", "Check", "Result", "Why"], rows);

    if let Some(comparison) = comparison {
        let rows = comparison.rows.iter().map(|row| {
            let worse = if row.worse { " (worse)" } else { "" };
            format!(
                "{}, {}: was {}, is now {}{worse}",
                row.property, row.subject, row.before, row.after
            )
        });
        let lines =
            [comparison.headline.into()].into_iter().chain(rows).chain(comparison.notes.clone());
        page.list("Since the baseline", Vec::from_iter(lines).into_iter(), "");
    }
    let points = summary.single_points.iter().map(|point| {
        format!("{} ({}) breaks {}", point.fault, point.description, point.breaks.join(", "))
    });
    page.list("Single points of failure", points, summary.no_single_points);

    page.line("\n## Risk and cut sets\n".into());
    let rows = summary.risks.iter().zip(hazards).map(|(risk, hazard)| {
        let or = |figure: &Option<String>, none: &str| figure.clone().unwrap_or(none.into());
        let sets = hazard.finding.witnesses.iter().map(|Witness { faults, .. }| {
            let doubt =
                if hazard.finding.is_minimal(faults) { "" } else { " (perhaps not minimal)" };
            words::set(model, faults) + doubt
        });
        let sets = words::some_of(&Vec::from_iter(sets), 8);
        [
            risk.property.clone(),
            or(&risk.upper_bound, "not computed"),
            or(&risk.exact, "not computed"),
            or(&risk.limit, "none"),
            if sets.is_empty() { "none found".into() } else { sets },
            hazard.tree.completeness(),
        ]
    });
    page.table(["Property", "Upper bound", "Exact", "Limit", "Cut sets", "The list is"], rows);

    page.list("Unknown", summary.unknowns.iter().map(|line| line.replace('`', "")), "Nothing.");
    let trusted = summary.trusted.iter().map(|trust| {
        let reach = match &trust.exposed_to[..] {
            [] => String::new(),
            faults => format!(", although {} can reach it", words::some_of(faults, 6)),
        };
        format!("{} ({}): {}{reach}", trust.name, trust.place, trust.nature)
    });
    page.list("Taken on trust", trusted, "The design makes no assumption.");
    let facts = reference.facts.iter().map(|(label, value)| format!("{label}: {value}"));
    page.list("Evidence", facts, "");
    page.line(format!("\nTo check the certificate:\n\n    {}", plain(&reference.check_command)));
    page.0
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn line(&mut self, markdown: String) {
        self.0.extend([markdown.as_str(), "\n"]);
    }

    fn table<const N: usize>(&mut self, head: [&str; N], rows: impl Iterator<Item = [String; N]>) {
        self.line(format!("| {} |\n{}|", head.join(" | "), "|---".repeat(N)));
        for row in rows {
            self.line(format!("| {} |", row.map(|cell| escaped(&cell)).join(" | ")));
        }
    }

    fn list(&mut self, title: &str, items: impl ExactSizeIterator<Item = String>, empty: &str) {
        self.line(format!("\n## {title}\n"));
        let total = items.len();
        items.take(LISTED).for_each(|item| self.line(format!("- {}", escaped(&item))));
        if total == 0 {
            self.line(empty.into());
        } else if total > LISTED {
            self.line(format!("- and {} more, in report.html", total - LISTED));
        }
    }
}

/// Text that Markdown shows as it is, in a table's cell or at the start of a list's item.
fn escaped(text: &str) -> String {
    let letters: Vec<char> = plain(text).trim().chars().collect();
    let is_word = |at: usize| letters.get(at).is_some_and(|c| c.is_alphanumeric());
    let marker = letters.iter().position(|c| !c.is_ascii_digit());
    let mut markdown = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let special = match letter {
            '_' => !(is_word(at.wrapping_sub(1)) && is_word(at + 1)),
            '-' | '+' | '.' | ')' => marker == Some(at) && !is_word(at + 1),
            _ => "\\`*[]<>|&~$#".contains(letter),
        };
        markdown.extend(special.then_some('\\').into_iter().chain([letter]));
    }
    markdown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_names_and_figures_are_not() {
        assert_eq!(escaped("pump_a 1.5e-3"), "pump_a 1.5e-3");
        assert_eq!(escaped("1.5e-3"), "1.5e-3");
        assert_eq!(escaped("1. _a_ | <b>\n[x](y)"), r"1\. \_a\_ \| \<b\> \[x\](y)");
    }
}
