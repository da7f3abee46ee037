// Adds up the trees for eight pairs a thread, two to a word. Twin: src/learn/blueprint.rs.
//
// As in QuickScorer (Lucchese et al. 2015), no pair follows a path. Each split strikes out the leaves of the side
// that the pair does not take, and the one leaf that is left is the pair's.

const LEAVES: u32 = 16u;

struct Params {
    threads: vec2<u32>,
    pairs: u32,
    column_vectors: u32,
    features: u32,
    trees: u32,
    first_cell: u32,
    column_bits: u32,
    // The line from the trees' sum to the log-odds of a missing link, and the most of those that tell pairs apart.
    slope: f32,
    start: f32,
    highest: f32,
}

// As in features.wgsl.
@group(0) @binding(2) var<storage, read> pairs: array<vec2<u32>>;
@group(0) @binding(3) var<storage, read> levels: array<vec4<u32>>;
// For each tree, 16 places. The first has the number of its splits and the leaves that it lacks. A split has its
// feature, what lifts a level above its threshold into bit 15, the leaves of those that leave, and those of both sides.
@group(0) @binding(4) var<storage, read> splits: array<vec4<u32>>;
@group(0) @binding(5) var<storage, read> leaves: array<u32>;
// For each pair: one more than its place, a number that rises with its probability, and its sum.
@group(0) @binding(6) var<storage, read_write> cells: array<u32>;

fn values(tree: u32, left: vec4<u32>) -> vec4<u32> {
    let at = vec4(tree * LEAVES) + firstTrailingBit(left);
    return vec4(leaves[at.x], leaves[at.y], leaves[at.z], leaves[at.w]);
}

fn put(pair: u32, sum: u32) {
    if pair < params.pairs {
        let at = 3u * (params.first_cell + pair);
        let log_odds = clamp(params.slope * f32(bitcast<i32>(sum)) + params.start, -100.0, params.highest);
        cells[at] = ((pairs[pair].y << params.column_bits) | pairs[pair].x) + 1u;
        cells[at + 1u] = bitcast<u32>(exp2(0.5 * log_odds));
        cells[at + 2u] = sum;
    }
}

@compute @workgroup_size(TILE)
fn trees(@builtin(global_invocation_id) id: vec3<u32>) {
    let thread = min(params.threads.x + id.x, params.column_vectors - 1u);
    let first = levels[params.features * params.column_vectors + 2u * thread];
    let second = levels[params.features * params.column_vectors + 2u * thread + 1u];
    var even = vec4(first.xz, second.xz);
    var odd = vec4(first.yw, second.yw);
    var tree = 0u;
    var is_whole = true;
    for (; tree < params.trees; tree++) {
        let head = splits[tree * LEAVES];
        var struck = vec4(head.y);
        var at = 1u;
        for (; at <= head.x; at++) {
            let split = splits[tree * LEAVES + at];
            let above = ((levels[split.x * params.column_vectors + thread] + vec4(split.y)) >> vec4(15u)) & vec4(0x10001u);
            struck |= vec4(split.z) ^ (above * (split.w & 0xffffu));
        }
        is_whole = is_whole && at > head.x;
        even += values(tree, ~struck & vec4(0xffffu));
        odd += values(tree, ~struck >> vec4(16u));
    }
    if id.x < params.threads.y {
        put(8u * thread, even.x);
        put(8u * thread + 1u, odd.x);
        put(8u * thread + 2u, even.y);
        put(8u * thread + 3u, odd.y);
        put(8u * thread + 4u, even.z);
        put(8u * thread + 5u, odd.z);
        put(8u * thread + 6u, even.w);
        put(8u * thread + 7u, odd.w);
    }
    finish(is_whole && tree == params.trees);
}
