//! An image made ready for motes: its address variables and its backoff are found once.

use std::sync::{Arc, OnceLock};

use simval_avr::{Atmega128, Image, ImageError};

use crate::MoteOptions;
use crate::backoff::BackoffProbe;
use crate::profile::FunctionMap;

/// Where TinyOS 1.1 and 2.x keep a node's address. Later versions of nesC write `__` for `$`.
const ADDRESS_SYMBOLS: [&str; 4] =
    ["TOS_LOCAL_ADDRESS", "TOS_NODE_ID", "ActiveMessageAddressC$addr", "ActiveMessageAddressC__addr"];

/// A Mica2 program. All the motes that are built from it, or from a clone, share its decoded flash.
#[derive(Clone, Debug)]
pub struct Firmware {
    pub(crate) name: Arc<String>,
    pub(crate) image: Image,
    pub(crate) probe: Option<BackoffProbe>,
    /// Made when the first mote is profiled.
    pub(crate) functions: Arc<OnceLock<Arc<FunctionMap>>>,
}

impl Firmware {
    /// Reads the contents of an ELF, Intel HEX or S-record file, or a listing. Errors and faults call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, ImageError> {
        let image = Image::parse(name, bytes)?;
        let drives = |radio| image.symbols().any(|symbol| symbol.to_uppercase().contains(radio));
        if drives("CC2420") && !drives("CC1000") {
            let what = "the image drives a CC2420 radio, and a Mica2 has a CC1000";
            return Err(ImageError::new(name, what, "build it with `make mica2`, not `make micaz`"));
        }
        Ok(Self {
            name: Arc::new(name.to_owned()),
            probe: BackoffProbe::find(&image),
            image,
            functions: Arc::default(),
        })
    }

    /// Whether each mote's id can be written into the image. That needs the symbols of an ELF file.
    pub fn has_address(&self) -> bool {
        ADDRESS_SYMBOLS.iter().any(|symbol| self.has_symbol(symbol))
    }

    /// Whether the image names any variable or function.
    pub fn has_symbols(&self) -> bool {
        self.image.symbols().next().is_some()
    }

    /// Whether the image has a variable of this name.
    pub fn has_symbol(&self, name: &str) -> bool {
        self.image.variable(name).is_some()
    }

    /// Its program and symbols. It serves `simval-scenario`, and is no part of the promised interface.
    #[doc(hidden)]
    pub fn image(&self) -> &Image {
        &self.image
    }

    /// Whether the MAC's backoff was found, so that motes can tell of it.
    pub fn has_backoff_probe(&self) -> bool {
        self.probe.is_some()
    }

    /// A chip with this program, its address and its settings.
    pub(crate) fn program_chip(&self, options: &MoteOptions, boot: u64) -> Result<Atmega128, SymbolError> {
        let mut chip = Atmega128::new(&self.image, boot);
        for variable in ADDRESS_SYMBOLS.iter().filter_map(|symbol| self.image.variable(symbol)) {
            // A variable with no initial value gets the address from one that has.
            let _ = chip.initialise(variable, options.id.0.into());
        }
        for (symbol, value) in &options.symbols {
            let error = |reason| SymbolError { firmware: self.name.to_string(), symbol: symbol.clone(), reason };
            let missing = || error(if self.has_symbols() { Reason::Missing } else { Reason::Stripped });
            let variable = self.image.variable(symbol).ok_or_else(missing)?;
            if variable.size < 8 && value >> (8 * variable.size) != 0 {
                return Err(error(Reason::TooLarge { value: *value, largest: (1 << (8 * variable.size)) - 1 }));
            }
            if !chip.initialise(variable, *value) {
                return Err(error(Reason::Cleared));
            }
        }
        Ok(chip)
    }
}

/// Why a variable of the firmware cannot be given a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{firmware}: `{symbol}` {reason}")]
pub struct SymbolError {
    firmware: String,
    symbol: String,
    reason: Reason,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum Reason {
    #[error("is not a variable of the image\nhelp: avr-nm lists the names")]
    Missing,
    #[error("is not a variable of the image, which has no symbols\nhelp: give an ELF file that is not stripped")]
    Stripped,
    #[error("cannot hold {value}\nhelp: give a value from 0 to {largest}")]
    TooLarge { value: u64, largest: u64 },
    #[error("has no initial value to overwrite\nhelp: put it in the .data section, as a non-zero initialiser does")]
    Cleared,
}
