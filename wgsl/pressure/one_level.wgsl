// What `laplacian.wgsl` and the transfers need, for a dispatch that works on one level.

fn fine() -> Grid {
    return params.fine;
}

fn coarse() -> Grid {
    return params.coarse;
}

fn table_row_len() -> i32 {
    return params.row_len;
}

fn is_stretched() -> bool {
    return STRETCHED;
}

// Whether a cell is open, cut or shut, on the level whose apertures are bound: see `Faces` in src/kernel/pressure.rs.
fn faces_of(cell: vec3<i32>, index: i32) -> u32 {
    if (!HAS_APERTURES || any(cell < params.window_first.xyz) || any(cell >= params.window_end.xyz)) {
        return FACES_OPEN;
    }
    if (!HAS_MASK) {
        return FACES_CUT;
    }
    return (mask(i32(u32(index) / FACES_PER_WORD)) >> (2u * (u32(index) % FACES_PER_WORD))) & 3u;
}

fn opening(grid: Grid, axis: i32, index: i32) -> real {
    return aperture(grid, axis, index);
}
