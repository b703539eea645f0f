//! Vectors in space. Each function's order of operations is fixed, as decoders must repeat it.

/// Three coordinates.
pub type Vector = [f64; 3];

/// `a - b`.
#[inline]
pub fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// The inner product, summed from the first axis to the last.
#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The cross product.
#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

/// `vector` at length 1, or zeros if it has no finite length above 0.
#[inline]
pub fn unit(vector: Vector) -> Vector {
    let length = dot(vector, vector).sqrt();
    if length > 0.0 && length.is_finite() {
        vector.map(|value| value / length)
    } else {
        [0.0; 3]
    }
}
