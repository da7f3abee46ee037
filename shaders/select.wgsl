// Raises the thresholds of rankings.wgsl by the totals of a block, and keeps the pairs that reach them.
// Twin: src/engine/gpu/reducers/select.rs.

struct Params {
    block: PairBlock,
    // Twin: `KeyScale::code`.
    scale: u32,
    // Where the columns begin in `sides`.
    column_sides: u32,
    // Where the lower bounds begin in `totals`; 0 where the totals are exact.
    lower: u32,
    // Whether each pair also serves the ranking of its column.
    mirrored: u32,
    // 1 if each row has a ranking, and 0 if all share one.
    per_row: u32,
    // The groups of a ranking; 0 if thresholds do not rise here.
    groups: u32,
    quota: u32,
    // The groups that `raise` takes, or the survivors that `thin` takes.
    first: u32,
    end: u32,
    // Makes every key positive, so that its bits are in the order of its value.
    offset: f32,
    // More than all the errors of a key together.
    slack: f32,
}

struct KeyTerm {
    // The degree k, or lambda * log2(k) under a power.
    size: f32,
    // The key of the host's threshold for this row.
    least: u32,
}

@group(0) @binding(2) var<storage, read> totals: array<u32>;
@group(0) @binding(3) var<storage, read> sides: array<KeyTerm>;
@group(0) @binding(6) var<storage, read_write> survivors: SurvivorList;
@group(0) @binding(7) var<storage, read> earlier: array<vec2<u32>>;

// The logarithm of a score, moved by `nudge`.
fn key(total: u32, row: u32, column: u32, nudge: f32) -> u32 {
    let score = log_score(f32(total), sides[row].size, sides[params.column_sides + column].size);
    return bitcast<u32>(score + params.offset + nudge);
}

fn offer_to(row: u32, column: u32, sure: u32) {
    let at = bucket_of(row, column);
    if sure > atomicLoad(&buckets[at]) {
        atomicMax(&buckets[at], sure);
    }
}

// Puts a key that each pair surely reaches into its bucket. A thread has a column of a tile.
@compute @workgroup_size(TILE)
fn offer(@builtin(global_invocation_id) id: vec3<u32>) {
    let column = params.block.first_column + id.x;
    let end = (id.y + 1u) * TILE;
    var at = id.y * TILE;
    for (; at < end; at++) {
        let cell = at * params.block.columns + id.x;
        let total = totals[params.lower + cell];
        if total != 0u && totals[cell] != 0u {
            let row = params.block.first_row + at;
            let sure = key(total, row, column, -params.slack);
            offer_to(row, column, sure);
            if params.mirrored != 0u {
                offer_to(column, row, sure);
            }
        }
    }
    finish(at == end);
}

// Raises a group's key, a bucket at a time, for as long as `quota` buckets lie above it.
@compute @workgroup_size(TILE)
fn raise(@builtin(global_invocation_id) id: vec3<u32>) {
    let group = params.first + id.x;
    var is_whole = true;
    if group < params.end {
        let base = group * GROUP_WORDS;
        var reached = atomicLoad(&buckets[base + BUCKETS]);
        var above = params.quota;
        while above >= params.quota {
            var next = 0xffffffffu;
            var at = 0u;
            for (above = 0u; at < BUCKETS; at++) {
                let best = atomicLoad(&buckets[base + at]);
                above += u32(best > reached);
                next = select(next, min(next, best), best > reached);
            }
            is_whole = is_whole && at == BUCKETS;
            reached = select(reached, next, above >= params.quota);
        }
        atomicStore(&buckets[base + BUCKETS], reached);
        atomicMax(&raised[group / params.groups], ~reached);
    }
    finish(is_whole);
}

fn keep_if_candidate(row: u32, column: u32, total: u32, highest: u32) {
    if highest >= threshold_of(row, sides[row].least) {
        let at = atomicAdd(&survivors.count, 1u);
        if at < survivors.capacity {
            survivors.pairs[at] = vec2((row << 16u) | column, total);
        }
    }
}

// Appends the pairs that may reach their threshold. A thread has a column of a tile.
@compute @workgroup_size(TILE)
fn filter_block(@builtin(global_invocation_id) id: vec3<u32>) {
    let column = params.block.first_column + id.x;
    let end = (id.y + 1u) * TILE;
    var at = id.y * TILE;
    for (; at < end; at++) {
        let total = totals[at * params.block.columns + id.x];
        if total != 0u {
            let row = params.block.first_row + at;
            let highest = key(total, row, column, params.slack);
            keep_if_candidate(row, column, total, highest);
            if params.mirrored != 0u {
                keep_if_candidate(column, row, total, highest);
            }
        }
    }
    finish(at == end);
}

// Copies the earlier survivors that the thresholds have not overtaken since.
@compute @workgroup_size(TILE)
fn thin(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < params.end {
        // The first place holds the count and the capacity.
        let pair = earlier[1u + id.x];
        let row = pair.x >> 16u;
        let column = pair.x & 0xffffu;
        keep_if_candidate(row, column, pair.y, key(pair.y, row, column, params.slack));
    }
    finish(true);
}
