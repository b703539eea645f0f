//! `$NodeData` and `$ElementData`: the values of one field at one time step.

use shapepack_geometry::{Attribute, Domain, Role};

use super::{INT, Reader, unquoted};
use crate::Error;
use crate::text::quoted;

impl Reader<'_, '_> {
    /// The field's name, with its time step unless that is the first; its width; its length.
    fn view_head(&mut self) -> Result<(String, usize, usize), Error> {
        let (texts, mut name) = (self.source.count()?, None);
        self.source.line();
        for _ in 0..texts {
            let line = std::iter::from_fn(|| self.source.line()).find(|line| !line.is_empty());
            name.get_or_insert(line.ok_or_else(|| self.source.unexpected("a name", ""))?);
        }
        for _ in 0..self.source.count()? {
            if self.source.word().is_empty() {
                return Err(self.source.unexpected("a time", ""));
            }
        }
        let Some(more) = self.source.count()?.checked_sub(3) else {
            return Err(Error::malformed(
                "a field must give its time step, its width and its length",
            ));
        };
        let [step, width, count] = [
            self.source.count()?,
            self.source.count()?,
            self.source.count()?,
        ];
        for _ in 0..more {
            self.source.count()?;
        }
        let name = unquoted(name.as_deref().unwrap_or("data"));
        let name = if step == 0 {
            name.into()
        } else {
            format!("{name}:{step}")
        };
        Ok((name, width, count))
    }

    pub(super) fn view(&mut self, domain: Domain) -> Result<(), Error> {
        let (name, width, count) = self.view_head()?;
        let (numbering, what, length) = match domain {
            Domain::Vertex => (&mut self.nodes, "nodes", self.coordinates.len() / 3),
            _ => (&mut self.elements, "elements", self.builder.cell_count()),
        };
        numbering.index(what, self.context)?;
        self.source
            .admit(count.saturating_mul(width.max(1)), self.context)?;
        self.source.begin_data();
        let mut values = self.context.allocate(count * width)?;
        let mut rows = self.context.allocate(length)?;
        rows.resize(length, Attribute::NONE);
        for row in 0..count {
            let number = self.source.integer(INT)?;
            let place = numbering.find(number).ok_or_else(|| {
                Error::malformed(format!(
                    "the field {} names {number}, which is none of the {what}",
                    quoted(&name)
                ))
            })?;
            rows[place as usize] = row as u32;
            for _ in 0..width {
                values.push(self.source.float()?);
            }
        }
        let field = self
            .builder
            .field(&name, domain, Role::Generic, width, values.into())?;
        self.builder.add(field.gather(&rows), self.context)
    }
}
