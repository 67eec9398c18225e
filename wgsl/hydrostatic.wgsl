// The pressure that bears the buoyancy along an outflow side. A workgroup takes one line, and each
// thread a segment of it.

// Each segment's temperatures in the fluid and its covered cells, then both weighted by the distance to the high end.
var<workgroup> segments: array<vec4<real>, TILE_X>;

// A cell's temperature if the side is open there, and whether it is covered.
fn sample(cell: vec3<i32>) -> vec2<real> {
    let normal = params.side / 2;
    let index = index_of(cell);
    let is_open = aperture(params.grid, normal, index + (params.side & 1) * stride(normal)) != 0.0;
    return select(vec2<real>(0.0, 1.0), vec2<real>(temperature(index), 0.0), is_open);
}

@compute @workgroup_size(TILE_X)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let normal = params.side / 2;
    let along = unit(params.axis);
    let foot = unit(normal) * params.layer + unit(3 - normal - params.axis) * i32(group.x);
    let count = params.grid.cells[params.axis];
    let first = i32(thread) * count / TILE_X;
    let end = (i32(thread) + 1) * count / TILE_X;

    var own = vec4<real>();
    for (var at = first; at < end; at++) {
        let found = sample(foot + at * along);
        own += vec4(found, found * (real(count - at) - 0.5));
    }
    segments[thread] = own;
    workgroupBarrier();

    var whole = vec4<real>();
    var below = vec2<real>();
    for (var other = 0u; other < TILE_X; other++) {
        below = select(below, whole.xy, other == thread);
        whole += segments[other];
    }
    let weights = params.weight * vec2<real>(1.0, whole.x / max(real(count) - whole.y, 1.0));
    let last = foot + (count - 1) * along;
    let ends = 0.25 * vec2(dot(weights, sample(foot) - sample(foot + along)), dot(weights, sample(last - along) - sample(last)));
    var zero = dot(weights, whole.zw) / real(count);
    if (params.zero_at >= 0) {
        zero = select(ends.x, dot(weights, whole.xy) + ends.y, params.zero_at == 1);
    }
    var pressure = dot(weights, below) - zero;
    if (thread == 0u) {
        set_values(sheet_index(normal, params.side, foot - along), pressure + ends.x);
    }
    for (var at = first; at < end; at++) {
        let rise = dot(weights, sample(foot + at * along));
        let entry = sheet_index(normal, params.side, foot + at * along);
        set_values(entry, pressure + 0.5 * rise + select(real(0.0), values(entry), KEEP));
        pressure += rise;
    }
    if (thread == TILE_X - 1) {
        set_values(sheet_index(normal, params.side, last + along), pressure + ends.y);
    }
}
