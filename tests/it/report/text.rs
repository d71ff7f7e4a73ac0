//! The user's names and descriptions stay text. `scripts/check_report.py` tests the workbook, and
//! the page in a browser.

use super::*;

const TREE: &str = "out/fault-trees/____b___ok___b_.svg";

fn pack() -> Scratch {
    verified("markup", "", 1)
}

#[test]
fn no_document_holds_a_control_character() {
    let scratch = pack();
    let files = ["report.html", "summary.md", "junit.xml", "fmea.csv", "fault-trees/open-psa.xml"];
    for file in files.map(|file| format!("out/{file}")).into_iter().chain([TREE.into()]) {
        let text = scratch.read(&file);
        assert!(!text.contains(['\u{1b}', '\u{1}', '\u{202e}', '\u{ffff}']), "{file}");
    }
    assert_has(&scratch.read("out/report.html"), &["датчик 传感器 مستشعر"]);
}

#[test]
fn html_shows_markup_as_text() {
    let html = pack().read("out/report.html");
    assert_eq!([html.matches("<script").count(), html.matches("<img").count()], [1, 0]);
    assert!(!html.contains("<b>&'") && !html.contains("<i>grave"));
    assert_has(&html, &["&lt;script&gt;alert(1)", "&amp;amp;"]);
    assert!(!html.contains("&amp;lt;"));
}

#[test]
fn xml_and_svg_are_well_formed_and_gain_no_element() {
    let scratch = pack();
    for file in [TREE, "out/junit.xml", "out/fault-trees/open-psa.xml"] {
        let names = elements(&scratch.read(file));
        assert!(
            names.len() > 3
                && !names.iter().any(|name| ["b", "i", "img", "script"].contains(&&**name))
        );
        assert_has(&scratch.read(file), &["&lt;img src=x"]);
    }
}

#[test]
fn csv_holds_no_formula() {
    let scratch = pack();
    assert_eq!(fmea(&scratch, "Fault"), ["'=1+1", "..\\\"><img src=x onerror=alert(2)>"]);
    assert!(fmea(&scratch, "Description")[1].starts_with("'-2+3 \\u{1b}"));
    assert!(fmea(&scratch, "Severity")[0].starts_with("'@SUM"));
}

#[test]
fn markdown_keeps_its_tables_and_gains_no_tag() {
    let markdown = pack().read("out/summary.md");
    let bare = markdown.replace("\\\\", "").replace("\\<", "").replace("\\|", "");
    assert!(!bare.contains('<') && markdown.contains("\\<img"));
    let bars = bare.lines().skip_while(|line| !line.starts_with('|')).take(4);
    assert_eq!(Vec::from_iter(bars.map(|line| line.matches('|').count())), [6; 4]);
}
