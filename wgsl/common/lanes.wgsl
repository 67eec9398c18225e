// The entry point and helpers of kernels whose threads each `visit` four cells along x.
//
// Rows start on a multiple of four, so the cells are one aligned load. A buffer of `lanes` is still
// indexed by cell.

@compute @workgroup_size(WIDE_X, WIDE_Y, WIDE_Z)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let cell = in_part(vec3<i32>(id) * vec3(4, 1, 1)) + params.first_cell.xyz;
    if (all(cell < params.end_cell.xyz)) {
        visit(cell, index_of(cell));
    }
}

// The cells `by` further along x, from these four and the next four on that side.
fn slide(own: lanes, next: lanes, by: i32) -> lanes {
    switch (by) {
        case -2: { return lanes(next.zw, own.xy); }
        case -1: { return lanes(next.w, own.xyz); }
        case 1: { return lanes(own.yzw, next.x); }
        case 2: { return lanes(own.zw, next.xy); }
        default: { return own; }
    }
}

// The two loads that `slide` needs for the cells at `offset`.
fn sources(index: i32, offset: vec3<i32>) -> vec2<i32> {
    let row = index + offset.y * stride(1) + offset.z * stride(2);
    return vec2(row, row + 4 * sign(offset.x));
}

fn velocity_at(axis: i32, index: i32, offset: vec3<i32>) -> lanes {
    let at = sources(index, offset);
    return slide(velocity(axis, at.x), velocity(axis, at.y), offset.x);
}

fn scalar_at(index: i32, offset: vec3<i32>) -> lanes {
    let at = sources(index, offset);
    return slide(scalar(at.x), scalar(at.y), offset.x);
}

// `phi_below - phi_own` along `axis` for these four cells, wrapping round a periodic axis.
fn phi_drop(cell: vec3<i32>, index: i32, axis: i32) -> lanes {
    let own = phi(index);
    let below = index + step_below(params.grid, cell, axis);
    if (axis != 0) {
        return phi(below) - own;
    }
    let before = phi(below);
    return lanes(select(before.w, before[below & 3], RAGGED), own.xyz) - own;
}

// The apertures of the low (0) or high (1) faces: always 1 without obstacles.
fn face_aperture(axis: i32, index: i32, side: i32) -> lanes {
    if (!HAS_WIDE_APERTURES) {
        return lanes(1.0);
    }
    let at = sources(axis * params.grid.cells.w + index, side * unit(axis));
    return slide(wide_apertures(at.x), wide_apertures(at.y), side * unit(axis).x);
}

// `value`, but `old` in the lanes past the end of a row.
fn within_row(cell: vec3<i32>, value: lanes, old: lanes) -> lanes {
    if (RAGGED) {
        return select(old, value, cell.x + vec4(0, 1, 2, 3) < vec4(params.grid.cells.x));
    }
    return value;
}
