// The flux that `carrier` takes between the middle two of four entries in a line.
fn upwind_flux(first: lanes, second: lanes, third: lanes, fourth: lanes, carrier: lanes) -> lanes {
    let forward = carrier >= lanes();
    let upstream = select(third, second, forward);
    let behind = upstream - select(fourth, first, forward);
    let ahead = select(second, third, forward) - upstream;
    // QUICK's correction, held within both differences so that it makes no new extremum.
    let quick = 0.375 * ahead + 0.125 * behind;
    let correction = max(min(quick, max(min(ahead, behind), lanes())), min(max(ahead, behind), lanes()));
    return carrier * (upstream + correction);
}

// The upwind flux out of a control volume, from the five entries centred on it.
fn upwind_outflow(line: array<lanes, 5>, low: lanes, high: lanes) -> lanes {
    return upwind_flux(line[1], line[2], line[3], line[4], high) - upwind_flux(line[0], line[1], line[2], line[3], low);
}
