//! The ground's height, from a grid or from scattered points.

use std::path::Path;

use spade::{DelaunayTriangulation, FloatTriangulation, HasPosition, Point2, Triangulation};

use super::Reader;
use super::grid::{GridOf, NativeGrid, Surface, spread};
use super::limits::located;
use crate::error::ensure;
use crate::{Error, Grid, Result, Station};

/// The ground's surface, in metres.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Topography {
    /// Scattered points, between which the surface is triangulated.
    Points(Vec<Station>),
    /// Heights on a grid.
    Grid(Grid),
}

impl Reader {
    /// Reads a grid of heights, a UBC-GIF topography file, or a table of points.
    pub fn topography(&self, path: &Path) -> Result<Topography> {
        Ok(self.topography_with_holes(path)?.0)
    }

    /// Also the number of nodes without a value in the file.
    pub(crate) fn topography_with_holes(&self, path: &Path) -> Result<(Topography, usize)> {
        let (kind, quantity) = GridOf::Heights.kind_and_quantity();
        match self.surface(path, kind, Some(&quantity))? {
            Surface::Points(mut points, frame) => {
                self.project(path, &frame, &mut points)?;
                Ok((Topography::Points(points), 0))
            }
            Surface::Raster(raster) => {
                let holes = raster.native.holes;
                Ok((Topography::Grid(self.in_metres(path, raster.native)?), holes))
            }
        }
    }

    /// Reads a grid on its own nodes, with its values in SI and heights upward. Scattered heights
    /// are triangulated onto a grid in their own coordinates.
    pub(crate) fn native_grid(&self, path: &Path, of: GridOf) -> Result<NativeGrid> {
        let (kind, quantity) = of.kind_and_quantity();
        if matches!(of, GridOf::Density | GridOf::Mask) {
            let quantity = (of == GridOf::Density).then_some(&quantity);
            return Ok(self.raster(path, kind, quantity)?.native);
        }
        match self.surface(path, kind, Some(&quantity))? {
            Surface::Raster(raster) => Ok(raster.native),
            Surface::Points(points, frame) => {
                self.note(path, format_args!("triangulating {} points onto a grid", points.len()));
                let grid = Topography::Points(points).into_grid();
                Ok(NativeGrid {
                    grid: grid.map_err(|cause| located(path, cause))?,
                    frame,
                    holes: 0,
                })
            }
        }
    }
}

impl Topography {
    /// The height at each easting and northing: linear between the points or nodes, and that of
    /// the nearest one beyond them and in a grid's holes.
    pub fn heights(&self, positions: &[[f64; 2]]) -> Result<Vec<f64>> {
        positions.iter().try_for_each(|&[x, y]| Station::new(x, y, 0.0).check())?;
        match self {
            Self::Points(points) => {
                let surface = Triangles::new(points)?;
                let linear = surface.linear();
                Ok(positions
                    .iter()
                    .map(|&at| linear(at).unwrap_or_else(|| surface.nearest(at)))
                    .collect())
            }
            Self::Grid(grid) => {
                let within = |nodes: &[f64], at: f64| at.clamp(nodes[0], nodes[nodes.len() - 1]);
                let height = |&[x, y]: &[f64; 2]| {
                    grid.value_at(within(&grid.easting, x), within(&grid.northing, y))
                        .unwrap_or(f64::NAN)
                };
                let mut heights: Vec<f64> = positions.iter().map(height).collect();
                if heights.iter().any(|height| height.is_nan()) {
                    let rims = Triangles::new(&hole_rims(grid))?;
                    let in_holes = heights.iter_mut().zip(positions).filter(|(h, _)| h.is_nan());
                    in_holes.for_each(|(height, &at)| *height = rims.nearest(at));
                }
                Ok(heights)
            }
        }
    }

    /// Scattered points become about four nodes each, with holes beyond their outline.
    pub(crate) fn into_grid(self) -> Result<Grid> {
        let points = match self {
            Self::Grid(grid) => return Ok(grid),
            Self::Points(points) => points,
        };
        let (surface, extent) = (Triangles::new(&points)?, Station::extent(&points));
        ensure!(surface.0.num_inner_faces() > 0, "the topography's points lie on one line");
        let ([width, length, _], nodes) = (extent.sides(), (4 * points.len()).max(10_000) as f64);
        let spacing = (width * length / nodes).sqrt();
        // The columns fill the points' extent.
        let [easting, northing] = [0, 1].map(|axis| {
            let count = (extent.sides()[axis] / spacing).round().clamp(2.0, nodes);
            let half = 0.5 * extent.sides()[axis] / count;
            spread(extent.low[axis] + half, extent.high[axis] - half, count as usize)
        });
        let mut grid = Grid { easting, northing, values: Vec::new() };
        let linear = surface.linear();
        let values = grid.nodes().map(|at| linear(at).unwrap_or(f64::NAN)).collect();
        grid.values = values;
        Grid::new(grid.easting, grid.northing, grid.values)
    }
}

/// The nodes that have a value and lie beside a hole.
fn hole_rims(grid: &Grid) -> Vec<Station> {
    let row = grid.easting.len();
    let is_hole = |node: usize| grid.values.get(node).is_some_and(|value| value.is_nan());
    let is_rim = |node: usize| {
        let around = [node.wrapping_sub(1), node + 1, node.wrapping_sub(row), node + row];
        !is_hole(node) && around.into_iter().any(is_hole)
    };
    let rims = grid.nodes().enumerate().filter(|&(node, _)| is_rim(node));
    rims.map(|(node, [x, y])| Station::new(x, y, grid.values[node])).collect()
}

struct Vertex(Station);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        point([self.0.easting, self.0.northing])
    }
}

fn point(position: [f64; 2]) -> Point2<f64> {
    spade::mitigate_underflow(position.into())
}

struct Triangles(DelaunayTriangulation<Vertex>);

impl Triangles {
    fn new(points: &[Station]) -> Result<Self> {
        ensure!(!points.is_empty(), "the topography has no heights");
        Station::check_all(points)?;
        let triangles =
            DelaunayTriangulation::bulk_load(points.iter().copied().map(Vertex).collect());
        Ok(Self(triangles.map_err(|cause| Error::invalid(format!("the topography: {cause}")))?))
    }

    fn linear(&self) -> impl Fn([f64; 2]) -> Option<f64> {
        let weights = self.0.barycentric();
        move |at| weights.interpolate(|vertex| vertex.data().0.upward, point(at))
    }

    fn nearest(&self, at: [f64; 2]) -> f64 {
        self.0.nearest_neighbor(point(at)).map_or(f64::NAN, |vertex| vertex.data().0.upward)
    }
}
