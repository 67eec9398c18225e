// Copies a part of a buffer. A thread has several loads under way at once, or it could not keep a card's memory busy.

fn take_item(item: i32) {
    var values: array<real, PER_THREAD>;
    for (var turn = 0; turn < PER_THREAD; turn++) { // unroll
        values[turn] = source(params.starts.x + min(item + turn * params.items, params.len - 1));
    }
    for (var turn = 0; turn < PER_THREAD; turn++) { // unroll
        let index = item + turn * params.items;
        if (index < params.len) {
            set_out(params.starts.y + index, values[turn]);
        }
    }
}
