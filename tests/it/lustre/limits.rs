//! Below each limit a design is read, and past it refused, under a cap on memory and processor time.

use std::process::Command;

use crate::support::Scratch;

fn simulate(design: &str) -> (Option<i32>, String) {
    let scratch = Scratch::new(&[("d.lus", design)]);
    let output = Command::new("sh")
        .args(["-c", "ulimit -t 120; ulimit -v 16000000; exec \"$0\" simulate d.lus --steps 1"])
        .args([env!("CARGO_BIN_EXE_siv"), "--jobs", "1"])
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

fn defining(expression: &str) -> String {
    format!("node M() returns (y: int); var x: int; let x = 1; y = {expression}; tel")
}

/// Each node calls the one before it `calls` times.
fn chain(levels: usize, calls: usize) -> String {
    let node = |n: usize| {
        let sum = vec![format!("N{}()", n - 1); calls].join(" + ");
        format!("node N{n}() returns (y: int); let y = {sum}; tel\n")
    };
    "node N0() returns (y: int); let y = 1; tel\n".to_owned()
        + &(1..=levels).map(node).collect::<String>()
}

#[test]
fn deep_designs_are_read() {
    for design in [
        defining(&format!("{}x{}", "(x + ".repeat(45_000), ")".repeat(45_000))),
        defining(&format!("{}x", "if x = 0 then 1 else ".repeat(10_000))),
        defining(&format!("{}x{}", "(".repeat(200_000), ")".repeat(200_000))),
        chain(500, 1),
    ] {
        assert_eq!(simulate(&design), (Some(0), String::new()));
    }
}

#[test]
fn designs_past_a_limit_are_refused() {
    let squares: String = (1..40).map(|n| format!("const C{n} = C{0} * C{0};", n - 1)).collect();
    for (design, words) in [
        (defining(&format!("{}x", "- ".repeat(60_000))), "levels of nesting"),
        (format!("type T = int{};", "^1".repeat(300)), "nesting in a type"),
        ("node M(a: int^1000^1000^1000) returns (); let tel".into(), "elements in one value"),
        (defining("(x^1000^1000^1000)[0][0][0]"), "elements in one value"),
        (defining(&"9".repeat(20_000)), "10000 digits"),
        (format!("const C0 = 10; {squares} {}", defining("C39")), "bits in a number"),
        (chain(2_500, 1), "levels of calls"),
        (chain(60, 2), "calls expanded"),
        (
            defining("if forall (i: subrange [0, 999999999999] of int) i > x then 1 else 0"),
            "expanded",
        ),
    ] {
        let (code, message) = simulate(&design);
        assert!(code == Some(2) && message.contains(words), "{words}: {code:?} {message:.300}");
    }
}

#[test]
fn a_long_chain_of_includes_is_refused() {
    let scratch = Scratch::new(&[]);
    (0..100).for_each(|n| scratch.write(&format!("{n}.lus"), format!("include \"{}.lus\"", n + 1)));
    scratch.siv("verify 0.lus").refuses(&["levels of `include`"]);
}
