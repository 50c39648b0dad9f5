//! LSQR (Paige and Saunders, 1982).

use super::vector::{add_scaled, norm, update};
use super::{LinearMap, Solution};
use crate::Result;

/// Minimises ‖A x − `data`‖. Of several minimisers it finds the shortest.
///
/// It stops once the residual, or Aᵀ times it, is below `tolerance` relative to its own scale.
pub(crate) fn lsqr(map: &dyn LinearMap, data: &[f64], tolerance: f64) -> Result<Solution> {
    let (rows, columns) = map.shape();
    let mut solution = Solution { model: vec![0.0; columns], iterations: 0, converged: true };
    let (mut left, mut right) = (data.to_vec(), vec![0.0; columns]);
    let data_norm = normalise(&mut left);
    map.adjoint(&left, &mut right)?;
    let mut alpha = normalise(&mut right);
    if alpha == 0.0 {
        return Ok(solution);
    }
    let (mut forward, mut adjoint) = (vec![0.0; rows], vec![0.0; columns]);
    let mut direction = right.clone();
    let (mut residual, mut pivot, mut map_norm) = (data_norm, alpha, 0.0_f64);
    // Exact arithmetic would end within the rank; rounding can take several times as long.
    while solution.iterations < 10 * rows.min(columns) + 10 {
        solution.iterations += 1;
        map.forward(&right, &mut forward)?;
        update(&mut left, &forward, |left, forward| forward - alpha * left);
        let beta = normalise(&mut left);
        map_norm = map_norm.hypot(alpha).hypot(beta);
        map.adjoint(&left, &mut adjoint)?;
        update(&mut right, &adjoint, |right, adjoint| adjoint - beta * right);
        alpha = normalise(&mut right);

        let diagonal = pivot.hypot(beta);
        let (cosine, sine) = (pivot / diagonal, beta / diagonal);
        add_scaled(&mut solution.model, cosine * residual / diagonal, &direction);
        update(&mut direction, &right, |old, right| right - sine * alpha / diagonal * old);
        pivot = -cosine * alpha;
        residual *= sine;
        if residual <= tolerance * data_norm || pivot.abs() <= tolerance * map_norm {
            return Ok(solution);
        }
    }
    Ok(Solution { converged: false, ..solution })
}

/// Scales a vector that is not zero to unit length, and returns its former length.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = norm(vector);
    if length > 0.0 {
        vector.iter_mut().for_each(|value| *value /= length);
    }
    length
}
