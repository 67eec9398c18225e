// Puts the bodies in front of the surface. `AddBodies` in src/kernel/view.rs has the rule.

fn take_item(item: i32) {
    let first = item * BODY_HIT_LEN;
    let ray = vec2(i32(bodies(first)), i32(bodies(first + 1)));
    let surface = hits(hit_index(ray, 0));
    if (surface == 0.0 || bodies(first + 2) - bodies(first + 3) < surface) {
        set_hits(hit_index(ray, 0), -bodies(first + 2));
        for (var axis = 0; axis < 3; axis++) { // unroll
            set_hits(hit_index(ray, 2 + axis), bodies(first + 4 + axis));
        }
    }
}
