// The layout of the rays' hits: see `Hits` in src/kernel/view.rs.

fn hit_index(ray: vec2<i32>, plane: i32) -> i32 {
    let part = ((ray.y % params.ring_rows) * HIT_PLANES + plane) * RAYS + ray.x % RAYS;
    return params.margin + part * params.part_len + ray.x / RAYS;
}
