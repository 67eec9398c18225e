// Adds a sample to a running mean or covariance. `Average` in src/kernel/turbulence.rs has the formula.
//
// A workgroup takes COLUMNS entries along x, and a TEAM of threads shares the cells of each. Where the entries are
// few, a first dispatch has no `low` and leaves `partials` of several slices of those cells, and a second has no `first`.

var<workgroup> parts: array<array<vec3<real>, COLUMNS>, TEAM>;

// The value at a cell centre, from the cell's entry and the next face's. `axis` is 3 for a field at the centres.
fn centred(own: real, next: real, axis: i32, level: real) -> real {
    return select(0.5 * (own + next), select(own + level, 0.0, own == 0.0 && params.keeps_zeros != 0), axis == 3);
}

// The weighted sums of `a`, `b` and `a b` over every `gap`th cell of an entry, from number `start` on.
fn sums_of_cells(entry: vec3<i32>, centres: vec2<real>, start: i32, gap: i32) -> vec3<real> {
    let span = params.grid.cells.xyz / params.kept.cells.xyz;
    var sums = vec3<real>();
    for (var number = start; number < span.x * span.y * span.z; number += gap) {
        let cell = entry + unravelled(u32(number), span);
        let index = index_of(cell);
        var weight = params.per_cell;
        for (var axis = 0; axis < DIM; axis++) { // unroll
            weight *= select(real(1.0), relative_width(axis, cell[axis]), span[axis] > 1);
        }
        let one = centred(first(index), first(index + params.steps.x), params.axes.x, params.levels.x) - centres.x;
        let other = centred(second(index), second(index + params.steps.y), params.axes.y, params.levels.y) - centres.y;
        sums += weight * vec3(one, other, one * other);
    }
    return sums;
}

@compute @workgroup_size(COLUMNS, TEAM)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    let slices = select(params.slices, 1, HAS_LOW);
    let slice = i32(group.x) % slices;
    let wanted = vec3(i32(group.x) / slices * COLUMNS + i32(local.x), vec2<i32>(group.yz));
    // Threads past the last entry repeat it, since they must reach the barrier.
    let kept = params.kept.cells.xyz;
    let entry = min(wanted, kept - 1);
    let at = index_in(params.kept, entry);
    let first_partial = (entry.x + kept.x * (entry.y + kept.y * entry.z)) * params.slices;
    let old = high(at);
    var sums = vec3<real>();
    if (!HAS_FIRST) {
        for (var number = i32(local.y); number < params.slices; number += TEAM) {
            sums += partials(first_partial + number).xyz;
        }
    } else if (!FINISHES) {
        let centres = select(vec2(old), vec2(first_mean(at), second_mean(at)), IS_COVARIANCE);
        sums = sums_of_cells(entry, centres, slice * TEAM + i32(local.y), slices * TEAM);
    }
    parts[local.y][local.x] = sums;
    workgroupBarrier();
    if (local.y == 0u && all(wanted == entry)) {
        for (var member = 1; member < TEAM; member++) {
            sums += parts[member][local.x];
        }
        if (!HAS_LOW) {
            set_partials(first_partial + slice, vec4(sums, 0.0));
            return;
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
        let excess = select(sums.x, sums.z - old - sums.x * sums.y * params.fraction, IS_COVARIANCE);
        let change = as_written(low(at) + as_written((excess - low(at)) * params.fraction));
        let sum = as_written(old + change);
        set_high(at, sum);
        set_low(at, change - as_written(sum - old));
    }
}
