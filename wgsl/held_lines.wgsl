// For `lines.wgsl`: a segment that stays in registers.

// `value`, in a form that the compiler cannot match with an earlier one. It would keep all addresses in registers.
fn afresh(value: i32, number: i32) -> i32 {
    return value + number * i32(params.zero);
}

fn solve(segment: i32, is_real: bool) {
    let first = segment * ENTRIES;
    fetch_entries(first);
    var nothing: Note;
    var state = link(segment, summarise(first, nothing, false), is_real);
    if (!SUMMARISES) {
        sweep_forward(afresh(first, 1), position(first, ENTRIES - 1), &state);
        state = turned(state);
        sweep_backward(afresh(first, 2), &state);
    }
    if (is_real && (!SUMMARISES || CHANGES_DATA)) {
        put_back(afresh(first, 3), true);
    }
}
