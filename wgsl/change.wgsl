// The extremes of a field or of its change.

fn tally(cell: vec3<i32>, index: i32) -> Totals {
    let change = field(index) - earlier(index);
    return Totals(vec4<real>(), vec4<real>(abs(change), change - params.low, params.high - change, 0.0), cell);
}
