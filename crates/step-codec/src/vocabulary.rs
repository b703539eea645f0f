//! The words that every block knows from its start: names from the schemas of ISO 10303.

/// What an entity is to the predictors. The syntax is coded alike for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    #[default]
    None,
    /// Its lists of two or three reals are points.
    Points,
    /// Its lists of two or three reals are directions.
    Directions,
    Edge,
    OrientedEdge,
    Loop,
    Bound,
    Face,
    Pcurve,
}

/// The symbols that are not words. Word `i` has the symbol `FIRST_WORD + i`.
pub(crate) const REFERENCE: u32 = 0;
pub(crate) const REAL: u32 = 1;
pub(crate) const INTEGER: u32 = 2;
pub(crate) const LIST: u32 = 3;
pub(crate) const COMPLEX: u32 = 4;
pub(crate) const TEXT: u32 = 5;
pub(crate) const FIRST_WORD: u32 = 6;
/// The symbol of `.F.`, the first word.
pub(crate) const FALSE: u32 = FIRST_WORD;

/// The list is part of the format: `spec/step-words.txt` is the same.
pub(crate) fn words() -> impl Iterator<Item = &'static str> {
    include_str!("vocabulary.txt").split_ascii_whitespace()
}

pub(crate) fn is_keyword(word: &[u8]) -> bool {
    matches!(word, [b'A'..=b'Z' | b'a'..=b'z' | b'_' | b'!', ..])
}

pub(crate) fn role(word: &[u8]) -> Role {
    match word {
        b"CARTESIAN_POINT"
        | b"COORDINATES_LIST"
        | b"IFCCARTESIANPOINT"
        | b"IFCCARTESIANPOINTLIST3D" => Role::Points,
        b"DIRECTION"
        | b"IFCDIRECTION"
        | b"TRIANGULATED_FACE"
        | b"COMPLEX_TRIANGULATED_FACE"
        | b"TRIANGULATED_SURFACE_SET"
        | b"COMPLEX_TRIANGULATED_SURFACE_SET" => Role::Directions,
        b"EDGE_CURVE" => Role::Edge,
        b"ORIENTED_EDGE" => Role::OrientedEdge,
        b"EDGE_LOOP" => Role::Loop,
        b"FACE_BOUND" | b"FACE_OUTER_BOUND" => Role::Bound,
        b"ADVANCED_FACE" | b"FACE_SURFACE" => Role::Face,
        b"PCURVE" => Role::Pcurve,
        _ => Role::None,
    }
}

/// Whether the walk should start from instances of this entity, which list faces in their order.
pub(crate) fn is_shell(word: &[u8]) -> bool {
    matches!(
        word,
        b"CLOSED_SHELL" | b"OPEN_SHELL" | b"CONNECTED_FACE_SET"
    )
}
