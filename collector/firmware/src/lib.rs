//! The bundled Mica2 programs, so that a scenario needs no one else's binaries and no AVR toolchain.
//!
//! ```
//! let sender = simval_firmware::image("sender").unwrap();
//! assert!(sender.starts_with(b"\x7fELF"));
//! assert!(simval_firmware::names().any(|name| name == "forwarder"));
//! ```
//!
//! Each image is an ELF file with its symbols, and is byte for byte what the `Makefile` beside this crate builds from
//! the C sources in `programs/` and `system/`. The images hold parts of avr-libc; [`NOTICE`] has its terms.

/// The notice that must go with any copy of the images.
pub const NOTICE: &str = include_str!("../images/NOTICE");

const IMAGES: [(&str, &[u8]); 7] = [
    ("sender", include_bytes!("../images/sender.elf")),
    ("receiver", include_bytes!("../images/receiver.elf")),
    ("forwarder", include_bytes!("../images/forwarder.elf")),
    ("source", include_bytes!("../images/source.elf")),
    ("sink", include_bytes!("../images/sink.elf")),
    ("blink", include_bytes!("../images/blink.elf")),
    ("crunch", include_bytes!("../images/crunch.elf")),
];

/// The ELF file of the program called `name`.
pub fn image(name: &str) -> Option<&'static [u8]> {
    IMAGES.iter().find(|&&(known, _)| known == name).map(|&(_, image)| image)
}

/// The name of every program.
pub fn names() -> impl Iterator<Item = &'static str> {
    IMAGES.iter().map(|&(name, _)| name)
}
