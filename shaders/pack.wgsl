// Turns neighbour lists into bitset rows, a workgroup for each piece of a list.
// Twin: src/engine/gpu/producers/pack.rs.

struct Params {
    first_piece: u32,
    words: u32,
}

// A node's place in the panel, and where a piece of its list starts and ends in `entries`.
@group(0) @binding(2) var<storage, read> pieces: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read> entries: array<u32>;
// By node. One that has no bit has a number past the last.
@group(0) @binding(4) var<storage, read> bit_of: array<u32>;
// By strip, then by word, then by node.
@group(0) @binding(5) var<storage, read_write> bits: array<atomic<u32>>;
// For each strip, the word from which on it has no bit.
@group(0) @binding(6) var<storage, read_write> ends: array<atomic<u32>>;

@compute @workgroup_size(TILE)
fn pack(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let piece = pieces[params.first_piece + group.x];
    let strip = piece.x / TILE;
    var end = 0u;
    var at = piece.y + thread;
    for (; at < piece.z; at += TILE) {
        let bit = bit_of[entries[at]];
        let word = bit / 32u;
        if word < params.words {
            atomicOr(&bits[(strip * params.words + word) * TILE + piece.x % TILE], 1u << (bit % 32u));
            end = max(end, word + 1u);
        }
    }
    if end > atomicLoad(&ends[strip]) {
        atomicMax(&ends[strip], end);
    }
    finish(at >= piece.z);
}
