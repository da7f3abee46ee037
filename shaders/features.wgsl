// The features of given pairs, as levels, from their sums over walks and what is known of their ends.
// Twin: src/learn/blueprint.rs; and src/learn/columns.rs, which defines every bit.

// In `tables`: the logarithms from 1 to 2, the rates by class of degrees, and the recipes.
const RATES: u32 = 1024u;
const RECIPES: u32 = 1152u;
const OF_ZERO: i32 = -536870912;
const LANDMARK_WORDS: u32 = 8u;

struct Params {
    threads: vec2<u32>,
    // The rate of any pair.
    even: vec2<u32>,
    pairs: u32,
    // The words of a feature's levels, each of which holds those of two pairs.
    column_words: u32,
    features: u32,
    node_words: u32,
    // The first sums are those of the walks of two steps, three, and so on up to this many.
    steps: u32,
    // The sum that counts common neighbours, and the one that holds what the host has found of a pair.
    common_sum: u32,
    marks_sum: u32,
    // The least distance of a pair that neither a walk nor a search has reached.
    far: u32,
    is_sided: u32,
    // With attributes, a share of this sum counts in a pair's closeness.
    mixed_sum: u32,
    mixed_share: u32,
    // Whether closeness counts only where an end has no link.
    for_new_nodes: u32,
}

// A target and a lane each.
@group(0) @binding(2) var<storage, read> pairs: array<vec2<u32>>;
// For each lane, its node and the bits after the point in its scaled sums.
@group(0) @binding(3) var<storage, read> sources: array<vec2<u32>>;
@group(0) @binding(4) var<storage, read> sums: array<vec2<u32>>;
// The words of each node, mostly logarithms. Twin of the first five: `DIVISOR_WORDS`.
@group(0) @binding(5) var<storage, read> logs: array<i32>;
// For each node: its degree, its component, and a byte for its distance to each landmark.
@group(0) @binding(6) var<storage, read> places: array<u32>;
@group(0) @binding(7) var<storage, read> tables: array<u32>;
// By feature; and after the last, the log-odds that each pair starts from.
@group(0) @binding(8) var<storage, read_write> levels: array<u32>;

fn highest_bit(value: vec2<u32>) -> u32 {
    return select(firstLeadingBit(value.x | 1u), 32u + firstLeadingBit(value.y), value.y != 0u);
}

fn shifted_down(value: vec2<u32>, bits: u32) -> vec2<u32> {
    let shift = bits % 32u;
    let across = vec2((value.x >> shift) | ((value.y << 1u) << (31u - shift)), value.y >> shift);
    return select(across, vec2(across.y, 0u), bits >= 32u);
}

fn add_long(a: vec2<u32>, b: vec2<u32>) -> vec2<u32> {
    return vec2(a.x + b.x, a.y + b.y + u32(a.x + b.x < a.x));
}

fn tenth(value: vec2<u32>) -> vec2<u32> {
    let middle = ((value.y % 10u) << 16u) | (value.x >> 16u);
    let low = ((middle % 10u) << 16u) | (value.x & 0xffffu);
    return vec2(((middle / 10u) << 16u) | (low / 10u), value.y / 10u);
}

// Twin: `logarithm::log`.
fn log_of(value: vec2<u32>) -> i32 {
    let highest = highest_bit(value);
    let leading = shifted_down(value, max(highest, 10u) - 10u).x << (10u - min(highest, 10u));
    return select(i32((highest << 16u) + tables[leading & 1023u]), OF_ZERO, all(value == vec2(0u)));
}

// Rounds towards 0, which not every API promises of a division.
fn halved(value: i32) -> i32 {
    return (value + i32(value < 0)) >> 1u;
}

fn sum_of(sum: u32, pair: u32) -> vec2<u32> {
    return sums[sum * params.pairs + pair];
}

fn both_logs(ends: vec2<u32>, which: u32) -> vec2<i32> {
    return vec2(logs[ends.x * params.node_words + which], logs[ends.y * params.node_words + which]);
}

// The root of the product of both ends' values, each taken to be at least a power of two, and of something more.
fn root_of_both(ends: vec2<u32>, which: u32, least: i32, more: i32) -> i32 {
    let both = max(both_logs(ends, which), vec2(least * 65536));
    return halved(more + both.x + both.y);
}

// The bounds from below and above, and the landmarks' gap. Twin: `Landmarks::bounds` and `FeatureReader::set`.
fn distances(ends: vec2<u32>, pair: u32) -> vec3<u32> {
    let at = ends * (2u + LANDMARK_WORDS);
    var widest = vec4(0u);
    var nearest = vec4(255u);
    var gaps = vec4(0u);
    for (var word = 2u; word < 2u + LANDMARK_WORDS; word++) {
        let x = (vec4(places[at.x + word]) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u);
        let y = (vec4(places[at.y + word]) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u);
        let gap = max(x, y) - min(x, y);
        widest = max(widest, gap);
        nearest = min(nearest, (x + y + vec4(255u)) & vec4(255u));
        gaps += gap;
    }
    let low = max(max(widest.x, widest.y), max(widest.z, widest.w));
    let high = (min(min(nearest.x, nearest.y), min(nearest.z, nearest.w)) + 1u) & 255u;
    let bounds = select(vec3(65535u), vec3(low, high, gaps.x + gaps.y + gaps.z + gaps.w), places[at.x + 1u] == places[at.y + 1u]);
    var exact = sum_of(params.marks_sum, pair).x;
    for (var steps = params.steps; steps >= 2u; steps--) {
        exact = select(exact, steps, any(sum_of(steps - 2u, pair) != vec2(0u)));
    }
    return vec3(select(max(bounds.xy, vec2(params.far)), vec2(exact), exact != 0u), bounds.z);
}

// Twin: `Rates::of` and `log_odds_of`.
fn start_odds(degrees: vec2<u32>, closeness: vec2<u32>) -> i32 {
    let product = times_long(vec4(degrees.x + 1u, 0u, 0u, 0u), vec2(degrees.y + 1u, 0u));
    let at = RATES + 2u * highest_bit(product.xy);
    let wide = times_long(vec4(closeness, 0u, 0u), vec2(tables[at], tables[at + 1u]));
    let is_certain = (wide.y >> 24u) != 0u || any(wide.zw != vec2(0u));
    let rate = add_long(params.even, select(shifted_down(wide.xy, 24u), vec2(0u, 1u), is_certain));
    let is_beyond = rate.y < params.even.y;
    let relative = log_of(select(rate, vec2(0xffffffffu), is_beyond)) - 32 * 65536;
    return (relative >> 16u) * 45426 + i32(((bitcast<u32>(relative) & 0xffffu) * 45426u) >> 16u);
}

// Writes one pair's half of each of a thread's words, and returns whether it came to the last.
fn describe(pair: u32) -> bool {
    let source = sources[pairs[pair].y];
    let ends = vec2(source.x, pairs[pair].x);
    let degrees = vec2(places[ends.x * (2u + LANDMARK_WORDS)], places[ends.y * (2u + LANDMARK_WORDS)]);
    let is_turned = params.is_sided == 0u && (degrees.x > degrees.y || (degrees.x == degrees.y && ends.x > ends.y));
    let sizes = max(both_logs(ends, 0u), vec2(0));
    let product = sizes.x + sizes.y;
    let either = log_of(vec2(max(degrees.x + degrees.y - shifted_down(sum_of(params.common_sum, pair), 24u).x, 1u), 0u));
    let returns = vec2(root_of_both(ends, 1u, -40, product), root_of_both(ends, 2u, -40, product));
    let likeness = vec2(root_of_both(ends, 3u, -10, 0), root_of_both(ends, 4u, -10, 0));
    let apart = distances(ends, pair);
    let mixed = times_long(vec4(sum_of(params.mixed_sum, pair), 0u, 0u), vec2(params.mixed_share, 0u));
    let walks = add_long(add_long(sum_of(0u, pair), sum_of(1u, pair)), (mixed.xy >> vec2(24u)) | (mixed.yz << vec2(8u)));
    let is_close = params.for_new_nodes == 0u || min(degrees.x, degrees.y) == 0u;
    let closeness = select(vec2(0u), shifted_down(walks, source.y - 24u), is_close);
    levels[params.features * params.column_words + pair] = bitcast<u32>(start_odds(degrees, closeness));

    var feature = 0u;
    for (; feature < params.features; feature++) {
        // Twin: `Recipe`.
        let at = RECIPES + 4u * feature;
        let kind = tables[at];
        let first = tables[at + 1u];
        let second = tables[at + 2u];
        let over = tables[at + 3u] & 255u;
        let bits = tables[at + 3u] >> 8u;
        var logarithm = OF_ZERO;
        if kind == 1u || kind == 2u {
            var value = sum_of(select(first, second, kind == 1u && is_turned), pair);
            if kind == 2u {
                value = add_long(value, tenth(sum_of(second, pair)));
            }
            var divisor = select(0, product >> 1u, over == 1u);
            divisor = select(divisor, product, over == 2u);
            divisor = select(divisor, min(sizes.x, sizes.y), over == 3u);
            divisor = select(divisor, either, over == 4u);
            divisor = select(divisor, returns.x, over == 5u);
            divisor = select(divisor, returns.y, over == 6u);
            divisor = select(divisor, likeness.x, over == 7u);
            divisor = select(divisor, likeness.y, over == 8u);
            logarithm = log_of(value) - i32(select(bits, source.y, bits == 0u) << 16u) - divisor;
        } else if kind == 3u {
            let distance = select(select(apart.x, apart.y, first == 1u), apart.z, first == 2u);
            logarithm = log_of(vec2(select(distance, sum_of(params.marks_sum, pair).y, first == 3u), 0u));
        } else if kind != 0u {
            let both = both_logs(select(ends, ends.yx, is_turned), first);
            logarithm = select(0, both.x, (second & 1u) != 0u) + select(0, both.y, (second & 2u) != 0u);
            if kind == 5u {
                let values = bitcast<vec2<u32>>(both);
                let gap = max(values.x, values.y) - min(values.x, values.y);
                logarithm = log_of(vec2(select(select(gap, min(gap, 1u), second != 0u) + 1u, 0u, any(values == vec2(0u))), 0u));
            }
        }
        let level = u32(clamp((logarithm + 96 * 65536) >> 9u, 0, 32767));
        let word = feature * params.column_words + pair / 2u;
        levels[word] = select(level, levels[word] | (level << 16u), (pair & 1u) != 0u);
    }
    return feature == params.features;
}

@compute @workgroup_size(TILE)
fn features(@builtin(global_invocation_id) id: vec3<u32>) {
    var pair = 2u * (params.threads.x + id.x);
    let end = min(pair + 2u, params.pairs);
    var is_whole = true;
    for (; pair < end; pair++) {
        is_whole = describe(pair) && is_whole;
    }
    finish(is_whole && pair >= end);
}
