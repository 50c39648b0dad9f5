//! Tomofast-x's model grids: SI units, with z pointing down.

use std::path::Path;

use super::limits::MESH_CELLS;
use super::table::{Pick, Table};
use super::text::Text;
use super::{Cells, Reader, number};
use crate::{Error, Mesh, Prism, Result, TensorMesh};

/// A count, then `xmin xmax ymin ymax zmin zmax [value] i j k`.
pub(super) fn is_grid(text: &Text) -> bool {
    let mut lines =
        text.bare_lines().map(|line| line.split_whitespace().take(11).collect::<Vec<_>>());
    let is_index = |word: &&str| word.parse::<u32>().is_ok();
    let (count, cell) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    matches!(&count[..], [count] if number::is_number(count))
        && [9, 10].contains(&cell.len())
        && cell[cell.len() - 3..].iter().all(is_index)
}

/// The cells in the file's order, with their values if the file has them.
fn read_grid(text: Text) -> Result<(Vec<Prism>, Option<Vec<f64>>)> {
    let reader = Reader::default();
    let table = Table::new(&reader, text, "prisms")?;
    let has_values = table.numeric_columns().len() == 10;
    let names = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "the value"];
    let picks = names.iter().enumerate().map(|(column, name)| Pick::raw(column, name));
    let picks: Vec<_> = picks.take(6 + usize::from(has_values)).collect();
    let rows = table.read(&picks, None, |row, _| {
        let prism = Prism::new([row[0], row[1], row[2], row[3], 0.0 - row[5], 0.0 - row[4]])?;
        Ok((prism, row[row.len() - 1]))
    })?;
    let (prisms, values): (_, Vec<f64>) = rows.into_iter().unzip();
    Ok((prisms, has_values.then_some(values)))
}

/// A count, then one value for each cell.
fn read_values(path: &Path, cells: usize) -> Result<Vec<f64>> {
    let text = Text::read(path)?;
    let first = text.bare_lines().next().unwrap_or(&text.content);
    let count = text.count(first, "the count that starts a Tomofast-x model", MESH_CELLS)?;
    if count != cells {
        return Err(text.error_at(first, format!("{count} values, but the grid has {cells} cells")));
    }
    let values = text.values(text.after(first), cells, &format!("the grid has {cells} cells"))?;
    match values.iter().position(|value| value.is_nan()) {
        Some(index) => Err(text.error(None, format!("value {} is NaN", index + 1))),
        None => Ok(values),
    }
}

fn read_with_values(text: Text, model: Option<&Path>) -> Result<(Vec<Prism>, Vec<f64>)> {
    let missing = text.error(
        None,
        "this Tomofast-x grid holds no values; give it as --mesh, and them as --model",
    );
    let (prisms, own) = read_grid(text)?;
    let values = model.map(|path| read_values(path, prisms.len())).transpose()?;
    Ok((prisms, values.or(own).ok_or(missing)?))
}

/// The tensor mesh that the prisms fill, if they do, and each prism's cell in it.
fn as_mesh(prisms: &[Prism]) -> Option<(Mesh, Vec<usize>)> {
    let edges = [0, 1, 2].map(|axis| {
        super::grid::distinct(prisms.iter().flat_map(|prism| [prism.low[axis], prism.high[axis]]))
    });
    let mesh = TensorMesh::new(edges).ok().filter(|mesh| mesh.cell_count() == prisms.len())?;
    let mut is_filled = vec![false; prisms.len()];
    let cell_of = |prism: &Prism| {
        let along =
            |axis: usize| mesh.edges()[axis].partition_point(|&edge| edge < prism.low[axis]);
        let cell = (0..3).rev().fold(0, |cell, axis| cell * mesh.shape()[axis] + along(axis));
        let is_new = !std::mem::replace(is_filled.get_mut(cell)?, true);
        (is_new && mesh.prism(cell) == *prism).then_some(cell)
    };
    let cells = prisms.iter().map(cell_of).collect::<Option<_>>()?;
    Some((mesh.into(), cells))
}

fn in_mesh_order(values: &[f64], cells: &[usize]) -> Vec<f64> {
    let mut ordered = vec![0.0; values.len()];
    cells.iter().zip(values).for_each(|(&cell, &value)| ordered[cell] = value);
    ordered
}

fn not_a_mesh(text: &Text) -> Error {
    text.error(None, "the cells of this Tomofast-x grid are draped or uneven, not a tensor mesh")
}

pub(super) fn tensor_mesh(text: Text) -> Result<Mesh> {
    let error = not_a_mesh(&text);
    Ok(as_mesh(&read_grid(text)?.0).ok_or(error)?.0)
}

pub(super) fn mesh_model(text: Text, model: Option<&Path>) -> Result<(Mesh, Vec<f64>)> {
    let error = not_a_mesh(&text);
    let (prisms, values) = read_with_values(text, model)?;
    let (mesh, cells) = as_mesh(&prisms).ok_or(error)?;
    Ok((mesh, in_mesh_order(&values, &cells)))
}

/// A mesh where possible, since that is quicker to sum and its inner edges cancel.
pub(super) fn cells(text: Text, model: Option<&Path>) -> Result<Cells> {
    let (prisms, values) = read_with_values(text, model)?;
    Ok(match as_mesh(&prisms) {
        Some((mesh, cells)) => {
            Cells { geometry: mesh.into(), density: in_mesh_order(&values, &cells) }
        }
        None => Cells { geometry: prisms.into(), density: values },
    })
}
