//! A bad fault file gets its line, the cause and a hint.

use super::{DUPLEX, verify};

#[track_caller]
fn refused(second_line: &str, words: &[&str]) {
    let words = [words, &["f.toml:2", "hint"]].concat();
    verify(DUPLEX, &format!("# A comment.\n{second_line}"), "").refuses(&words);
}

#[test]
fn a_bad_effect_is_refused() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("a.xx", "kind = 'value'", &["a.xx", "`a.x`"]),
        ("Lane.x", "kind = 'value'", &["2 times", "a.x, b.x"]),
        ("a.x", "kind = 'frozn'", &["`frozen`"]),
        ("a.x", "kind = 'frozen', by = 1", &["no key `by`"]),
        ("a.x", "kind = 'stuck_at'", &["no `value`"]),
        ("a.x", "kind = 'stuck_at', value = 0.5", &["whole number"]),
        ("a.x", "kind = 'stuck_at', value = nan", &["finite"]),
        ("a.x", "kind = 'stuck_at', value = [1, 2]", &["shape"]),
        ("a.x", "kind = 'value', min = 2, max = 1", &["leaves no value"]),
        ("x", "kind = 'value', min = 10", &["leaves no value"]),
        ("a.x", "kind = 'offset', by = 1, max = 2", &["beside"]),
        ("a.x", "kind = 'offset', max = 2", &["no `min`"]),
        ("a.x", "kind = 'delay', ticks = 1000000000", &["10000"]),
        ("a.x", "kind = 'bit_flip'", &["no `bit`"]),
        ("a.x", "kind = 'node', node = 'Main'", &["does not fit"]),
        ("a.on", "kind = 'drift', by = 1", &["a number", "bool"]),
        ("a.on", "kind = 'flag'", &["main node"]),
        ("a.on", "kind = 'stuck_at', value = 1", &["Boolean"]),
        ("gear", "kind = 'stuck_at', value = 'Driv'", &["`Drive`"]),
        ("gear", "kind = 'invert'", &["a number"]),
    ];
    for (target, keys, words) in cases {
        refused(&format!("fault = [{{ name = 'F', target = '{target}', {keys} }}]"), words);
    }
}

#[test]
fn a_bad_onset_is_refused() {
    let cases: &[(&str, &[&str])] = &[
        ("rate = 1e-6", &["unit"]),
        ("rate = '10 h'", &["unit of a rate"]),
        ("rate = '1/yeer'", &["`year`"]),
        ("rate = '1,5/h'", &["point"]),
        ("rate = '1e-9999/h'", &["too small"]),
        ("probability = 1.5", &["0 to 1"]),
        ("rate = '1/h', probability = 0.1", &["beside"]),
        ("repair = '1/8 h'", &["time or a rate"]),
        ("repair = '8 h', persistence = 'permanent'", &["permanent"]),
        ("reapir = '8 h'", &["`repair`"]),
    ];
    for (keys, words) in cases {
        refused(
            &format!("fault = [{{ name = 'F', target = 'a.x', kind = 'value', {keys} }}]"),
            words,
        );
    }
}

#[test]
fn a_bad_section_is_refused() {
    let cases: &[(&str, &[&str])] = &[
        ("version = 2", &["unsupported"]),
        ("[fault]", &["[[fault]]"]),
        ("[[faults]]", &["`fault`"]),
        ("system = { mission = 10 h }", &["quotes"]),
        ("system = { environment = ['Lame'] }", &["`Lane`"]),
        ("requirement = [{ property = 'ko' }]", &["`ok`"]),
        ("input = [{ name = 'x', uniform = [0, 10] }]", &["range"]),
        ("input = [{ name = 'x', distribution = [{ value = 1, p = 0.9 }] }]", &["sum to 0.9"]),
        ("input = [{ name = 'a', uniform = [0, 1] }]", &["no input"]),
        ("event = [{ name = 'on', rate = '1/h' }, { name = 'on', rate = '1/h' }]", &["already"]),
        ("measure = [{ name = 'm', time = 'a' }]", &["Boolean"]),
        ("channels = [{ name = 'L', targets = ['a.on', 'b.on'] }]", &["beta"]),
        ("channels = [{ name = 'L', targets = ['a.on', 'a.on'], beta = 0 }]", &["channel 1"]),
        ("parameters = { h = 1 }", &["unit"]),
    ];
    cases.iter().for_each(|(line, words)| refused(line, words));
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let fault = |i| format!("{{ name = 'F{i}', target = 'a.x', kind = 'value' }},");
    refused(
        &format!("fault = [{}]", (0..10_001).map(fault).collect::<String>()),
        &["10000 faults"],
    );
    refused(&format!("fault = {}", "[".repeat(100_000)), &[]);
    let squares: String = (1..40).map(|i| format!(", p{i} = 'p{0} * p{0}'", i - 1)).collect();
    refused(&format!("parameters = {{ p0 = 10{squares} }}"), &["too large"]);
}
