// For `lines.wgsl`: a segment that stays in registers.

// Along x, threads load consecutive groups of four for coalesced access, and exchange them here for their own segments.
var<workgroup> staged: array<lanes, select(1, (LINES * SEGMENTS * FOURS + 3) / 4 * 4, IS_STAGED)>;

// A swizzled index into `staged`, which spreads the segments' starts over the memory banks.
fn stage(four: i32) -> i32 {
    let plain = member * SEGMENTS * FOURS + four;
    return plain ^ ((plain >> 3u) & 3);
}

fn fetch_staged(segment: i32) {
    for (var turn = 0; turn < FOURS; turn++) { // unroll
        let four = turn * SEGMENTS + segment;
        staged[stage(four)] = rows(index_at(position(4 * four, 0) & ~3));
    }
    workgroupBarrier();
    for (var four = 0; four < FOURS; four++) { // unroll
        let values = staged[stage(segment * FOURS + four)];
        for (var lane = 0; lane < 4; lane++) { // unroll
            held[4 * four + lane].x = values[lane];
        }
    }
}

fn put_back_staged(segment: i32, is_real: bool) {
    for (var four = 0; four < FOURS; four++) { // unroll
        staged[stage(segment * FOURS + four)] = held_four(4 * four);
    }
    workgroupBarrier();
    for (var turn = 0; turn < FOURS; turn++) { // unroll
        let four = turn * SEGMENTS + segment;
        if (is_real && 4 * four < params.grid.cells.x) {
            set_rows(index_at(4 * four), finished(4 * four, staged[stage(four)]));
        }
    }
}

// Hides from the compiler that `value` equals an earlier one. It would otherwise keep all addresses in registers.
fn afresh(value: i32, number: i32) -> i32 {
    return value + number * i32(params.zero);
}

fn solve(segment: i32, is_real: bool) {
    let first = segment * ENTRIES;
    if (IS_STAGED) {
        fetch_staged(segment);
    } else {
        fetch(first);
    }
    complete_entries(first);
    var nothing: Note;
    var state = link(segment, summarise(first, nothing, false), is_real);
    if (!SUMMARISES) {
        sweep_forward(afresh(first, 1), position(first, ENTRIES - 1), &state);
        state = turned(state);
        sweep_backward(afresh(first, 2), &state);
    }
    if (IS_STAGED) {
        put_back_staged(afresh(segment, 3), is_real);
    } else if (is_real && (!SUMMARISES || CHANGES_DATA)) {
        put_back(afresh(first, 3), true);
    }
}
