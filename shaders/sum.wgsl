// The common neighbours of single pairs, a thread for each, with up to two weighted sums as exact
// 128-bit integers. Twin: src/engine/gpu/producers/sum.rs.

struct Params {
    // Where it has no rows, `pairs` lists the pairs. Otherwise it holds the block's totals, and the
    // pairs whose total is 0 are passed over.
    block: PairBlock,
    count: u32,
    words: u32,
    // The words that this dispatch adds.
    first_word: u32,
    end_word: u32,
    weightings: u32,
}

// Each is its row << 16 | its column.
@group(0) @binding(2) var<storage, read> pairs: array<u32>;
// Laid out as in pack.wgsl.
@group(0) @binding(3) var<storage, read> row_bits: array<u32>;
@group(0) @binding(4) var<storage, read> column_bits: array<u32>;
@group(0) @binding(5) var<storage, read> row_ends: array<u32>;
@group(0) @binding(6) var<storage, read> column_ends: array<u32>;
// For each bit from `first_word` on, its weights, with the lowest word first.
@group(0) @binding(7) var<storage, read> weights: array<vec4<u32>>;
// For each pair its count, and then four words for each weighting.
@group(0) @binding(8) var<storage, read_write> sums: array<u32>;

fn add_to(at: u32, amount: vec4<u32>) {
    var sum = amount;
    if params.first_word != 0u {
        sum = add_wide(sum, vec4(sums[at], sums[at + 1u], sums[at + 2u], sums[at + 3u]));
    }
    sums[at] = sum.x;
    sums[at + 1u] = sum.y;
    sums[at + 2u] = sum.z;
    sums[at + 3u] = sum.w;
}

@compute @workgroup_size(TILE)
fn sum(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.count {
        finish(true);
        return;
    }
    let pair = pairs[id.x];
    var row = pair >> 16u;
    var column = pair & 0xffffu;
    var end = params.end_word;
    if params.block.rows != 0u {
        row = params.block.first_row + id.x / params.block.columns;
        column = params.block.first_column + id.x % params.block.columns;
        end = select(end, 0u, pair == 0u);
    }
    end = min(end, min(row_ends[row / TILE], column_ends[column / TILE]));
    let row_base = row / TILE * TILE * params.words + row % TILE;
    let column_base = column / TILE * TILE * params.words + column % TILE;

    var count = 0u;
    var first = vec4(0u);
    var second = vec4(0u);
    var left = 0u;
    var word = params.first_word;
    for (; word < end; word++) {
        var bits = row_bits[row_base + TILE * word] & column_bits[column_base + TILE * word];
        count += countOneBits(bits);
        bits = select(0u, bits, params.weightings != 0u);
        while bits != 0u {
            let at = params.weightings * (32u * (word - params.first_word) + firstTrailingBit(bits));
            first = add_wide(first, weights[at]);
            if params.weightings > 1u {
                second = add_wide(second, weights[at + 1u]);
            }
            bits &= bits - 1u;
        }
        left |= bits;
    }

    let at = id.x * (1u + 4u * params.weightings);
    sums[at] = count + select(0u, sums[at], params.first_word != 0u);
    if params.weightings > 0u {
        add_to(at + 1u, first);
    }
    if params.weightings > 1u {
        add_to(at + 5u, second);
    }
    if count >= 16u && params.weightings > 0u {
        atomicAdd(&progress.shared_bits, count / 16u);
    }
    finish(word >= end && left == 0u);
}
