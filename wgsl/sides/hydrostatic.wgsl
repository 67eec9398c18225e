// The hydrostatic pressure that balances the buoyancy along an outflow side. A workgroup takes one line, and each
// thread a segment of it.

// Each segment's sums of `sample`: plain, times the width, and times that and the distance to the high end.
struct Segment {
    plain: vec2<real>,
    rises: vec4<real>,
}

var<workgroup> segments: array<Segment, TILE_X>;

fn width(at: i32) -> real {
    return relative_width(params.axis, at);
}

// The distance from a cell's centre to the high end of the axis, in mean widths.
fn to_high_end(at: i32) -> real {
    let below = select(real(at + block_offset()[params.axis]), metric(METRIC_DISTANCE, params.axis, at) * params.inverse_h[params.axis], HAS_METRICS);
    return real(whole_cells()[params.axis]) - below - 0.5 * width(at);
}

// The weight that extrapolates an end's pressure with the slope at the face between cell `low` and the next.
fn bend(low: i32) -> real {
    return width(low) * width(low + 1) / (2.0 * (width(low) + width(low + 1)));
}

// (temperature, 0) for a cell where the side is open, and (0, 1) where a body covers it.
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

    var own = Segment();
    for (var at = first; at < end; at++) {
        let found = sample(foot + at * along);
        own.plain += found;
        own.rises += width(at) * vec4(found, found * to_high_end(at));
    }
    segments[thread] = own;
    workgroupBarrier();

    var whole = vec4<real>();
    var plain = vec2<real>();
    var below = vec2<real>();
    for (var other = 0u; other < TILE_X; other++) {
        below = select(below, whole.xy, other == thread);
        whole += segments[other].rises;
        plain += segments[other].plain;
    }
    let last = foot + (count - 1) * along;
    var bends = vec4(
        select(bend(0), real(0.0), is_decomposed_at(params.axis, false)) * (sample(foot) - sample(foot + along)),
        select(bend(count - 2), real(0.0), is_decomposed_at(params.axis, true)) * (sample(last - along) - sample(last)),
    );
    let line = i32(group.x);
    if (SUMMARISES) {
        if (thread == 0u) {
            for (var row = 0; row < 4; row++) { // unroll
                set_note(line, row % 2, plain[row % 2]);
                set_note(line, 2 + row, whole[row]);
                set_note(line, 6 + row, bends[row]);
            }
        }
        return;
    }
    if (FINISHES) {
        plain = vec2<real>();
        whole = vec4<real>();
        bends = whole;
        for (var rank = 0; rank < params.ranks; rank++) {
            below += select(vec2<real>(), whole.xy, rank == params.rank);
            plain += vec2(note_of(rank, line, 0), note_of(rank, line, 1));
            for (var row = 0; row < 4; row++) { // unroll
                whole[row] += note_of(rank, line, 2 + row);
                bends[row] += note_of(rank, line, 6 + row);
            }
        }
    }
    let cells = real(whole_cells()[params.axis]);
    let weights = params.weight * vec2<real>(1.0, plain.x / max(cells - plain.y, 1.0));
    let ends = vec2(dot(weights, bends.xy), dot(weights, bends.zw));
    var zero = dot(weights, whole.zw) / cells;
    if (params.zero_at >= 0) {
        zero = select(ends.x, dot(weights, whole.xy) + ends.y, params.zero_at == 1);
    }
    var pressure = dot(weights, below) - zero;
    if (thread == 0u) {
        set_values(plane_index(normal, params.side, foot - along), pressure + ends.x);
    }
    for (var at = first; at < end; at++) {
        let rise = width(at) * dot(weights, sample(foot + at * along));
        let entry = plane_index(normal, params.side, foot + at * along);
        set_values(entry, pressure + 0.5 * rise + select(real(0.0), values(entry), KEEP));
        pressure += rise;
    }
    if (thread == TILE_X - 1) {
        set_values(plane_index(normal, params.side, last + along), pressure + ends.y);
    }
}
