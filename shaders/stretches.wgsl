// Some stretches of a sparse matrix's entries, laid end to end. A *visit* is a place in that line, so
// threads that take equally many visits have equal work, however long a hub's list is.
// Twin: src/engine/gpu/device/matrix.rs.

// The visits of a thread that takes every 64th.
const STRIDES: u32 = 16u;

struct Stretch {
    // The visits up to its end.
    end: u32,
    // What turns a visit into the place of its entry.
    shift: u32,
    // These two mean what the shader needs.
    owner: u32,
    extra: u32,
}

@group(0) @binding(2) var<storage, read> stretches: array<Stretch>;
@group(0) @binding(3) var<storage, read> entries: array<u32>;

// The stretch that holds a visit. It is none before `first` and none after `last`.
fn stretch_of(visit: u32, first: u32, last: u32) -> u32 {
    var low = first;
    var high = min(last, params.stretches - 1u);
    while low < high {
        let middle = (low + high) / 2u;
        if stretches[middle].end > visit {
            high = middle;
        } else {
            low = middle + 1u;
        }
    }
    return low;
}

// The first visit of a thread that takes every 64th, so that a workgroup reads entries side by side.
fn first_strided(thread: u32) -> u32 {
    return thread / TILE * TILE * STRIDES + thread % TILE;
}
