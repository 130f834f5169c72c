//! Writes an npz archive of uncompressed doubles, as `numpy.savez` does.

use super::MAGIC;
use crate::binary::write_columns;
use crate::limits::product;
use kyplet::Matrix;
use std::io::{self, Seek, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// NumPy pads a header so that the data starts at a multiple of this.
const ALIGNMENT: usize = 64;

/// Larger members get 64-bit sizes; this leaves a margin below the 32-bit limit.
const ZIP64_BYTES: u64 = 1 << 31;

pub(crate) struct NpzWriter<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> NpzWriter<W> {
    pub fn new(out: W) -> Self {
        Self(ZipWriter::new(out))
    }

    pub fn matrix(&mut self, name: &str, matrix: &Matrix) -> io::Result<()> {
        let complex = !matrix.is_real();
        self.start(name, &[matrix.rows(), matrix.cols()], complex)?;
        if complex {
            write_columns(&mut self.0, matrix, |z| [z.re, z.im])
        } else {
            write_columns(&mut self.0, matrix, |z| [z.re])
        }
    }

    pub fn vector(&mut self, name: &str, values: &[f64]) -> io::Result<()> {
        self.start(name, &[values.len()], false)?;
        self.0.write_all(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    pub fn number(&mut self, name: &str, value: f64) -> io::Result<()> {
        self.start(name, &[], false)?;
        self.0.write_all(&value.to_le_bytes())
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?;
        Ok(())
    }

    fn start(&mut self, name: &str, shape: &[usize], complex: bool) -> io::Result<()> {
        let (descr, width) = if complex { ("<c16", 16) } else { ("<f8", 8) };
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(product(shape) >= ZIP64_BYTES / width);
        self.0.start_file(format!("{name}.npy"), options)?;
        write_header(&mut self.0, descr, shape)
    }
}

/// Everything of an npy file that comes before its data.
pub(crate) fn write_header(out: &mut impl Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let order = if shape.len() == 2 { "True" } else { "False" };
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape})}}");
    let before = MAGIC.len() + 4;
    let length = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:<0$}", length - 1)
}
