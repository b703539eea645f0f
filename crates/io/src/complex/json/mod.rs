//! A complex as JSON: `{"dimension": d, "vertices": [[x, ...]], "cells": [[vertex, ...]]}`.

mod fields;
mod read;
mod write;

use shapepack_geometry::{Domain, Role};

pub(super) use read::read;
pub(super) use write::write;

/// What a field can be `"on"`.
const DOMAINS: [(&str, Domain); 3] = [
    ("vertices", Domain::Vertex),
    ("cells", Domain::Cell),
    ("whole", Domain::Whole),
];

/// The `"role"` of a field that has one.
const ROLES: [(&str, Role); 5] = [
    ("texture", Role::TexCoord),
    ("normal", Role::Normal),
    ("colour", Role::Colour),
    ("text", Role::Text),
    ("opaque", Role::Opaque),
];
