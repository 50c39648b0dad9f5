//! An interface as it is shown: on few enough nodes, with a width even if it is a profile.

use super::chapter::{AXES, Chapter, plane_title, wide};
use super::description::{Interface, Listing, Well};
use super::lattice::{Lattice, middles, spread};
use super::window;
use crate::plot::axis::extent;
use crate::plot::chart::Chart;
use crate::plot::figure::Panel;
use crate::plot::map::Map;
use crate::plot::percentiles::{colour_limits, contrast_limit, percentiles};
use crate::plot::table::{Table, number};
use crate::{Grid, Prism, Result, Station};

/// Four grids of this many nodes stay within the page's size.
const MOST_NODES: usize = 640_000;

pub(super) struct Surface<'a> {
    pub heights: Grid,
    pub range: Option<[Grid; 2]>,
    pub reference: Option<Grid>,
    pub wells: &'a [Well],
    /// One node in this many is kept along each axis.
    pub stride: usize,
    /// The axis that a profile runs along.
    pub profile: Option<usize>,
    pub whole: Prism,
    pub window: Prism,
    /// Where the strongest broad relief is.
    pub focus: [f64; 3],
    /// The ends of the colours for its depth below the datum.
    pub limits: [f64; 2],
}

impl<'a> Surface<'a> {
    pub fn new(interface: &Interface<'a>, stations: Option<&[Station]>) -> Result<Self> {
        let Interface { surface, range, reference, wells } = *interface;
        let nodes = [surface.easting(), surface.northing()];
        let kept = |stride: usize| nodes.map(|along| along.len().div_ceil(stride).max(2));
        let stride = (1..).find(|&n| kept(n)[0] * kept(n)[1] <= MOST_NODES).unwrap_or(1);
        let span = nodes.map(|along| along[along.len() - 1] - along[0]);
        let half = (0.15 * span[0].max(span[1])).max(1.0);
        let [columns, rows] = nodes.map(|along| -> Vec<(usize, f64)> {
            match along.iter().copied().enumerate().step_by(stride).collect::<Vec<_>>() {
                lone if lone.len() == 1 => vec![(0, along[0] - half), (0, along[0] + half)],
                several => several,
            }
        });
        let thinned = |values: &[f64]| {
            let at = |node: usize| values[node.min(values.len() - 1)];
            let picked = rows.iter().flat_map(|row| {
                columns.iter().map(move |column| at(row.0 * nodes[0].len() + column.0))
            });
            let [x, y] = [&columns, &rows].map(|kept| kept.iter().map(|node| node.1).collect());
            Grid::new(x, y, picked.collect())
        };
        let heights = thinned(surface.values())?;
        let range = range.map(|[low, high]| Ok::<_, crate::Error>([thinned(low)?, thinned(high)?]));
        let reference = reference.map(thinned).transpose()?;

        let [bottom, top] = extent(heights.values().iter().copied()).unwrap_or([0.0; 2]);
        let whole = Prism {
            low: [columns[0].1, rows[0].1, bottom],
            high: [columns[columns.len() - 1].1, rows[rows.len() - 1].1, top],
        };
        let window = stations.map_or(whole, |all| window::around(whole, &Station::extent(all)));
        let lattice = Lattice::filling(&window, [95, 95, 1]);
        let sample = |grid: &Grid| -> Vec<f64> {
            let points = (0..95 * 95).map(|point| lattice.position(point));
            points.map(|[x, y, _]| grid.value_at(x, y).unwrap_or(f64::NAN)).collect()
        };
        let sampled = sample(&heights);
        let [typical] = percentiles(&sampled, [0.5]).unwrap_or([top]);
        let level = reference.as_ref().map_or(vec![typical; sampled.len()], sample);
        let relief: Vec<f64> = sampled.iter().zip(level).map(|(z, level)| z - level).collect();
        let focus = contrast_limit(&relief).and_then(|limit| lattice.broad_anomaly(&relief, limit));
        let [low, high] = colour_limits(&sampled).unwrap_or([bottom, top]);
        Ok(Self {
            heights,
            range: range.transpose()?,
            reference,
            wells,
            stride,
            profile: (0..2).find(|&axis| nodes[1 - axis].len() == 1),
            whole,
            window,
            focus: focus.unwrap_or(window.centre()),
            limits: [-high, -low],
        })
    }

    /// The depth map, unless this is a profile, and a section.
    pub fn overview(&self, ground: Option<&Grid>) -> Vec<Panel> {
        match self.profile {
            Some(along) => vec![self.section(along, ground).into()],
            None => vec![self.depth_map().into(), self.section(0, ground).into()],
        }
    }

    pub fn chapter(&self, ground: Option<&Grid>) -> Chapter {
        let chapter = Chapter::new("Interface");
        if let Some(along) = self.profile {
            return chapter.with(wide().with(self.section(along, ground)), "Along the profile.");
        }
        let widths = self.range.as_ref().map(|[low, high]| {
            let width = |x, y| Some(high.value_at(x, y)? - low.value_at(x, y)?);
            self.map(&width).title("The ensemble's 10–90% range").label("Width (m)")
        });
        let misfits = (!self.wells.is_empty()).then(|| {
            let misfits = self.wells.iter().map(|well| well.misfit).collect();
            let map = Map::points(self.well_places(), misfits).diverging();
            map.title("Misfit at the wells").label("Interface less well (m)")
        });
        let maps: Vec<_> = [self.depth_map()].into_iter().chain(widths).chain(misfits).collect();
        let figure = if maps.len() == 3 { wide().columns(3).panel_size(480, 400) } else { wide() };
        let rings = if self.wells.is_empty() { "" } else { " Rings are wells." };
        let sections = wide().with_all([0, 1].map(|along| self.section(along, ground)));
        chapter
            .with(figure.with_all(maps), &format!("The depth of the interface.{rings}"))
            .with(sections, "Sections through the strongest broad relief. Heights are stretched.")
    }

    /// The wells, with the worst first.
    pub fn listing(&self) -> Option<Listing> {
        let mut wells: Vec<(usize, &Well)> = (1..).zip(self.wells).collect();
        wells.sort_by(|a, b| b.1.misfit.abs().total_cmp(&a.1.misfit.abs()));
        let header = ["Well", "Easting (m)", "Northing (m)", "Upward (m)", "Misfit (m)"];
        let is_weighed = self.wells.iter().any(|well| well.uncertainty.is_some());
        let mut table =
            Table::new(header.into_iter().chain(is_weighed.then_some("Uncertainty (m)")));
        for (count, Well { name, position, misfit, uncertainty }) in wells {
            let name = if name.is_empty() { count.to_string() } else { name.clone() };
            let lengths = position.iter().chain([misfit]).chain(uncertainty);
            table.row([name].into_iter().chain(lengths.map(|length| format!("{length:.1}"))));
        }
        let squares = self.wells.iter().map(|well| well.misfit.powi(2)).filter(|s| s.is_finite());
        let (count, sum) = squares.fold((0.0, 0.0), |(count, sum), s| (count + 1.0, sum + s));
        let note = format!(
            "The misfit is the interface's height less the well's. Its RMS is {} m.",
            number((sum / count).sqrt(), 3)
        );
        (count > 0.0).then(|| Listing { heading: "Wells".into(), note, table })
    }

    fn well_places(&self) -> Vec<[f64; 2]> {
        self.wells.iter().map(|well| [well.position[0], well.position[1]]).collect()
    }

    fn depth_map(&self) -> Map {
        let map = self.map(&|x, y| self.heights.value_at(x, y).map(|height| -height));
        let [low, high] = self.limits;
        map.title("Interface")
            .label("Depth below datum (m)")
            .depths()
            .range(low, high)
            .rings(self.well_places())
    }

    fn map(&self, value: &dyn Fn(f64, f64) -> Option<f64>) -> Map {
        const PIXELS: usize = 300;
        let lattice = Lattice::filling(&self.window, [PIXELS, PIXELS, 1]);
        let points = (0..PIXELS * PIXELS).map(|point| lattice.position(point));
        let values = points.map(|[x, y, _]| value(x, y).unwrap_or(f64::NAN)).collect();
        let Prism { low, high } = self.window;
        let [x, y] = [0, 1].map(|axis| spread(low[axis], high[axis], PIXELS + 1));
        Map::cells(&x, &y, values)
    }

    fn section(&self, along: usize, ground: Option<&Grid>) -> Chart {
        let (Self { window, focus, .. }, across) = (self, 1 - along);
        let trace = |grid: &Grid| -> Vec<[f64; 2]> {
            let height = |place: f64| {
                let mut at = *focus;
                at[along] = place;
                [place, grid.value_at(at[0], at[1]).unwrap_or(f64::NAN)]
            };
            middles(window.low[along], window.high[along], 400).into_iter().map(height).collect()
        };
        let title = match self.profile {
            Some(_) => "Interface".into(),
            None => plane_title(across, focus[across], window),
        };
        let mut chart = Chart::new(&title, &format!("{} (m)", AXES[along]), "Upward (m)")
            .line("interface", trace(&self.heights));
        let range = self.range.iter().flatten().map(|end| ("10–90% range", end));
        let others = [("reference", self.reference.as_ref()), ("ground", ground)];
        for (name, grid) in range.chain(others.into_iter().filter_map(|(n, g)| Some((n, g?)))) {
            chart = chart.line(name, trace(grid));
        }
        let reach = if self.profile.is_some() { f64::MAX } else { 0.03 * window.sides()[across] };
        let wells = self.wells.iter().map(|well| well.position);
        let near = wells.filter(|at| (at[across] - focus[across]).abs() <= reach);
        let near: Vec<_> = near.map(|at| [at[along], at[2]]).collect();
        if near.is_empty() { chart } else { chart.dots("wells nearby", near) }
    }
}
