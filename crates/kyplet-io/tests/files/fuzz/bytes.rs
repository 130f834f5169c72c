//! Mutations of binary files, aimed at their tags, sizes and headers.

use super::{Dice, text};

/// Sizes at the limits of the types and of the readers, and the high words of special doubles.
const WORDS: [u32; 12] = [
    0,
    1,
    0xffff,
    0x1_0000,
    1_000_000,
    10_000_000,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_ffff,
    0x7ff0_0000,
    0x7ff8_0000,
    0x4163_12d0,
];

/// MAT files are made of aligned 32-bit words.
pub fn words(file: &mut Vec<u8>, dice: &mut Dice) {
    let (words, tail) = file.as_chunks::<4>();
    let mut words = Vec::from_iter(words.iter().copied().map(u32::from_le_bytes));
    let (at, extreme) = (dice.below(words.len()), dice.pick(&WORDS));
    match dice.below(8) {
        _ if words.is_empty() => {}
        0 | 1 => words[at] = extreme,
        // Every type and class has a code below this.
        2 | 3 => words[at] = words[at] & !0xff | dice.below(20) as u32,
        4 => words[at] = words[at].wrapping_add_signed(dice.pick(&[-8, -1, 1, 8])),
        5 => words[at] ^= 1 << dice.below(32),
        6 => words[at..].iter_mut().take(2).for_each(|word| *word = extreme),
        _ => dice.rearrange(&mut words),
    }
    *file = words.iter().flat_map(|word| word.to_le_bytes()).chain(tail.to_vec()).collect();
}

/// Edits a version 1 header as text and keeps its length true, or else edits the bytes.
pub fn npy(file: &mut Vec<u8>, dice: &mut Dice) {
    let end = file.get(8..10).map(|size| 10 + usize::from(u16::from_le_bytes([size[0], size[1]])));
    let Some(end) = end.filter(|&end| end <= file.len() && dice.below(4) > 0) else {
        return words(file, dice);
    };
    let mut header = file[10..end].to_vec();
    match header.iter().position(|&byte| byte == b'(').filter(|_| dice.below(2) == 0) {
        Some(shape) => {
            let sizes = ["0, ", "1, ", "1, ", "2, ", "3, ", "4, ", "10000000, ", "4294967296, "];
            let sizes = String::from_iter((0..dice.below(5)).map(|_| dice.pick(&sizes)));
            header.splice(shape + 1.., format!("{sizes}), }}\n").into_bytes());
        }
        None => text::words(&mut header, dice),
    }
    file.splice(8..end, (header.len() as u16).to_le_bytes().into_iter().chain(header));
}
