//! The recorder's file, with its checksums made right so that the blocks are read.
#![no_main]

use simval_fuzz::read_trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    let mut rest = bytes.get_mut(FILE_HEAD..).unwrap_or_default();
    while let Some((head, after)) = rest.split_first_chunk_mut::<BLOCK_HEAD>() {
        let length = u32::from_le_bytes([head[4], head[5], head[6], head[7]]);
        let Some((body, after)) = after.split_at_mut_checked(length as usize) else { break };
        let checksum = crc32fast::hash(&[&head[..CHECKSUM_AT], body].concat());
        head[CHECKSUM_AT..].copy_from_slice(&checksum.to_le_bytes());
        rest = after;
    }
    if bytes.starts_with(b"SIMVALRC") {
        read_trace(&bytes);
    }
});

const FILE_HEAD: usize = 12;
const BLOCK_HEAD: usize = 20;
const CHECKSUM_AT: usize = 16;
