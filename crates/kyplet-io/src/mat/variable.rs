//! One variable of a level 5 MAT file: its header, and its contents by class.

use super::element::{Body, INT8, MATRIX, name};
use crate::array::{Array, Want};
use crate::error::{Fault, Locate, Outcome, refuse};
use crate::limits::{Budget, ENTRY_BYTES, MATRIX_BYTES, check_shape, product, whole};
use crate::text::excerpt;
use kyplet::c64;

pub(super) const DOUBLE_CLASS: usize = 6;
pub(super) const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;
const OLD_OBJECT_CLASS: usize = 3;
const OPAQUE_CLASS: usize = 17;

#[derive(PartialEq)]
pub(super) enum Class {
    Numeric,
    Sparse,
    Cell,
    Struct,
    /// With the name of its class, such as `ss`.
    Object(String),
    Other(&'static str),
}

pub(super) struct Header {
    pub name: String,
    pub class: Class,
    flags: usize,
    dims: Vec<usize>,
}

impl Header {
    pub fn read(body: &mut Body) -> Outcome<Self> {
        if body.code != MATRIX {
            return Err(Fault::damaged(format_args!("type {} is not a variable", body.code)));
        }
        // An unset cell or field is a bare tag.
        if body.left() == 0 {
            let (name, dims) = (String::new(), vec![0, 0]);
            return Ok(Self { name, class: Class::Numeric, flags: 0, dims });
        }
        let text = |body: &mut Body| body.next(|text| Ok(name(&text.bytes()?)));
        let flags = body.next(|flags| flags.words())?.first().copied().unwrap_or(0);
        let code = flags & 0xff;
        let mut dims = if code == OPAQUE_CLASS { Vec::new() } else { body.next(|d| d.words())? };
        while dims.len() > 2 && dims.last() == Some(&1) {
            dims.pop();
        }
        let name = text(body)?;
        let class = match code {
            1 => Class::Cell,
            2 => Class::Struct,
            OLD_OBJECT_CLASS => Class::Object(text(body)?),
            4 => Class::Other("text"),
            5 => Class::Sparse,
            DOUBLE_CLASS..=15 => Class::Numeric,
            16 => Class::Other("a function handle"),
            // The name of the type system comes before that of the class.
            OPAQUE_CLASS => Class::Object(text(body).and_then(|_| text(body))?),
            _ => Class::Other("of an unknown class"),
        };
        Ok(Self { name, class, flags, dims })
    }

    /// The memory that this header holds.
    pub fn bytes(&self) -> usize {
        let class = if let Class::Object(class) = &self.class { class.len() } else { 0 };
        2 * self.name.len() + class + 8 * self.dims.capacity()
    }

    pub fn is_single_struct(&self) -> bool {
        self.class == Class::Struct && product(&self.dims) == 1
    }

    /// Fails, with the cure, if this is an object.
    pub fn refuse_object(&self) -> Outcome<()> {
        let Class::Object(class) = &self.class else { return Ok(()) };
        refuse!(
            "is a MATLAB {} object, which only MATLAB can read; save plain matrices, for a model \
             with [A,B,C,D,E,Ts] = dssdata(sys); save('model.mat','A','B','C','D','E','Ts','-v7')",
            excerpt(class)
        )
    }

    /// The matrices that follow the header.
    pub fn arrays(&self, body: &mut Body, want: Want, budget: &Budget) -> Outcome<Vec<Array>> {
        self.refuse_object()?;
        match (&self.class, self.dims.as_slice()) {
            (Class::Numeric, [0, 0]) => Ok(vec![Array::empty()]),
            (Class::Numeric, &[rows, cols]) => self.dense(body, [1, rows, cols], budget),
            (Class::Numeric, &[rows, cols, count]) => {
                want.check(count)?;
                self.dense(body, [count, rows, cols], budget)
            }
            (Class::Sparse, &[rows, cols]) => Ok(vec![self.sparse(body, rows, cols, budget)?]),
            (Class::Cell, &[0 | 1, _] | &[_, 0 | 1]) => {
                let count = product(&self.dims) as usize;
                want.check(count)?;
                (0..count).map(|k| body.next(|cell| read_cell(cell, budget)).at_index(k)).collect()
            }
            (Class::Cell, _) => refuse!("is a table of cells; make it one row or one column"),
            (Class::Struct, _) => refuse!("is a struct; name one of its fields, as in \"sys.A\""),
            (Class::Other(what), _) => refuse!("is {what}, but must be numbers"),
            (_, dims) => refuse!("has {} axes, but a matrix has 2 and a list has 3", dims.len()),
        }
    }

    /// All real parts come first, slice after slice, and then all imaginary parts.
    fn dense(&self, body: &mut Body, shape: [usize; 3], budget: &Budget) -> Outcome<Vec<Array>> {
        let ([count, rows, cols], complex) = (shape, self.flags & COMPLEX_FLAG != 0);
        check_shape(shape)?;
        let finish = |k, re, im| match count {
            1 => Array::stored([rows, cols], re, im, budget),
            _ => Array::stored([rows, cols], re, im, budget).at_index(k),
        };
        let (mut arrays, mut waiting) = (Vec::new(), Vec::new());
        body.next(|part| {
            let mut numbers = part.numbers(product(&shape))?;
            budget.charge_dense(shape, complex)?;
            for k in 0..count {
                let re = numbers.take(rows * cols)?;
                if complex { waiting.push(re) } else { arrays.push(finish(k, re, None)?) }
            }
            Ok(())
        })?;
        if complex {
            body.next(|part| {
                let mut numbers = part.numbers(product(&shape))?;
                for (k, re) in waiting.into_iter().enumerate() {
                    arrays.push(finish(k, re, Some(numbers.take(rows * cols)?))?);
                }
                Ok(())
            })?;
        }
        Ok(arrays)
    }

    /// Compressed columns: the row of each entry, where each column starts, and the values.
    fn sparse(&self, body: &mut Body, rows: usize, cols: usize, budget: &Budget) -> Outcome<Array> {
        let vector = |body: &mut Body| body.next(|part| part.vector(budget));
        let malformed = || Fault::damaged("its sparse indices are malformed");
        let (row_of, starts) = (vector(body)?, vector(body)?);
        let ordered = starts.len().checked_sub(1) == Some(cols)
            && starts.first() == Some(&0.0)
            && starts.is_sorted();
        let count = starts.last().and_then(|&end| whole(end));
        let count =
            count.filter(|&count| ordered && count <= row_of.len()).ok_or_else(malformed)?;
        budget.charge(&[count, ENTRY_BYTES])?;
        // MATLAB labels the bytes of a logical matrix as doubles, so their number must tell.
        let re = body.next(|part| {
            if self.flags & LOGICAL_FLAG != 0 && part.left() < 8 * count as u64 {
                part.code = INT8;
            }
            part.vector(budget)
        })?;
        let im = (self.flags & COMPLEX_FLAG != 0).then(|| vector(body)).transpose()?;
        let entry = |(k, j): (usize, usize)| {
            let im = im.as_ref().map_or(Some(&0.0), |im| im.get(k))?;
            Some((whole(row_of[k])?, j, c64::new(*re.get(k)?, *im)))
        };
        let column = |j: usize| (starts[j] as usize..starts[j + 1] as usize).map(move |k| (k, j));
        let entries = (0..cols).flat_map(column).map(entry).collect::<Option<_>>();
        Array::sparse(rows, cols, entries.ok_or_else(malformed)?)
    }
}

fn read_cell(body: &mut Body, budget: &Budget) -> Outcome<Array> {
    budget.charge(&[MATRIX_BYTES])?;
    let header = Header::read(body)?;
    if header.class == Class::Cell {
        refuse!("is a cell inside a cell; put a matrix in each cell");
    }
    Ok(header.arrays(body, Want::One, budget)?.pop().unwrap_or_else(Array::empty))
}

/// The field names that follow a struct's header. Its values follow them, in order.
pub(super) fn field_names(body: &mut Body) -> Outcome<Vec<String>> {
    let width = body.next(|width| width.words())?.first().copied().unwrap_or(0);
    Ok(body.next(|table| table.bytes())?.chunks(width.max(1)).map(name).collect())
}
