// Counts wedges x–z–y into hash tables, with up to two weighted sums as exact 128-bit integers.
// Twin: src/engine/gpu/producers/wedges.rs.
//
// A stretch is the list of a middle z. Its owner is the place of the pair of x and column 0, and its extra the
// degree of z. A cell is a pair's place, its count, and four words for each sum.

const LOCAL_THREADS: u32 = 256u;
// 12 KiB, so that a compute unit holds several workgroups.
const LOCAL_WORDS: u32 = 3072u;

struct Params {
    threads: vec2<u32>,
    stretches: u32,
    visits: u32,
    column_bits: u32,
    weightings: u32,
}

struct WedgeTable {
    first_cell: u32,
    cells: u32,
    // What a place is multiplied by to find its cell. It is 1 where each column has a cell of its own.
    multiplier: u32,
    // For a table in workgroup memory, the visits up to the end of its rows.
    end: u32,
}

// For each workgroup, or for each row.
@group(0) @binding(4) var<storage, read> tables: array<WedgeTable>;
// For each degree, its weights.
@group(0) @binding(5) var<storage, read> weights: array<vec4<u32>>;
@group(0) @binding(6) var<storage, read_write> cells: array<atomic<u32>>;

var<workgroup> local_cells: array<atomic<u32>, LOCAL_WORDS>;

fn add_word(at: u32, amount: u32, carried: u32) -> u32 {
    let total = amount + carried;
    var carry = u32(total < amount);
    if total != 0u {
        carry = u32(atomicAdd(&$CELLS[at], total) + total < total);
    }
    return carry;
}

// Returns whether the pair has found its cell. A table always has room, so only a loop that is cut short fails.
fn add_wedge(table: WedgeTable, first_cell: u32, stretch: Stretch, visit: u32) -> bool {
    let stride = 2u + 4u * params.weightings;
    let place = stretch.owner + entries[visit + stretch.shift];
    var cell = place * table.multiplier % table.cells;
    var seen = atomicLoad(&$CELLS[(first_cell + cell) * stride]);
    for (var probes = 0u; seen != place && probes < 4u * table.cells; probes++) {
        if seen == 0u {
            let swap = atomicCompareExchangeWeak(&$CELLS[(first_cell + cell) * stride], 0u, place);
            seen = select(swap.old_value, place, swap.exchanged);
        } else {
            cell = select(cell + 1u, 0u, cell + 1u == table.cells);
            seen = atomicLoad(&$CELLS[(first_cell + cell) * stride]);
        }
    }
    let at = (first_cell + cell) * stride;
    atomicAdd(&$CELLS[at + 1u], 1u);
    for (var weighting = 0u; weighting < params.weightings; weighting++) {
        let weight = weights[stretch.extra * params.weightings + weighting];
        let sum = at + 2u + 4u * weighting;
        let carry = add_word(sum + 1u, weight.y, add_word(sum, weight.x, 0u));
        _ = add_word(sum + 3u, weight.w, add_word(sum + 2u, weight.z, carry));
    }
    return seen == place;
}

// A workgroup counts some light rows in a table of its own, and then copies that out.
@compute @workgroup_size(LOCAL_THREADS)
fn light_wedges(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let own = params.threads.x / LOCAL_THREADS + group.x;
    let table = tables[own];
    let stride = 2u + 4u * params.weightings;
    for (var word = thread; word < table.cells * stride; word += LOCAL_THREADS) {
        atomicStore(&local_cells[word], 0u);
    }
    workgroupBarrier();
    var is_whole = true;
    var visit = select(tables[max(own, 1u) - 1u].end, 0u, own == 0u) + thread;
    for (; visit < table.end; visit += LOCAL_THREADS) {
        is_whole = add_wedge(table, 0u, stretches[stretch_of(visit, 0u, params.stretches)], visit) && is_whole;
    }
    workgroupBarrier();
    var word = thread;
    for (; word < table.cells * stride; word += LOCAL_THREADS) {
        atomicStore(&cells[table.first_cell * stride + word], atomicLoad(&local_cells[word]));
    }
    finish(is_whole && visit >= table.end && word >= table.cells * stride);
}

// Many workgroups share a heavy row, whose table is in the device's memory.
@compute @workgroup_size(TILE)
fn heavy_wedges(@builtin(global_invocation_id) id: vec3<u32>) {
    var visit = first_strided(params.threads.x + id.x);
    let end = min(visit + TILE * STRIDES, params.visits);
    var at = stretch_of(visit, 0u, params.stretches);
    var is_whole = true;
    for (; visit < end; visit += TILE) {
        if stretches[at].end <= visit {
            at = stretch_of(visit, at + 1u, at + TILE);
        }
        let table = tables[(stretches[at].owner - 1u) >> params.column_bits];
        is_whole = add_wedge(table, table.first_cell, stretches[at], visit) && is_whole;
    }
    finish(is_whole && visit >= end);
}
