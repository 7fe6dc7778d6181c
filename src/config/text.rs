//! Config files as editors really save them, and the slips that people really make.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, refuse};

const MAX_BYTES: u64 = 1 << 20;

pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(
        |cause| Error::with_given_path(format!("cannot read the config {}", path.display()), &cause),
    )?;
    if bytes.len() as u64 > MAX_BYTES {
        refuse!("the config {} is larger than the limit of 1 MiB", path.display());
    }
    Ok(decode(&bytes))
}

/// Follows a byte-order mark. Without one, zeros give UTF-16 away, and what isn't UTF-8 is read as
/// Latin-1: keys and numbers are ASCII in any code page, so a wrong guess changes no physics.
pub fn decode(bytes: &[u8]) -> String {
    let guess: &Encoding = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = guess.decode(bytes).0;
    // No-break spaces come from pasting, and the final Ctrl-Z from DOS.
    text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

/// What is probably wrong with a value that TOML rejects.
pub fn slip(value: &str) -> Option<&'static str> {
    let value = value.split('#').next().unwrap_or_default();
    let digit_comma_digit =
        |three: &[u8]| three[0].is_ascii_digit() && three[1] == b',' && three[2].is_ascii_digit();
    if !value.contains('[') && value.as_bytes().windows(3).any(digit_comma_digit) {
        Some("a decimal comma is not allowed: write 0.5 with a point, and thousands as 400_000")
    } else if value.contains(['“', '”', '„', '‘', '’']) {
        Some("use straight quotes, not curly ones")
    } else if value.contains(['−', '–']) {
        Some("use a plain hyphen for the minus sign")
    } else if value.contains('\\') {
        Some("write a path with / and not \\")
    } else {
        None
    }
}
