//! The meaning of designs, against Rust's own arithmetic and under faults.

use std::fmt::Write;

use crate::support::Scratch;

/// Simulates every operator of one machine type, and compares each result with Rust's.
macro_rules! machine_test {
    ($name:ident, $rust:ty, $unsigned:ty, $random:ident, $lustre:literal, $count:literal) => {
        #[test]
        fn $name() {
            let design = format!(
                "node M(a, b: {0}; n: {1}) returns (r: {0}^12); let r = [a + b, a - b, a * b, -a,
                 a div b, a mod b, a && b, a || b, !a, a lsh n, a rsh n, {0} (int a * 1000)]; tel",
                $lustre, $count
            );
            let (mut rng, mut inputs) = (fastrand::Rng::with_seed(7), "a,b,n\n".to_owned());
            let mut expected = Vec::new();
            let edges = [<$rust>::MIN, <$rust>::MAX, 1, !0];
            for step in 0..80 {
                let (a, b) = match step {
                    0..16 => (edges[step / 4], edges[step % 4]),
                    _ => (rng.$random(..), rng.$random(..)),
                };
                let (b, n) = (if b == 0 { 1 } else { b }, rng.u32(..<$unsigned>::BITS + 3));
                writeln!(inputs, "{a},{b},{n}").unwrap();
                let results = [
                    a.wrapping_add(b), a.wrapping_sub(b), a.wrapping_mul(b), a.wrapping_neg(),
                    a.wrapping_div(b), a.wrapping_rem(b), a & b, a | b, !a,
                    a.unbounded_shl(n), a.unbounded_shr(n), (i128::from(a) * 1000) as $rust,
                ];
                expected.push(format!("{step},{a},{b},{n},{}", results.map(|r| r.to_string()).join(",")));
            }
            let scratch = Scratch::new(&[("d.lus", &design), ("in.csv", &inputs)]);
            let run = scratch.siv("simulate d.lus --inputs in.csv --format csv").exits(0);
            assert_eq!(run.stdout.lines().skip(1).collect::<Vec<_>>(), expected);
        }
    };
}

machine_test!(int8_is_rusts_i8, i8, u8, i8, "int8", "uint8");
machine_test!(uint16_is_rusts_u16, u16, u16, u16, "uint16", "uint16");
machine_test!(int64_is_rusts_i64, i64, u64, i64, "int64", "uint64");

fn stuck_at(target: &str, value: i32) -> String {
    format!("[[fault]]\nname = 'F'\ntarget = '{target}'\nkind = 'stuck_at'\nvalue = {value}\n")
}

#[test]
fn a_fault_reaches_exactly_the_call_that_it_names() {
    let design = "node Id(x: int) returns (y: int); let y = x; tel
        node Scale(const k: int) returns (y: int); let y = k; tel
        node M() returns (a, b: int; row: int^2);
        let a = Id(1); b = Id(10) + Id(100) + Scale(1000); row[i] = Id(i); tel";
    for (target, outputs) in [
        ("a.x", "5,1110,0,1"),
        ("Id#2.x", "1,1105,0,1"),
        ("Id#3.y", "1,1015,0,1"),
        ("Scale.k", "1,115,0,1"),
        ("Id#5.x", "1,1110,0,5"),
    ] {
        let scratch = Scratch::with(design, &stuck_at(target, 5));
        let run = scratch.siv("simulate d.lus --faults f.toml --fault F@0 --steps 1 --format csv");
        assert!(run.stdout.trim_end().ends_with(outputs), "{target}: {}{}", run.stdout, run.stderr);
    }
}

#[test]
fn a_constant_that_sizes_an_array_is_no_target() {
    let design = "node Fill(const n: int) returns (a: int^n); let a = n^n; tel
        node M() returns (a: int^2); let a = Fill(2); check a[0] = 2; tel";
    Scratch::with(design, &stuck_at("Fill.n", 5))
        .siv("verify d.lus --faults f.toml")
        .refuses(&["`n`"]);
}

#[test]
fn a_certificate_survives_a_change_of_layout_and_order() {
    let counter =
        "node Count(up: bool) returns (n: int); let n = 0 -> if up then pre n + 1 else pre n; tel";
    let equations = [
        "a = Count(x) + Count(not x);",
        "b = 0 -> pre (a + 1);",
        "c = pre x or pre x;",
        "check a >= 0 and Count(c) >= 0;",
        "check b >= 0;",
    ];
    let design = |body: String| {
        format!("{counter} node M(x: bool) returns (a, b: int; c: bool); let {body} tel")
    };
    let faults = "[[fault]]\nname = 'F'\ntarget = 'x'\nkind = 'invert'\n";
    let scratch = Scratch::with(&design(equations.join(" ")), faults);
    scratch.siv("verify d.lus --faults f.toml --out out").exits(0);
    let reversed: Vec<String> =
        equations.iter().rev().map(|e| e.replace(' ', " (* *)\n ")).collect();
    scratch.write("d.lus", design(reversed.join("\n")));
    scratch.siv("check out/certificate.json d.lus --faults f.toml").exits(0);
}

#[test]
fn set_gives_a_constant_its_value() {
    let design = "const N: int; const GAIN = 0.5;
        node M(a: int^N) returns (); let check N = 3 and GAIN = 2.0; tel";
    let scratch = Scratch::new(&[("d.lus", design)]);
    scratch.siv("verify d.lus --set N=3 --set GAIN=2").exits(0);
    scratch.siv("verify d.lus --set N=2+2 --set GAIN=2").exits(1);
    scratch.siv("verify d.lus").refuses(&["unsupported", "--set"]);
    scratch.siv("verify d.lus --set N=true").refuses(&["expected `int`"]);
    scratch.siv("verify d.lus --set GIAN=1").refuses(&["did you mean `GAIN`?"]);
}

#[test]
fn only_the_nodes_that_are_reached_are_checked() {
    let design = "node Broken() returns (y: int); let y = true; tel
        node M() returns (); let check true; tel";
    let scratch = Scratch::new(&[("d.lus", design)]);
    scratch.siv("verify d.lus --main M").exits(0);
    scratch.siv("verify d.lus").refuses(&["type mismatch"]);
}
