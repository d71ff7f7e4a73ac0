//! Sweeps, and their tables and plots.

use super::*;

fn wearing() -> Scratch {
    let design = "const N: int = 1; node Main(hit: bool) returns (ok, fresh: bool); var n: int;
        let n = 0 -> pre n + (if hit then 1 else 0); ok = n < N; fresh = n = 0;
        --%PROPERTY ok; --%PROPERTY fresh;\ntel";
    Scratch::with(design, "[system]\nmission = '1 h'\n[[event]]\nname = 'hit'\nrate = '1/h'")
}

#[test]
fn rates_and_times_share_one_exploration_and_constants_do_not() {
    let grid = "--sweep hit.rate=1e-3/h..1/h --sweep mission=1h,2h --sweep N=1,2";
    let json = run(&wearing(), &format!("--json {grid}")).exits(0).json();
    assert_eq!((json["sweep"].as_array().unwrap().len(), &json["explorations"]), (16, &2.into()));
    let point = &json["sweep"][7];
    assert_eq!(point["set"].to_string(), r#"{"hit.rate":"0.01/h","mission":"2h","N":"2"}"#);
    assert_probability(
        &point["properties"][0]["risk"],
        at_least_once(0.02) - 0.02 * (-0.02f64).exp(),
    );
    assert_probability(&point["properties"][1]["risk"], at_least_once(0.02));
}

#[test]
fn the_table_and_the_csv_have_the_figures() {
    let table = run(&wearing(), "--sweep N=1,2").exits(0).stdout;
    assert_eq!(
        table,
        "N  ok           fresh\n1  6.321206e-1  6.321206e-1\n2  2.642411e-1  6.321206e-1\n"
    );
    let text = run(&wearing(), "--sweep N=1,2 --csv").exits(0).stdout;
    let records: Vec<_> =
        csv::Reader::from_reader(text.as_bytes()).into_records().map(Result::unwrap).collect();
    assert_eq!((records.len(), &records[2][0], &records[2][2]), (4, "2", "ok"));
    assert_close(&records[2][3].parse::<f64>().unwrap().into(), 1.0 - 2.0 / 1f64.exp());
}

#[test]
fn a_plot_has_a_dot_for_each_figure_and_keeps_names_as_text() {
    let scratch = wearing();
    scratch.write(
        "d.lus",
        scratch.read("d.lus").replace("PROPERTY fresh", "PROPERTY \"<a&b>\" fresh"),
    );
    for (args, dots) in [
        ("--sweep N=1,2,3", 6),
        ("--sweep hit.rate=1e-6/h..1/h --sweep N=2,3 --plot-x ok", 14),
        ("", 48),
    ] {
        run(&scratch, &format!("{args} --plot p.svg")).exits(0);
        let svg = scratch.read("p.svg");
        assert_eq!(svg.matches("<circle").count(), dots, "{svg}");
        assert!(
            svg.contains("&lt;a&amp;b&gt;") && !svg.contains("NaN") && !svg.contains("inf"),
            "{svg}"
        );
    }
    run(&scratch, "--sweep N=1,2 --plot p.svg --plot-y k").refuses(&["no figure `k`"]);
}
