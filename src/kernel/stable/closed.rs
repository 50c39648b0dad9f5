//! The closed form, from the potentials of 12 edges and the solid angles of 6 faces.
//!
//! With (a, b, c) any cyclic order of the axes, Δ the far bound's value minus the near one's, Lₐ the
//! potential of an edge along a, and Ωₐ the solid angle of a face across a:
//!
//! ```text
//! V    = Σ [ Δb Δc (b c La) − Δa (a² Ωa) / 2 ]
//! V_a  = Δa (a Ωa) − Δa Δb (b Lc) − Δa Δc (c Lb)
//! V_aa = −Δa Ωa
//! V_bc = Δb Δc La
//! ```

use super::parts::{Segment, others, solid_angle};
use super::{Derivatives, Needs, Offsets};
use crate::kernel::number::Number;

/// The distances to the corners, by east, north and up.
type Corners<N> = [[[N; 2]; 2]; 2];

/// The derivatives that `needs` asks for. Others are meaningless.
#[inline(always)]
pub(crate) fn prism<N: Number>(offsets: &Offsets<N>, needs: Needs) -> Derivatives<N> {
    let (east, north) = (offsets.spans[0].ends, offsets.spans[1].ends);
    let zero = east[0].zero();
    let mut corners = [[[zero; 2]; 2]; 2];
    for i in 0..2 {
        for j in 0..2 {
            let level = east[i].mul_add(east[i], north[j] * north[j]);
            corners[i][j] = Segment::new(offsets.spans[2], level).reach;
        }
    }
    let mut sum = Derivatives::filled(zero);
    for a in 0..3 {
        let (b, c) = others(a);
        if needs.potential || needs.gradient[b] || needs.gradient[c] || needs.mixed[a] {
            add_edges(offsets, &corners, a, needs, &mut sum);
        }
        if needs.potential || needs.gradient[a] || needs.diagonal[a] {
            add_faces(offsets, &corners, a, &mut sum);
        }
    }
    sum
}

/// The distance to the corner at end `i` of axis `a`, and ends `j` and `k` of the next two.
#[inline(always)]
fn corner<N: Number>(corners: &Corners<N>, a: usize, [i, j, k]: [usize; 3]) -> N {
    match a {
        0 => corners[i][j][k],
        1 => corners[k][i][j],
        _ => corners[j][k][i],
    }
}

/// Adds the terms of the four edges along `a`.
#[inline(always)]
fn add_edges<N: Number>(
    offsets: &Offsets<N>,
    corners: &Corners<N>,
    a: usize,
    needs: Needs,
    sum: &mut Derivatives<N>,
) {
    let (b, c) = others(a);
    let (at_b, at_c) = (offsets.spans[b].ends, offsets.spans[c].ends);
    macro_rules! edge {
        ($j:literal, $k:literal) => {
            Segment {
                span: offsets.spans[a],
                aside: at_b[$j].mul_add(at_b[$j], at_c[$k] * at_c[$k]),
                reach: [corner(corners, a, [0, $j, $k]), corner(corners, a, [1, $j, $k])],
            }
            .potential_ratio()
        };
    }
    let edges = [[edge!(0, 0), edge!(0, 1)], [edge!(1, 0), edge!(1, 1)]];
    // The change of the edge potential across b at each end of c, and the other way round.
    let (mut across_b, mut across_c) = (at_b, at_c);
    if needs.potential {
        let logs = [[edges[0][0].ln(), edges[0][1].ln()], [edges[1][0].ln(), edges[1][1].ln()]];
        let weighted = [moment(at_c, logs[0]), moment(at_c, logs[1])];
        sum.potential = sum.potential + moment(at_b, weighted);
        across_b = [logs[1][0] - logs[0][0], logs[1][1] - logs[0][1]];
        across_c = [logs[0][1] - logs[0][0], logs[1][1] - logs[1][0]];
    } else {
        if needs.gradient[b] {
            across_b = [edges[1][0].over(edges[0][0]).ln(), edges[1][1].over(edges[0][1]).ln()];
        }
        if needs.gradient[c] || (needs.mixed[a] && !needs.gradient[b]) {
            across_c = [edges[0][1].over(edges[0][0]).ln(), edges[1][1].over(edges[1][0]).ln()];
        }
    }
    sum.gradient[b] = sum.gradient[b] - moment(at_c, across_b);
    sum.gradient[c] = sum.gradient[c] - moment(at_b, across_c);
    let either = if needs.gradient[b] { across_b } else { across_c };
    sum.mixed[a] = either[1] - either[0];
}

/// Adds the terms of the two faces across `a`.
#[inline(always)]
fn add_faces<N: Number>(
    offsets: &Offsets<N>,
    corners: &Corners<N>,
    a: usize,
    sum: &mut Derivatives<N>,
) {
    let (b, c) = others(a);
    let heights = offsets.spans[a].ends;
    let mut angles = heights;
    for i in 0..2 {
        let reach = [
            [corner(corners, a, [i, 0, 0]), corner(corners, a, [i, 0, 1])],
            [corner(corners, a, [i, 1, 0]), corner(corners, a, [i, 1, 1])],
        ];
        angles[i] = solid_angle(heights[i], offsets.spans[b].ends, offsets.spans[c].ends, reach);
    }
    let weighted = [heights[0] * angles[0], heights[1] * angles[1]];
    sum.potential = sum.potential - moment(heights, weighted) * 0.5;
    sum.gradient[a] = sum.gradient[a] + (weighted[1] - weighted[0]);
    sum.diagonal[a] = angles[0] - angles[1];
}

/// Δ(position × value).
#[inline(always)]
pub(super) fn moment<N: Number>(ends: [N; 2], values: [N; 2]) -> N {
    ends[1] * values[1] - ends[0] * values[0]
}
