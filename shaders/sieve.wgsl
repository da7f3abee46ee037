// Masks and selects among the cells of some whole rows. Twin: src/engine/gpu/reducers/sieve.rs.
//
// A thread first marks which of its cells could change anything, which takes a few loads for each. Only those few are
// then looked up among the row's links, so masking needs no pass of its own.

// Twin: `CellType`. The first two are those of a frontier.
const CELL_TYPE: u32 = $CELL_TYPE;
const IS_FRONTIER: bool = CELL_TYPE < 2u;

struct Params {
    threads: vec2<u32>,
    // As in select.wgsl and mask.wgsl.
    scale: u32,
    per_row: u32,
    groups: u32,
    listing: u32,
    offset: f32,
    slack: f32,
    // An estimate under this tells only that the numerator is under it too.
    trusted: f32,
    // The words of a cell, without its place.
    words: u32,
    // The lanes of a frontier's group.
    lanes: u32,
    // A frontier's nodes, or else the number of cells.
    length: u32,
    // The cells of a thread, 32 at most.
    run: u32,
    column_bits: u32,
    capacity: u32,
}

struct SievedEnd {
    // Its position in a triangle or else its node, and then two bits for its sets.
    member: u32,
    size: f32,
}

struct SievedRow {
    own: SievedEnd,
    least: u32,
    // Its links among `linked`.
    start: u32,
    end: u32,
}

struct SievedCell {
    row: u32,
    column: u32,
    // Where its words begin.
    at: u32,
    // The key, which is 0 if the row does not list the pair or it has no score.
    key: f32,
    is_trusted: bool,
}

@group(0) @binding(2) var<storage, read> cells: array<u32>;
@group(0) @binding(3) var<storage, read> columns: array<SievedEnd>;
@group(0) @binding(6) var<storage, read> rows: array<SievedRow>;
@group(0) @binding(7) var<storage, read> linked: array<u32>;
// Their number, which goes on past the capacity, and then each one's place and words.
@group(0) @binding(8) var<storage, read_write> survivors: array<atomic<u32>>;

// Some cells at equal steps: one lane of nodes that lie far apart, or every 64th of the cells that have a place.
struct CellRun {
    first: u32,
    step: u32,
    count: u32,
    // For a frontier: the cell of its lane at node 0, and its row.
    base: u32,
    row: u32,
    own: SievedEnd,
}

fn run_of(id: u32) -> CellRun {
    let thread = params.threads.x + id;
    var run = CellRun(thread / TILE * TILE * params.run + thread % TILE, TILE, 0u, 0u, 0u, SievedEnd());
    if IS_FRONTIER {
        run.step = (params.length + params.run - 1u) / params.run;
        run.first = thread / params.lanes % run.step;
        let group = thread / params.lanes / run.step;
        run.base = group * params.length * params.lanes + thread % params.lanes;
        run.row = group * params.lanes + thread % params.lanes;
        run.own = rows[run.row].own;
    }
    if id < params.threads.y && run.first < params.length {
        run.count = min(params.run, (params.length - run.first + run.step - 1u) / run.step);
    }
    return run;
}

fn member_of(end: SievedEnd) -> Member {
    return Member(end.member >> 2u, end.member >> 2u, end.member & 3u);
}

fn cell_of(run: CellRun, number: u32) -> SievedCell {
    let index = run.first + number * run.step;
    var cell = SievedCell(run.row, index, (run.base + index * params.lanes) * params.words, 0.0, false);
    var x = run.own;
    if !IS_FRONTIER {
        // A place is stored as one more, so that 0 is an empty cell.
        cell.at = index * (params.words + 1u) + 1u;
        let place = max(cells[cell.at - 1u], 1u) - 1u;
        cell.row = place >> params.column_bits;
        cell.column = place - (cell.row << params.column_bits);
        x = rows[cell.row].own;
    }
    var estimate = 0.0;
    if CELL_TYPE == 0u || CELL_TYPE == 2u {
        estimate = bitcast<f32>(cells[cell.at]);
    } else if CELL_TYPE == 1u {
        estimate = f32(cells[cell.at]) + f32(cells[cell.at + 1u]) * 0x1p32f;
    } else if CELL_TYPE == 3u {
        estimate = f32(cells[cell.at]);
    } else {
        estimate = f32(cells[cell.at + 4u]) + f32(cells[cell.at + 3u]) * 0x1p-32f;
    }
    if estimate > 0.0 {
        let y = columns[cell.column];
        let key = log_score(max(estimate, params.trusted), x.size, y.size) + params.offset;
        cell.key = select(0.0, key, lists(member_of(x), member_of(y)));
        cell.is_trusted = estimate > params.trusted;
    }
    return cell;
}

fn is_linked(cell: SievedCell) -> bool {
    var low = rows[cell.row].start;
    var high = rows[cell.row].end;
    var is_found = false;
    while low < high {
        let middle = (low + high) / 2u;
        let other = linked[middle];
        is_found = is_found || other == cell.column;
        low = select(low, middle + 1u, other < cell.column);
        high = select(middle, high, other < cell.column);
    }
    return is_found;
}

// The key that a pair surely reaches.
fn sure_key(cell: SievedCell) -> u32 {
    return select(0u, bitcast<u32>(max(cell.key - params.slack, 0.0)), cell.is_trusted);
}

// Puts sure keys into the buckets. A frontier's thread offers only its best, since a row has many threads.
@compute @workgroup_size(TILE)
fn offer_cells(@builtin(global_invocation_id) id: vec3<u32>) {
    let run = run_of(id.x);
    var passed_over = 0u;
    var is_whole = true;
    var is_open = true;
    while is_open {
        var marked = 0u;
        var best = 0u;
        var number = 0u;
        for (; number < run.count; number++) {
            let cell = cell_of(run, number);
            let sure = sure_key(cell);
            if IS_FRONTIER {
                let is_best = sure > best && ((passed_over >> number) & 1u) == 0u;
                marked = select(marked, 1u << number, is_best);
                best = select(best, sure, is_best);
            } else if sure != 0u {
                marked |= u32(sure > atomicLoad(&buckets[bucket_of(cell.row, cell.column)])) << number;
            }
        }
        passed_over |= marked;
        is_open = false;
        for (; marked != 0u; marked &= marked - 1u) {
            let cell = cell_of(run, firstTrailingBit(marked));
            if is_linked(cell) {
                is_open = IS_FRONTIER;
            } else {
                atomicMax(&buckets[bucket_of(cell.row, cell.column)], sure_key(cell));
            }
        }
        is_whole = is_whole && number == run.count && marked == 0u;
    }
    finish(is_whole && !is_open);
}

// Appends the pairs that may reach their threshold.
@compute @workgroup_size(TILE)
fn keep_cells(@builtin(global_invocation_id) id: vec3<u32>) {
    let run = run_of(id.x);
    var threshold = threshold_of(run.row, rows[run.row].least);
    var marked = 0u;
    var number = 0u;
    for (; number < run.count; number++) {
        let cell = cell_of(run, number);
        if !IS_FRONTIER {
            threshold = threshold_of(cell.row, rows[cell.row].least);
        }
        marked |= u32(cell.key > 0.0 && bitcast<u32>(cell.key + params.slack) >= threshold) << number;
    }
    for (; marked != 0u; marked &= marked - 1u) {
        let cell = cell_of(run, firstTrailingBit(marked));
        if !is_linked(cell) {
            let slot = atomicAdd(&survivors[0], 1u);
            if slot < params.capacity {
                let record = 1u + slot * (1u + params.words);
                atomicStore(&survivors[record], (cell.row << params.column_bits) | cell.column);
                for (var word = 0u; word < params.words; word++) {
                    atomicStore(&survivors[record + 1u + word], cells[cell.at + word]);
                }
            }
        }
    }
    finish(number == run.count && marked == 0u);
}
