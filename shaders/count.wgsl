// Counts the common neighbours of a block's pairs by AND and popcount, a tile for each workgroup.
// Twin: src/engine/gpu/producers/count.rs.
//
// The words come in runs. A weighted sum is bounded from both sides by multiplying each run's count by
// the run's largest and smallest weight, so the inner loop is the same for every index. The bounds stay in
// registers until the last run. They take twice as many again as the counts, so plain counting is
// compiled without them.
//
// This is a template, expanded by src/engine/gpu/device/shader.rs for each tile shape. A line is repeated for
// each quad of a thread's rows if it holds `$q`, for each row of a quad if it holds `$r`, and for each
// vector of a thread's columns if it holds `$v`. So every count has a name, and stays in a register.

const IS_WEIGHTED: bool = $IS_WEIGHTED;
// The quads of rows, and the vectors of columns, that one thread has.
const FOURS: u32 = $FOURS;
const ACROSS: u32 = 16u / FOURS;

struct Params {
    block: PairBlock,
    words: u32,
    first_run: u32,
    end_run: u32,
    // Where the lower bounds begin in `totals`.
    lower: u32,
}

// The first word, the end, the largest weight and the smallest.
@group(0) @binding(2) var<storage, read> runs: array<vec4<u32>>;
// Laid out as in pack.wgsl.
@group(0) @binding(3) var<storage, read> row_bits: array<vec4<u32>>;
@group(0) @binding(4) var<storage, read> column_bits: array<vec4<u32>>;
@group(0) @binding(5) var<storage, read> row_ends: array<u32>;
@group(0) @binding(6) var<storage, read> column_ends: array<u32>;
@group(0) @binding(7) var<storage, read_write> totals: array<vec4<u32>>;

fn add(at: u32, amount: vec4<u32>) {
    var total = amount;
    if params.first_run != 0u {
        total += totals[at];
    }
    totals[at] = total;
}

@compute @workgroup_size(ACROSS * ACROSS)
fn count(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let row_strip = params.block.first_row / TILE + group.y;
    let column_strip = params.block.first_column / TILE + group.x;
    let live = min(row_ends[row_strip], column_ends[column_strip]);
    let quad = thread / ACROSS * FOURS;
    let vector = thread % ACROSS;
    let row_base = row_strip * 16u * params.words + quad;
    let column_base = column_strip * 16u * params.words + vector;
    let across = params.block.columns / 4u;
    let corner = (group.y * TILE + 4u * quad) * across + group.x * 16u + vector;

    var count_$q_$r_$v = vec4(0u);
    var upper_$q_$r_$v = vec4(0u);
    var lower_$q_$r_$v = vec4(0u);
    var is_whole = true;
    var counted = 0u;
    var at = params.first_run;
    for (; at < params.end_run && runs[at].x < live; at++) {
        let run = runs[at];
        let end = min(run.y, live);
        var word = run.x;
        for (; word < end; word++) {
            let rows_$q = row_bits[row_base + word * 16u + $qu];
            let columns_$v = column_bits[column_base + word * 16u + $vu * ACROSS];
            count_$q_$r_$v += countOneBits(vec4(rows_$q[$r]) & columns_$v);
        }
        if IS_WEIGHTED {
            upper_$q_$r_$v += count_$q_$r_$v * run.z;
            lower_$q_$r_$v += count_$q_$r_$v * run.w;
            count_$q_$r_$v = vec4(0u);
        }
        is_whole = is_whole && word >= end;
        counted += word - run.x;
    }
    // The first dispatch writes even if it has counted nothing, since it clears the totals.
    if params.first_run == 0u || counted != 0u {
        let cell_$q_$r_$v = corner + ($qu * 4u + $ru) * across + $vu * ACROSS;
        if IS_WEIGHTED {
            add(cell_$q_$r_$v, upper_$q_$r_$v);
            add(params.lower / 4u + cell_$q_$r_$v, lower_$q_$r_$v);
        } else {
            add(cell_$q_$r_$v, count_$q_$r_$v);
        }
    }
    if thread == 0u {
        atomicAdd(&progress.words, counted);
    }
    finish(is_whole && (at == params.end_run || runs[at].x >= live));
}
