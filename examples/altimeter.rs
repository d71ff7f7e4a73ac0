//! Classifies the faults of the altimeter, and checks the certificate.

use siv::{Checked, Class, Files, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let design =
        Files::new("lustre-examples/altimeter.lus").faults("faults/altimeter.toml").load()?;
    let results = design.verify(&Options::default())?;
    let property = &results.properties[0];
    for (faults, class) in &property.fault_sets {
        println!("{}: {class:?}", faults.join(" + "));
    }
    assert_eq!(property.fault_sets[0], (vec!["F1".to_owned()], Class::NonTolerated));
    assert_eq!(property.cut_sets, [vec!["F1"], vec!["F2", "F3"]]);

    let certificate = tempfile::NamedTempFile::new()?;
    std::fs::write(&certificate, &results.certificate)?;
    let checked = design.check(&certificate, &Options::default())?;
    assert!(matches!(checked, Checked::Holds(_)), "{checked:?}");
    Ok(())
}
