//! Questions about a complex.

use std::fmt::Display;

use anyhow::Result;
use ccpv_codec::{
    CellComplex, CellRecord, FaceLattice, Inequality, Layout, Limits, Locator, RecordReader, Sign,
};

use crate::failure::usage;

/// About what one step of listing faces takes.
const BYTES_PER_STEP: u64 = 16;

pub fn answer(bytes: &[u8], question: &[String], limits: &Limits) -> Result<String> {
    let words: Vec<&str> = question.iter().map(String::as_str).collect();
    let complex = || ccpv_codec::decode_with(bytes, limits);
    match words[..] {
        ["f-vector"] => Ok(joined(faces(&complex()?, limits)?.f_vector(), ",") + "\n"),
        ["volume"] => volume(&complex()?, limits),
        ["cell", number] => {
            let number = number
                .parse()
                .map_err(|_| usage(format!("cell takes a number from 0, not {number:?}")))?;
            Ok(describe(
                &match ccpv_codec::read_header(bytes)?.options.layout {
                    Layout::Records => RecordReader::new(bytes, limits)?.cell(number)?,
                    _ => ccpv_codec::decode_model(bytes, limits)?.cell(number)?,
                },
            ))
        }
        ["locate", ref numbers @ ..] => {
            let points = points(numbers, ccpv_codec::read_header(bytes)?.dimension)?;
            locate(&complex()?, &points)
        }
        _ => Err(usage(
            "a .ccpv file answers f-vector, volume, cell N and locate X...",
        )),
    }
}

fn joined<T: Display>(items: impl IntoIterator<Item = T>, gap: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(gap)
}

/// The shortest text that reads back as `value`, with an exponent if it is far from 1.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

fn faces(complex: &CellComplex, limits: &Limits) -> Result<FaceLattice> {
    let top = complex
        .top_cells()
        .into_iter()
        .map(|cell| complex.cells().cell(cell as usize));
    let steps = usize::try_from(limits.max_memory / BYTES_PER_STEP).unwrap_or(usize::MAX);
    FaceLattice::with_limit(top, steps).map_err(|error| match error {
        ccpv_codec::ComplexError::TooMany { .. } => anyhow::anyhow!(
            "listing the faces needs more than the memory limit; raise it with --max-memory"
        ),
        other => other.into(),
    })
}

/// The measure of the cells of the highest dimension.
fn volume(complex: &CellComplex, limits: &Limits) -> Result<String> {
    let highest = complex
        .cells()
        .iter()
        .filter_map(|cell| cell.dimension())
        .max()
        .unwrap_or(0);
    if highest > 3 && complex.cells().simplex_vertices().is_none() {
        faces(complex, limits)?;
    }
    Ok(number(complex.volumes()?[highest]) + "\n")
}

fn points(numbers: &[&str], dimension: usize) -> Result<Vec<f64>> {
    if numbers.is_empty() || !numbers.len().is_multiple_of(dimension) {
        return Err(usage(format!(
            "locate takes {dimension} coordinates for each point, not {} in all",
            numbers.len()
        )));
    }
    let coordinate = |word: &&str| {
        let value = word.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| usage(format!("{word:?} is not a finite number")))
    };
    numbers.iter().map(coordinate).collect()
}

/// A line for each point.
fn locate(complex: &CellComplex, points: &[f64]) -> Result<String> {
    let locator = Locator::new(complex)?;
    let line = |point| match locator.locate(point) {
        cells if cells.is_empty() => "outside\n".to_owned(),
        cells => joined(cells, " ") + "\n",
    };
    Ok(points.chunks(complex.dimension()).map(line).collect())
}

fn describe(record: &CellRecord) -> String {
    let mut lines = vec![format!("dimension {}", record.dimension)];
    lines.push(match record.host {
        Some(host) => format!("element of cell {host}"),
        None => format!("ccpv {}", record.ccpv),
    });
    lines.extend(record.inequalities.iter().map(inequality));
    let points = record
        .coordinates
        .chunks(record.coordinates.len() / record.vertices.len());
    for (vertex, point) in record.vertices.iter().zip(points) {
        lines.push(format!(
            "vertex {vertex}: {}",
            joined(point.iter().map(|&x| number(x)), " ")
        ));
    }
    match record.neighbours[..] {
        _ if record.host.is_some() => {}
        [] => lines.push("neighbours none".into()),
        _ => lines.push(format!("neighbours {}", joined(&record.neighbours, " "))),
    }
    lines.join("\n") + "\n"
}

/// Such as `hyperplane 2: -2 x1 - 1 x2 + 15 >= 0`.
fn inequality(inequality: &Inequality) -> String {
    let mut text = format!("hyperplane {}:", inequality.hyperplane);
    for (place, &coefficient) in inequality.coefficients.iter().enumerate() {
        text += &match place {
            0 => format!(" {}", number(coefficient)),
            _ => format!(
                " {} {}",
                if coefficient < 0.0 { '-' } else { '+' },
                number(coefficient.abs())
            ),
        };
        if place + 1 < inequality.coefficients.len() {
            text += &format!(" x{}", place + 1);
        }
    }
    text + match inequality.sign {
        Sign::Plus => " >= 0",
        Sign::Minus => " <= 0",
        _ => " = 0",
    }
}
