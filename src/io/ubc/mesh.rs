//! Tensor and octree meshes.

use std::io::{self, Write};
use std::path::Path;

use crate::io::limits::{AXIS_CELLS, MESH_CELLS, reserve};
use crate::io::text::{Text, quoted};
use crate::io::{Exact, tomofast, write_atomically};
use crate::{Mesh, OctreeCell, OctreeMesh, Result, TensorMesh};

const AXES: [&str; 3] = ["east", "north", "vertical"];

/// Reads a UBC-GIF tensor or octree mesh, or a Tomofast-x grid whose cells form a tensor mesh.
pub fn read_mesh(path: &Path) -> Result<Mesh> {
    let text = Text::read(path)?;
    if tomofast::is_grid(&text) {
        return tomofast::tensor_mesh(text);
    }
    parse_mesh(&text)
}

pub(in crate::io) fn parse_mesh(text: &Text) -> Result<Mesh> {
    let file = MeshFile::new(text)?;
    let shape: Vec<_> = file.body().take(3).map(|line| file.words(line).take(5).count()).collect();
    // A 3 × 1 × 4 tensor mesh starts like an octree.
    if let [3, 1, 4] | [3, 1] = shape[..] {
        return file.octree().or_else(|error| file.tensor().map_err(|_| error));
    }
    file.tensor()
}

/// The two lines that both kinds start with, and what follows.
struct MeshFile<'a> {
    text: &'a Text,
    first_line: &'a str,
    /// Whether commas separate the numbers. Otherwise they are decimal marks.
    commas: bool,
    shape: [usize; 3],
    top_corner: [f64; 3],
}

impl<'a> MeshFile<'a> {
    fn new(text: &'a Text) -> Result<Self> {
        let mut lines = text.bare_lines();
        let (first_line, corner) = (lines.next().unwrap_or(&text.content), lines.next());
        let commas = first_line.contains(',');
        let mut file = Self { text, first_line, commas, shape: [0; 3], top_corner: [0.0; 3] };
        let counts: Vec<_> = file.words(first_line).take(10).collect();
        // An octree's counts can be followed by six numbers of padding cells.
        if ![3, 9].contains(&counts.len()) {
            let hint = if counts.len() == 1 { "; a 1-D or 2-D mesh cannot be used" } else { "" };
            let found = quoted(first_line);
            let cause = format!("a 3-D UBC mesh starts with three cell counts, not {found}{hint}");
            return Err(text.error_at(first_line, cause));
        }
        let corner = corner.ok_or_else(|| file.ends_before("the mesh's corner"))?;
        let corner = file.exactly::<3>(corner, "the top south-west corner")?;
        for axis in 0..3 {
            let what = format!("the {} cell count", AXES[axis]);
            file.shape[axis] = text.count(counts[axis], &what, 1 << 30)?;
            file.top_corner[axis] = text.number(corner[axis], "the corner")?;
        }
        Ok(file)
    }

    fn body(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.bare_lines().skip(2)
    }

    fn words(&self, line: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let commas = self.commas;
        let separates = move |c: char| c.is_whitespace() || c == ';' || (commas && c == ',');
        line.split(separates).filter(|word| !word.is_empty())
    }

    fn exactly<const N: usize>(&self, line: &'a str, what: &str) -> Result<[&'a str; N]> {
        self.words(line).take(N + 1).collect::<Vec<_>>().try_into().map_err(|_| {
            self.text
                .error_at(line, format!("expected {N} numbers for {what}, not {}", quoted(line)))
        })
    }

    fn ends_before(&self, what: &str) -> crate::Error {
        let last = self.text.bare_lines().last().unwrap_or(self.first_line);
        self.text.error_at(last, format!("the file ends before {what}"))
    }

    fn width(&self, word: &str) -> Result<f64> {
        match self.text.number(word, "a cell width")? {
            width if width > 0.0 => Ok(width),
            width => {
                Err(self.text.error_at(word, format!("a cell width is {width}, not positive")))
            }
        }
    }

    /// Adds a line's widths, each `w` or `n*w`, as long as there are at most `room` in all.
    fn push_widths(&self, line: &'a str, widths: &mut Vec<f64>, room: usize) -> Result<()> {
        let pieces = self.words(line).flat_map(|word| word.split_inclusive('*'));
        let mut pieces = pieces.peekable();
        while let Some(piece) = pieces.next() {
            let repeats = piece.ends_with('*') || pieces.next_if_eq(&"*").is_some();
            let (count, width) = if repeats {
                let count = self.text.count(piece.trim_end_matches('*'), "a repeat", AXIS_CELLS)?;
                (count, pieces.next().unwrap_or(&line[line.len()..]))
            } else {
                (1, piece)
            };
            if widths.len() + count > room {
                return Err(self.text.error_at(line, "there are more cell widths than cells"));
            }
            widths.extend(std::iter::repeat_n(self.width(width)?, count));
        }
        Ok(())
    }

    fn tensor(&self) -> Result<Mesh> {
        let [east, north, down] = self.shape;
        let cells = east as f64 * north as f64 * down as f64;
        if cells > MESH_CELLS as f64 || self.shape.iter().any(|&count| count > AXIS_CELLS) {
            let limit = format!("{MESH_CELLS} cells, or {AXIS_CELLS} a side");
            let cause = format!("{east} × {north} × {down} cells are past the limit of {limit}");
            return Err(self.text.error_at(self.first_line, cause));
        }
        let (mut widths, total) = (Vec::new(), east + north + down);
        let one_line_each = self.body().take(4).count() == 3;
        for (axis, line) in self.body().enumerate() {
            let before = widths.len();
            self.push_widths(line, &mut widths, total)?;
            let found = widths.len() - before;
            if one_line_each && found != self.shape[axis] {
                let (name, count) = (AXES[axis], self.shape[axis]);
                let cause = format!("{found} {name} cell widths, but the first line says {count}");
                return Err(self.text.error_at(line, cause));
            }
        }
        if widths.len() < total {
            return Err(self.ends_before(&format!("cell width {} of {total}", widths.len() + 1)));
        }
        let planes = |axis: usize, range: std::ops::Range<usize>, sign: f64| {
            TensorMesh::planes(self.top_corner[axis], widths[range].iter().map(|w| sign * w))
        };
        let mut upward = planes(2, east + north..total, -1.0);
        upward.reverse();
        let mesh =
            TensorMesh::new([planes(0, 0..east, 1.0), planes(1, east..east + north, 1.0), upward]);
        Ok(mesh.map_err(|cause| self.text.error(None, cause))?.into())
    }

    fn octree(&self) -> Result<Mesh> {
        let (text, mut lines) = (self.text, self.body());
        let mut next = |what: &str| lines.next().ok_or_else(|| self.ends_before(what));
        let sides = self.exactly::<3>(next("the base cell's sides")?, "the base cell's sides")?;
        let sides = [self.width(sides[0])?, self.width(sides[1])?, self.width(sides[2])?];
        let count_line = next("the number of cells")?;
        let [count] = self.exactly(count_line, "the number of cells")?;
        let count = text.count(count, "the number of cells", MESH_CELLS)?;
        let mut cells = reserve(&text.path, count.min(text.content.len() / 8))?;
        for line in lines {
            let words = self.exactly::<4>(line, "a cell: i, j, k and size")?;
            let [i, j, k, size] = words.map(|word| text.count(word, "an index or size", 1 << 30));
            let (from, size) = ([i? - 1, j? - 1, k? - 1], size?);
            if (0..3).any(|axis| from[axis] + size > self.shape[axis]) {
                return Err(text.error_at(line, "the cell lies outside the mesh"));
            }
            let corner = [from[0], from[1], self.shape[2] - from[2] - size];
            cells.push(OctreeCell { corner: corner.map(|index| index as u32), size: size as u32 });
        }
        if cells.len() != count {
            let cause = format!("this line announces {count} cells, but {} follow", cells.len());
            return Err(text.error_at(count_line, cause));
        }
        let [west, south, top] = self.top_corner;
        let corner = [west, south, top - sides[2] * self.shape[2] as f64];
        let mesh = OctreeMesh::new(corner, sides, self.shape.map(|count| count as u32), cells);
        Ok(mesh.map_err(|cause| text.error(None, cause))?.into())
    }
}

/// An octree's cells in UBC-GIF's order: east fastest, then north, then down. discretize takes a
/// model to be in this order, whatever that of the mesh file.
pub(crate) fn octree_order(mesh: &OctreeMesh) -> Vec<usize> {
    let mut order: Vec<usize> = (0..mesh.cells().len()).collect();
    order.sort_by_key(|&cell| {
        let OctreeCell { corner: [east, north, up], size } = mesh.cells()[cell];
        (std::cmp::Reverse(up + size), north, east)
    });
    order
}

/// Writes a mesh in UBC-GIF's format. An octree's cells are put in UBC-GIF's order, as they are in
/// the models that are written for it.
pub fn write_mesh(path: &Path, mesh: &Mesh) -> Result<()> {
    let [west, _, south, _, _, top] = mesh.extent().bounds();
    let start = |out: &mut dyn Write, [east, north, down]: [usize; 3]| {
        writeln!(out, "{east} {north} {down}\n{} {} {}", Exact(west), Exact(south), Exact(top))
    };
    write_atomically(path, |out| match mesh {
        Mesh::Tensor(mesh) => {
            start(out, mesh.shape())?;
            mesh.edges().iter().enumerate().try_for_each(|(axis, edges)| {
                let mut widths = widths(edges);
                if axis == 2 {
                    widths.reverse();
                }
                write_runs(out, &widths)
            })
        }
        Mesh::Octree(mesh) => {
            start(out, mesh.base_shape.map(|count| count as usize))?;
            let [east, north, down] = mesh.base_sides.map(Exact);
            writeln!(out, "{east} {north} {down}\n{}", mesh.cells().len())?;
            octree_order(mesh).into_iter().try_for_each(|cell| {
                let OctreeCell { corner: [i, j, up], size } = mesh.cells()[cell];
                writeln!(out, "{} {} {} {size}", i + 1, j + 1, mesh.base_shape[2] - up - size + 1)
            })
        }
    })
}

/// The widths in the fewest digits that the edges' rounding allows: 25, not 24.999999999999773.
fn widths(edges: &[f64]) -> Vec<f64> {
    let noise = 2.0 * f64::EPSILON * edges[0].abs().max(edges[edges.len() - 1].abs());
    let tidy = |width: f64| {
        let mut rounded = (0..16).filter_map(|digits| format!("{width:.digits$e}").parse().ok());
        rounded.find(|short: &f64| (short - width).abs() <= noise).unwrap_or(width)
    };
    edges.windows(2).map(|pair| tidy(pair[1] - pair[0])).collect()
}

fn write_runs(out: &mut dyn Write, widths: &[f64]) -> io::Result<()> {
    let runs = widths.chunk_by(|a, b| a == b).map(|run| match run.len() {
        1 => Exact(run[0]).to_string(),
        count => format!("{count}*{}", Exact(run[0])),
    });
    writeln!(out, "{}", runs.collect::<Vec<_>>().join(" "))
}
