//! Mutations of text, by lines and by words.

use super::Dice;

/// Numbers at the limits of the types and of the readers.
const NUMBERS: &str = "0 -0 1 -1 2 -2 3 0.5 13 32 255 65536 1000000 -1000000 9999999 10000000 \
    10000001 2147483648 4294967296 9007199254740993 -9223372036854775808 18446744073709551615 \
    99999999999999999999999 1e308 -1e308 1e-320 1e999 1D5 nan inf -inf 20240229 1,5 1+2j";

/// What means something in one of the formats, between bars.
const WORDS: &str = "| |\t|\n|\n\n|\r|,|;|:|.|-|+|/|\"|'|#|!|*|%|=|{|}|(|)|[|]|\0|é|\u{feff}|\u{a0}|−|e|j|\
    T|Z|pm|q|jan|NA|#N/A|time|year|month|day|1.2.24|2024-02-30|23:59:60|+01:00|sep=;\n|\
    \n[Version] 2.0\n|\n[Number of Ports] |\n[Number of Frequencies] |\n[Reference] |\n[End]\n|\
    \n[Matrix Format] Lower\n|\n[Mixed-Mode Order] D1,2 C1,2\n|\n[Noise Data]\n|\n[Network Data]\n|\
    \n[Begin Information]\n|\n# Hz Z DB R |H|R|True|False|f2|c16|i8|u1|b1|O|U4|>";

pub fn number(dice: &mut Dice) -> &'static str {
    dice.pick(&Vec::from_iter(NUMBERS.split(' ')))
}

/// Runs of letters and digits, and each other character alone.
fn tokens(text: &str) -> Vec<&str> {
    let pieces = text.split_inclusive(|letter: char| !letter.is_alphanumeric());
    let split = pieces.map(|piece| piece.split_at(piece.trim_end_matches(is_mark).len()));
    split.flat_map(<[&str; 2]>::from).filter(|token| !token.is_empty()).collect()
}

fn is_mark(letter: char) -> bool {
    !letter.is_alphanumeric()
}

pub fn words(file: &mut Vec<u8>, dice: &mut Dice) {
    let text = String::from_utf8_lossy(file).into_owned();
    let mut items = tokens(&text);
    let word = dice.pick(&Vec::from_iter(WORDS.split('|')));
    let (at, new) = (dice.below(items.len()), number(dice));
    let is_number = |token: &&mut &str| token.starts_with(|letter: char| letter.is_ascii_digit());
    match dice.below(8) {
        _ if items.is_empty() => items.push(word),
        0 | 1 => items[at..].iter_mut().find(is_number).into_iter().for_each(|old| *old = new),
        2 => items[at] = word,
        3 => items.insert(at, word),
        4 => dice.rearrange(&mut items),
        5 => {
            // Every occurrence, so that a separator or a size changes consistently.
            let (old, new) = (items[at], dice.pick(&[word, new]));
            items.iter_mut().filter(|token| **token == old).for_each(|token| *token = new);
        }
        _ => {
            items = text.split_inclusive('\n').collect();
            dice.rearrange(&mut items);
        }
    }
    *file = items.concat().into_bytes();
}
