// Copies a part of a buffer.

fn take_item(index: i32) {
    set_out(params.starts.y + index, source(params.starts.x + index));
}
