//! From a model to a file: its topology first, then positions on the decoder's connectivity.

use shapepack_geometry::{Model, ModelParts};
use shapepack_wire::frame::{Format, FrameWriter, Kind};
use shapepack_wire::parallel;

use crate::grid::{Cell, Grid};
use crate::header::{self, Header, VERSION};
use crate::map::Sources;
use crate::piece::{self, EncodedPiece, Piece};
use crate::positions::{self, Known};
use crate::rings::Rings;
use crate::surface::NONE;
use crate::table::{Links, Stage};
use crate::wireframe::Wireframe;
use crate::{
    Level, Map, Options, Positions, Result, attributes, cloud, cut, edges, holes, order, refine,
};

/// Encodes `model`. Its elements are renumbered, unless [`Options::keep_order`] is set.
pub fn encode(model: &Model, options: &Options) -> Result<Vec<u8>> {
    let mut encoding = Encoding::new(model, options, Sizes::USUAL)?;
    if options.keep_order || !options.attributes_of(model).is_empty() {
        encoding.complete(options)?;
    }
    Ok(encoding.write())
}

/// As [`encode`], and also says where each element will be in the decoded model.
pub fn encode_with_map(model: &Model, options: &Options) -> Result<(Vec<u8>, Map)> {
    let mut encoding = Encoding::new(model, options, Sizes::USUAL)?;
    let sources = encoding.complete(options)?;
    let map = if options.keep_order {
        Map::identity(model)
    } else {
        sources.to_map()
    };
    Ok((encoding.write(), map))
}

/// The sizes above which work is cut up for threads.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub piece: usize,
    pub cloud: usize,
}

impl Sizes {
    const USUAL: Self = Self {
        piece: cut::LARGE,
        cloud: cloud::LARGE,
    };
}

type Sections = Vec<(Kind, Vec<u8>)>;

/// Adds a section, unless it is empty.
fn add(sections: &mut Sections, kind: Kind, bytes: Vec<u8>) {
    if !bytes.is_empty() {
        sections.push((kind, bytes));
    }
}

/// A model whose topology and positions have been coded.
pub(crate) struct Encoding<'a> {
    model: &'a Model,
    header: Header,
    sections: Sections,
    /// The decoder's faces and edges.
    parts: ModelParts,
    /// All but the faces.
    sources: Sources,
}

impl<'a> Encoding<'a> {
    pub fn new(model: &'a Model, options: &Options, sizes: Sizes) -> Result<Self> {
        options.check()?;
        let grids = match (options.bits, options.step) {
            (Some(bits), _) => vec![Grid::with_bits(model, bits)?],
            (_, Some(step)) => vec![Grid::with_step(model, step)?],
            _ => refine::grids(model, options.level),
        };
        let mut topology = Topology::default();
        topology.add_surfaces(model, options, sizes)?;
        topology.add_edges(model, Stage::of_wireframe(options.method, options.level));
        let tried = parallel::map(grids, |grid| {
            Geometry::new(model, &topology, grid, options.level, sizes)
        });
        let size = |geometry: &Geometry| {
            geometry
                .sections
                .iter()
                .map(|section| section.1.len())
                .sum::<usize>()
        };
        let geometry = tried.into_iter().min_by_key(size).expect("there is a grid");
        let Topology {
            mut sections,
            parts,
            sources,
            ..
        } = topology;
        sections.extend(geometry.sections);
        let sources = Sources {
            vertices: geometry.vertices,
            ..sources
        };
        Ok(Self {
            model,
            header: Header::new(model, options, geometry.grid),
            sections,
            parts,
            sources,
        })
    }

    /// Adds the attributes and the order, which are coded on the decoder's model.
    pub fn complete(&mut self, options: &Options) -> Result<Sources> {
        let ((decoded, sources), attributes) = (self.decoded(), options.attributes_of(self.model));
        let (sections, order) = parallel::join(
            || attributes::encode(attributes, &decoded, &sources, options),
            || {
                options
                    .keep_order
                    .then(|| order::encode(&decoded, &sources, attributes))
            },
        );
        self.sections.extend(
            sections?
                .into_iter()
                .map(|bytes| (header::ATTRIBUTE, bytes)),
        );
        self.sections
            .extend(order.transpose()?.map(|bytes| (header::ORDER, bytes)));
        Ok(sources)
    }

    /// The model that the sections so far decode to, and the source of each of its elements.
    pub fn decoded(&mut self) -> (Model, Sources) {
        let (mut parts, mut sources) = (
            std::mem::take(&mut self.parts),
            std::mem::take(&mut self.sources),
        );
        let model = self.model;
        let position = |&vertex: &u32| {
            self.header
                .stored_position(model.positions()[vertex as usize])
        };
        parts.positions = sources.vertices.iter().map(position).collect();
        parts.precision = self.header.precision;
        let face = |loops: std::ops::Range<usize>| {
            let corner = sources.corners[parts.loops.start(loops.start)];
            model.faces().row_of(model.loops().row_of(corner as usize)) as u32
        };
        sources.faces = parts.faces.iter().map(face).collect();
        (
            Model::new(parts).expect("renumbering keeps a model valid"),
            sources,
        )
    }

    pub fn write(self) -> Vec<u8> {
        let mut frame = FrameWriter::new(Format::Topo, VERSION, self.header.to_bytes());
        self.sections
            .into_iter()
            .for_each(|(kind, bytes)| frame.push(kind, bytes));
        frame.into_vec()
    }
}

/// Vertices whose positions are coded together: a piece, or the wireframe.
struct Graph {
    rings: Rings,
    /// The vertices that are others, whose positions are known before.
    links: Links,
    /// The model's vertex for each.
    origins: Vec<u32>,
}

impl Graph {
    fn cells(&self, model: &Model, grid: &Grid) -> Vec<Cell> {
        self.origins
            .iter()
            .map(|&vertex| grid.cell(model.positions()[vertex as usize]))
            .collect()
    }

    /// The origins of the vertices that are not others.
    fn own_origins(&self) -> Vec<u32> {
        let mut origins = self.origins.clone();
        self.links.remove_from(&mut origins);
        origins
    }
}

/// All that needs no coordinates.
#[derive(Default)]
struct Topology {
    sections: Sections,
    pieces: Vec<Graph>,
    wires: Option<Graph>,
    parts: ModelParts,
    /// Without lone vertices and faces.
    sources: Sources,
}

impl Topology {
    fn add_surfaces(&mut self, model: &Model, options: &Options, sizes: Sizes) -> Result<()> {
        let encode =
            |chosen: Option<Vec<u32>>| Piece::encode(model, chosen.as_deref(), options.method);
        let mut polygons = Vec::new();
        for EncodedPiece {
            piece,
            section,
            origins,
            sources,
        } in parallel::try_map(cut::pieces(model, sizes.piece), encode)?
        {
            let graph = Graph {
                rings: piece.rings,
                links: piece.merges,
                origins,
            };
            append(&mut self.sources.vertices, graph.own_origins());
            append(&mut self.sources.corners, sources);
            self.sections.push((header::SURFACE, section));
            self.pieces.push(graph);
            polygons.push(piece.polygons);
        }
        let vertices = &mut self.sources.vertices;
        let stitches = if polygons.len() > 1 {
            Links::of_repeats(vertices, model.vertex_count())
        } else {
            Links::default()
        };
        add(
            &mut self.sections,
            header::STITCHES,
            stitches.to_bytes(vertices.len()),
        );
        stitches.remove_from(vertices);
        let joined = piece::holes(&polygons);
        self.parts = piece::sew(polygons, &stitches);
        let holes = holes::table(model, &self.parts.loops, &self.sources.corners);
        add(
            &mut self.sections,
            header::HOLES,
            holes.without(&joined).to_bytes(self.parts.loops.len()),
        );
        holes::gather(&mut self.parts, &holes, &mut self.sources.corners)
    }

    fn add_edges(&mut self, model: &Model, stage: Stage) {
        if model.edges().is_empty() {
            return;
        }
        let mut numbers = vec![NONE; model.vertex_count()];
        (0..)
            .zip(&self.sources.vertices)
            .for_each(|(number, &vertex)| numbers[vertex as usize] = number);
        let (bytes, along, others) =
            edges::encode(model, &mut self.parts, &numbers, &self.sources.corners);
        add(&mut self.sections, header::SIDE_EDGES, bytes);
        self.sources.edges = along;
        if !others.is_empty() {
            let (frame, origins) = Wireframe::new(model.edges(), &others, &numbers);
            self.sections
                .push((header::WIREFRAME, frame.to_bytes(stage)));
            self.parts
                .edges
                .extend(frame.edges(self.sources.vertices.len()));
            let rings = Rings::of_edges(frame.vertex_count(), &frame.undirected_edges());
            let graph = Graph {
                rings,
                links: frame.joints,
                origins: origins.vertices,
            };
            self.sources.edges.extend(origins.edges);
            self.sources.vertices.extend(graph.own_origins());
            self.wires = Some(graph);
        }
    }
}

/// The positions on one grid.
struct Geometry {
    grid: Grid,
    sections: Sections,
    /// The source of every vertex: the order of the lone ones depends on the grid.
    vertices: Vec<u32>,
}

impl Geometry {
    fn new(model: &Model, topology: &Topology, grid: Grid, level: Level, sizes: Sizes) -> Self {
        let pieces = topology
            .pieces
            .iter()
            .map(|piece| (header::SURFACE_POSITIONS, piece));
        let graphs = pieces.chain(
            topology
                .wires
                .iter()
                .map(|wires| (header::WIRE_POSITIONS, wires)),
        );
        let sections = parallel::map(graphs, |(kind, graph)| {
            (
                kind,
                positions::encode(
                    &graph.rings,
                    graph.cells(model, &grid),
                    Known::given(&graph.links),
                    level,
                ),
            )
        });
        let mut geometry = Self {
            grid,
            sections,
            vertices: topology.sources.vertices.clone(),
        };
        if geometry.vertices.len() < model.vertex_count() {
            geometry.add_lone_vertices(model, level, sizes);
        }
        if geometry.grid.positions() == Positions::Exact {
            geometry.add_refinement(model);
        }
        geometry
    }

    fn cell(&self, model: &Model, vertex: u32) -> Cell {
        self.grid.cell(model.positions()[vertex as usize])
    }

    fn add_lone_vertices(&mut self, model: &Model, level: Level, sizes: Sizes) {
        let mut used = vec![false; model.vertex_count()];
        self.vertices
            .iter()
            .for_each(|&vertex| used[vertex as usize] = true);
        let unused = (0..model.vertex_count() as u32).filter(|&vertex| !used[vertex as usize]);
        let mut lone: Vec<_> = unused
            .map(|vertex| (self.cell(model, vertex), vertex))
            .collect();
        // Guides take time in proportion to their number, which a few points do not repay.
        let guided = level == Level::Small
            && lone.len() <= sizes.cloud
            && lone.len() >= self.vertices.len() >> 10;
        let guides = if guided { &self.vertices[..] } else { &[] };
        let guides: Vec<Cell> = guides
            .iter()
            .map(|&vertex| self.cell(model, vertex))
            .collect();
        let blocks = parallel::map(cloud::blocks(&mut lone, sizes.cloud), |block| {
            cloud::encode(block, &guides)
        });
        self.sections.extend(
            blocks
                .into_iter()
                .map(|bytes| (header::LONE_POSITIONS, bytes)),
        );
        self.vertices.extend(lone.into_iter().map(|point| point.1));
    }

    fn add_refinement(&mut self, model: &Model) {
        let blocks = parallel::map(self.vertices.chunks(refine::BLOCK), |block| {
            refine::encode(
                &self.grid,
                block
                    .iter()
                    .map(|&vertex| model.positions()[vertex as usize]),
            )
        });
        if blocks.iter().any(|bytes| !bytes.is_empty()) {
            self.sections
                .extend(blocks.into_iter().map(|bytes| (header::REFINEMENT, bytes)));
        }
    }
}

/// Adds `more` to `items`, without a copy if they are the first.
pub(crate) fn append<T>(items: &mut Vec<T>, more: Vec<T>) {
    if items.is_empty() {
        *items = more;
    } else {
        items.extend(more);
    }
}

#[cfg(test)]
mod tests {
    use arbitrary::{Arbitrary, Unstructured};
    use shapepack_wire::frame::Frame;
    use shapepack_wire::random::Random;

    use super::*;
    use crate::Method;

    #[test]
    fn a_model_cut_into_pieces_and_blocks_comes_back_whole() {
        let (mut random, mut stitched, mut blocked) = (Random::new(1), 0, 0);
        for method in [Method::Degree, Method::Surgery].repeat(60) {
            let bytes: Vec<u8> = (0..4000).map(|_| random.next_u64() as u8).collect();
            let mut model = Model::arbitrary(&mut Unstructured::new(&bytes)).unwrap();
            model.take_attributes();
            let options = Options::default().with_keep_order(true).with_method(method);
            let mut encoding = Encoding::new(
                &model,
                &options,
                Sizes {
                    piece: 40,
                    cloud: 5,
                },
            )
            .unwrap();
            encoding.complete(&options).unwrap();
            let bytes = encoding.write();
            assert_eq!(crate::decode(&bytes).unwrap(), model);
            let frame = Frame::parse_any(&bytes).unwrap();
            stitched += frame.all(header::STITCHES).count();
            blocked += usize::from(frame.all(header::LONE_POSITIONS).count() > 1);
        }
        assert!(stitched > 30 && blocked > 5, "{stitched} and {blocked}");
    }
}
