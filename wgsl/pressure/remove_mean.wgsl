// Makes the right-hand side of a singular system sum to zero.

fn visit(cell: vec3<i32>, index: i32) {
    set_rhs(index, select(0.0, rhs(index) - gate(SLOT_MEAN), diagonal(couplings(cell, index)) > 0.0));
}
