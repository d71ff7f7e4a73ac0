//! Generates the Lustre parser from its grammar.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/lustre/grammar.lalrpop");
    lalrpop::Configuration::new()
        .set_in_dir("src/lustre")
        .set_out_dir(std::env::var("OUT_DIR")?)
        .process()
}
