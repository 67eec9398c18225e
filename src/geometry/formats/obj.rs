//! Wavefront OBJ files. Only vertices and faces are read: colours, textures, normals and materials are ignored.

use super::lines::{Fault, Line, lines};
use super::polygon::{Triangle, triangulate};
use crate::case::decoded;
use crate::grid::Point;

#[derive(Default)]
struct Mesh {
    vertices: Vec<Point>,
    /// The vertices of all faces, end to end, and where each face ends.
    corners: Vec<usize>,
    ends: Vec<usize>,
    /// The highest vertex index that a face has used, and that face's line. The vertex may be defined later in the file.
    highest: Option<(usize, usize)>,
}

impl Mesh {
    /// A corner is `v`, `v/vt`, `v//vn` or `v/vt/vn`. The index `v` counts from 1 or, if negative, back from the latest vertex.
    fn add_face<'a>(&mut self, line: Line, words: impl Iterator<Item = &'a str>) -> Result<(), Fault> {
        for word in words {
            let vertex = match word.split('/').next().and_then(|number| number.parse::<isize>().ok()) {
                Some(number @ 1..) => Some(number as usize - 1),
                Some(number @ ..=-1) => self.vertices.len().checked_add_signed(number),
                _ => None,
            };
            let vertex =
                vertex.ok_or_else(|| line.fault("has a corner that is no vertex's number; export it again"))?;
            self.highest = self.highest.max(Some((vertex, line.number)));
            self.corners.push(vertex);
        }
        self.ends.push(self.corners.len());
        Ok(())
    }

    fn add(&mut self, line: Line, is_last: bool) -> Result<(), Fault> {
        let mut words = line.text.split_whitespace();
        match words.next().unwrap_or_default() {
            "v" | "V" => self.vertices.push(line.point(words)?),
            "f" | "F" | "fo" if is_last && words.clone().count() < 3 => {
                return Err(line.fault("has under three corners, so the file is truncated; export it again"));
            }
            "f" | "F" | "fo" => self.add_face(line, words)?,
            "surf" => return Err(line.fault("is a free-form surface; export the model as polygons")),
            _ => {}
        }
        Ok(())
    }

    fn triangles(&self) -> Result<Vec<Triangle>, Fault> {
        if let Some((vertex, line)) = self.highest.filter(|&(vertex, _)| vertex >= self.vertices.len()) {
            return Err(format!(
                "whose line {line} names vertex {} of {}, so it may be truncated; export it again",
                vertex + 1,
                self.vertices.len()
            ));
        }
        let (mut triangles, mut face) = (vec![], vec![]);
        for (&start, &end) in [0].iter().chain(&self.ends).zip(&self.ends) {
            face.clear();
            face.extend(self.corners[start..end].iter().map(|&vertex| self.vertices[vertex]));
            triangulate(&face, &mut triangles);
        }
        Ok(triangles)
    }
}

pub fn read(bytes: &[u8]) -> Result<Vec<Triangle>, Fault> {
    let (text, mut mesh) = (decoded(bytes).0, Mesh::default());
    let mut statements = lines(&text)
        .map(|line| Line { text: line.text.split('#').next().unwrap_or_default().trim_end(), ..line })
        .peekable();
    while let Some(first) = statements.next() {
        let mut joined = std::borrow::Cow::from(first.text);
        // A backslash continues a line, unless the next line starts with a keyword: then it ends a name or a path.
        while joined.ends_with('\\')
            && let Some(next) = statements.next_if(|next| !next.text.starts_with(char::is_alphabetic))
        {
            let joined = joined.to_mut();
            joined.pop();
            joined.extend([" ", next.text]);
        }
        mesh.add(Line { text: &joined, ..first }, statements.peek().is_none())?;
    }
    mesh.triangles()
}
