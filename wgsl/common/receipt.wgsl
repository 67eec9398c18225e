// Ends every submission. The count moves on only if all earlier submissions ran, and this one's
// `params` arrived.

@compute @workgroup_size(1)
fn main() {
    if (completed(0) + 1u == params.serial) {
        set_completed(0, params.serial);
    }
}
