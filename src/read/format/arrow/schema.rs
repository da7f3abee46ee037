//! An Arrow schema, as far as it tells how to read a column and how many buffers to pass over.

use polars_arrow_format::ipc::planus::{self, Vector};
use polars_arrow_format::ipc::{
    DateUnit, FieldRef, IntRef, KeyValueRef, Precision, SchemaRef, TypeRef, UnionMode,
};

use crate::read::numbers::NumberKind;
use crate::read::source::MAX_DEPTH;

/// What is wrong with a file.
pub(super) type Damage = Box<dyn std::error::Error>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Numbers(NumberKind, usize),
    /// The bytes of a number, and its digits after the point.
    Decimals(usize, i8),
    Bits,
    /// Strings end to end, with offsets of this many bytes.
    Strings(usize),
    /// Strings of this many bytes each, which may be declared as UUIDs.
    Fixed(usize, bool),
    /// Strings by views of 16 bytes, into a number of buffers that each batch states.
    Views,
    /// The bytes of a date, and the seconds of its unit.
    Dates(usize, f64),
    /// Lists, structs and the like.
    Unread,
}

pub(super) struct Field {
    pub kind: Kind,
    /// The id of the dictionary that holds the values, and the kind of the indices into it.
    pub dictionary: Option<(i64, Kind)>,
    /// What the field and its children take of a batch's lists.
    pub extent: Extent,
}

#[derive(Default, Clone, Copy)]
pub(super) struct Extent {
    pub nodes: usize,
    pub buffers: usize,
    pub views: usize,
}

impl std::ops::AddAssign for Extent {
    fn add_assign(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.buffers += other.buffers;
        self.views += other.views;
    }
}

/// The value of a key among the metadata of a schema or a field.
pub(super) fn metadata<'a>(
    entries: Option<Vector<'a, planus::Result<KeyValueRef<'a>>>>,
    key: &str,
) -> Option<&'a str> {
    entries?.into_iter().flatten().find(|entry| entry.key().ok().flatten() == Some(key))?.value().ok()?
}

fn integers(int: IntRef) -> Result<Kind, Damage> {
    let kind = if int.is_signed()? { NumberKind::Signed } else { NumberKind::Unsigned };
    match int.bit_width()? {
        bits @ (8 | 16 | 32 | 64) => Ok(Kind::Numbers(kind, bits as usize / 8)),
        128 if kind == NumberKind::Signed => Ok(Kind::Decimals(16, 0)),
        _ => Ok(Kind::Unread),
    }
}

/// `allowance` is the bytes that names and fields may still take. Fields can share their children,
/// so a small schema could otherwise stand for a huge one.
fn field(field_ref: FieldRef, depth: usize, allowance: &mut usize) -> Result<Field, Damage> {
    *allowance = allowance.checked_sub(8).ok_or("the schema has more fields than fit in it")?;
    if depth > MAX_DEPTH {
        return Err(format!("its types nest deeper than the limit of {MAX_DEPTH}").into());
    }
    let (kind, buffers) = match field_ref.type_()?.ok_or("a field has no type")? {
        TypeRef::Int(int) => (integers(int)?, 2),
        TypeRef::FloatingPoint(float) => match float.precision()? {
            Precision::Half => (Kind::Numbers(NumberKind::Float, 2), 2),
            Precision::Single => (Kind::Numbers(NumberKind::Float, 4), 2),
            Precision::Double => (Kind::Numbers(NumberKind::Float, 8), 2),
        },
        TypeRef::Decimal(decimal) => match decimal.bit_width()? {
            bits @ (32 | 64 | 128) => (Kind::Decimals(bits as usize / 8, decimal.scale()? as i8), 2),
            _ => (Kind::Unread, 2),
        },
        TypeRef::Date(date) if date.unit()? == DateUnit::Day => (Kind::Dates(4, 86_400.0), 2),
        TypeRef::Date(_) => (Kind::Dates(8, 1e-3), 2),
        TypeRef::Timestamp(stamp) => (Kind::Dates(8, 1e-3f64.powi(stamp.unit()? as i32)), 2),
        TypeRef::Bool(_) => (Kind::Bits, 2),
        TypeRef::Utf8(_) | TypeRef::Binary(_) => (Kind::Strings(4), 3),
        TypeRef::LargeUtf8(_) | TypeRef::LargeBinary(_) => (Kind::Strings(8), 3),
        TypeRef::Utf8View(_) | TypeRef::BinaryView(_) => (Kind::Views, 2),
        TypeRef::FixedSizeBinary(binary) => {
            let is_uuid =
                metadata(field_ref.custom_metadata()?, "ARROW:extension:name") == Some("arrow.uuid");
            (Kind::Fixed(binary.byte_width()?.max(1) as usize, is_uuid), 2)
        }
        TypeRef::Null(_) | TypeRef::RunEndEncoded(_) => (Kind::Unread, 0),
        TypeRef::Struct(_) | TypeRef::FixedSizeList(_) => (Kind::Unread, 1),
        TypeRef::Union(union) => (Kind::Unread, if union.mode()? == UnionMode::Dense { 2 } else { 1 }),
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => (Kind::Unread, 3),
        _ => (Kind::Unread, 2),
    };
    if let Some(encoding) = field_ref.dictionary()? {
        let indices = encoding.index_type()?.map_or(Ok(Kind::Numbers(NumberKind::Signed, 4)), integers)?;
        let extent = Extent { nodes: 1, buffers: 2, views: 0 };
        return Ok(Field { kind, dictionary: Some((encoding.id()?, indices)), extent });
    }
    let mut extent = Extent { nodes: 1, buffers, views: usize::from(kind == Kind::Views) };
    for child in field_ref.children()?.into_iter().flatten() {
        extent += field(child?, depth + 1, allowance)?.extent;
    }
    Ok(Field { kind, dictionary: None, extent })
}

/// The names and fields of a schema that was stored in `bytes` bytes.
pub(super) fn fields(schema: SchemaRef, bytes: usize) -> Result<(Vec<String>, Vec<Field>), Damage> {
    let (mut names, mut fields, mut allowance) = (Vec::new(), Vec::new(), 4 * bytes);
    for field_ref in schema.fields()?.into_iter().flatten() {
        let field_ref = field_ref?;
        let name = field_ref.name()?.unwrap_or_default();
        allowance = allowance.saturating_sub(name.len());
        names.push(name.to_owned());
        fields.push(field(field_ref, 0, &mut allowance)?);
    }
    Ok((names, fields))
}
