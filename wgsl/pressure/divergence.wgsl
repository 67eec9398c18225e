// The divergence of the velocity.

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    var value = params.scale * divergence_at(cell, index) * in_fluid(index);
    if (KEEP) {
        value += out(index);
    }
    set_out(index, value);
    return sums_only(value * relative_volume(cell), (1.0 - in_fluid(index)) * relative_volume(cell));
}
