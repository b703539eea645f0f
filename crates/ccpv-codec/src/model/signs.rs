//! Position vectors, CPVs and CCPVs: the paper's sections 3.2, 3.4, 4.1 and 4.2.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use shapepack_geometry::Constraint;
use shapepack_wire::Error;

/// Where a point or a cell is, relative to one hyperplane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sign {
    /// `+`: where `a·x + b` is positive.
    Plus,
    /// `-`: where it is negative.
    Minus,
    /// `0`: on the hyperplane.
    Zero,
    /// `i`: the hyperplane is not needed to describe the cell.
    Irrelevant,
}

impl Sign {
    const ALL: [Self; 4] = [Self::Plus, Self::Minus, Self::Zero, Self::Irrelevant];

    /// The paper's symbol: `+`, `-`, `0` or `i`.
    pub fn symbol(self) -> char {
        ['+', '-', '0', 'i'][self as usize]
    }
}

impl From<Ordering> for Sign {
    fn from(side: Ordering) -> Self {
        match side {
            Ordering::Greater => Self::Plus,
            Ordering::Less => Self::Minus,
            Ordering::Equal => Self::Zero,
        }
    }
}

/// A cell position vector: one sign for each hyperplane. With no `i` it is the position vector of
/// a point. It is written and parsed as its symbols, such as `+++ii`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cpv(pub Vec<Sign>);

impl Cpv {
    /// The CPV of a vertex, from its position vector: only the zeros matter.
    pub fn of_vertex(position: &Self) -> Self {
        let keep = |&sign: &Sign| {
            if sign == Sign::Zero {
                sign
            } else {
                Sign::Irrelevant
            }
        };
        Self(position.0.iter().map(keep).collect())
    }

    /// Algorithm 4.1: the CPV of a top cell, from the position vectors of its vertices.
    ///
    /// A hyperplane is kept if it holds the cell or meets it in exactly a facet. The paper counts
    /// the vertices on it instead, which would keep a square's diagonal and lose the edges of a
    /// triangle in space. Every facet must be on one of the hyperplanes.
    pub fn of_top_cell(vertices: &[Self]) -> Self {
        let count = vertices
            .iter()
            .map(|vertex| vertex.0.len())
            .min()
            .unwrap_or(0);
        let has = |plane: usize, sign| vertices.iter().any(|vertex| vertex.0[plane] == sign);
        let side = |plane| match (has(plane, Sign::Plus), has(plane, Sign::Minus)) {
            (false, false) => Sign::Zero,
            (true, false) if has(plane, Sign::Zero) => Sign::Plus,
            (false, true) if has(plane, Sign::Zero) => Sign::Minus,
            _ => Sign::Irrelevant,
        };
        let mut signs: Vec<Sign> = (0..count).map(side).collect();
        let touching: Vec<usize> = (0..count)
            .filter(|&plane| signs[plane] < Sign::Zero)
            .collect();
        let is_within = |a: usize, b: usize| {
            vertices
                .iter()
                .all(|v| v.0[a] != Sign::Zero || v.0[b] == Sign::Zero)
        };
        for &plane in &touching {
            if touching
                .iter()
                .any(|&other| is_within(plane, other) && !is_within(other, plane))
            {
                signs[plane] = Sign::Irrelevant;
            }
        }
        Self(signs)
    }

    /// Algorithm 4.2, the modified run length. For a vertex, whose CCPV is [`Ccpv::zero`] alone,
    /// it is Algorithm 4.3.
    pub fn compress(&self) -> Ccpv {
        let planes = |wanted| {
            self.relevant()
                .filter(move |entry| entry.1 == wanted)
                .map(|entry| entry.0)
                .collect()
        };
        Ccpv {
            plus: planes(Sign::Plus),
            minus: planes(Sign::Minus),
            zero: planes(Sign::Zero),
        }
    }

    /// Algorithm 4.4: the hyperplanes that define the cell, numbered from 1, with their signs.
    pub fn relevant(&self) -> impl Iterator<Item = (u32, Sign)> {
        (1..)
            .zip(self.0.iter().copied())
            .filter(|entry| entry.1 != Sign::Irrelevant)
    }

    /// The plain run-length code that the paper compares with.
    pub fn runs(&self) -> impl Iterator<Item = (usize, Sign)> {
        self.0
            .chunk_by(|a, b| a == b)
            .map(|run| (run.len(), run[0]))
    }
}

impl fmt::Display for Cpv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.iter().map(|sign| sign.symbol()).collect::<String>())
    }
}

impl FromStr for Cpv {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let sign = |symbol: char| {
            let found = Sign::ALL.into_iter().find(|sign| sign.symbol() == symbol);
            found.ok_or_else(|| {
                Error::invalid_input(format!("{symbol:?} is not one of +, -, 0 and i"))
            })
        };
        let symbols = text.chars().filter(|symbol| !symbol.is_whitespace());
        symbols.map(sign).collect::<Result<_, _>>().map(Self)
    }
}

/// A compressed cell position vector: the hyperplanes of each sign but `i`, numbered from 1 and
/// ascending. It is written as in the paper: the three counts, then the three lists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ccpv {
    /// The hyperplanes that carry a facet and have the cell on their positive side.
    pub plus: Vec<u32>,
    /// Those that carry a facet and have the cell on their negative side.
    pub minus: Vec<u32>,
    /// Those that hold the whole cell.
    pub zero: Vec<u32>,
}

impl Ccpv {
    pub(crate) fn of(constraints: &[Constraint]) -> Self {
        let planes = |side| {
            let on_side = constraints.iter().filter(|constraint| constraint.1 == side);
            let mut planes: Vec<u32> = on_side.map(|constraint| constraint.0 + 1).collect();
            planes.sort_unstable();
            planes.dedup();
            planes
        };
        Self {
            plus: planes(Ordering::Greater),
            minus: planes(Ordering::Less),
            zero: planes(Ordering::Equal),
        }
    }

    /// Each hyperplane with its sign: first `+`, then `-`, then `0`.
    pub fn entries(&self) -> impl Iterator<Item = (u32, Sign)> + Clone {
        let lists = [&self.plus, &self.minus, &self.zero]
            .into_iter()
            .zip(Sign::ALL);
        lists.flat_map(|(planes, sign)| planes.iter().map(move |&plane| (plane, sign)))
    }

    /// The CPV over so many hyperplanes, or `None` if a number is not among them.
    pub fn expand(&self, hyperplanes: usize) -> Option<Cpv> {
        let mut signs = vec![Sign::Irrelevant; hyperplanes];
        for (plane, sign) in self.entries() {
            *signs.get_mut(plane.checked_sub(1)? as usize)? = sign;
        }
        Some(Cpv(signs))
    }
}

impl fmt::Display for Ccpv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {} {}",
            self.plus.len(),
            self.minus.len(),
            self.zero.len()
        )?;
        self.entries()
            .try_for_each(|(plane, _)| write!(f, " {plane}"))
    }
}
