// The layout of `Voxels` in src/kernel/view.rs.

fn node_index(node: vec3<i32>) -> i32 {
    return params.first + node.x + node.y * stride(1) + node.z * stride(2);
}

fn brick_counts() -> vec3<i32> {
    return (params.counts.xyz + BRICK - 1) / BRICK;
}

// The index of a brick's minimum in `ranges`. Its maximum comes next.
fn brick_index(brick: vec3<i32>) -> i32 {
    return 2 * (brick.x + brick_counts().x * (brick.y + brick_counts().y * brick.z));
}
