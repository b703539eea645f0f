//! The file frame, limits and entropy coders that the shapepack formats share.

#![forbid(unsafe_code)]
