//! The source file of an instruction, from the DWARF line table.
//!
//! Some versions of `addr2line`, such as 2.40, put a function of a header in the file that includes it, if that function
//! comes first in its unit.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use gimli::{Dwarf, EndianSlice, NativeEndian};
use object::{Object, ObjectSection};

/// The file of each of the `addresses`, which are in order, as far as `binary` says.
pub(super) fn files_at(binary: &str, addresses: &[u64]) -> BTreeMap<u64, String> {
    let (bytes, mut files) = (fs::read(binary).unwrap_or_default(), BTreeMap::new());
    if let Ok(elf) = object::File::parse(&*bytes) {
        // What cannot be read, such as a compressed section, is left to `addr2line`.
        _ = read(&elf, addresses, &mut files);
    }
    files
}

fn read(elf: &object::File<'_>, addresses: &[u64], files: &mut BTreeMap<u64, String>) -> gimli::Result<()> {
    let section = |name| elf.section_by_name(name).and_then(|it| it.data().ok()).unwrap_or_default();
    let dwarf = Dwarf::load(|id| gimli::Result::Ok(EndianSlice::new(section(id.name()), NativeEndian)))?;
    let mut units = dwarf.units();
    while let Some(unit) = units.next()? {
        let unit = dwarf.unit(unit)?;
        let Some(mut rows) = unit.line_program.clone().map(|program| program.rows()) else { continue };
        let mut last = None;
        while let Some((header, row)) = rows.next_row()? {
            let next = (!row.end_sequence()).then(|| (row.address(), row.file_index()));
            let Some((start, file)) = std::mem::replace(&mut last, next) else { continue };
            let later = &addresses[addresses.partition_point(|&address| address < start)..];
            for &address in later.iter().take_while(|&&address| address < row.address()) {
                let Some(file) = header.file(file) else { continue };
                let folder = file.directory(header).map(|it| dwarf.attr_string(&unit, it)).transpose()?;
                let parts = [unit.comp_dir, folder, Some(dwarf.attr_string(&unit, file.path_name())?)];
                let path =
                    PathBuf::from_iter(parts.iter().flatten().map(|it| String::from_utf8_lossy(it).into_owned()));
                files.insert(address, path.display().to_string());
            }
        }
    }
    Ok(())
}
