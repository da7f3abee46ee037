// What all stages share. It is put before each of them, and each declares its own `Params`.
// Twin: src/engine/gpu/block.rs.

// The side of a tile of pairs, and the nodes in a strip of a panel.
const TILE: u32 = 64u;

// Some rows of one panel against some columns of another, in whole tiles. A buffer that has a value
// for each of its pairs is laid out row by row.
struct PairBlock {
    first_row: u32,
    rows: u32,
    first_column: u32,
    columns: u32,
}

struct Progress {
    // Threads that ran all their loops to the end. Some drivers cut work short in silence.
    finished: atomic<u32>,
    // The words of tiles that were counted, or the sixteens of entries that a product passed over. The host
    // sizes the next submission by them.
    words: atomic<u32>,
    // The same for the sixteens of shared bits whose weights were summed.
    shared_bits: atomic<u32>,
}

// Pairs that the host has to see. Each is its row << 16 | its column, and then its total.
struct SurvivorList {
    // Goes on counting past the capacity, which tells of an overflow.
    count: atomic<u32>,
    capacity: u32,
    pairs: array<vec2<u32>>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> progress: Progress;

fn finish(is_whole: bool) {
    if is_whole {
        atomicAdd(&progress.finished, 1u);
    }
}
