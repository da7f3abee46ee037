// Copies a network's neighbour lists without the links that are held out, a workgroup for each piece of
// a list. Twin: src/engine/gpu/device/hold_out.rs.

struct Params {
    first_piece: u32,
    // Where `entries` begins among all the network's entries, less where `kept` begins among all that stay.
    shift: u32,
    // The entries that belong in `kept`.
    length: u32,
}

// A node, and where a piece of its list starts and ends in `entries`.
@group(0) @binding(2) var<storage, read> pieces: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read> entries: array<u32>;
// Each node's lost neighbours in ascending order, and where each node's begin.
@group(0) @binding(4) var<storage, read> lost: array<u32>;
@group(0) @binding(5) var<storage, read> lost_starts: array<u32>;
@group(0) @binding(6) var<storage, read_write> kept: array<u32>;

@compute @workgroup_size(TILE)
fn hold_out(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let piece = pieces[params.first_piece + group.x];
    let start = lost_starts[piece.x];
    let end = lost_starts[piece.x + 1u];
    var is_whole = true;
    var at = piece.y + thread;
    for (; at < piece.z; at += TILE) {
        // The search ends at the number of entries that are lost before this one, in all lists together.
        let neighbour = entries[at];
        var low = start;
        var high = end;
        while low < high {
            let middle = (low + high) / 2u;
            if lost[middle] < neighbour {
                low = middle + 1u;
            } else {
                high = middle;
            }
        }
        is_whole = is_whole && low == high;
        // A place before `kept` wraps round to a large number.
        let place = params.shift + at - low;
        if place < params.length && (low == end || lost[low] != neighbour) {
            kept[place] = neighbour;
        }
    }
    finish(is_whole && at >= piece.z);
}
