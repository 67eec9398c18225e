// The patches of a body's surface: see `Patches` in src/kernel/loads.rs.

struct Patch {
    point: vec3<real>,
    normal: vec3<real>,
    edges: vec3<real>,
    depth: real,
}

fn three_from(at: i32) -> vec3<real> {
    return vec3(patches(at), patches(at + 1), patches(at + 2));
}

fn turned(at_rest: vec3<real>) -> vec3<real> {
    return at_rest.x * params.own_x.xyz + at_rest.y * params.own_y.xyz + at_rest.z * params.own_z.xyz;
}

fn placed(row: i32) -> Patch {
    let at = PATCH_STRIDE * row;
    return Patch(params.pivot.xyz + turned(three_from(at)), turned(three_from(at + 3)), three_from(at + 6), patches(at + 9));
}
