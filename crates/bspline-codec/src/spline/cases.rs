//! The triangles of marching cubes (Lorensen and Cline, 1987), derived from the cube's faces.
//!
//! Corner `c` lies at `(c & 1, c >> 1 & 1, c >> 2)`. A face whose inside corners are opposite
//! keeps them apart, as seen from both its cubes, so the pieces always meet.

use std::sync::LazyLock;

/// An edge of the cube by its lower and its upper corner, or a corner by naming it twice.
pub(super) type Site = [u8; 2];

/// The corners of the faces at low x, high x, low y and so on, anticlockwise from outside.
pub(super) const FACES: [[u8; 4]; 6] = [
    [0, 4, 6, 2],
    [1, 3, 7, 5],
    [0, 1, 5, 4],
    [2, 6, 7, 3],
    [0, 2, 3, 1],
    [4, 5, 7, 6],
];

/// The triangles for each set of inside corners, anticlockwise from outside the shape.
pub(super) static TRIANGLES: LazyLock<Vec<Vec<[Site; 3]>>> =
    LazyLock::new(|| (0..=255).map(triangles).collect());

/// The inside parts of a face, as polygons. One that the surface bounds begins and ends on it.
pub(super) fn inside_parts(case: u8, face: [u8; 4]) -> Vec<Vec<Site>> {
    let corner = |at: usize| face[at % 4];
    let inside = |at: usize| case >> corner(at) & 1 == 1;
    let edge = |at: usize| {
        [
            corner(at).min(corner(at + 1)),
            corner(at).max(corner(at + 1)),
        ]
    };
    if (0..4).all(inside) {
        return vec![face.map(|corner| [corner; 2]).to_vec()];
    }
    let part = |entry: usize| {
        let mut sites = vec![edge(entry)];
        sites.extend(
            (entry + 1..)
                .take_while(|&at| inside(at))
                .map(|at| [corner(at); 2]),
        );
        sites.push(edge(entry + sites.len() - 1));
        sites
    };
    (0..4)
        .filter(|&at| !inside(at) && inside(at + 1))
        .map(part)
        .collect()
}

fn triangles(case: u8) -> Vec<[Site; 3]> {
    let parts = FACES.iter().flat_map(|&face| inside_parts(case, face));
    let mut links: Vec<(Site, Site)> = parts.map(|part| (part[0], part[part.len() - 1])).collect();
    links.retain(|(from, _)| from[0] != from[1]);
    let mut triangles = Vec::new();
    while let Some((first, mut next)) = links.pop() {
        let mut ring = vec![first];
        while let Some(at) = links.iter().position(|link| link.0 == next) {
            ring.push(next);
            next = links.swap_remove(at).1;
        }
        triangles.extend(split(&ring).expect("each of the 256 cases has such a triangulation"));
    }
    triangles
}

/// Triangulates with no diagonal in a face, where the next cube might draw the same one.
fn split(ring: &[Site]) -> Option<Vec<[Site; 3]>> {
    let last = ring.len() - 1;
    if last < 2 {
        return Some(Vec::new());
    }
    let in_face = |a: Site, b: Site| {
        FACES
            .iter()
            .any(|face| a.iter().chain(&b).all(|c| face.contains(c)))
    };
    let allowed = |a: usize, b: usize| b - a == 1 || !in_face(ring[a], ring[b]);
    (1..last)
        .filter(|&apex| allowed(0, apex) && allowed(apex, last))
        .find_map(|apex| {
            let own = vec![[ring[0], ring[apex], ring[last]]];
            Some([own, split(&ring[..=apex])?, split(&ring[apex..])?].concat())
        })
}
