//! Generates the Lustre parser from its grammar, and says what to do if Z3 is missing.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/lustre/grammar.lalrpop");
    if !may_have_z3() {
        println!(
            "cargo::error=Z3 was not found. On Debian or Ubuntu: apt-get install libz3-dev pkg-config. \
             Or set Z3_LIBRARY_PATH_OVERRIDE to the folder of libz3, or build Z3 from source with \
             `--features vendored-z3`."
        );
    }
    lalrpop::Configuration::new()
        .set_in_dir("src/lustre")
        .set_out_dir(env::var("OUT_DIR")?)
        .process()
}

/// False only where the linker is sure to fail, with a message that would not name the remedy.
fn may_have_z3() -> bool {
    let arranged = ["CARGO_FEATURE_VENDORED_Z3", "Z3_LIBRARY_PATH_OVERRIDE"]
        .iter()
        .any(|name| env::var_os(name).is_some());
    let native_linux = cfg!(target_os = "linux") && env::var("HOST") == env::var("TARGET");
    let extra_flags = env::var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|flags| flags.contains("-L"));
    let registered =
        || Command::new("pkg-config").arg("z3").status().is_ok_and(|status| status.success());
    // The compiler prints a full path only for a library that it finds.
    let on_path = || {
        let found = Command::new("cc").arg("-print-file-name=libz3.so").output();
        found.map_or(true, |found| {
            Path::new(String::from_utf8_lossy(&found.stdout).trim()).is_absolute()
        })
    };
    arranged || !native_linux || extra_flags || registered() || on_path()
}
