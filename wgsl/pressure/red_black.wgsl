// The entry point of a whole sweep of `sor.wgsl`, in one pass over memory.
//
// A workgroup relaxes the red cells of its brick and of the ring round it into workgroup memory, and then the
// brick's black cells from those.

const BRICK = vec3(BRICK_X, BRICK_Y, BRICK_Z);
const REACH = vec3(1, 1, DIM - 2);
// The extent of the red cells of the brick and its ring, which are every other cell along x.
const REDS = (BRICK + 2 * REACH) / vec3(2, 1, 1);

var<workgroup> reds: array<real, REDS.x * REDS.y * REDS.z>;

fn red_at(within: vec3<i32>) -> real {
    let at = within + REACH;
    return reds[(at.x >> 1u) + REDS.x * (at.y + REDS.y * at.z)];
}

fn reds_around(black: vec3<i32>) -> Around {
    return Around(
        vec3(red_at(black - unit(0)), red_at(black - unit(1)), red_at(black - unit(DIM - 1))),
        vec3(red_at(black + unit(0)), red_at(black + unit(1)), red_at(black + unit(DIM - 1))),
    );
}

// The place in the brick of a red cell, which may lie in the ring.
fn red_place(item: u32) -> vec3<i32> {
    let first = unravelled(item, REDS) * vec3(2, 1, 1) - REACH;
    return first + vec3(colour_of(first), 0, 0);
}

// The place in the brick of the first cell of a pair along x.
fn pair_place(item: u32) -> vec3<i32> {
    return unravelled(item, BRICK / vec3(2, 1, 1)) * vec3(2, 1, 1);
}

// A cell's value after the red pass. Across an odd periodic axis the place is a black cell, which keeps its value.
fn after_red_pass(place: vec3<i32>) -> real {
    let cells = fine().cells.xyz;
    let cell = place + fine().periodic.xyz * cells * (vec3<i32>(place < vec3(0)) - vec3<i32>(place == cells));
    if (any(cell < vec3(0)) || outside(cell)) {
        return 0.0;
    }
    return after_pass(cell, index_of(cell), select(colour_of(cell), 0, HAS_SEAM), params.omega);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    // The gate is bound read-only, so this branch is uniform and the barrier below is safe.
    if (solve_has_ended()) {
        return;
    }
    let corner = vec3<i32>(group) * BRICK;
    if (HAS_PLAIN_BRICKS && is_plain(corner)) {
        sweep_plain(corner, thread);
        return;
    }
    for (var item = thread; item < u32(REDS.x * REDS.y * REDS.z); item += THREADS) {
        reds[item] = after_red_pass(corner + red_place(item));
    }
    workgroupBarrier();
    for (var item = thread; item < u32(BRICK_X / 2 * BRICK_Y * BRICK_Z); item += THREADS) {
        let first = pair_place(item);
        let is_red_first = colour_of(first) == 0;
        let black = first + vec3(i32(is_red_first), 0, 0);
        let others = reds_around(black);
        var pair = vec2(0.0, others.above.x);
        if (!outside(corner + black)) {
            let index = index_of(corner + black);
            pair.x = relaxed(corner + black, index, operand(index), others, params.omega);
        }
        pair = select(pair, vec2(others.below.x, pair.x), is_red_first);
        for (var part = 0; part < 2; part++) { // unroll
            let cell = corner + first + vec3(part, 0, 0);
            if (!outside(cell)) {
                set_with_images(cell, index_of(cell), pair[part]);
            }
        }
    }
}
