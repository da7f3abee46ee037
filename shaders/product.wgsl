// The steps of a walk program: a sparse matrix times a frontier that has a lane for each source.
// Twin: src/engine/gpu/producers/product/mod.rs.
//
// A *vector* is 16 bytes of lanes: four floats, two integers of 64 bits or one of 128. A frontier is laid
// out by group of lanes, then by node, then by vector. So the threads of a group read one node's vectors
// side by side, and a group's part of the frontier stays in the cache while they pass over the matrix.
// Floats are scaled into bfloat16, two vectors into one, which halves the bytes that a pull loads.

const LANES: u32 = $LANES;
// The vectors that are packed into one.
const PACKED: u32 = 1u + LANES / 4u;
// The entries that a thread of `pull` takes, and of `gather`; and the nodes of one of `scale`.
const PULLED: u32 = 256u;
const GATHERED: u32 = 64u;
const SCALED: u32 = 32u;
// No float above 0 is scaled to less, so that none is flushed to 0.
const SMALLEST: f32 = 1e-30;

struct Params {
    // The first thread of this dispatch, and how many it has.
    threads: vec2<u32>,
    stretches: u32,
    // All visits; or for `pick`, all pairs.
    visits: u32,
    nodes: u32,
    // The vectors of a node in one group. It is a power of two.
    width: u32,
    has_weights: u32,
    has_factors: u32,
    // Whether the factors of 128-bit lanes have 63 bits after the point, and not none.
    is_fraction: u32,
    // Where the sums of given pairs begin in `output`.
    first_word: u32,
    // Whether `scale` adds to what its output holds.
    adds: u32,
}

// For each entry, with 24 bits after the point.
@group(0) @binding(4) var<storage, read> weights: array<u32>;
// For each node: a float, 24 bits after the point, or 64 bits.
@group(0) @binding(5) var<storage, read> factors: array<vec2<u32>>;
@group(0) @binding(6) var<storage, read> input: array<vec4<u32>>;
// For each group and node, whether any of its lanes may be above 0.
@group(0) @binding(7) var<storage, read> was_reached: array<u32>;
@group(0) @binding(8) var<storage, read_write> output: array<atomic<u32>>;
@group(0) @binding(9) var<storage, read_write> reached: array<atomic<u32>>;
@group(0) @binding(10) var<storage, read_write> scaled: array<vec4<u32>>;
// A node and a lane each.
@group(0) @binding(11) var<storage, read> pairs: array<vec2<u32>>;

fn add(a: vec4<u32>, b: vec4<u32>) -> vec4<u32> {
    var sum = a + b;
    if LANES == 4u {
        sum = bitcast<vec4<u32>>(bitcast<vec4<f32>>(a) + bitcast<vec4<f32>>(b));
    } else if LANES == 2u {
        sum += vec4(0u, u32(sum.x < a.x), 0u, u32(sum.z < a.z));
    } else {
        sum = add_wide(a, b);
    }
    return sum;
}

// Twin: `Factor::apply`.
fn times(value: vec4<u32>, factor: vec2<u32>) -> vec4<u32> {
    var product = vec4(0u);
    if LANES == 4u {
        let floats = max(bitcast<vec4<f32>>(value) * bitcast<f32>(factor.x), vec4(SMALLEST));
        product = select(bitcast<vec4<u32>>(floats), product, value == vec4(0u));
    } else if LANES == 2u {
        let low = value * factor.x;
        let high = high_words(value, factor.x);
        let middle = (low >> vec4(24u)) | (high << vec4(8u));
        product = add(vec4(middle.x, high.x >> 24u, middle.z, high.z >> 24u), vec4(low.y << 8u, middle.y, low.w << 8u, middle.w));
    } else if params.is_fraction == 0u {
        product = times_long(value, factor);
    } else {
        let low = times_long(vec4(value.xy, 0u, 0u), factor);
        let high = times_long(vec4(value.zw, 0u, 0u), factor);
        let doubled = (high << vec4(1u)) | (vec4(0u, high.xyz) >> vec4(31u));
        product = add_wide(doubled, (vec4(low.yzw, 0u) >> vec4(31u)) | (vec4(low.zw, 0u, 0u) << vec4(1u)));
    }
    return product;
}

fn weighted(value: vec4<u32>, entry: u32) -> vec4<u32> {
    var product = value;
    if LANES == 2u && params.has_weights != 0u {
        product = times(value, vec2(weights[entry], 0u));
    }
    return product;
}

// Adds to one word of the output, and returns the carry. Integers may be added in any order like this.
fn add_word(at: u32, amount: u32, carried: u32) -> u32 {
    let total = amount + carried;
    var carry = u32(total < amount);
    if LANES == 4u {
        var seen = 0u;
        var is_due = amount != 0u;
        while is_due {
            let swap = atomicCompareExchangeWeak(&output[at], seen, bitcast<u32>(bitcast<f32>(seen) + bitcast<f32>(amount)));
            seen = swap.old_value;
            is_due = !swap.exchanged;
        }
    } else if total != 0u {
        carry = u32(atomicAdd(&output[at], total) + total < total);
    }
    return carry;
}

// Adds the first lane of a vector to the output from some word on, where other threads may do the same.
fn add_lane(at: u32, value: vec4<u32>) {
    var carry = add_word(at, value.x, 0u);
    if LANES < 4u {
        carry = add_word(at + 1u, value.y, carry);
    }
    if LANES < 2u {
        _ = add_word(at + 3u, value.w, add_word(at + 2u, value.z, carry));
    }
}

// Puts a node's sum into a vector of the output. If it is not whole, other threads add to that too.
fn put(vector: u32, sum: vec4<u32>, is_whole: bool) {
    let at = 4u * vector;
    if is_whole {
        atomicStore(&output[at], sum.x);
        atomicStore(&output[at + 1u], sum.y);
        atomicStore(&output[at + 2u], sum.z);
        atomicStore(&output[at + 3u], sum.w);
    } else {
        add_lane(at, sum);
        if LANES == 2u {
            add_lane(at + 2u, sum.zwzw);
        } else if LANES == 4u {
            add_lane(at + 1u, sum.yyyy);
            add_lane(at + 2u, sum.zzzz);
            add_lane(at + 3u, sum.wwww);
        }
    }
}

// One lane of a node, moved to the front of its vector.
fn lane_of(node: u32, lane: u32) -> vec4<u32> {
    let vector = lane / LANES;
    var value = input[((vector & ~(params.width - 1u)) * params.nodes) + node * params.width + (vector & (params.width - 1u))];
    if LANES == 2u {
        value = vec4(select(value.xy, value.zw, (lane & 1u) != 0u), 0u, 0u);
    }
    return value;
}

// Passes values on along lists. A stretch's owner is the lane that takes them, and its extra the place of its
// value in `input`.
@compute @workgroup_size(TILE)
fn push(@builtin(global_invocation_id) id: vec3<u32>) {
    let lanes = params.width * LANES;
    var visit = first_strided(params.threads.x + id.x);
    let end = min(visit + TILE * STRIDES, params.visits);
    var at = stretch_of(visit, 0u, params.stretches);
    for (; visit < end; visit += TILE) {
        if stretches[at].end <= visit {
            at = stretch_of(visit, at + 1u, at + TILE);
        }
        let stretch = stretches[at];
        let entry = visit + stretch.shift;
        let place = (stretch.owner >> firstTrailingBit(lanes)) * params.nodes + entries[entry];
        add_lane((place * lanes + (stretch.owner & (lanes - 1u))) * (4u / LANES), weighted(input[stretch.extra], entry));
        atomicStore(&reached[place], 1u);
    }
    finish(visit >= end);
}

// Multiplies what has reached each node by the node's factor.
@compute @workgroup_size(TILE)
fn scale(@builtin(global_invocation_id) id: vec3<u32>) {
    let thread = params.threads.x + id.x;
    let width = params.width / PACKED;
    let runs = (params.nodes + SCALED - 1u) / SCALED;
    let base = thread / width / runs * params.nodes;
    var node = thread / width % runs * SCALED;
    let end = select(0u, min(node + SCALED, params.nodes), id.x < params.threads.y);
    for (; node < end; node++) {
        if was_reached[base + node] != 0u {
            let at = (base + node) * width + (thread & (width - 1u));
            var value = input[PACKED * at];
            if params.has_factors != 0u {
                value = times(value, factors[node]);
            }
            if PACKED == 2u {
                let second = times(input[PACKED * at + 1u], factors[node]);
                value = ((value + vec4(0x8000u)) >> vec4(16u)) | ((second + vec4(0x8000u)) & vec4(0xffff0000u));
            } else if params.adds != 0u {
                value = add(value, scaled[at]);
            }
            scaled[at] = value;
        }
    }
    finish(node >= end);
}

// Each node sums the input over its own list. A stretch's owner is that node, and its extra is 1 if the rest of
// the list lies in another buffer.
@compute @workgroup_size(TILE)
fn pull(@builtin(global_invocation_id) id: vec3<u32>) {
    let thread = params.threads.x + id.x;
    let width = params.width / PACKED;
    let within = thread & (width - 1u);
    let runs = (params.visits + PULLED - 1u) / PULLED;
    let base = thread / width / runs * params.nodes;
    var visit = thread / width % runs * PULLED;
    let end = select(0u, min(visit + PULLED, params.visits), id.x < params.threads.y);
    var at = stretch_of(visit, 0u, params.stretches);
    var start = select(stretches[max(at, 1u) - 1u].end, 0u, at == 0u);
    var skipped = 0u;
    for (; visit < end; at++) {
        let stretch = stretches[at];
        let is_whole = visit == start && stretch.end <= end && stretch.extra == 0u;
        var sum = vec4(0u);
        var second = vec4(0u);
        for (start = min(stretch.end, end); visit < start; visit++) {
            let place = base + entries[visit + stretch.shift];
            if was_reached[place] != 0u {
                var value = weighted(input[place * width + within], visit + stretch.shift);
                if PACKED == 2u {
                    second = add(second, value & vec4(0xffff0000u));
                    value <<= vec4(16u);
                }
                sum = add(sum, value);
            } else {
                skipped++;
            }
        }
        if any((sum | second) != vec4(0u)) {
            let vector = PACKED * ((base + stretch.owner) * width + within);
            atomicStore(&reached[base + stretch.owner], 1u);
            put(vector, sum, is_whole);
            if PACKED == 2u {
                put(vector + 1u, second, is_whole);
            }
        }
    }
    atomicAdd(&progress.words, skipped / 16u);
    finish(visit >= end);
}

// The same for given pairs alone, with the input scaled on the way. A stretch is the list of a pair's target: its
// owner is the pair's place, and its extra the lane.
@compute @workgroup_size(TILE)
fn gather_pairs(@builtin(global_invocation_id) id: vec3<u32>) {
    var visit = (params.threads.x + id.x) * GATHERED;
    let end = min(visit + GATHERED, params.visits);
    for (var at = stretch_of(visit, 0u, params.stretches); visit < end; at++) {
        let stretch = stretches[at];
        var sum = vec4(0u);
        for (; visit < min(stretch.end, end); visit++) {
            let node = entries[visit + stretch.shift];
            var value = lane_of(node, stretch.extra);
            if any(value != vec4(0u)) {
                if params.has_factors != 0u {
                    value = times(value, factors[node]);
                }
                sum = add(sum, weighted(value, visit + stretch.shift));
            }
        }
        add_lane(params.first_word + stretch.owner * (4u / LANES), sum);
    }
    finish(visit >= end);
}

// Copies the values of given pairs out of a frontier.
@compute @workgroup_size(TILE)
fn pick(@builtin(global_invocation_id) id: vec3<u32>) {
    var pair = first_strided(params.threads.x + id.x);
    let end = min(pair + TILE * STRIDES, params.visits);
    for (; pair < end; pair += TILE) {
        add_lane(params.first_word + pair * (4u / LANES), lane_of(pairs[pair].x, pairs[pair].y));
    }
    finish(pair >= end);
}
