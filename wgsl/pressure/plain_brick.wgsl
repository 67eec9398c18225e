// For `red_black.wgsl`: a brick whose cells all have the same couplings. Most bricks of a large grid do, and their sweep needs
// no tables and no branches.

// Bricks near an end are excluded: a coarse level's last cell may differ in width, and a seam has its own relaxation.
fn is_plain(corner: vec3<i32>) -> bool {
    let first = corner - REACH;
    let end = corner + BRICK + REACH;
    let is_near_bodies = HAS_APERTURES && all(first < params.window_end.xyz) && all(end > params.window_first.xyz);
    return !is_near_bodies && all(first >= 2 * REACH) && all(end + 2 * REACH <= fine().cells.xyz);
}

fn sweep_plain(corner: vec3<i32>, thread: u32) {
    let links = Around(entry_per_axis(ROW_BELOW, corner), entry_per_axis(ROW_ABOVE, corner));
    let gain = params.omega / diagonal(links);
    let steps = vec3(1, stride(1), stride(DIM - 1));
    for (var turn = 0; turn < RED_TURNS; turn++) { // unroll
        // Threads past the last red cell repeat it.
        let item = min(thread + u32(turn) * THREADS, u32(REDS.x * REDS.y * REDS.z) - 1);
        let index = index_of(corner + red_place(item));
        let others = Around(
            vec3(operand(index - steps.x), operand(index - steps.y), operand(index - steps.z)),
            vec3(operand(index + steps.x), operand(index + steps.y), operand(index + steps.z)),
        );
        reds[item] = operand(index) + gain * (applied_to(links, operand(index), others) - rhs(index));
    }
    // The black cells' loads are under way while the workgroup waits.
    var blacks: array<vec2<real>, BLACK_TURNS>;
    for (var turn = 0; turn < BLACK_TURNS; turn++) { // unroll
        let first = pair_place(thread + u32(turn) * THREADS);
        let index = index_of(corner + first) + 1 - colour_of(first);
        blacks[turn] = vec2(operand(index), rhs(index));
    }
    workgroupBarrier();
    for (var turn = 0; turn < BLACK_TURNS; turn++) { // unroll
        let first = pair_place(thread + u32(turn) * THREADS);
        let is_red_first = colour_of(first) == 0;
        let others = reds_around(first + vec3(i32(is_red_first), 0, 0));
        let value = blacks[turn].x + gain * (applied_to(links, blacks[turn].x, others) - blacks[turn].y);
        set_out(index_of(corner + first), select(value, others.below.x, is_red_first));
        set_out(index_of(corner + first) + 1, select(others.above.x, value, is_red_first));
    }
}
