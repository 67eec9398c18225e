// The extremes of a field or of its change.

fn partial(cell: vec3<i32>, index: i32) -> Totals {
    let change = field(index) - earlier(index);
    let broken = select(real(1.0), real(0.0), is_finite(change));
    return Totals(vec4<real>(broken, 0.0, 0.0, 0.0), vec4<real>(abs(change), change - params.span.x, params.span.y - change, 0.0), cell);
}
