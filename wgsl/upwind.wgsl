// The flux that `carrier` takes between the middle two of four entries in a line.
fn upwind_flux(entries: vec4<real>, carrier: real) -> real {
    let ordered = select(entries.wzy, entries.xyz, carrier >= 0.0);
    let behind = ordered.y - ordered.x;
    let ahead = ordered.z - ordered.y;
    // QUICK's correction, held within both differences so that it makes no new extremum.
    let quick = 0.375 * ahead + 0.125 * behind;
    let correction = max(min(quick, max(min(ahead, behind), 0.0)), min(max(ahead, behind), 0.0));
    return carrier * (ordered.y + correction);
}

// The upwind flux out of a control volume, from the five entries centred on it.
fn upwind_outflow(far_below: real, near: vec3<real>, far_above: real, low: real, high: real) -> real {
    return upwind_flux(vec4(near, far_above), high) - upwind_flux(vec4(far_below, near), low);
}
