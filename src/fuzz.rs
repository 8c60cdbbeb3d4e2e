//! The checks that the targets in `tests/fuzz` call. Each panics on an input that shows a fault.
//!
//! They are compiled for tests too, so that they cannot rot between two runs of the fuzzer.

pub use crate::api::fuzz::commands;
pub use crate::backup::fuzz::backups;
pub use crate::config::fuzz::{configs, editing};
pub use crate::mqtt::fuzz::wire;
pub use crate::sicp::fuzz::frames;

#[test]
fn every_seed_passes_its_check() {
    let seeds = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/seeds");
    for (folder, check) in [
        ("backups", backups as fn(&[u8])),
        ("commands", commands),
        ("configs", configs),
        ("configs", editing),
        ("frames", frames),
        ("wire", wire),
    ] {
        for seed in seeds.join(folder).read_dir().unwrap() {
            let path = seed.unwrap().path();
            eprintln!("{}", path.display());
            check(&std::fs::read(path).unwrap());
        }
    }
}
