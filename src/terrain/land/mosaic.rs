//! Joining tiles of one lattice, so that the ground is bilinear across their borders too.

use super::axis::{SAME_NODE, mean_step};
use crate::Grid;
use crate::terrain::map::longitude_near;
use crate::terrain::{Earth, MappedGrid};

/// A grid, and the place of its south-west node on the lattice of its group's first.
struct Tile {
    grid: MappedGrid,
    start: [isize; 2],
}

fn axes(grid: &Grid) -> [&[f64]; 2] {
    [&grid.easting, &grid.northing]
}

/// Joins the grids that share a map and a lattice, and touch. Where they overlap the earlier holds.
pub(in crate::terrain) fn join(grids: Vec<MappedGrid>, earth: Earth) -> Vec<MappedGrid> {
    let mut waiting: Vec<_> = grids.into_iter().enumerate().collect();
    let mut joined = Vec::new();
    while !waiting.is_empty() {
        let (order, grid) = waiting.remove(0);
        let mut group = vec![(order, Tile { grid, start: [0; 2] })];
        let mut next = 0;
        while next < group.len() {
            let mut index = 0;
            while index < waiting.len() {
                if let Some(start) = place(&waiting[index].1, &group[next].1, earth) {
                    let (order, grid) = waiting.remove(index);
                    group.push((order, Tile { grid, start }));
                } else {
                    index += 1;
                }
            }
            next += 1;
        }
        let first = axes(&group[0].1.grid.grid).map(|nodes| nodes[0]);
        group.sort_by_key(|&(order, _)| order);
        joined.push(merge(group.into_iter().map(|(_, tile)| tile).collect(), first));
    }
    joined
}

/// Where `grid` starts on the lattice of `tile`, if it lies on it and touches the tile.
fn place(grid: &MappedGrid, tile: &Tile, earth: Earth) -> Option<[isize; 2]> {
    let frame = grid.frame(earth);
    if !frame.is_same(&tile.grid.frame(earth)) {
        return None;
    }
    let along = |axis: usize| {
        let (ours, theirs) = (axes(&grid.grid)[axis], axes(&tile.grid.grid)[axis]);
        let step = mean_step(theirs);
        let middle = |nodes: &[f64]| 0.5 * (nodes[0] + nodes[nodes.len() - 1]);
        let turns = match axis == 0 && frame.is_in_degrees() {
            true => longitude_near(middle(ours), middle(theirs)) - middle(ours),
            false => 0.0,
        };
        let start = ((ours[0] + turns - theirs[0]) / step).round();
        let is_on_lattice = |nodes: &[f64], shift: f64, start: f64| {
            let miss = |(index, node): (usize, &f64)| {
                ((node + shift - theirs[0]) / step - start - index as f64).abs()
            };
            nodes.iter().enumerate().map(miss).all(|miss| miss <= SAME_NODE)
        };
        let touches = -(ours.len() as f64) <= start && start <= theirs.len() as f64;
        (touches && is_on_lattice(ours, turns, start) && is_on_lattice(theirs, 0.0, 0.0))
            .then_some(tile.start[axis] + start as isize)
    };
    Some([along(0)?, along(1)?])
}

/// `origin` is the lattice's node (0, 0).
fn merge(mut tiles: Vec<Tile>, origin: [f64; 2]) -> MappedGrid {
    if tiles.len() == 1 {
        return tiles.remove(0).grid;
    }
    let [(west, easting), (south, northing)] = [0, 1].map(|axis| {
        let nodes = |tile: &'_ Tile| axes(&tile.grid.grid)[axis].len() as isize;
        let low = tiles.iter().map(|tile| tile.start[axis]).min().unwrap_or(0);
        let end = tiles.iter().map(|tile| tile.start[axis] + nodes(tile)).max().unwrap_or(0);
        let steps = tiles.iter().map(|tile| mean_step(axes(&tile.grid.grid)[axis]));
        let step = steps.sum::<f64>() / tiles.len() as f64;
        (low, (low..end).map(|node| origin[axis] + node as f64 * step).collect::<Vec<_>>())
    });
    let mut values = vec![f64::NAN; easting.len() * northing.len()];
    let map = tiles[0].grid.map.clone();
    for Tile { grid: MappedGrid { grid, .. }, start } in tiles {
        let corner = (start[1] - south) as usize * easting.len() + (start[0] - west) as usize;
        for (row, heights) in grid.values.chunks(grid.easting.len()).enumerate() {
            let places = values[corner + row * easting.len()..].iter_mut().zip(heights);
            places.filter(|(place, _)| place.is_nan()).for_each(|(place, height)| *place = *height);
        }
    }
    MappedGrid { grid: Grid { easting, northing, values }, map }
}
