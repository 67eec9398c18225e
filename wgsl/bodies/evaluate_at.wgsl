// Evaluates a body's expression at some entries of a field. The host generates `formula`.

fn take_item(site: i32) {
    set_out(places(site), formula(points(site).xyz) * points(site).w);
}
