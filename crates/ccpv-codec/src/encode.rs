//! From a complex to a file.

use std::borrow::Cow;

use shapepack_geometry::{CellComplex, CellShape, Cells, ComplexError, Domain, Quantiser};
use shapepack_wire::frame::{Format, FrameWriter};
use shapepack_wire::{Error, parallel};

use crate::extras::{constraints, elements, order, turns};
use crate::header::{self, Header, VERSION};
use crate::{Layout, Options, columns, records, walk};

/// Compresses a complex.
///
/// # Errors
/// [`Error::InvalidInput`] names the first cell that is warped or not convex, with its gap;
/// [`CellComplex::check_convex`] and [`CellComplex::resolve`] give the same as typed errors.
pub fn encode(complex: &CellComplex, options: &Options) -> Result<Vec<u8>, Error> {
    options.check()?;
    let complex = prepare(complex, options).map_err(refusal)?;
    let hosts = complex.hosts();
    let top: Vec<u32> = (0..)
        .zip(&hosts)
        .filter(|(cell, host)| cell == *host)
        .map(|pair| pair.0)
        .collect();
    let is_bare = top.len() == hosts.len()
        && complex.attributes().is_empty()
        && complex.hyperplanes().is_empty();
    if options.positions_only && !is_bare {
        let (dimension, coordinates) = (complex.dimension(), complex.coordinates().to_vec());
        let bare = CellComplex::new(dimension, coordinates, chosen(complex.cells(), &top))
            .map_err(refusal)?;
        let all: Vec<u32> = (0..top.len() as u32).collect();
        return write(
            &bare.with_tolerance(complex.tolerance()),
            &all,
            &all,
            options,
        );
    }
    write(&complex, &hosts, &top, options)
}

fn prepare<'a>(
    complex: &'a CellComplex,
    options: &Options,
) -> Result<Cow<'a, CellComplex>, ComplexError> {
    if options.split {
        return complex.split();
    }
    complex.check_convex()?;
    complex.resolve()
}

pub(crate) fn refusal(error: ComplexError) -> Error {
    Error::invalid_input(match error {
        ComplexError::Warped { .. } | ComplexError::NotConvex { .. } => {
            format!("{error}; --split (Options::split) cuts such cells into simplices")
        }
        _ => error.to_string(),
    })
}

fn chosen(cells: &Cells, numbers: &[u32]) -> Cells {
    numbers
        .iter()
        .map(|&cell| cells.cell(cell as usize))
        .collect()
}

/// The points of `vertices`, one after another.
fn gathered(coordinates: &[f64], dimension: usize, vertices: &[u32]) -> Vec<f64> {
    let point = |&vertex: &u32| &coordinates[vertex as usize * dimension..][..dimension];
    vertices.iter().flat_map(point).copied().collect()
}

fn write(
    complex: &CellComplex,
    hosts: &[u32],
    top: &[u32],
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let (dimension, exact) = (complex.dimension(), complex.coordinates());
    let grid = options
        .bits
        .map(|bits| Quantiser::with_bits(exact, dimension, bits));
    let grid = grid
        .transpose()
        .map_err(|error| Error::invalid_input(error.to_string()))?;
    let stored: Cow<[f64]> = match &grid {
        Some(grid) => on_grid(grid, exact, options.bits.unwrap_or(0))?.into(),
        None => exact.into(),
    };
    let mut is_used = vec![false; complex.vertex_count()];
    complex
        .cells()
        .all_vertices()
        .iter()
        .for_each(|&vertex| is_used[vertex as usize] = true);
    let loose: Vec<u32> = (0..)
        .zip(is_used)
        .filter(|pair| !pair.1)
        .map(|pair| pair.0)
        .collect();
    let keep_order = options.keep_order || options.layout == Layout::Records;
    let header = Header {
        dimension,
        options: options.clone().with_keep_order(keep_order),
        vertices: complex.vertex_count(),
        loose_vertices: loose.len(),
        cells: hosts.len(),
        elements: hosts.len() - top.len(),
        hyperplanes: complex.hyperplanes().len() / (dimension + 1),
        grid,
    };
    let mut file = FrameWriter::new(Format::Ccpv, VERSION, header.write());
    if header.hyperplanes > 0 {
        file.push(
            header::HYPERPLANES,
            columns::write_hyperplanes(complex.hyperplanes()),
        );
    }
    match options.layout {
        Layout::Records => {
            records::write(&mut file, &header, complex, &stored)?;
            write_fields(&mut file, complex)?;
        }
        Layout::Walk => {
            let grid = header.grid.as_ref().map(|_| &*stored);
            let mut walked = if header.elements == 0 && loose.is_empty() {
                Walked::of_all(&mut file, dimension, complex.cells(), exact, grid)?
            } else {
                Walked::of_part(&mut file, complex, top, grid)?
            };
            if !loose.is_empty() {
                let points = gathered(&stored, dimension, &loose);
                file.push(header::LOOSE, columns::write_points(points, dimension)?);
                walked.vertex_order.extend(loose);
            }
            walked.write_listing(&mut file, &header, complex, hosts)?;
            walked.write_rest(&mut file, &header, complex)?;
        }
    }
    Ok(file.into_vec())
}

/// `complex` is numbered as the decoder's will be.
fn write_fields(file: &mut FrameWriter, complex: &CellComplex) -> Result<(), Error> {
    let guides = columns::Guides::new(complex.cells(), complex.vertex_count());
    for section in parallel::try_map(complex.attributes(), |field| guides.write(field))? {
        file.push(header::FIELD, section);
    }
    Ok(())
}

/// The grid index of every coordinate.
fn on_grid(grid: &Quantiser, exact: &[f64], bits: u32) -> Result<Vec<f64>, Error> {
    let last = (1 << bits) - 1;
    let axes = (0..grid.origin().len()).cycle();
    let index = |(&value, axis)| {
        let index = grid.index(axis, value);
        (index <= last && grid.value(axis, index).is_finite()).then_some(index as f64)
    };
    let indices = exact.iter().zip(axes).map(index).collect::<Option<_>>();
    indices.ok_or(Error::invalid_input(
        "the coordinates span too much or too little for a grid",
    ))
}

/// A complex as the walk's decoder will make it.
#[derive(Default)]
struct Walked {
    /// The source's number of each vertex and cell.
    vertex_order: Vec<u32>,
    cell_order: Vec<u32>,
    cells: Cells,
}

impl Walked {
    /// Writes the walk of `cells`, which use every vertex.
    fn of_all(
        file: &mut FrameWriter,
        dimension: usize,
        cells: &Cells,
        exact: &[f64],
        grid: Option<&[f64]>,
    ) -> Result<Self, Error> {
        if cells.is_empty() {
            return Ok(Self::default());
        }
        let encoded = walk::encode(&walk::Source {
            dimension,
            exact,
            grid,
            cells,
        })?;
        encoded
            .blocks
            .into_iter()
            .for_each(|block| file.push(header::WALK, block));
        Ok(Self {
            vertex_order: encoded.vertex_order,
            cell_order: encoded.cell_order,
            cells: encoded.cells,
        })
    }

    /// Writes the walk of the `top` cells.
    fn of_part(
        file: &mut FrameWriter,
        complex: &CellComplex,
        top: &[u32],
        grid: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let (dimension, mut cells) = (complex.dimension(), chosen(complex.cells(), top));
        let used = cells.compact(complex.vertex_count());
        let exact = gathered(complex.coordinates(), dimension, &used);
        let grid = grid.map(|grid| gathered(grid, dimension, &used));
        let mut walked = Self::of_all(file, dimension, &cells, &exact, grid.as_deref())?;
        walked
            .vertex_order
            .iter_mut()
            .for_each(|vertex| *vertex = used[*vertex as usize]);
        walked
            .cell_order
            .iter_mut()
            .for_each(|cell| *cell = top[*cell as usize]);
        Ok(walked)
    }

    /// Some cells of the source, as listed there but with the walk's vertex numbers.
    fn renumbered(&self, complex: &CellComplex, numbers: &[u32]) -> Cells {
        let (mut cells, new_vertex) = (
            chosen(complex.cells(), numbers),
            order::inverse(&self.vertex_order),
        );
        cells.renumber(|vertex| new_vertex[vertex as usize]);
        cells
    }

    /// Writes the elements, which join the order of cells, and then the order or the turns.
    fn write_listing(
        &mut self,
        file: &mut FrameWriter,
        header: &Header,
        complex: &CellComplex,
        hosts: &[u32],
    ) -> Result<(), Error> {
        if header.elements > 0 {
            let mut place = vec![0; hosts.len()];
            (0..)
                .zip(&self.cell_order)
                .for_each(|(new, &old)| place[old as usize] = new);
            let host_place = |&cell: &u32| place[hosts[cell as usize] as usize];
            let mut numbers: Vec<u32> = (0..hosts.len() as u32)
                .filter(|&c| hosts[c as usize] != c)
                .collect();
            numbers.sort_by_key(host_place);
            let places: Vec<u32> = numbers.iter().map(host_place).collect();
            let section =
                elements::encode(&self.cells, &self.renumbered(complex, &numbers), &places)?;
            file.push(header::ELEMENTS, section);
            self.cell_order.extend(numbers);
        }
        if header.options.keep_order {
            let section = order::encode(
                &self.cells,
                &self.vertex_order,
                &self.cell_order,
                complex.cells(),
            )?;
            file.push(header::ORDER, section);
        } else if self
            .cells
            .iter()
            .any(|cell| turns::has_turn(cell, header.dimension))
        {
            let top = self.renumbered(complex, &self.cell_order[..self.cells.len()]);
            file.push(header::TURNS, turns::encode(&top, header.dimension));
        }
        Ok(())
    }

    /// Writes the sections that go by the final numbering: constraints and fields.
    fn write_rest(
        mut self,
        file: &mut FrameWriter,
        header: &Header,
        source: &CellComplex,
    ) -> Result<(), Error> {
        let has_constraints = needs_constraints(header, source);
        if !has_constraints && source.attributes().is_empty() {
            return Ok(());
        }
        self.cells = Cells::new();
        let complex = match header.options.keep_order {
            true => Cow::Borrowed(source),
            false => Cow::Owned(self.arranged(source).map_err(refusal)?),
        };
        if has_constraints {
            let found = complex.constraints().map_err(refusal)?;
            file.push(
                header::CONSTRAINTS,
                constraints::encode(header, complex.cells(), &found)?,
            );
        }
        write_fields(file, &complex)
    }

    /// The source in the order of the walk.
    fn arranged(&self, source: &CellComplex) -> Result<CellComplex, ComplexError> {
        let coordinates = gathered(source.coordinates(), source.dimension(), &self.vertex_order);
        let complex = CellComplex::new(
            source.dimension(),
            coordinates,
            self.renumbered(source, &self.cell_order),
        )?
        .with_hyperplanes(source.hyperplanes().to_vec())?
        .with_tolerance(source.tolerance());
        let mut fields = source
            .attributes()
            .iter()
            .map(|field| match field.domain() {
                Domain::Vertex => field.gather(&self.vertex_order),
                Domain::Cell => field.gather(&self.cell_order),
                _ => field.clone(),
            });
        fields.try_fold(complex, CellComplex::with_attribute)
    }
}

/// Whether facets share hyperplanes in a way that the stored coordinates may not show.
fn needs_constraints(header: &Header, complex: &CellComplex) -> bool {
    let is_inexact = header.grid.is_some() || complex.tolerance().is_some();
    let has_polytopes = || {
        complex
            .cells()
            .iter()
            .any(|cell| cell.shape() != CellShape::Simplex)
    };
    is_inexact && !header.options.positions_only && (header.hyperplanes > 0 || has_polytopes())
}
