//! The output folder when things go wrong.

use std::fs::File;
use std::process::Command;

use super::{Pack, TANK, edited};

/// Analyses a changed design into the baseline's own folder, with room for only 1 KiB in a file.
fn verify_with_little_room(pack: &Pack, prelude: &str) -> std::process::Output {
    pack.scratch.write("new.lus", edited(TANK.0, "top = 10.0", "top = 11.0"));
    let script = format!(
        "{prelude}; ulimit -f 2; exec \"$0\" verify new.lus --faults f.toml --out out \
         --baseline out/certificate.json"
    );
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_siv")]).current_dir(pack.scratch.path(""));
    shell.output().unwrap()
}

#[test]
fn a_full_disk_leaves_the_earlier_pack() {
    let pack = Pack::new(TANK, "");
    let report = pack.scratch.read("out/report.html");
    let run = verify_with_little_room(&pack, "trap '' XFSZ");
    assert_eq!(run.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&run.stderr).contains("cannot write to out"));
    assert_eq!(pack.scratch.read("out/report.html"), report);
    pack.check("").exits(0);
}

#[test]
fn a_kill_while_writing_leaves_the_earlier_certificate_and_no_lock() {
    let pack = Pack::new(TANK, "");
    // The system kills a process that writes past the limit.
    assert_eq!(verify_with_little_room(&pack, "ulimit -c 0").status.code(), None);
    assert!(pack.scratch.path("out/.siv-staging").exists());
    pack.check("").exits(0);
    pack.scratch.siv("verify new.lus --faults f.toml --out out").exits(0);
    assert!(!pack.scratch.path("out/.siv-staging").exists());
}

#[test]
fn a_second_run_on_one_folder_is_refused() {
    let pack = Pack::new(TANK, "");
    let lock = File::open(pack.scratch.path("out/.siv-lock")).unwrap();
    lock.lock().unwrap();
    pack.scratch.siv("verify d.lus --faults f.toml --out out").refuses(&["another run"]);
    pack.check("").exits(0);
}

#[test]
fn a_folder_that_cannot_be_made_is_refused() {
    let pack = Pack::new(TANK, "");
    pack.scratch.siv("verify d.lus --faults f.toml --out d.lus/out").refuses(&["cannot write"]);
}

#[test]
fn the_trace_of_a_mended_cut_set_goes() {
    let pack = Pack::new(TANK, "");
    pack.scratch.write("out/traces/mine.json", "{}");
    assert!(pack.scratch.path("out/traces/ok-A+B.json").exists());
    pack.scratch.write("d.lus", edited(TANK.0, "ok = m <= top", "ok = c <= top"));
    pack.scratch.siv("verify d.lus --faults f.toml --out out").exits(0);
    assert!(!pack.scratch.path("out/traces/ok-A+B.json").exists());
    assert!(pack.scratch.path("out/traces/mine.json").exists());
}
