//! Small mistakes and unsupported constructs, each with the words that its message must hold.

use crate::support::Scratch;

#[track_caller]
fn refuses(design: &str, words: &str) {
    Scratch::new(&[("d.lus", design)]).siv("verify d.lus").refuses(&[words, "d.lus:1:", "hint:"]);
}

#[test]
fn mistakes_in_a_body() {
    for (body, words) in [
        ("y = 1; y = 2;", "`y` is defined twice"),
        ("y = 1; x = 2;", "takes no equation"),
        ("y = (1, 2);", "found 2 values"),
        ("y = if x then 1 else 2;", "expected `bool`, found `int`"),
        ("y = F(1, 2);", "has 1 inputs, but is given 2"),
        ("y = F(true);", "expected `int`, found `bool`"),
        ("y = G(1);", "did you mean `F`?"),
        ("y = x.f;", "expected a record"),
        ("y = R { f = 1 }.g;", "has no field `g`"),
        ("y = R { }.f;", "`f` has no value"),
        ("y = R { f = 1; f = 2 }.f;", "declared twice"),
        ("y = [1, true][0];", "type mismatch"),
        ("y = [1, 2][0..2][0];", "out of bounds"),
        ("y = x && x;", "machine integer"),
        ("y = current x;", "needs a sampled stream"),
        ("y = merge c (true -> 1) (true -> 2);", "exactly once"),
        ("y = condact(c, 1, 2);", "must be a call"),
        ("y = 1; assert y = 1 -> y;", "means `(x = a) -> b`"),
        ("y = 1; check ::idle;", "unknown mode"),
        ("y = 1 (* open", "never closed"),
        ("y = 1 § 2;", "no part of Lustre"),
        ("y = ;", "expected an expression"),
    ] {
        let before = "type R = { f: int }; node F(a: int) returns (b: int); let b = a; tel";
        refuses(
            &format!("{before} node M(x: int; c: bool) returns (y: int); let {body} tel"),
            words,
        );
    }
}

#[test]
fn mistakes_in_declarations() {
    for (declarations, words) in [
        ("type T = U; type U = T^2;", "depends on itself"),
        ("const A = B; const B = A; type T = int^A;", "depends on itself"),
        ("type T = int; type T = bool;", "declared twice"),
        ("type T = subrange [3, 1] of int;", "is empty"),
        ("type T = integer;", "unknown type"),
        ("const N: subrange [0, 3] of int = 4; type T = int^N;", "outside the type"),
        ("include \"missing.lus\"", "there is no file"),
        ("type T = int; function F() returns (y: int); let y = 0 -> 1; tel", "has memory"),
    ] {
        refuses(&format!("{declarations} node M(x: T) returns (); let tel"), words);
    }
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    for (design, name) in [
        ("package P body end", "`package`"),
        ("node M() returns (); let automaton A tel", "`automaton`"),
        ("node M(a: int^2) returns (y: int); let y = red<<+, 2>>(0, a); tel", "`red`"),
        ("node M(const n: int; a: int^n) returns (); let tel", "array size"),
        ("node M(c: bool; x: int when c) returns (); let tel", "on a clock"),
        ("node M(x: int) returns (); let check forall (h: history(x)) h > 0; tel", "`history`"),
        ("node M(c: bool) returns (); let if c then assert c; fi tel", "inside a block"),
        ("node M<<node f(x: int) returns (y: int)>>() returns (); let tel", "as a parameter"),
        (
            "node imported S() returns (y: int); node M() returns (y: int); let y = S(); check y = S(); tel",
            "repeats a call",
        ),
        ("node M = N<<int>>;", "defined as another"),
    ] {
        Scratch::new(&[("d.lus", design)]).siv("verify d.lus").refuses(&[name, "unsupported"]);
    }
}
