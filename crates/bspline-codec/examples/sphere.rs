//! Compresses the distance field of a sphere, and measures what that did to its surface.

use bspline_codec::{Grid, Limits, Options, Spline, Volume, decode, encode, measure};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let distance = |index: [usize; 3]| {
        index
            .iter()
            .map(|&i| (i as f32 - 49.5).powi(2))
            .sum::<f32>()
            .sqrt()
            - 40.0
    };
    let field = Volume::from(Grid::from_fn([100; 3], distance)?);
    for tolerance in [0.1, 0.01, 0.001] {
        let bytes = encode(
            &field,
            &Options::default()
                .with_tolerance(tolerance)
                .with_spacing(1.0),
        )?;
        let decoded = decode(&bytes)?;
        let moved = measure(&field, &decoded, tolerance, 1.0)?.surface;
        let triangles = Spline::from_samples(&decoded)?
            .mesh(1, &Limits::default())?
            .face_count();
        println!(
            "tolerance {tolerance}: {} bytes, {triangles} triangles, surface within {moved:.4}",
            bytes.len()
        );
    }
    Ok(())
}
