// For `lines.wgsl`: a segment of several chunks, each of which is read three times and written twice.

fn solve(segment: i32, is_real: bool) {
    let start = segment * params.chunks * ENTRIES;
    let end = select(start, min(start + params.chunks * ENTRIES, params.grid.cells[AXIS]), is_real);
    var own: Note;
    for (var first = start; first < end; first += ENTRIES) {
        fetch(first);
        complete_entries(first);
        own = summarise(first, own, first > start);
        if (SUMMARISES && CHANGES_DATA) {
            put_back(first, false);
        }
    }
    var state = link(segment, own, is_real);
    if (SUMMARISES) {
        return;
    }
    for (var first = start; first < end; first += ENTRIES) {
        fetch(first);
        complete_entries(first);
        sweep_forward(first, end - 1, &state);
        put_back(first, false);
        for (var i = 0; i < ENTRIES; i++) { // unroll
            if (is_solved(first, i)) {
                park(first + i, held[i]);
            }
        }
    }
    state = turned(state);
    for (var first = (end - 1) & -ENTRIES; first >= start; first -= ENTRIES) {
        fetch(first);
        for (var i = 0; i < ENTRIES; i++) { // unroll
            held[i] = parked(position(first, i), held[i].x);
        }
        sweep_backward(first, &state);
        put_back(first, true);
    }
}
