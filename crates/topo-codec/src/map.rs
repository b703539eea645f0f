//! How encoding renumbers a model.

use crate::rings::inverse;

/// For each element of the model that was encoded, its number in the decoded model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Map {
    /// The new number of each vertex.
    pub vertices: Vec<u32>,
    /// The new number of each listed edge. Edges keep their direction.
    pub edges: Vec<u32>,
    /// The new number of each face.
    pub faces: Vec<u32>,
    /// The new number of each corner. A loop may begin at another corner, and a face's holes may
    /// come in another order.
    pub corners: Vec<u32>,
}

/// The inverse of a [`Map`]: for each decoded element, its number in the model that was encoded.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    pub vertices: Vec<u32>,
    pub edges: Vec<u32>,
    pub faces: Vec<u32>,
    pub corners: Vec<u32>,
}

impl Sources {
    pub fn to_map(&self) -> Map {
        Map {
            vertices: inverse(&self.vertices),
            edges: inverse(&self.edges),
            faces: inverse(&self.faces),
            corners: inverse(&self.corners),
        }
    }
}
