//! ELF files, as avr-gcc links them.

use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, FileHeader, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};

use super::{Contents, DATA_SPACE, EEPROM_SPACE, Function, Lines, Problem, RAMEND, Variable};
use crate::flash::FLASH_BYTES;

type Elf<'a> = ElfFile32<'a, LittleEndian>;

/// The families that the linker has put the ATmega128 in: avr5 at first, and avr51 since.
const FAMILIES: [u32; 2] = [5, 51];
/// The last vector's handler.
const LAST_VECTOR: u32 = 34;

pub(super) fn load(bytes: &[u8], contents: &mut Contents) -> Result<(), Problem> {
    let any_elf = object::File::parse(bytes).map_err(Problem::damaged)?;
    if any_elf.architecture() != Architecture::Avr {
        return Err(Problem::other_chip(format_args!("its architecture is {:?}", any_elf.architecture())));
    }
    if any_elf.kind() != ObjectKind::Executable {
        return Err(Problem::new("this is an object file, not a linked program", "link it: leave out avr-gcc's -c"));
    }
    let elf = Elf::parse(bytes).map_err(Problem::damaged)?;
    check_chip(&elf).map_err(Problem::other_chip)?;

    // Each segment's address at run time, and where in the image it is kept.
    let mut segments = Vec::new();
    for header in elf.elf_program_headers().iter().filter(|header| header.p_type(LittleEndian) == PT_LOAD) {
        let data = header.data(LittleEndian, bytes).map_err(|_| Problem::damaged("the file is cut short"))?;
        let (start, stored_at) = (u64::from(header.p_vaddr(LittleEndian)), u64::from(header.p_paddr(LittleEndian)));
        contents.write(stored_at, data).map_err(Problem::other_chip)?;
        segments.push((start..start + data.len() as u64, stored_at));
    }

    for symbol in elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Data && symbol.size() > 0) {
        let (start, end) = (symbol.address(), symbol.address() + symbol.size());
        let segment = segments.iter().find(|(range, _)| range.start <= start && end <= range.end);
        let stored_at = segment.map(|(range, stored_at)| stored_at + (start - range.start));
        contents.variables.push(Variable {
            name: String::from_utf8_lossy(symbol.name_bytes().map_err(Problem::damaged)?).into_owned(),
            size: symbol.size() as u32,
            address: (DATA_SPACE..EEPROM_SPACE).contains(&start).then_some(start as u16),
            initial_value: stored_at.filter(|at| at + symbol.size() <= FLASH_BYTES as u64).map(|at| at as u32),
        });
    }
    // The routines of libgcc have a size and no type.
    let is_code = |kind, address| kind == SymbolKind::Text || (kind == SymbolKind::Unknown && address < DATA_SPACE);
    for symbol in elf.symbols().filter(|symbol| is_code(symbol.kind(), symbol.address()) && symbol.size() > 0) {
        let name = String::from_utf8_lossy(symbol.name_bytes().map_err(Problem::damaged)?).into_owned();
        contents.functions.push(Function::new(name, symbol.address(), symbol.size()));
    }
    for section in elf.sections().filter(|section| matches!(section.name(), Ok(".data" | ".bss" | ".noinit"))) {
        contents.reserve(section.address(), section.size());
    }
    contents.lines = Lines::read(|name| elf.section_by_name(name).and_then(|it| it.data().ok()).unwrap_or_default());
    Ok(())
}

/// Newer tools name the chip in a note. Older ones give it away by its stack and its vectors.
fn check_chip(elf: &Elf) -> Result<(), String> {
    if let Some(device) = device_name(elf) {
        return if matches!(device, "atmega128" | "atmega128a") { Ok(()) } else { Err(format!("the {device}")) };
    }
    let family = elf.elf_header().e_flags(LittleEndian).0 & 0x7f;
    if !FAMILIES.contains(&family) {
        return Err(format!("its family is avr{family}"));
    }
    let last_vector =
        elf.symbols().filter_map(|symbol| symbol.name().ok()?.strip_prefix("__vector_")?.parse::<u32>().ok()).max();
    match (elf.symbol_by_name("__stack").map(|stack| stack.address() & 0xffff), last_vector) {
        (Some(stack), Some(last)) if stack != RAMEND && last != LAST_VECTOR => {
            Err(format!("its stack starts at {stack:#x} and it has {last} interrupts"))
        }
        (_, Some(last)) if last > LAST_VECTOR => Err(format!("it has {last} interrupts")),
        _ => Ok(()),
    }
}

/// The name is the note's last string.
fn device_name<'a>(elf: &Elf<'a>) -> Option<&'a str> {
    let note = elf.section_by_name(".note.gnu.avr.deviceinfo")?.data().ok()?;
    let name = note.split(|&byte| byte == 0).rfind(|text| !text.is_empty())?;
    str::from_utf8(name).ok().filter(|name| name.starts_with("at") || name.starts_with("avr"))
}
