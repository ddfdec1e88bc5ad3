//! Packs the command's relocations where the C library can read them so.
//!
//! Unpacked, those of polars are 5 MB that every start must read: more than a 500-node simulation takes in all.

use std::env;
use std::process::Command;

/// The first version of glibc that reads packed relocations.
const GLIBC: (u32, u32) = (2, 36);

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_native =
        ["HOST", "TARGET"].iter().all(|key| env::var(key).is_ok_and(|triple| triple == "x86_64-unknown-linux-gnu"));
    if is_native && glibc() >= Some(GLIBC) {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}

fn glibc() -> Option<(u32, u32)> {
    let answer = String::from_utf8(Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?.stdout).ok()?;
    let mut numbers = answer.trim().strip_prefix("glibc ")?.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}
