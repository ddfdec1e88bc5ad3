//! Links the command at a fixed address on Linux.
//!
//! Otherwise the loader relocates some 200,000 pointers at each start, most of them in code that only reports use. That
//! takes 8 MB of memory in every process, which is more than a small simulation does.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let has = |key: &str, value: &str| env::var(key).is_ok_and(|values| values.split(',').any(|each| each == value));
    let is_gnu_linux = has("CARGO_CFG_TARGET_OS", "linux") && has("CARGO_CFG_TARGET_ENV", "gnu");
    if is_gnu_linux && !has("CARGO_CFG_TARGET_FEATURE", "crt-static") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
