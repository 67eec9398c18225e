// The divergence of the velocity.

fn tally(cell: vec3<i32>, index: i32) -> Totals {
    var value = params.scale * divergence_at(index);
    if (KEEP) {
        value += out(index);
    }
    set_out(index, value);
    return sums_only(value, 0.0);
}
