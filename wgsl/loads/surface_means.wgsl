// Turns the sums round each patch into the values on the surface, and averages them: the twin of src/cpu/loads/surface_means.rs.

fn blend(at: i32, value: real) {
    set_means(at, means(at) + params.fraction * (value - means(at)));
}

fn take_item(item: i32) {
    let row = params.first_patch + item;
    let own = placed(row);
    let flow = 2 * PATCH_SUMS * row;
    let heat = flow + PATCH_SUMS;
    let wet = select(real(0.0), real(1.0), sums(flow + 3) > 0.05);
    let wide = max(sums(flow + 3), 0.05);
    let narrow = max(sums(flow + 4), 1e-20);
    let load = vec3(sums(flow), sums(flow + 1), sums(flow + 2)) / wide;
    let pressure = sums(flow + 5) / narrow - dot(load, own.normal) + params.level + dot(params.gravity.xyz, own.point);
    let shear = load - dot(load, own.normal) * own.normal;
    let at = ON_SURFACE_COUNT * row;
    // West's (1979) update, for a weight that is the time wet.
    let kept = (1.0 - params.fraction) * means(at);
    let departure = pressure - means(at + 1) / max(means(at), 1e-20);
    blend(at, wet);
    blend(at + 1, wet * pressure);
    blend(at + 2, wet * departure * departure * kept / max(kept + params.fraction, 1e-20));
    blend(at + 3, -wet * sums(heat) / wide);
    blend(at + 4, wet * sums(heat + 5) / narrow);
    blend(at + 5, wet * sums(flow + 6) / narrow);
    let at_rest = vec3(dot(params.own_x.xyz, shear), dot(params.own_y.xyz, shear), dot(params.own_z.xyz, shear));
    for (var axis = 0; axis < 3; axis++) { // unroll
        blend(at + 6 + axis, wet * at_rest[axis]);
        blend(at + 9 + axis, wet * shear[axis]);
        blend(at + 12 + axis, -wet * pressure * own.normal[axis]);
    }
}
