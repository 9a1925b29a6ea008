//! Files on disk, gzipped or not.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use dcp_core::Error;
use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;

use crate::fault::{Fault, invalid};

/// The longest file, once it is unpacked.
const MAX_BYTES: usize = 2_000_000_000;
/// Model files shrink to a fifth or a thirtieth. One that has grown this many times is a bomb...
const MAX_GROWTH: usize = 100;
/// ...if it is also past this length.
const HARMLESS_BYTES: usize = 1_000_000;
/// A bomb is refused long before its end, but a model may begin with a dull part: so many packed bytes count in advance.
const CREDIT: usize = 500_000;

fn is_gz(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

pub fn without_gz(path: &Path) -> PathBuf {
    if is_gz(path) { path.with_extension("") } else { path.into() }
}

/// The contents of a file, unpacked.
pub fn load(path: &Path) -> Result<Vec<u8>, Error> {
    let failed = |error: io::Error| Error::io(path, &error);
    let (file, mut bytes) = (File::open(path).map_err(failed)?, Vec::new());
    let length = file.metadata().map_err(failed)?.len();
    if length <= MAX_BYTES as u64 {
        bytes.try_reserve_exact(length as usize).map_err(|error| failed(error.into()))?;
        // A pipe or a device does not know its length.
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    }
    let bytes = if length.max(bytes.len() as u64) > MAX_BYTES as u64 {
        Err(too_long())
    } else {
        unpacked(bytes.into())
    };
    bytes.map(Cow::into_owned).map_err(|fault| fault.in_file(Some(path)))
}

/// Goes by the first bytes, since browsers unpack a download and keep its name.
pub fn unpacked(bytes: Cow<[u8]>) -> Result<Cow<[u8]>, Fault> {
    let other = match *bytes {
        [0x1f, 0x8b, ..] => return gunzip(&bytes).map(Cow::Owned),
        [b'P', b'K', 3, 4, ..] => "zip",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "bzip2",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "zstd",
        _ => return Ok(bytes),
    };
    Err(Fault::unsupported(format!("the file is packed with {other}; unpack it, or use gzip")))
}

fn gunzip(packed: &[u8]) -> Result<Vec<u8>, Fault> {
    let (mut decoder, mut bytes, mut chunk) = (MultiGzDecoder::new(packed), Vec::new(), vec![0; 1 << 16]);
    loop {
        let count = match decoder.read(&mut chunk) {
            Ok(0) => return Ok(bytes),
            Ok(count) => count,
            Err(error) => invalid!("the gzip data is damaged or cut short: {error}"),
        };
        let taken = packed.len() - decoder.get_ref().len();
        let paid_for = packed.len().min(taken + CREDIT);
        if bytes.len() > paid_for.saturating_mul(MAX_GROWTH).max(HARMLESS_BYTES) {
            invalid!(
                "the gzip data is past the limit of {MAX_GROWTH} times its own size; if you trust it, unpack it first"
            );
        }
        if bytes.len() + count > MAX_BYTES {
            return Err(too_long());
        }
        if bytes.try_reserve(count).is_err() {
            invalid!("there is not enough memory to unpack the file");
        }
        bytes.extend_from_slice(&chunk[..count]);
    }
}

fn too_long() -> Fault {
    Fault::invalid(format!("the file is past the limit of {MAX_BYTES} bytes"))
}

pub fn save(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let packed = || {
        let mut encoder = GzEncoder::new(File::create(path)?, Compression::default());
        encoder.write_all(contents)?;
        encoder.finish().map(drop)
    };
    if is_gz(path) { packed() } else { fs::write(path, contents) }.map_err(|error| Error::io(path, &error))
}
