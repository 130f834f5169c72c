//! The header of an npy file: a Python dictionary with `descr`, `fortran_order` and `shape`.

use super::MAGIC;
use crate::binary::{Encoding, Kind, read_bytes};
use crate::error::{Fault, Outcome, refuse};
use crate::limits::MAX_HEADER_BYTES;
use crate::text::excerpt;
use std::io::{Read, Take};

pub(super) struct Header {
    pub encoding: Encoding,
    pub complex: bool,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Header {
    pub fn read(input: &mut Take<&mut dyn Read>) -> Outcome<Self> {
        let start: [u8; 8] = read_bytes(input)?;
        if !start.starts_with(MAGIC) {
            refuse!("is not a NumPy array; save it with numpy.savez");
        }
        let length = match start[6] {
            1 => u64::from(u16::from_le_bytes(read_bytes(input)?)),
            2 | 3 => u64::from(u32::from_le_bytes(read_bytes(input)?)),
            other => refuse!("has npy version {other}, but only 1 to 3 are read; save it again"),
        };
        if length > input.limit().min(MAX_HEADER_BYTES) {
            return Err(Fault::damaged(format_args!("its header claims {length} bytes")));
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text)?;
        // No value that is read here holds a space or a quote, so both can be made uniform.
        text.retain(|byte| !byte.is_ascii_whitespace());
        Self::parse(&String::from_utf8_lossy(&text).replace('"', "'"))
    }

    fn parse(text: &str) -> Outcome<Self> {
        if text.contains("'descr':[") {
            refuse!("is a structured array; save each of its fields as an array of its own");
        }
        let malformed = || Fault::damaged("its npy header is malformed");
        let between = |open: &str, close: char| {
            let value = text.split_once(open).and_then(|(_, rest)| rest.split_once(close));
            value.map(|(value, _)| value).ok_or_else(malformed)
        };
        let (encoding, complex) = dtype(between("'descr':'", '\'')?)?;
        let fortran_order = text.contains("'fortran_order':True");
        if !fortran_order && !text.contains("'fortran_order':False") {
            return Err(malformed());
        }
        // Python 2 wrote long integers with an L.
        let length = |digits: &str| digits.trim_end_matches('L').parse().map_err(|_| malformed());
        let shape = between("'shape':(", ')')?.split_terminator(',').map(length);
        Ok(Self { encoding, complex, fortran_order, shape: shape.collect::<Outcome<_>>()? })
    }
}

/// How each real part is stored, and whether they come in complex pairs.
fn dtype(descr: &str) -> Outcome<(Encoding, bool)> {
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let kind = match code {
        "b1" | "?" => Kind::Bool,
        "i1" => Kind::I8,
        "u1" => Kind::U8,
        "i2" => Kind::I16,
        "u2" => Kind::U16,
        "i4" => Kind::I32,
        "u4" => Kind::U32,
        "i8" => Kind::I64,
        "u8" => Kind::U64,
        "f2" => Kind::F16,
        "f4" | "c8" => Kind::F32,
        "f8" | "c16" => Kind::F64,
        _ if code.starts_with('O') => refuse!(
            "is a pickled Python object (None, a ragged list or a SciPy sparse matrix, say), which \
             is not read; leave None out, and convert with numpy.stack or .toarray() before saving"
        ),
        _ => refuse!(
            "has the dtype {}, which is not read; convert it with .astype(float) or .astype(complex)",
            excerpt(descr)
        ),
    };
    Ok((Encoding { kind, big_endian: descr.starts_with('>') }, code.starts_with('c')))
}
