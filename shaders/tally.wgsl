// Counts a block's pairs for an evaluation: by (common neighbours, degree, degree) in a table, and by
// the bin of each weighted sum, with its degrees if need be. Twin: src/engine/gpu/reducers/tally.rs.

// No bin, since the sum is too near a bound to tell.
const IN_DOUBT: u32 = 0xffffffffu;
// Twin: `DOUBT`.
const DOUBT: u32 = 16u;

// Where one weighting's histogram is. Twin: `HistogramPlaces`.
struct HistogramPlaces {
    // In `bounds`: its bounds, then its steps, and their end.
    first_bound: u32,
    first_step: u32,
    end: u32,
    // In `bins`: its pairs by bin, their products of degrees or else 0, and its cells of the strata.
    pairs: u32,
    products: u32,
    matched: u32,
    // A uniform's structs take a multiple of 16 bytes.
    spare: vec2<u32>,
}

struct Params {
    block: PairBlock,
    first: HistogramPlaces,
    second: HistogramPlaces,
    weightings: u32,
    // Where the columns begin in `degrees`.
    column_degrees: u32,
    // The table has `width` degree classes for each class of rows, and `depth` counts for each of
    // those. A depth of 0 means no table.
    width: u32,
    depth: u32,
    // 0 on the pass that sets aside the pairs that cannot be counted here, and 1 on the one that counts.
    counts: u32,
    // The cells of the table.
    cells: u32,
}

@group(0) @binding(2) var<storage, read> totals: array<u32>;
// As in sum.wgsl.
@group(0) @binding(3) var<storage, read> sums: array<u32>;
// A node's degree class, and its degree.
@group(0) @binding(4) var<storage, read> degrees: array<vec2<u32>>;
// Ascending keys, the low word first: the bits of a double, or the bin and the stratum of a step.
@group(0) @binding(5) var<storage, read> bounds: array<vec2<u32>>;
// The pairs that were counted, and then each weighting's histogram.
@group(0) @binding(6) var<storage, read_write> bins: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> table: array<atomic<u32>>;
@group(0) @binding(8) var<storage, read_write> survivors: SurvivorList;

// The bits of the double that a sum, in units of 2^-96, is when cut to 53 bits. A sum is at least 2^-31,
// so one of its two high words has a bit.
fn as_double(at: u32) -> vec2<u32> {
    let is_large = sums[at + 3u] != 0u;
    let top = at + 2u + u32(is_large);
    let zeros = 31u - firstLeadingBit(sums[top]);
    // A shift by 32 is no shift at all, so it is made in two steps.
    let high = (sums[top] << zeros) | ((sums[top - 1u] >> 1u) >> (31u - zeros));
    let low = (sums[top - 1u] << zeros) | ((sums[top - 2u] >> 1u) >> (31u - zeros));
    let exponent = select(1022u, 1054u, is_large) - zeros;
    return vec2((high << 21u) | (low >> 11u), (exponent << 20u) | ((high >> 11u) & 0xfffffu));
}

fn is_under(a: vec2<u32>, b: vec2<u32>) -> bool {
    return a.y < b.y || (a.y == b.y && a.x < b.x);
}

fn is_near(low: vec2<u32>, high: vec2<u32>) -> bool {
    return high.y - low.y == u32(high.x < low.x) && high.x - low.x <= DOUBT;
}

// The first key of a range that lies above a value, or IN_DOUBT if the search was cut short.
fn first_above(value: vec2<u32>, start: u32, end: u32) -> u32 {
    var low = start;
    var high = end;
    while low < high {
        let middle = (low + high) / 2u;
        if is_under(value, bounds[middle]) {
            high = middle;
        } else {
            low = middle + 1u;
        }
    }
    return select(low, IN_DOUBT, low < high);
}

// The bin of a sum. Bin 0 is for the pairs that score 0.
fn bin_of(at: u32, places: HistogramPlaces) -> u32 {
    let value = as_double(at);
    let above = first_above(value, places.first_bound, places.first_step);
    let is_unsure = above == IN_DOUBT
        || (above > places.first_bound && is_near(bounds[above - 1u], value))
        || (above < places.first_step && is_near(value, bounds[above]));
    return select(1u + above - places.first_bound, IN_DOUBT, is_unsure);
}

// All 64 bits of the product of two degrees, which are under 2^31. The low word is first.
fn multiply(x: u32, y: u32) -> vec2<u32> {
    let middle = (x >> 16u) * (y & 0xffffu) + (x & 0xffffu) * (y >> 16u);
    let low = x * y;
    return vec2(low, (x >> 16u) * (y >> 16u) + (middle >> 16u) + u32(low < (middle << 16u)));
}

// Twin: `stratum`.
fn stratum(product: vec2<u32>) -> u32 {
    let highest = select(firstLeadingBit(product.x | 8u), 32u + firstLeadingBit(product.y), product.y != 0u);
    let dropped = highest - 3u;
    let shift = dropped % 32u;
    let across = (product.x >> shift) | ((product.y << 1u) << (31u - shift));
    return 8u * dropped + select(across, product.y >> shift, dropped >= 32u);
}

// Adds to one word of a longer number, and returns the carry.
fn add_word(at: u32, amount: u32) -> u32 {
    var carry = 0u;
    if amount != 0u {
        carry = u32(atomicAdd(&bins[at], amount) + amount < amount);
    }
    return carry;
}

fn count_in(bin: u32, places: HistogramPlaces, product: vec2<u32>) {
    atomicAdd(&bins[places.pairs + bin], 1u);
    if places.products != 0u {
        let at = places.products + 3u * bin;
        _ = add_word(at + 2u, add_word(at + 1u, product.y + add_word(at, product.x)));
    }
    if places.first_step < places.end {
        let own = vec2(bin, stratum(product));
        let above = first_above(own, places.first_step, places.end);
        // A pair that is left out here shows when the host adds the cells up.
        if above != IN_DOUBT {
            let is_on = above > places.first_step && !is_under(bounds[above - 1u], own);
            atomicAdd(&bins[places.matched + 2u * (above - places.first_step) - u32(is_on) + own.y], 1u);
        }
    }
}

// A thread has a column of a tile.
@compute @workgroup_size(TILE)
fn tally(@builtin(global_invocation_id) id: vec3<u32>) {
    // After an overflow the host runs the block again, so nothing of it may be counted now.
    if params.counts != 0u && atomicLoad(&survivors.count) > survivors.capacity {
        finish(true);
        return;
    }
    let column = params.block.first_column + id.x;
    let y = degrees[params.column_degrees + column];
    let end = (id.y + 1u) * TILE;
    var counted = 0u;
    var at = id.y * TILE;
    for (; at < end; at++) {
        let cell = at * params.block.columns + id.x;
        let total = totals[cell];
        if total != 0u {
            let row = params.block.first_row + at;
            let own_sums = cell * (1u + 4u * params.weightings);
            var first = 0u;
            var second = 0u;
            if params.weightings > 0u {
                first = bin_of(own_sums + 1u, params.first);
            }
            if params.weightings > 1u {
                second = bin_of(own_sums + 5u, params.second);
            }
            let is_hard = first == IN_DOUBT || second == IN_DOUBT || (params.depth != 0u && total > params.depth);
            if is_hard && params.counts == 0u {
                let slot = atomicAdd(&survivors.count, 1u);
                if slot < survivors.capacity {
                    survivors.pairs[slot] = vec2((row << 16u) | column, total);
                }
            } else if !is_hard && params.counts != 0u {
                counted++;
                let x = degrees[row];
                if params.depth != 0u {
                    atomicAdd(&table[(x.x * params.width + y.x) * params.depth + total - 1u], 1u);
                }
                if params.weightings > 0u {
                    count_in(first, params.first, multiply(x.y, y.y));
                }
                if params.weightings > 1u {
                    count_in(second, params.second, multiply(x.y, y.y));
                }
            }
        }
    }
    atomicAdd(&bins[0], counted);
    finish(at == end);
}

// Empties the table into a list of the cells that are not 0, each with its pairs.
@compute @workgroup_size(TILE)
fn gather(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.cells {
        let pairs = atomicExchange(&table[id.x], 0u);
        if pairs != 0u {
            survivors.pairs[atomicAdd(&survivors.count, 1u)] = vec2(id.x, pairs);
        }
    }
    finish(true);
}
