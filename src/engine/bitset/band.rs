//! Bitset rows, packed as the CPU kernels read them.
//!
//! A [`PackedBand`] of rows gives a bit only to the nodes that some row has as a neighbour and that have
//! degree 2 or more, in degree order. So bitsets are short on sparse networks, and the bits of one
//! word have nearly one weight. Partners are packed against a band in [`Strip`]s, as they are needed.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::engine::layout::{Layout, Position, Positions};
use crate::engine::query::{Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Weight;
use crate::simd::tile::{QUAD, TILE, TileWords, WORD_BITS};

/// A node's bit and row in a band. A node without one gets a spare past the end, so that packing
/// needs no branch.
#[derive(Clone, Copy)]
struct BitAndRow {
    bit: u32,
    row: u32,
}

pub(in crate::engine) struct PackedBand<'a> {
    pub layout: &'a Layout<'a>,
    /// Ascending positions.
    pub rows: Vec<Position>,
    pub words: usize,
    /// By quad, then by word. Rows are padded to whole tiles.
    pub bits: Vec<[u32; QUAD]>,
    /// For each tile of rows, the words between its first and last bit.
    pub spans: Vec<Range<usize>>,
    /// The position behind each bit.
    pub shared: Vec<Position>,
    places: Vec<BitAndRow>,
}

/// Up to [`TILE`] columns, packed against a band.
#[derive(Default)]
pub(in crate::engine) struct Strip {
    /// Ascending positions.
    pub columns: Vec<Position>,
    /// By word.
    pub bits: Vec<TileWords>,
    /// The words in which some column has a bit.
    pub live: Vec<u32>,
    /// For each row of the band, the columns that are linked to it.
    links: Vec<u64>,
}

impl Strip {
    /// The live words within a range.
    pub fn live_in(&self, words: &Range<usize>) -> &[u32] {
        let edge = |word: usize| self.live.partition_point(|&live| (live as usize) < word);
        &self.live[edge(words.start)..edge(words.end)]
    }
}

/// Splits rows into bands whose bits take at most `bytes`, or one tile.
pub(in crate::engine) fn bands<'r>(
    layout: &Layout,
    mut rows: &'r [Position],
    bytes: usize,
) -> Vec<&'r [Position]> {
    let inner = layout.middles().len();
    let mut bands = Vec::new();
    while !rows.is_empty() {
        let (mut count, mut entries) = (0, 0);
        for tile in rows.chunks(TILE) {
            entries += tile.iter().map(|&x| layout.degrees[x] as usize).sum::<usize>();
            if count > 0 && (count + TILE) * (entries.min(inner) / 8 + 64) > bytes {
                break;
            }
            count += tile.len();
        }
        bands.extend(rows.split_off(..count));
    }
    bands
}

impl<'a> PackedBand<'a> {
    pub fn new(layout: &'a Layout<'a>, rows: &[Position], parallel: Parallel) -> Result<Self> {
        let mut rows = rows.to_vec();
        rows.sort_unstable();
        let shared = shared_by(layout, &rows);
        let words = shared.len().div_ceil(WORD_BITS).max(1);
        let tiles = rows.len().div_ceil(TILE);
        let mut places =
            vec![BitAndRow { bit: (words * WORD_BITS) as u32, row: (tiles * TILE) as u32 }; layout.len()];
        (0..).zip(&shared).for_each(|(bit, &z)| places[layout.nodes[z] as usize].bit = bit);
        (0..).zip(&rows).for_each(|(row, &x)| places[layout.nodes[x] as usize].row = row);

        let (mut bits, mut spans) = (vec![[0; QUAD]; tiles * TILE / QUAD * words], vec![0..0; tiles]);
        let parts = rows.chunks(TILE).zip(bits.chunks_mut(TILE / QUAD * words)).zip(&mut spans);
        let mut scratch = parallel.states(|| vec![0u32; words + 1]);
        parallel.silent().each(&mut scratch, parts, |line, ((rows, bits), span)| {
            for (row, &x) in rows.iter().enumerate() {
                layout.neighbours(x).iter().for_each(|&z| set_bit(line, places[z as usize].bit));
                let quad = &mut bits[row / QUAD * words..][..words];
                quad.iter_mut()
                    .zip(&mut *line)
                    .for_each(|(quad, word)| quad[row % QUAD] = std::mem::take(word));
            }
            let filled = |&word: &usize| bits[word..].iter().step_by(words).any(|quad| *quad != [0; QUAD]);
            *span = (0..words).find(filled).unwrap_or(0)..(0..words).rfind(filled).map_or(0, |last| last + 1);
            Ok(())
        })?;
        Ok(Self { layout, rows, words, bits, spans, shared, places })
    }

    /// The words of a quad of rows.
    #[inline]
    pub fn quad(&self, quad: usize) -> &[[u32; QUAD]] {
        &self.bits[quad * self.words..][..self.words]
    }

    /// The rows of a tile, as indices into the band.
    pub fn tile_rows(&self, tile: usize) -> Range<usize> {
        tile * TILE..self.rows.len().min((tile + 1) * TILE)
    }

    /// Its [`candidate_columns`].
    pub fn columns(&self, query: &Query) -> Vec<Position> {
        candidate_columns(query, &self.rows, &self.shared)
    }

    pub fn pack(&self, columns: &[Position], strip: &mut Strip) {
        let mut line = vec![0u32; self.words + 1];
        let mut any = vec![0u32; self.words];
        strip.columns.clear();
        strip.columns.extend(columns);
        strip.bits.clear();
        strip.bits.resize(self.words, TileWords::zeroed());
        strip.links.clear();
        strip.links.resize(self.spans.len() * TILE + 1, 0);
        for (column, &y) in columns.iter().enumerate() {
            let neighbours = self.layout.neighbours(y);
            for &z in neighbours {
                let place = self.places[z as usize];
                set_bit(&mut line, place.bit);
                strip.links[place.row as usize] |= 1 << column;
            }
            let mut store = |word: usize| {
                let bits = std::mem::take(&mut line[word]);
                strip.bits[word].0[column] |= bits;
                any[word] |= bits;
            };
            if neighbours.len() < self.words {
                let words = neighbours.iter().map(|&z| self.places[z as usize].bit as usize / WORD_BITS);
                words.filter(|&word| word < self.words).for_each(&mut store);
            } else {
                (0..self.words).for_each(store);
            }
        }
        strip.live.clear();
        strip.live.extend((0..self.words as u32).filter(|&word| any[word as usize] != 0));
    }

    /// The columns of a strip that the query asks about in a row.
    #[inline]
    pub fn wanted(&self, query: &Query, row: usize, strip: &Strip) -> u64 {
        let (x, columns) = (self.rows[row], &strip.columns);
        let first = |count: usize| u64::MAX.checked_shr((TILE - count) as u32).unwrap_or(0);
        let before =
            if x > columns[columns.len() - 1] { columns.len() } else { columns.partition_point(|&y| y < x) };
        let others = match columns.get(before) {
            _ if query.candidates.is_triangle() => first(before),
            Some(&y) if y == x => first(columns.len()) ^ 1 << before,
            _ => first(columns.len()),
        };
        if query.candidates.with_links { others } else { others & !strip.links[row] }
    }

    /// The bits that a row and a column share in each live word.
    #[inline]
    pub fn common<'s>(
        &'s self,
        row: usize,
        strip: &'s Strip,
        column: usize,
    ) -> impl ExactSizeIterator<Item = (usize, u32)> + 's {
        let (quad, lines) = (self.quad(row / QUAD), &strip.bits[..]);
        strip.live.iter().map(move |&word| {
            (word as usize, quad[word as usize][row % QUAD] & lines[word as usize].0[column])
        })
    }

    /// The weight of each bit, in fixed point.
    pub fn bit_weights(&self, weight: Weight) -> impl Iterator<Item = u128> + '_ {
        let wide = self.layout.wide_weights(weight);
        self.shared.iter().map(move |&z| wide[self.layout.degrees[z] as usize])
    }
}

/// The nodes that need a bit, for these rows to be counted against any column.
pub(in crate::engine) fn shared_by(layout: &Layout, rows: &[Position]) -> Vec<Position> {
    let used = neighbours_of(layout, rows);
    layout.middles().iter().filter(|&z| used(z)).collect()
}

/// The positions that share a neighbour with one of some ascending rows, and may reach its threshold.
pub(in crate::engine) fn candidate_columns(
    query: &Query,
    rows: &[Position],
    shared: &[Position],
) -> Vec<Position> {
    let (mut memo, mut columns, mut lowest) = (Memo::default(), Positions::default(), f64::INFINITY);
    for &x in rows {
        let threshold = query.threshold(x);
        let partners = query.partners(x, threshold, &mut memo);
        if !partners.is_empty() {
            (columns, lowest) = (columns.hull(partners), lowest.min(threshold));
        }
    }
    // Scores are symmetric, so a column's own upper bound counts too.
    let (near, rows) = (neighbours_of(query.layout, shared), Positions::spanning(rows));
    let is_candidate =
        |y| query.formula.weights().is_empty() || query.min_overlap_among(y, lowest, rows).is_some();
    columns.iter().filter(|&y| near(y) && is_candidate(y)).collect()
}

fn set_bit(line: &mut [u32], bit: u32) {
    line[bit as usize / WORD_BITS] |= 1 << (bit as usize % WORD_BITS);
}

/// A test that every neighbour of `members` passes. Where these have links enough to reach
/// nearly everyone, everyone passes, which saves the marking.
fn neighbours_of<'a>(layout: &'a Layout, members: &[Position]) -> impl Fn(Position) -> bool + use<'a> {
    let entries: usize = members.iter().map(|&x| layout.degrees[x] as usize).sum();
    let everyone = entries > 32 * layout.len();
    let mut marked = vec![everyone; layout.len()];
    if !everyone {
        members.iter().flat_map(|&x| layout.neighbours(x)).for_each(|&z| marked[z as usize] = true);
    }
    move |position| marked[layout.nodes[position] as usize]
}
