//! The one place where bytes become text: byte-order marks, UTF-16 and UTF-32, code pages and
//! line ends.

use crate::binary::word;
use crate::error::{Outcome, refuse};
use crate::limits::{Budget, MAX_TEXT_BYTES};
use std::io::Read;

/// A pipe has no length, so it is charged to the budget in pieces of this size.
const PIECE: u64 = 1 << 20;

#[derive(Clone, Copy)]
enum Unicode {
    Utf8,
    Utf16 { big_endian: bool },
    Utf32 { big_endian: bool },
}

/// Without a mark, the zeros around a first ASCII character tell the encoding.
fn detect(bytes: &[u8]) -> Unicode {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => Unicode::Utf32 { big_endian: false },
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => Unicode::Utf32 { big_endian: true },
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => Unicode::Utf16 { big_endian: false },
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => Unicode::Utf16 { big_endian: true },
        _ => Unicode::Utf8,
    }
}

/// The text, with no mark and with every line ending in LF.
///
/// Keys and numbers are ASCII in every format here, so the bytes of a legacy code page can only be
/// in comments and labels. They become U+FFFD, and no code page has to be guessed.
pub(crate) fn decode(bytes: Vec<u8>) -> String {
    let mut text = match detect(&bytes) {
        Unicode::Utf8 => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
        Unicode::Utf16 { big_endian } => {
            let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            let letters = char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)));
            letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        }
        Unicode::Utf32 { big_endian } => (bytes.as_chunks().0.iter())
            .map(|&unit| char::from_u32(word(unit, big_endian)))
            .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // Old Windows programs end a file with Ctrl-Z, and some pad it with zeros.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
    }
    if text.contains('\r') {
        text = text.replace('\r', "\n");
    }
    text
}

/// Reads and decodes what follows `head`. The text's length stays charged to the budget.
pub(crate) fn read(
    head: Vec<u8>,
    rest: &mut dyn Read,
    length: Option<u64>,
    budget: &Budget,
) -> Outcome<String> {
    let (mut bytes, mut charged) = (head, 0);
    let mut piece = length.map_or(PIECE, |length| length + 1);
    loop {
        if charged + piece > MAX_TEXT_BYTES {
            let limit = MAX_TEXT_BYTES / 1_000_000_000;
            refuse!("exceeds the limit of {limit} GB of text; keep large matrices in an npz file");
        }
        // Twice, because decoding may make a copy.
        budget.charge(&[piece as usize, 2])?;
        charged += piece;
        bytes.reserve(piece as usize);
        if (Read::take(&mut *rest, piece).read_to_end(&mut bytes)? as u64) < piece {
            break;
        }
        piece = PIECE;
    }
    let text = decode(bytes);
    budget.release(&[charged as usize, 2]);
    budget.charge(&[text.len()])?;
    if text.trim_start().is_empty() {
        refuse!("is empty; check that the program that wrote it finished");
    }
    Ok(text)
}

/// The start of something that the user wrote, fit to quote in a one-line message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text.chars().take(LONGEST).collect();
    let more = if shown.len() < text.len() { "…" } else { "" };
    format!("{shown:?}{more}")
}

/// Names joined for a message, cut off when there are many.
pub(crate) fn listing<S: AsRef<str>>(names: &[S]) -> String {
    const MOST: usize = 12;
    let shown: Vec<_> = names.iter().take(MOST).map(|name| excerpt(name.as_ref())).collect();
    match names.len() {
        0 => "nothing".into(),
        1..=MOST => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - MOST),
    }
}
