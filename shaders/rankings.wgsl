// The running thresholds of a top L, or of each row's top K.
// Twin: src/engine/gpu/reducers/rankings.rs, which says why no wanted pair is lost.
//
// A ranking is the one top L, or one row's top K. It has groups of buckets, and a bucket holds the best
// key among the pairs that fall into it.

const BUCKETS: u32 = 64u;
// A group's buckets are followed by the key that `quota` of them reach.
const GROUP_WORDS: u32 = BUCKETS + 1u;

@group(0) @binding(4) var<storage, read_write> buckets: array<atomic<u32>>;
// For each ranking, the complement of its threshold: the least of its groups' keys.
@group(0) @binding(5) var<storage, read_write> raised: array<atomic<u32>>;

// The logarithm of a score, which stays in range for any lambda. Twin of the ends' sizes: `KeyScale::size`.
fn log_score(numerator: f32, x: f32, y: f32) -> f32 {
    var divisor = 1.0;
    divisor = select(divisor, x + y - numerator, params.scale == 2u);
    divisor = select(divisor, 0.5 * (x + y), params.scale == 3u);
    divisor = select(divisor, min(x, y), params.scale == 4u);
    divisor = select(divisor, max(x, y), params.scale == 5u);
    divisor = select(max(divisor, 1.0), 1.0 / max(x + y, 1e-30), params.scale == 6u);
    return log2(numerator) - select(log2(divisor), x + y, params.scale == 1u);
}

fn bucket_of(row: u32, column: u32) -> u32 {
    let bucket = (row * 40503u + column) % (params.groups * BUCKETS);
    let group = row * params.per_row * params.groups + bucket % params.groups;
    return group * GROUP_WORDS + bucket / params.groups;
}

// The higher of the host's threshold for a row and the one that has risen here.
fn threshold_of(row: u32, least: u32) -> u32 {
    var threshold = least;
    if params.groups != 0u {
        threshold = max(threshold, ~atomicLoad(&raised[row * params.per_row]));
    }
    return threshold;
}
