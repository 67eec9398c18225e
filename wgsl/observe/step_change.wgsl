// How large and how sharp the change of a field over a stage is.

fn change(index: i32) -> real {
    return after(index) - before(index);
}

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    var sums = vec4<real>();
    let along = dot(unit(params.field), cell);
    if ((params.open_ends.x != 0 && along == 0) || (params.open_ends.y != 0 && along == params.grid.cells[params.field] - 1)) {
        let rise = change(index + stride(params.field)) - change(index);
        sums.x = rise * rise;
    }
    // The first face of a component lies on a side, where no stencil applies.
    if (any(starts_on_side() & (unit(params.field) > cell))) {
        return Totals(sums, vec4<real>(), cell);
    }
    let own = change(index);
    var carried = real(0.0);
    var laplacian = real(0.0);
    var sharpest = real(0.0);
    for (var axis = 0; axis < DIM; axis++) { // unroll
        let below = change(index - stride(axis));
        let above = change(index + stride(axis));
        let curvature = second_difference(cell, params.field, axis, below - own, above - own);
        carried += velocity(axis, index) * (above - below) * (0.5 * inverse_edge(cell, params.field, axis));
        laplacian += curvature;
        sharpest = max(sharpest, abs(curvature));
    }
    return Totals(sums, abs(vec4(own, carried, laplacian, sharpest)), cell);
}
