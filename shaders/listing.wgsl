// Which end of a pair lists it. Twin: src/engine/gpu/reducers/mask.rs.

struct Member {
    node: u32,
    position: u32,
    // Bit 0: it is among the candidates' rows. Bit 1: among their columns.
    sets: u32,
}

// Twin: `Candidates::lists`.
fn lists(x: Member, y: Member) -> bool {
    let forth = (x.sets & (y.sets >> 1u) & 1u) != 0u;
    let back = (y.sets & (x.sets >> 1u) & 1u) != 0u;
    var listed = x.node != y.node && forth;
    listed = select(listed, x.position > y.position, params.listing == 1u);
    listed = select(listed, forth && (x.node < y.node || !back), params.listing == 2u);
    listed = select(listed, x.node < y.node && (forth || back), params.listing == 3u);
    return select(listed, x.position < y.position, params.listing == 4u);
}
