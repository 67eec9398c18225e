// Lights the hits of a view. `Shade` in src/kernel/view.rs has the model.

// The mean sine of the angle by which the hits round a ray rise above its tangent plane. Distant ones count for less.
fn occlusion(pixel: vec2<i32>, number: i32, depth: real, normal: vec3<real>) -> real {
    var sum = real(0.0);
    for (var tap = number * TAPS; tap < (number + 1) * TAPS; tap++) {
        let offset = select(params.taps[tap / 2].xy, params.taps[tap / 2].zw, tap % 2 == 1);
        let place = pixel + vec2<i32>(offset);
        var nearer = real(-1.0);
        if (place.y >= 0 && place.y < params.size.y) {
            let other = abs(hits(hit_index(vec2(0, RAYS * place.y), 0) + place.x));
            nearer = select(nearer, max(depth - other, nearer), other > 0.0);
        }
        let towards = vec3(offset.x * params.pixel, -offset.y * params.pixel, nearer);
        let square = dot(towards, towards);
        sum += max(dot(towards, normal) - params.pixel, 0.0) / (sqrt(square) * (1.0 + square / (params.reach * params.reach)));
    }
    return sum / TAPS;
}

@compute @workgroup_size(TILE_X, TILE_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let pixel = vec2<i32>(id.xy) + vec2(0, params.rows.x);
    if (pixel.x >= params.size.x || pixel.y >= params.rows.y) {
        return;
    }
    // The cover, the tint and the grey.
    var sums = vec3<real>();
    var value = real(0.0);
    for (var number = 0; number < RAYS * RAYS; number++) {
        let ray = RAYS * pixel + vec2(number % RAYS, number / RAYS);
        let signed_depth = hits(hit_index(ray, 0));
        if (signed_depth == 0.0) {
            continue;
        }
        let depth = abs(signed_depth);
        let given = vec3(hits(hit_index(ray, 2)), hits(hit_index(ray, 3)), hits(hit_index(ray, 4)));
        var normal = vec3(dot(given, params.right.xyz), dot(given, params.up.xyz), dot(given, params.back.xyz));
        let from_centre = vec2<real>(ray) + 0.5 - params.centre.xy;
        normal = select(normal, -normal, dot(normal, vec3(from_centre.x, -from_centre.y, -params.focal_length)) > 0.0);

        let open = max(1.0 - params.darkening * occlusion(pixel, number, depth, normal), params.darkest);
        let light = dot(params.diffuse.xyz, vec3(1.0, max(dot(normal, params.light.xyz), 0.0), max(normal.z, 0.0)));
        var gloss = max(dot(normal, params.halfway.xyz), 0.5);
        gloss *= gloss * gloss * gloss * gloss;
        for (var squaring = 0; squaring < 3; squaring++) { // unroll
            gloss *= gloss;
        }
        gloss *= open * params.gloss;
        let far = (depth - params.depths.x) / (params.depths.y - params.depths.x);
        let haze = params.haze * far * far;
        let own = (1.0 - haze) * open * min(light, 1.0) * (1.0 - gloss);
        sums += vec3(1.0, 0.0, haze + (1.0 - haze) * gloss);
        if (signed_depth < 0.0) {
            sums.z += params.body_grey * own;
        } else if (own > 0.0) {
            sums.y += own;
            value += (hits(hit_index(ray, 1)) - value) * (own / sums.y);
        }
    }
    let result = vec4(sums / (RAYS * RAYS), value);
    for (var plane = 0; plane < PLANES; plane++) { // unroll
        set_out(i32(id.y) * params.row_len + plane * (params.row_len / PLANES) + pixel.x, result[plane]);
    }
}
