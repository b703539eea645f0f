use std::io::Write;

use shapepack_geometry::{Attribute, Domain, Model, Role};

use crate::mesh::carried::{self, Carried, numbers, print_row};
use crate::mesh::names;
use crate::text::Printer;
use crate::{Context, Error, Format};

pub fn write(model: &Model, out: &mut dyn Write, context: &mut Context) -> Result<(), Error> {
    let mut carried = Carried::new(model, Format::Off);
    let [uvs, colours, normals] =
        [Role::TexCoord, Role::Colour, Role::Normal].map(|role| carried.take_on_vertices(role));
    let mut printer = Printer::new(out);
    for (prefix, attribute) in [("ST", &uvs), ("C", &colours), ("N", &normals)] {
        if let Some(attribute) = attribute {
            carried::warn_of_gaps(attribute, Format::Off, context);
            printer.text(prefix);
        }
    }
    if uvs
        .as_ref()
        .is_some_and(|uvs| uvs.rows().iter().any(|row| row.len() > 2))
    {
        context.warn("OFF cannot hold a third texture coordinate, which is left out");
    }
    printer
        .text("OFF\n")
        .integer(model.vertex_count())
        .text(" ")
        .integer(model.face_count())
        .text(" 0\n");
    let weights = colours
        .is_none()
        .then(|| carried.take_numbers(Domain::Vertex, names::WEIGHT, 1..=2))
        .flatten();
    let colours = colours.as_deref().map(Colours::new);
    for (vertex, [x, rest @ ..]) in model.positions().iter().enumerate() {
        printer.float(*x).floats(rest);
        print_padded(&mut printer, normals.as_deref(), vertex, 3);
        if colours
            .as_ref()
            .is_some_and(|colours| !colours.print(&mut printer, vertex))
        {
            printer.text(" 0 0 0");
        }
        print_if_given(&mut printer, weights, vertex);
        print_padded(&mut printer, uvs.as_deref(), vertex, 2);
        printer.end_line()?;
    }
    let colours = carried
        .take_role(Role::Colour, &[Domain::Face])
        .map(Colours::new);
    let colour_indices = carried.take_numbers(Domain::Face, names::COLOUR_INDEX, 1..=1);
    for (face, corners) in model.loops().iter().enumerate() {
        printer.integer(corners.len());
        for &vertex in &model.corners()[corners] {
            printer.text(" ").integer(vertex);
        }
        if !colours
            .as_ref()
            .is_some_and(|colours| colours.print(&mut printer, face))
        {
            print_if_given(&mut printer, colour_indices, face);
        }
        printer.end_line()?;
    }
    // Comments come last, as many readers expect none before the counts.
    for comment in [names::COMMENT, names::OBJ_INFO, names::NAME]
        .map(|name| carried.take_texts(name))
        .concat()
    {
        printer
            .text("# ")
            .text(&carried::one_line(comment, context))
            .end_line()?;
    }
    carried.warn_of_rest(false, context);
    Ok(printer.finish()?)
}

fn print_if_given(printer: &mut Printer, attribute: Option<&Attribute>, element: usize) {
    if let Some(attribute) = attribute
        && let Some(row) = attribute.row_of(element)
    {
        print_row(printer, attribute, row, 1.0);
    }
}

fn print_padded(
    printer: &mut Printer,
    attribute: Option<&Attribute>,
    element: usize,
    width: usize,
) {
    let Some(attribute) = attribute else { return };
    let given = attribute
        .row_of(element)
        .into_iter()
        .flat_map(|row| numbers(attribute, row));
    for value in given.chain([0.0; 3]).take(width) {
        printer.text(" ").float(value);
    }
}

struct Colours<'a> {
    attribute: &'a Attribute,
    brightest: f64,
}

impl<'a> Colours<'a> {
    fn new(attribute: &'a Attribute) -> Self {
        Self {
            attribute,
            brightest: carried::full_brightness(attribute),
        }
    }

    /// Prints the element's colour, and says whether it has one.
    fn print(&self, printer: &mut Printer, element: usize) -> bool {
        let Some(row) = self.attribute.row_of(element) else {
            return false;
        };
        if self.brightest == 255.0 {
            print_row(printer, self.attribute, row, 1.0);
            return true;
        }
        // Only the point tells 1.0, which is white, from 1, which is nearly black.
        for value in numbers(self.attribute, row).map(|value| value / self.brightest) {
            printer
                .text(" ")
                .float(value)
                .text(if value == 0.0 || value == 1.0 {
                    ".0"
                } else {
                    ""
                });
        }
        true
    }
}
