//! Laws that hold of every finite design, on seeded random ones.

use fastrand::Rng;

use super::*;

const ALL_OFF: &str = "--without clearing,lumping,staging,sharing";

fn design(random: &mut Rng) -> String {
    let atoms = ["a", "b", "c", "coin", "was_latched", "was_p", "was_n = 1", "was_n > 1"];
    let mut formula = || {
        let [x, y, z] = [(); 3].map(|()| {
            format!(
                "({}({}))",
                if random.u8(..4) == 0 { "not " } else { "" },
                atoms[random.usize(..atoms.len())]
            )
        });
        let [first, second] = [(); 2].map(|()| ["and", "or", "xor"][random.usize(..3)]);
        format!("(({x} {first} {y}) {second} {z})")
    };
    format!(
        "node Main(a, b, c, coin: bool) returns (ok, other: bool);
         var latched, p, was_latched, was_p: bool; n, was_n: int;
         let was_latched = false -> pre latched; was_p = false -> pre p; was_n = 0 -> pre n;
             latched = was_latched or (a and {});
             p = if was_latched then coin else {};
             n = if not {} then was_n else if was_n = 3 then 0 else was_n + 1;
             ok = not ((if was_latched then b else c) and n = 2 and {});
             other = not (p and n = 3);
             --%PROPERTY ok; --%PROPERTY other;\ntel",
        formula(),
        formula(),
        formula(),
        formula()
    )
}

fn faults(random: &mut Rng) -> String {
    let system = ["tick = '1 Hz'", "tick = '1 Hz'\ntiming = 'periodic'", ""][random.usize(..3)];
    let kinds = [
        "rate = '0.02/s'",
        "rate = '0.05/s'\nrepair = '0.3/s'",
        "rate = '0.1/s'\npersistence = 'transient'",
        "rate = '0.03/s'\nproof_test = '4 s'",
        "rate = '0.03/s'\nproof_test = '6 s'\nrepair = '0.5/s'",
        "rate = '0.04/s'\nwhen = 'p'",
        "probability = 0.01",
        "probability = 0.05\npersistence = 'transient'",
    ];
    let faults =
        ["a", "b", "c"].map(|name| flag(name, kinds[random.usize(..kinds.len())])).concat();
    format!(
        "[system]\nmission = '15 s'\n{system}\n[[input]]\nname = 'coin'\nprobability = 0.4\n{faults}"
    )
}

#[test]
fn reductions_change_nothing_and_risk_grows_up_to_the_bound() {
    let (mut random, mut positive, mut reduced, mut bounded) = (Rng::with_seed(5), 0, 0, 0);
    for round in 0..32 {
        let (design, faults) = (design(&mut random), faults(&mut random));
        let scratch = Scratch::with(&design, &faults);
        let with = |args: &str| risk(&scratch, args);
        let (usual, plain, longer) = (with(""), with(ALL_OFF), with("--mission 16s --no-mttf"));
        let (exact, context) =
            (number(&usual["probability"]), format!("{design}\n{faults}\n{usual}"));
        let same = |a: &Value, b: &Value| a == b || (number(a) / number(b) - 1.0).abs() < 1e-8;
        for key in ["probability", "mttf_hours"] {
            assert!(same(&usual[key], &plain[key]), "{context}\n{plain}");
        }
        assert!(number(&longer["probability"]) >= exact * (1.0 - 1e-9), "{context}\n{longer}");
        positive += usize::from(exact > 0.0);
        reduced += usize::from(number(&with("--property ok")["states"]) < number(&plain["states"]));
        if round % 4 == 0 {
            let verified = scratch
                .siv("verify d.lus --faults f.toml --order all --timeout 2 --json")
                .property("ok");
            if let Some(bound) = verified["risk"]["upper_bound"].as_f64() {
                assert!(exact <= bound * (1.0 + 1e-9), "{context}\n{bound}");
                bounded += 1;
            }
        }
    }
    assert!(positive >= 12 && reduced >= 6 && bounded >= 4, "{positive} {reduced} {bounded}");
}

#[test]
fn a_step_that_is_split_gives_the_same_figures() {
    let design = "function Wrap(x: int) returns (y: int); let y = x mod 9; tel
        node Main(dx, dy: int; a, b, c: bool) returns (ok, other: bool); var x, y, seen, lag: int;
        let x = Wrap(0 -> pre x + dx); y = Wrap(0 -> pre y + dy);
            seen = ((0 -> pre seen) + (if (x = y) xor a then 1 else 0) + (if (x > 6) xor b then 2 else 0)) mod 7;
            lag = if c then 0 else (1 -> (pre lag + pre seen) mod 5);
            ok = not (seen = 6 and lag = 4 and x = 3); other = not (lag = 3 and y = 5 and seen = 2);
            --%PROPERTY ok; --%PROPERTY other;\ntel";
    let walks = ["dx", "dy"]
        .map(|name| format!("[[input]]\nname = '{name}'\nuniform = [-1, 2]\n"))
        .concat();
    let noise = ["a", "b", "c"]
        .map(|name| flag(name, "probability = 0.1\npersistence = 'transient'"))
        .concat();
    let scratch = Scratch::with(
        design,
        &format!("[system]\ntiming = 'periodic'\nmission = '12 ticks'\n{walks}{noise}"),
    );
    let [split, whole] =
        ["", ALL_OFF].map(|args| run(&scratch, &format!("--json {args}")).exits(0));
    for name in ["ok", "other"] {
        let [split, whole] = [&split, &whole].map(|outcome| outcome.property(name)["risk"].clone());
        assert_eq!(split["method"], "split-steps");
        assert_probability(&split, number(&whole["probability"]));
    }
}
