// The part of the velocity that carries a scalar, for every entry of the buffer.

fn take_item(index: i32) {
    set_out(index, component(index) - (1.0 - aperture(params.grid, params.axis, index)) * surface(index));
}
