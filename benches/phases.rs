//! Parsing, proving and classifying, on the bundled designs.

#![allow(missing_docs, reason = "criterion's macros declare public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use siv::{Files, Mode, Options};

const DESIGNS: [&str; 3] = ["altimeter", "fuel", "rail"];

fn files(name: &str) -> Files {
    Files::new(format!("lustre-examples/{name}.lus"))
}

fn parsing(c: &mut Criterion) {
    for name in DESIGNS.into_iter().chain(["press", "height_control"]) {
        c.bench_function(&format!("parse/{name}"), |b| b.iter(|| files(name).load().unwrap()));
    }
}

fn verifying(c: &mut Criterion) {
    let mut measure = |label: String, files: Files, mode: Mode, order: usize| {
        let (design, mut options) = (files.load().unwrap(), Options::default());
        (options.mode, options.order) = (mode, Some(order));
        c.bench_function(&label, |b| {
            b.iter(|| assert!(design.verify(&options).unwrap().holds.is_some()))
        });
    };
    measure("prove/altimeter".into(), files("altimeter"), Mode::Monolithic, 0);
    for name in DESIGNS {
        for mode in [Mode::Monolithic, Mode::Compositional] {
            measure(
                format!("classify/{name}/{mode:?}"),
                files(name).faults(format!("faults/{name}.toml")),
                mode,
                2,
            );
        }
    }
}

criterion_group! {
    name = phases;
    config = Criterion::default().sample_size(10);
    targets = parsing, verifying
}
criterion_main!(phases);
