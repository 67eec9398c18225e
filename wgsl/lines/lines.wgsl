// The entry point of the line solves. A workgroup takes LINES lines, and each thread one of a line's SEGMENTS.
//
// A thread reduces its segment to a `Note`, its interface coefficients. Notes are joined up a tree, which hands each segment a
// state that starts its two sweeps. A segment of one chunk stays in registers meanwhile, so memory is read and written once.
//
// The kernel's own file has the algebra: `prepare`, `entry_at`, `note_on`, `extended`, `joined`, `closed`, `split`,
// `forward`, `turned` and `backward`. An entry's `x` is its value.

const NODES = SEGMENTS + (SEGMENTS + 2) / 3 + LOWER_LEVELS;

var<workgroup> tree: array<Note, LINES * NODES>;
var<private> held: array<vec4<real>, ENTRIES>;
// The first cell of this thread's line, and the line's number in the workgroup.
var<private> foot: vec3<i32>;
var<private> member: i32;

fn node(number: i32) -> i32 {
    return select(number * LINES + member, member * NODES + number, SEGMENTS_ARE_NEIGHBOURS);
}

// The first node of a level of the tree, and the level's number of nodes. Each node has up to four children.
fn tree_level(level: i32) -> vec2<i32> {
    var span = vec2(0, SEGMENTS);
    for (var below = 0; below < LOWER_LEVELS; below++) { // unroll
        span = select(span, vec2(span.x + span.y, (span.y + 3) >> 2u), below < level);
    }
    return span;
}

// The notes of a node's children, of their first and last pair, and of all four. A missing child repeats the last.
struct Family {
    interfaces: array<Note, 4>,
    low: Note,
    high: Note,
    whole: Note,
}

fn joined_if(has_second: bool, first: Note, second: Note) -> Note {
    if (has_second) {
        return joined(first, second);
    }
    return first;
}

fn family(first: i32, count: i32) -> Family {
    var interfaces: array<Note, 4>;
    for (var child = 0; child < 4; child++) { // unroll
        interfaces[child] = tree[node(first + min(child, count - 1))];
    }
    let low = joined_if(count > 1, interfaces[0], interfaces[1]);
    let high = joined_if(count > 3, interfaces[2], interfaces[3]);
    return Family(interfaces, low, high, joined_if(count > 2, low, high));
}

fn split_if(has_second: bool, first: Note, second: Note, state: vec3<real>) -> array<vec3<real>, 2> {
    if (has_second) {
        return split(first, second, state);
    }
    return array(state, state);
}

// Replaces the children's interface coefficients by their states.
fn hand_down(first: i32, count: i32, children: Family, state: vec3<real>) {
    let halves = split_if(count > 2, children.low, children.high, state);
    for (var pair = 0; pair < 2; pair++) { // unroll
        let states = split_if(count > 2 * pair + 1, children.interfaces[2 * pair], children.interfaces[2 * pair + 1], halves[pair]);
        for (var child = 0; child < 2; child++) { // unroll
            if (2 * pair + child < count) {
                tree[node(first + 2 * pair + child)] = as_note(states[child]);
            }
        }
    }
}

// Joins a line's notes up the tree, and returns this segment's state. The line's first threads each take one node of a level.
fn link(segment: i32, own: Note, is_real: bool) -> vec3<real> {
    tree[node(segment)] = own;
    for (var level = 0; level < LOWER_LEVELS; level++) { // unroll
        workgroupBarrier();
        let span = tree_level(level);
        if (4 * segment < span.y) {
            tree[node(span.x + span.y + segment)] = family(span.x + 4 * segment, span.y - 4 * segment).whole;
        }
    }
    workgroupBarrier();
    if (segment == 0) {
        let span = tree_level(LOWER_LEVELS);
        let top = family(span.x, span.y);
        if (!SUMMARISES) {
            hand_down(span.x, span.y, top, closed(top.whole));
        } else if (is_real) {
            publish(top.whole);
        }
    }
    if (SUMMARISES) {
        return vec3<real>();
    }
    for (var above = 0; above < LOWER_LEVELS; above++) { // unroll
        workgroupBarrier();
        let span = tree_level(LOWER_LEVELS - 1 - above);
        let first = span.x + 4 * segment;
        let count = span.y - 4 * segment;
        if (count > 0) {
            hand_down(first, count, family(first, count), as_state(tree[node(span.x + span.y + segment)]));
        }
    }
    workgroupBarrier();
    return as_state(tree[node(segment)]);
}

// The line's place in a layer of the grid that has its axis last.
fn line_number() -> i32 {
    return foot[i32(AXIS == 0)] + foot[2 - i32(AXIS == 2)] * params.line_stride;
}

// Whether the `i`th entry of the chunk that starts at `first` is an unknown.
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

fn held_four(first: i32) -> lanes {
    return lanes(held[first].x, held[first + 1].x, held[first + 2].x, held[first + 3].x);
}

fn put_back(first: i32, is_final: bool) {
    for (var four = 0; four < FOURS; four++) { // unroll
        if (HAS_ROWS && (!RAGGED || first + 4 * four < params.grid.cells.x)) {
            let values = held_four(4 * four);
            set_rows(index_at(first + 4 * four), select(values, finished(first + 4 * four, values), is_final));
        }
        for (var lane = 0; lane < 4; lane++) { // unroll
            if (HAS_DATA && is_solved(first, 4 * four + lane)) {
                set_data(index_at(first + 4 * four + lane), held[4 * four + lane].x);
            }
        }
    }
}

fn complete_entries(first: i32) {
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
    // A thread past the last line must still reach the barriers. It reads the last line, and writes nothing.
    foot = min(own, params.grid.cells.xyz - 1);
    prepare();
    solve(i32(select(thread / LINES, thread % SEGMENTS, SEGMENTS_ARE_NEIGHBOURS)), !outside(own));
}
