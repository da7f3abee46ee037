// The obvious kernel, a thread a pair, which benchmarks hold the tiled one against.
// Twin: src/engine/gpu/producers/baseline.rs.

struct Params {
    words: u32,
    columns: u32,
}

// By row, then by word.
@group(0) @binding(2) var<storage, read> bits: array<u32>;
@group(0) @binding(3) var<storage, read_write> counts: array<u32>;

@compute @workgroup_size(8, 8)
fn baseline(@builtin(global_invocation_id) id: vec3<u32>) {
    var count = 0u;
    var word = 0u;
    for (; word < params.words; word++) {
        count += countOneBits(bits[id.y * params.words + word] & bits[id.x * params.words + word]);
    }
    counts[id.y * params.columns + id.x] = count;
    finish(word == params.words);
}
