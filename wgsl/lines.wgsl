// The entry point of the line solves. A workgroup takes LINES lines, and each thread one of a line's SEGMENTS.
//
// A thread reduces its segment to a `Note`. The notes are joined up a tree, which then hands each segment what
// starts its two sweeps. A segment of one chunk stays in registers meanwhile, so memory is read and written once.
//
// The kernel's own file has the algebra: `prepare`, `entry_at`, `note_on`, `extended`, `joined`, `closed`, `split`,
// `forward`, `turned` and `backward`. An entry's `x` is its value.

const NODES = SEGMENTS + (SEGMENTS + 2) / 3 + LEVELS;

var<workgroup> tree: array<Note, LINES * NODES>;
var<private> held: array<vec4<real>, ENTRIES>;
// The first cell of this thread's line, and the line's number in the workgroup.
var<private> foot: vec3<i32>;
var<private> member: i32;

fn node(number: i32) -> i32 {
    return select(number * LINES + member, member * NODES + number, SEGMENTS_ARE_NEIGHBOURS);
}

// Where a level of the tree starts, and its nodes. Each has up to four children.
fn tier(level: i32) -> vec2<i32> {
    var span = vec2(0, SEGMENTS);
    for (var below = 0; below < LEVELS; below++) { // unroll
        span = select(span, vec2(span.x + span.y, (span.y + 3) >> 2u), below < level);
    }
    return span;
}

// Of two nodes in a row, or of the first if the second is missing.
fn pair(first: i32, count: i32) -> Note {
    if (count < 2) {
        return tree[node(first)];
    }
    return joined(tree[node(first)], tree[node(first + 1)]);
}

fn family(first: i32, count: i32) -> Note {
    if (count < 3) {
        return pair(first, count);
    }
    return joined(pair(first, 2), pair(first + 2, count - 2));
}

// Replaces their notes by their states.
fn hand_to_pair(first: i32, count: i32, state: vec3<real>) {
    var states = array(state, state);
    if (count > 1) {
        states = split(tree[node(first)], tree[node(first + 1)], state);
        tree[node(first + 1)] = as_note(states[1]);
    }
    tree[node(first)] = as_note(states[0]);
}

fn hand_to_family(first: i32, count: i32, state: vec3<real>) {
    var states = array(state, state);
    if (count > 2) {
        states = split(pair(first, 2), pair(first + 2, count - 2), state);
        hand_to_pair(first + 2, count - 2, states[1]);
    }
    hand_to_pair(first, count, states[0]);
}

fn link(segment: i32, own: Note, is_real: bool) -> vec3<real> {
    tree[node(segment)] = own;
    for (var level = 0; level < LEVELS; level++) {
        workgroupBarrier();
        let span = tier(level);
        if (4 * segment < span.y) {
            let whole = family(span.x + 4 * segment, span.y - 4 * segment);
            if (level < LEVELS - 1) {
                tree[node(span.x + span.y + segment)] = whole;
            } else if (!SUMMARISES) {
                hand_to_family(span.x, span.y, closed(whole));
            } else if (is_real) {
                publish(whole);
            }
        }
    }
    if (SUMMARISES) {
        return vec3<real>();
    }
    for (var level = LEVELS - 2; level >= 0; level--) {
        workgroupBarrier();
        let span = tier(level);
        if (4 * segment < span.y) {
            hand_to_family(span.x + 4 * segment, span.y - 4 * segment, as_state(tree[node(span.x + span.y + segment)]));
        }
    }
    workgroupBarrier();
    return as_state(tree[node(segment)]);
}

// The line's place in a layer of the grid that has its axis last.
fn line_number() -> i32 {
    return foot[i32(AXIS == 0)] + foot[2 - i32(AXIS == 2)] * params.line_stride;
}

// Of the `i`th entry of the chunk that starts at `first`.
fn is_solved(first: i32, i: i32) -> bool {
    return (i > 0 || first >= params.start) && (!RAGGED || first + i < params.grid.cells[AXIS]);
}

fn position(first: i32, i: i32) -> i32 {
    return select(first + i, min(first + i, params.grid.cells[AXIS] - 1), RAGGED);
}

fn index_at(j: i32) -> i32 {
    return index_of(foot) + j * stride(AXIS);
}

// Along x the data come four at a time, as `rows`.
fn fetch(first: i32) {
    for (var four = 0; four < FOURS; four++) { // unroll
        let along_x = rows(index_at(position(first, 4 * four) & ~3));
        for (var lane = 0; lane < 4; lane++) { // unroll
            held[4 * four + lane].x = select(data(index_at(position(first, 4 * four + lane))), along_x[lane], HAS_ROWS);
        }
    }
}

fn put_back(first: i32, is_final: bool) {
    for (var four = 0; four < FOURS; four++) { // unroll
        if (HAS_ROWS && (!RAGGED || first + 4 * four < params.grid.cells.x)) {
            let values = lanes(held[4 * four].x, held[4 * four + 1].x, held[4 * four + 2].x, held[4 * four + 3].x);
            set_rows(index_at(first + 4 * four), select(values, finished(first + 4 * four, values), is_final));
        }
        for (var lane = 0; lane < 4; lane++) { // unroll
            if (HAS_DATA && is_solved(first, 4 * four + lane)) {
                set_data(index_at(first + 4 * four + lane), held[4 * four + lane].x);
            }
        }
    }
}

fn fetch_entries(first: i32) {
    fetch(first);
    for (var i = 0; i < ENTRIES; i++) { // unroll
        held[i] = select(held[i], entry_at(position(first, i), held[i].x), is_solved(first, i));
    }
}

// `earlier` is the note of the chunks before this one, if there are any.
fn summarise(first: i32, earlier: Note, has_earlier: bool) -> Note {
    var sum = earlier;
    for (var i = 0; i < ENTRIES; i++) { // unroll
        if (is_solved(first, i)) {
            if (!has_earlier && (i == 0 || (i == 1 && !is_solved(first, 0)))) {
                sum = note_on(first + i, held[i]);
            } else {
                sum = extended(sum, first + i, held[i]);
            }
        }
    }
    return sum;
}

fn sweep_forward(first: i32, last: i32, state: ptr<function, vec3<real>>) {
    for (var i = 0; i < ENTRIES; i++) { // unroll
        if (is_solved(first, i)) {
            held[i] = forward(first + i, held[i], (RAGGED || i == ENTRIES - 1) && first + i == last, state);
        }
    }
}

fn sweep_backward(first: i32, state: ptr<function, vec3<real>>) {
    for (var i = 0; i < ENTRIES; i++) { // unroll
        if (is_solved(first, ENTRIES - 1 - i)) {
            held[ENTRIES - 1 - i].x = backward(first + ENTRIES - 1 - i, held[ENTRIES - 1 - i], state);
        }
    }
}

@compute @workgroup_size(LINES * SEGMENTS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    member = i32(select(thread % LINES, thread / SEGMENTS, SEGMENTS_ARE_NEIGHBOURS));
    let own = on_layer(AXIS, 0, vec2(i32(group.x) * LINES + member, i32(group.y)));
    // A thread past the last line must still reach the barriers. It reads that line, and writes nothing.
    foot = min(own, params.grid.cells.xyz - 1);
    prepare();
    solve(i32(select(thread / LINES, thread % SEGMENTS, SEGMENTS_ARE_NEIGHBOURS)), !outside(own));
}
