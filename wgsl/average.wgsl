// Adds a sample to a running mean or covariance. `Average` in src/kernel/turbulence.rs has the formula.
//
// A workgroup takes COLUMNS entries along x, and a TEAM of threads shares the cells of each.

var<workgroup> parts: array<array<vec3<real>, COLUMNS>, TEAM>;

// From the field in a cell and on its next face. `axis` is 3 for a field at the centres.
fn centred(own: real, next: real, axis: i32, level: real) -> real {
    return select(0.5 * (own + next), select(own + level, 0.0, own == 0.0 && params.keeps_zeros != 0), axis == 3);
}

@compute @workgroup_size(COLUMNS, TEAM)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    let wanted = vec3(i32(group.x * COLUMNS + local.x), vec2<i32>(group.yz));
    // Threads past the last entry repeat it, since they must reach the barrier.
    let entry = min(wanted, params.kept.cells.xyz - 1);
    let at = index_in(params.kept, entry);
    let span = params.grid.cells.xyz / params.kept.cells.xyz;
    let count = span.x * span.y * span.z * i32(!FINISHES);
    let old = high(at);
    let centres = select(vec2(old), vec2(first_mean(at), second_mean(at)), HAS_SECOND);
    var sums = vec3<real>();
    for (var number = i32(local.y); number < count; number += TEAM) {
        let cell = entry + vec3(number % span.x, number / span.x % span.y, number / (span.x * span.y));
        let index = index_of(cell);
        var weight = params.per_cell;
        for (var axis = 0; axis < DIM; axis++) { // unroll
            weight *= select(real(1.0), relative_width(axis, cell[axis]), span[axis] > 1);
        }
        let one = centred(first(index), first(index + params.steps.x), params.axes.x, params.levels.x) - centres.x;
        let other = centred(second(index), second(index + params.steps.y), params.axes.y, params.levels.y) - centres.y;
        sums += weight * vec3(one, other, one * other);
    }
    parts[local.y][local.x] = sums;
    workgroupBarrier();
    if (local.y == 0u && all(wanted == entry)) {
        for (var member = 1; member < TEAM; member++) {
            sums += parts[member][local.x];
        }
        let line = at - params.kept.stride.w;
        for (var row = 0; row < 3; row++) { // unroll
            if (SUMMARISES) {
                set_note(line, row, sums[row]);
            } else if (FINISHES) {
                sums[row] = note(line, row);
            }
        }
        if (SUMMARISES) {
            return;
        }
        let excess = select(sums.x, sums.z - old - sums.x * sums.y * params.share, HAS_SECOND);
        let change = as_written(low(at) + as_written((excess - low(at)) * params.share));
        let sum = as_written(old + change);
        set_high(at, sum);
        set_low(at, change - as_written(sum - old));
    }
}
