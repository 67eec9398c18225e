//! Each common variant of a file gives the same shape as the clean file, or an error that names the cause.

use super::{Triangle, airfoil, mesh};
use crate::case::obstacles::ShapeFile;
use crate::error::Result;
use crate::vector::{cross, dot, length, minus};
use std::f64::consts::PI;

fn file<'a>(name: &'a str, bytes: &'a [u8]) -> ShapeFile<'a> {
    ShapeFile { key: "obstacles[0].path".into(), path: name.as_ref(), bytes }
}

fn triangles(name: &str, text: &str) -> Result<Vec<Triangle>> {
    mesh::read(&file(name, text.as_bytes()))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, parts: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains("obstacles[0].path") && parts.iter().all(|part| message.contains(part)), "{message}");
}

const PYRAMID: &str =
    "v 0 0 0\nv 1.5 0 0\nv 1.5 1 0\nv 0 1 0\nv 0.5 0.5 2\nf 4 3 2 1\nf 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n";

#[test]
fn ordinary_ways_of_writing_an_obj_file_give_the_same_triangles() {
    let after = |start: &str, end: &str| -> String {
        PYRAMID.lines().map(|line| format!("{line}{}\n", if line.starts_with(start) { end } else { "" })).collect()
    };
    let (vertices, faces) = PYRAMID.split_at(PYRAMID.find('f').unwrap());
    for text in [
        after("", " # a note"),
        after("v", " 255 0 0 255"),
        after("v", " 1.0"),
        PYRAMID.replace("f 4 3 2 1", "f 4 3 \\\n  2 \\ \n 1").replace("v 0.5 0.5 2", "v 0.5 \\\n0.5 2"),
        format!("mtllib C:\\models\\\n{vertices}vt 0.5\nusemtl\ng\ns off\nl 1 2\n{}", faces.replace(" 5", " 5/1")),
        PYRAMID.replace("f 1 2 5", "f -5//1 -4//1 -1//1"),
        format!("{faces}{vertices}"),
        format!("\u{feff}{}\0", PYRAMID.replace('\n', "\r")),
        PYRAMID.replace("1.5", "15D-1").replace(' ', "\t "),
    ] {
        assert_eq!(triangles("a.obj", &text).unwrap(), triangles("a.obj", PYRAMID).unwrap(), "{text}");
    }
    for (text, parts) in [
        (PYRAMID.replace("1.5", "1,5"), &["line 2", "decimal commas"][..]),
        (PYRAMID.replace("0.5 2", "0.5"), &["line 5", "under three coordinates"]),
        (PYRAMID.replace("0.5 2", "0.5 nan"), &["line 5", "not a finite number"]),
        (PYRAMID.replace("2 3 5", "2 3 6"), &["line 8", "vertex 6 of 5"]),
        (PYRAMID.replace("2 3 5", "2 3 0"), &["line 8", "no vertex's number"]),
        (PYRAMID[..PYRAMID.len() - 3].into(), &["line 10", "truncated"]),
        (format!("{PYRAMID}cstype bspline\nsurf 0 1 0 1 1 2 3 4\n"), &["line 12", "as polygons"]),
    ] {
        assert_refused(triangles("a.obj", &text), parts);
    }
}

/// Triangles that overlap, or that lie outside the face, would add up to more than the face's area.
#[test]
fn a_concave_face_is_covered_once_whichever_corner_comes_first() {
    let mut random = fastrand::Rng::with_seed(35);
    for _ in 0..300 {
        let count = random.usize(4..14);
        let radii: Vec<f64> = (0..count).map(|_| 0.1 + random.f64()).collect();
        let turn = 2.0 * PI / count as f64;
        let area: f64 = (0..count).map(|i| radii[i] * radii[(i + 1) % count] * turn.sin() / 2.0).sum();
        let unit = |vector: [f64; 3]| vector.map(|part| part / length(vector));
        let [normal, other] = [(); 2].map(|()| unit([(); 3].map(|()| random.f64() - 0.5)));
        let across = unit(cross(normal, other));
        let up = cross(normal, across);
        let vertex = |i: usize| {
            let (sine, cosine) = (turn * i as f64).sin_cos();
            let [x, y, z] = [0, 1, 2].map(|a| 100.0 + radii[i] * (cosine * across[a] + sine * up[a]));
            format!("v {x} {y} {z}\n")
        };
        let corners: String = (1..=count).map(|i| format!(" {i}")).collect();
        let found = triangles("a.obj", &format!("{}f{corners}", (0..count).map(vertex).collect::<String>())).unwrap();
        let areas = || found.iter().map(|&[a, b, c]| dot(cross(minus(b, a), minus(c, a)), normal) / 2.0);
        assert!(areas().all(|area| area > -1e-12) && (areas().sum::<f64>() - area).abs() < 1e-9, "{radii:?}");
    }
}

#[test]
fn an_stl_file_may_have_padding_after_its_text() {
    let clean = "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1.5 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid a\n";
    for text in [format!("{clean}\0"), format!("{}\0\0\0", clean.trim_end()), format!("{clean}{}", "\0".repeat(4000))] {
        assert_eq!(triangles("a.stl", &text).unwrap(), [[[0.0, 0.0, 0.0], [1.5, 0.0, 0.0], [0.0, 1.0, 0.0]]]);
    }
    assert_refused(triangles("a.stl", &clean.replace("1.5", "1,5")), &["line 5", "decimal commas"]);
    assert_refused(triangles("a.stl", &clean.replace("vertex 0 1 0\n", "")), &["line 6", "under three corners"]);
    assert_refused(triangles("a.stl", &format!("{clean}{}", &clean[..80])), &["truncated"]);
}

#[test]
fn ordinary_ways_of_writing_an_airfoil_give_the_same_outline() {
    // The points are in percent of the chord, with a blunt trailing edge, so that the first looks like two counts.
    let stations = [100.0, 80.0, 50.0, 20.0, 5.0, 0.0];
    let side = |sign: f64| stations.into_iter().zip([2.0, 4.0, 6.5, 6.0, 3.5, 0.0]).map(move |(x, y)| [x, sign * y]);
    let round: Vec<[f64; 2]> = side(1.0).chain(side(-1.0).rev().skip(1)).collect();
    let rows = |points: &[[f64; 2]], row: &dyn Fn(usize, f64, f64) -> String| -> String {
        points.iter().enumerate().map(|(i, &[x, y])| row(i, x, y) + "\n").collect()
    };
    let plain = |points: &[[f64; 2]]| rows(points, &|_, x, y| format!("{x} {y}"));
    let [upper, lower] = [1.0, -1.0].map(|sign| plain(&side(sign).rev().collect::<Vec<_>>()));
    let read = |text: &str| airfoil::read(&file("a.dat", text.as_bytes()));
    for text in [
        format!("blunt\n{}", plain(&round)),
        format!("blunt\n11\n{}", plain(&round)),
        format!("blunt\n11 2\n{}", plain(&round)),
        format!("blunt\n6. 6.\n{}", plain(&round)),
        format!("blunt\n6. 6.\n\n{upper}\n{lower}"),
        format!("blunt\n6\n{upper}6\n{lower}"),
        format!("upper\n{upper}lower\n{lower}"),
        format!("Chord(mm),100\nSurface\n{}Camber line\n0 0\n50 2\n100 0\nChord line\n0 0\n100 0\n", plain(&round)),
        format!("x,y,z\n{}", rows(&round, &|_, x, y| format!("{x},{y},0"))),
        rows(&round, &|_, x, y| format!("{x}\t0.0\t{y}")),
        rows(&round, &|i, x, y| format!("{};\"{x}\";\"{y}\" # a note", i + 1)),
        rows(&round, &|_, x, y| format!("{} {} {}", x / 100.0, y / 100.0, 1.0 - x)),
    ] {
        let mut found = read(&text).unwrap();
        found.dedup();
        assert_eq!(found, round.iter().map(|point| point.map(|along| along / 100.0)).collect::<Vec<_>>(), "{text}");
    }
    let in_chords = |between: &str| rows(&round, &|_, x, y| format!("{:.2}{between}{:.3}", x / 100.0, y / 100.0));
    for (text, parts) in [
        (format!("blunt\n{}", in_chords(" ").replace('.', ",")), &["line 2", "decimal commas"][..]),
        (format!("blunt\n{}", in_chords(";").replace('.', ",")), &["line 2", "decimal commas"]),
        (format!("blunt\n{}", in_chords(",").replace('.', ",")), &["line 2", "decimal commas"]),
        (format!("blunt\n8 8\n{upper}{lower}"), &["line 2", "12 follow"]),
        (plain(&round).replace("50 6.5", "50 6.5x"), &["line 3", "x and y"]),
        (plain(&round[..8]), &["do not run once round"]),
        (plain(&round).repeat(2), &["several elements"]),
        (
            "x,yu,yl\n0,0,0\n0.1,0.04,-0.02\n0.4,0.07,-0.03\n0.7,0.04,-0.01\n1,0,0\n".into(),
            &["both sides on each line"],
        ),
        (rows(&round, &|i, x, y| format!("1 {i} {x} {y} 0")), &["line 1", "x and y"]),
    ] {
        assert_refused(read(&text), parts);
    }
}

#[test]
fn a_binary_stl_file_that_counts_too_few_triangles_is_read_whole() {
    let whole = triangles("a.obj", PYRAMID).unwrap();
    let record = |corners: &Triangle| {
        let numbers = [0.0; 3].iter().chain(corners.as_flattened()).flat_map(|&along| (along as f32).to_le_bytes());
        numbers.chain([0, 0]).collect::<Vec<u8>>()
    };
    for (count, padding) in [(6_u32, 0), (4, 0), (0, 0), (6, 100), (6, 7)] {
        let records: Vec<u8> = whole.iter().flat_map(record).collect();
        let bytes = [&[b' '; 80][..], &count.to_le_bytes(), &records, &vec![0; padding]].concat();
        assert_eq!(mesh::read(&file("a.stl", &bytes)).unwrap(), whole, "{count}");
    }
}
