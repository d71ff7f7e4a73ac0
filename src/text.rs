//! Text on its way in and out: the one place that decodes files, and the one that tames terminals.

use std::borrow::Cow;
use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Result};

/// The largest design, fault file or table that is read.
pub const MAX_INPUT_BYTES: u64 = 64 << 20;

/// Reads a text file however it was saved. Line ends become `\n`.
pub fn read(path: &Path, max_bytes: u64) -> Result<String> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes)).map_err(
        |cause| {
            Diagnostic::new(format!("cannot read {name}: {cause}"))
                .hint("check the path, and that it names a file you may read")
        },
    )?;
    if bytes.len() as u64 > max_bytes {
        let limit = max_bytes >> 20;
        return Err(Diagnostic::new(format!("{name} is larger than the limit of {limit} MiB"))
            .hint("check that this is the file you meant"));
    }
    decode(&bytes).map_err(|cause| {
        Diagnostic::new(format!("{name} is not a text file: {cause}")).hint("save it as UTF-8")
    })
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and else Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let text = match Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes)) {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or("it breaks the encoding that it begins in")?,
        None => match std::str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
        },
    };
    if text.contains('\0') {
        return Err("it holds NUL characters");
    }
    // DOS editors end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Every format read here begins with an ASCII character, which UTF-16 pads with a zero byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    }
}

/// Spells out the characters that would steer a terminal or reorder a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let spell = |c: char| if steers(c) { c.escape_default().to_string() } else { c.to_string() };
    Cow::Owned(text.chars().map(spell).collect())
}

/// Writes `%` and each byte that `keep` refuses as in a URL, so that distinct texts stay distinct.
/// Only ASCII can be kept.
pub fn percent_escaped(text: &str, keep: impl Fn(u8) -> bool) -> String {
    text.bytes().fold(String::new(), |mut escaped, byte| {
        if byte.is_ascii() && byte != b'%' && keep(byte) {
            escaped.push(char::from(byte));
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
        escaped
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "a é\r\nb\r\n";
        let le: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let be: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let files = [
            saved.as_bytes().to_vec(),
            [b"\xef\xbb\xbf", saved.as_bytes()].concat(),
            [b"\xff\xfe", &le[..]].concat(),
            [b"\xfe\xff", &be[..]].concat(),
            le,
            be,
            b"a \xe9\rb\r".to_vec(),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).unwrap(), "a é\nb\n");
        }
        assert!(decode(b"PK\x03\x04\0\0").is_err());
    }

    #[test]
    fn escape_sequences_are_spelt_out() {
        assert_eq!(printable("a\x1b[2J\nß"), "a\\u{1b}[2J\\nß");
    }
}
