// The largest change in a field, for the stop on a steady state.

fn tally(cell: vec3<i32>, index: i32) -> Totals {
    return Totals(vec4<real>(), vec4<real>(abs(field(index) - earlier(index)), 0.0, 0.0, 0.0), vec3<i32>());
}
