// Sets to 0 the totals of the pairs that are not in question, so that later stages need not ask.
// Twin: src/engine/gpu/reducers/mask.rs.

struct Params {
    block: PairBlock,
    // Twin: `listing_code`.
    listing: u32,
    // Where the columns begin in `members`.
    column_members: u32,
    first_piece: u32,
    // The number, in `column_of`, of the panel's first column.
    panel_start: u32,
}

@group(0) @binding(2) var<storage, read_write> totals: array<u32>;
@group(0) @binding(3) var<storage, read> members: array<Member>;
// As in pack.wgsl, for the panel of rows.
@group(0) @binding(4) var<storage, read> pieces: array<vec4<u32>>;
@group(0) @binding(5) var<storage, read> entries: array<u32>;
// By node. One that is no column has a number past the last.
@group(0) @binding(6) var<storage, read> column_of: array<u32>;

// A tile for each workgroup, and a column of it for each thread.
@compute @workgroup_size(TILE)
fn mask_unlisted(@builtin(global_invocation_id) id: vec3<u32>) {
    let y = members[params.column_members + params.block.first_column + id.x];
    let end = (id.y + 1u) * TILE;
    var row = id.y * TILE;
    for (; row < end; row++) {
        if !lists(members[params.block.first_row + row], y) {
            totals[row * params.block.columns + id.x] = 0u;
        }
    }
    finish(row == end);
}

// A piece of a row's neighbour list for each workgroup.
@compute @workgroup_size(TILE)
fn mask_links(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let piece = pieces[params.first_piece + group.x];
    var at = piece.y + thread;
    for (; at < piece.z; at += TILE) {
        // A column before the block wraps round to a large number.
        let column = column_of[entries[at]] - params.panel_start - params.block.first_column;
        if column < params.block.columns {
            totals[(piece.x - params.block.first_row) * params.block.columns + column] = 0u;
        }
    }
    finish(at >= piece.z);
}
