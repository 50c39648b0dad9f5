//! The field of known densities, with each rank summing its share of the cells.

use xxhash_rust::xxh3::Xxh3;

use super::{Communicator, Partition, Shares};
use crate::{Field, Geometry, Options, Prism, Response, Result, Source, Station};

/// As [`crate::forward`]. Every rank passes the same arguments and gets the whole result.
pub(crate) fn forward(
    ranks: &dyn Communicator,
    sources: &[Source<'_>],
    stations: &[Station],
    fields: &[Field],
    options: &Options,
) -> Result<Response> {
    if ranks.size() == 1 {
        return crate::forward(sources, stations, fields, options);
    }
    ranks.check_same(digest(sources, stations), "stations or densities")?;
    let shares = sources.iter().map(|source| match *source {
        Source::Cells { geometry, density } | Source::Graded { geometry, density, .. } => {
            share(ranks, Shares::suiting(geometry, stations, fields, options), geometry, density)
                .map(Some)
        }
        _ => Ok(None),
    });
    let shares = ranks.agree(shares.collect::<Result<Vec<_>>>())?;
    let own = sources.iter().zip(&shares).map(|(source, share)| match (*source, share) {
        (Source::Graded { profile, .. }, Some((geometry, density))) => {
            Source::Graded { geometry, density, profile }
        }
        (_, Some((geometry, density))) => Source::Cells { geometry, density },
        (Source::Spheres(spheres), _) => Source::Spheres(slice(ranks, spheres)),
        (Source::Cylinders(cylinders), _) => Source::Cylinders(slice(ranks, cylinders)),
        (whole, None) => whole,
    });
    let own: Vec<_> = own.collect();
    let mut response = ranks.agree(crate::forward(&own, stations, fields, options))?;
    let mut singular = vec![0.0; stations.len()];
    response.singular.iter().for_each(|&station| singular[station] = 1.0);

    // Faces and edges that two ranks share can cancel, so one rank does such a station whole.
    let joined = shares.iter().flatten().map(|share| &share.0).filter(|cells| cells.is_joined());
    let has_tensor = fields.iter().any(|field| field.order() == 2);
    let seam = if has_tensor { seam(ranks, joined, stations) } else { Vec::new() };
    for &station in &seam {
        singular[station] = 0.0;
        response.values.iter_mut().skip(station).step_by(stations.len()).for_each(|v| *v = 0.0);
    }
    let own_seam = slice(ranks, &seam);
    let at: Vec<_> = own_seam.iter().map(|&station| stations[station]).collect();
    let redone = (!at.is_empty()).then(|| crate::forward(sources, &at, fields, options));
    if let Some(redone) = ranks.agree(redone.transpose())? {
        redone.singular.iter().for_each(|&index| singular[own_seam[index]] = 1.0);
        for (index, value) in redone.values.into_iter().enumerate() {
            response.values[index / at.len() * stations.len() + own_seam[index % at.len()]] = value;
        }
    }

    ranks.sum(&mut response.values);
    ranks.max(&mut singular);
    response.singular = (0..stations.len()).filter(|&station| singular[station] > 0.0).collect();
    Ok(response)
}

/// Tells apart the inputs of ranks whose copies of a file differ.
fn digest(sources: &[Source<'_>], stations: &[Station]) -> u64 {
    let mut digest = Xxh3::new();
    stations.iter().for_each(|station| digest.update(bytemuck::bytes_of(&station.position())));
    for source in sources {
        if let Source::Cells { density, .. } | Source::Graded { density, .. } = source {
            digest.update(bytemuck::cast_slice(density));
        }
    }
    digest.digest()
}

/// This rank's cells and their densities.
fn share(
    ranks: &dyn Communicator,
    shares: Shares,
    geometry: &Geometry,
    density: &[f64],
) -> Result<(Geometry, Vec<f64>)> {
    let has_mass = |cell: usize| density[cell] != 0.0;
    let partition = Partition::new(ranks.size(), shares, density.len(), |c| {
        has_mass(c).then(|| geometry.prism(c))
    });
    let is_own = |&cell: &usize| partition.owner(|| geometry.prism(cell)) == ranks.rank();
    let cells: Vec<usize> = (0..density.len()).filter(is_own).collect();
    let density = cells.iter().map(|&cell| density[cell]).collect();
    Ok((geometry.select(cells)?, density))
}

fn slice<'a, T>(ranks: &dyn Communicator, items: &'a [T]) -> &'a [T] {
    let start = |rank: usize| items.len() * rank / ranks.size();
    &items[start(ranks.rank())..start(ranks.rank() + 1)]
}

/// The stations within reach of more than one rank's cells.
fn seam<'a>(
    ranks: &dyn Communicator,
    shares: impl Iterator<Item = &'a Geometry>,
    stations: &[Station],
) -> Vec<usize> {
    let mut on_seam = vec![false; stations.len()];
    for cells in shares {
        let prisms = (0..cells.cell_count()).map(|cell| cells.prism(cell));
        let Prism { low, high } = prisms.fold(Prism::EMPTY, Prism::union);
        let inside = |at: [f64; 3]| (0..3).all(|axis| (low[axis]..=high[axis]).contains(&at[axis]));
        let mut claims: Vec<_> = stations.iter().map(|s| f64::from(inside(s.position()))).collect();
        ranks.sum(&mut claims);
        on_seam.iter_mut().zip(claims).for_each(|(on_seam, claims)| *on_seam |= claims > 1.0);
    }
    (0..stations.len()).filter(|&station| on_seam[station]).collect()
}
