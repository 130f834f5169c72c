//! Little-endian MAT files.

use super::numpy::bytes;
use std::io::Write;

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A tagged element, in the short form where that fits.
pub fn element(code: u32, data: &[u8]) -> Vec<u8> {
    let length = data.len() as u32;
    let tag = if matches!(length, 1..=4) { vec![length << 16 | code] } else { vec![code, length] };
    let mut out = [&words(&tag), data].concat();
    out.resize(out.len().next_multiple_of(8), 0);
    out
}

pub fn variable(name: &str, flags: u32, dims: &[u32], parts: &[Vec<u8>]) -> Vec<u8> {
    let header =
        [element(6, &words(&[flags, 0])), element(5, &words(dims)), element(1, name.as_bytes())];
    element(14, &[header.concat(), parts.concat()].concat())
}

pub fn dense(name: &str, dims: &[u32], values: &[f64]) -> Vec<u8> {
    variable(name, 6, dims, &[element(9, &bytes(values))])
}

/// The 2×2 matrix with entries at (1, 0) and (0, 1).
pub fn antidiagonal(name: &str, flags: u32, values: &[Vec<u8>]) -> Vec<u8> {
    let indices = [element(5, &words(&[1, 0])), element(5, &words(&[0, 1, 2]))];
    variable(name, flags | 5, &[2, 2], &[&indices, values].concat())
}

pub fn structure(name: &str, fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let table: String = fields.iter().map(|(field, _)| format!("{field:\0<8}")).collect();
    let mut parts = vec![element(5, &words(&[8])), element(1, table.as_bytes())];
    parts.extend(fields.iter().map(|(_, value)| value.clone()));
    variable(name, 2, &[1, 1], &parts)
}

pub fn object(name: &str, class: &str) -> Vec<u8> {
    let names = [name, "MCOS", class].map(|text| element(1, text.as_bytes()));
    element(14, &[element(6, &words(&[17, 0])), names.concat()].concat())
}

pub fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    [words(&[15, packed.len() as u32]), packed].concat()
}

pub fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

pub fn version_4(name: &str, class: u32, [rows, cols]: [u32; 2], values: &[f64]) -> Vec<u8> {
    let header = words(&[class, rows, cols, 0, name.len() as u32 + 1]);
    [header, format!("{name}\0").into_bytes(), bytes(values)].concat()
}
