//! Prints the paths of a scenario's nodes, as the scripts in this folder read them.
//!
//! `cargo run --release -p simval-packet --example orders SCENARIO [KEY=VALUE]...`

mod movement;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("name a scenario")?;
    let overrides = std::env::args().skip(2).map(|text| text.parse()).collect::<Result<Vec<_>, _>>()?;
    print!("{}", movement::orders(&simval_packet::Models::new().load(path, &overrides)?));
    Ok(())
}
