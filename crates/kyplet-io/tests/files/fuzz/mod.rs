//! A seeded mutation fuzzer for every parser: a mutant may read or be refused, but not panic.
//!
//! `KYPLET_FUZZ=MUTANTS[,SEED]` sets the number of mutants of each sample. After an abort or a hang,
//! the culprit is the file left in `target/tmp/io-*`.

mod bytes;
mod samples;
mod text;
mod tree;

use crate::support::Folder;
use kyplet_io::Reader;
use samples::Sample;
use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::path::Path;

const QUICK: u64 = 300;

/// Small, so that a size which escapes the budget stands out under `ulimit -v`.
const MEMORY: u64 = 20_000_000;

/// SplitMix64.
pub struct Dice(u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound.max(1) as u64) as usize
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Deletes, repeats, moves or cuts off some of the items.
    pub fn rearrange<T: Clone>(&mut self, items: &mut Vec<T>) {
        if items.is_empty() {
            return;
        }
        let (at, other) = (self.below(items.len()), self.below(items.len()));
        let end = items.len().min(at + self.pick(&[1, 1, 2, 8]));
        match self.below(6) {
            0 | 1 => drop(items.drain(at..end)),
            2 => drop(items.splice(other..other, items[at..end].to_vec())),
            3 => items[at] = items[other].clone(),
            4 => items.swap(at, other),
            _ => items.truncate(at),
        }
    }
}

/// Parts change before they are packed, so that checksums and compression do not shield them.
fn mutant(sample: &Sample, dice: &mut Dice) -> Vec<u8> {
    let mut parts = sample.parts.clone();
    for _ in 0..dice.pick(&[1, 1, 2, 3, 6]) {
        let at = dice.below(parts.len());
        (sample.mutate)(&mut parts[at], dice);
    }
    let mut file = (sample.pack)(&parts);
    if dice.below(8) == 0 {
        bytes::words(&mut file, dice);
    }
    file
}

fn fuzz(samples: Vec<Sample>) {
    let setting = std::env::var("KYPLET_FUZZ").unwrap_or(QUICK.to_string());
    let (mutants, seed) = setting.split_once(',').unwrap_or((&setting, "0"));
    let (mutants, seed): (u64, u64) = (mutants.parse().unwrap(), seed.parse().unwrap());
    let (folder, reader) = (Folder::new(), Reader::new().max_memory(MEMORY));
    let mut panics = BTreeMap::new();
    for (index, sample) in samples.iter().enumerate() {
        let (name, read) = (sample.name, sample.read);
        read(&reader, &folder.file(name, (sample.pack)(&sample.parts))).unwrap();
        let (mut dice, mut accepted) = (Dice(seed << 32 | index as u64), 0);
        for number in 0..mutants {
            let path = folder.file(name, mutant(sample, &mut dice));
            match catch_unwind(|| read(&reader, &path).map_err(|error| error.to_string())) {
                Ok(Ok(())) => accepted += 1,
                Ok(Err(message)) => assert!(message.contains(name), "{message}"),
                Err(_) if panics.contains_key(name) => {}
                Err(_) => {
                    let kept = format!("panic-{seed}-{number}-{name}");
                    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(kept);
                    std::fs::copy(&path, &kept).unwrap();
                    panics.insert(name, kept);
                }
            }
        }
        std::fs::remove_file(folder.0.join(name)).unwrap();
        println!("{name}: {accepted} of {mutants} mutants read");
        // Otherwise the mutants stop at the first check, or change nothing.
        assert!(mutants < QUICK || (0 < accepted && accepted < mutants), "{name}: {accepted}");
    }
    assert!(panics.is_empty(), "these mutants panic: {panics:#?}");
}

#[test]
fn json_never_panics() {
    fuzz(samples::json());
}

#[test]
fn sdpa_and_touchstone_never_panic() {
    fuzz(samples::records());
}

#[test]
fn signal_text_never_panics() {
    fuzz(samples::signals());
}

#[test]
fn npy_and_npz_never_panic() {
    fuzz(samples::numpy());
}

#[test]
fn mat_never_panics() {
    fuzz(samples::mat());
}
