//! Level slices and upright sections through either kind of mesh.

use super::appraisal::Appraisal;
use super::chapter::{AXES, Chapter, plane_title, wide};
use super::description::{Cells, Investigation};
use super::lattice::{Lattice, spread};
use crate::Mesh;
use crate::io::model_export::Kind;
use crate::plot::chart::Chart;
use crate::plot::figure::Figure;
use crate::plot::map::Map;

/// A cut has no more columns or rows than this.
const MOST_PIXELS: usize = 600;
/// A section that is flatter than this is stretched to fill its panel.
const FLATTEST: f64 = 0.15;

pub(super) struct CellPictures<'a> {
    pub cells: &'a Cells<'a>,
    pub appraisal: &'a Appraisal,
}

impl CellPictures<'_> {
    /// A slice and a section through the main anomaly.
    pub fn overview(&self) -> [Map; 2] {
        let focus = self.appraisal.focus;
        let slice = self.property(0, 2, focus[2]).outline(self.trace(1));
        [slice, self.property(0, 1, focus[1])]
    }

    pub fn chapters(&self) -> Vec<Chapter> {
        let faded = match self.appraisal.investigation {
            Some(_) => " What lies below the depth of investigation fades.",
            None => "",
        };
        let pair = |maps: [Map; 2]| wide().with_all(maps);
        let focus = self.appraisal.focus;
        let sections = pair([1, 0].map(|axis| self.property(0, axis, focus[axis])));
        let slices = format!("Depth slices of the density contrast. Air is grey.{faded}");
        let mut model = Chapter::new("Model")
            .with(self.levels(), &slices)
            .with(sections, "Sections through the strongest broad anomaly, along the lines above.");
        let mut sureness = Chapter::new("How sure the model is");
        let mut depth = Chapter::new("How deep the data see");
        if let Some(([low, high], [least, most])) =
            self.cells.range().zip(self.appraisal.spread_limits(self.cells))
        {
            let cut = |axis: usize| self.cut(&|cell| high[cell] - low[cell], axis, focus[axis]);
            let maps =
                [2, 1].map(|axis| cut(axis).label("10–90% range (kg/m³)").range(least, most));
            sureness = sureness.with(pair(maps), "The width of the ensemble's 10–90% range.");
        }
        for (index, property) in self.cells.properties.iter().enumerate() {
            let cuts = || pair([2, 1].map(|axis| self.property(index, axis, focus[axis])));
            let caption = format!("{}.", property.title);
            match property.kind {
                Kind::Density => {}
                Kind::Sensitivity => depth = depth.with(self.sensitivity(index), &self.on_depth()),
                Kind::Fraction => sureness = sureness.with(cuts(), &caption),
                Kind::Category(_) | Kind::Number => model = model.with(cuts(), &caption),
            }
        }
        vec![model, sureness, depth]
    }

    fn on_depth(&self) -> String {
        let line = match (&self.appraisal.investigation, self.cells.investigation) {
            (None, _) => "",
            (_, Investigation::Index { .. }) => {
                " The dashed line is the depth of investigation, from the ensemble."
            }
            (_, Investigation::FromSensitivity) => {
                " The dashed line is the depth of investigation. It is a rule of thumb: the sensitivity \
                 that is typical at a depth of a quarter of the survey's width."
            }
        };
        format!(
            "Sensitivity: a cell's effect on the data for its volume, beside that of the best-seen \
             cell. Where it is low, the model comes from the settings more than from the data.{line}"
        )
    }

    fn levels(&self) -> Figure {
        let Appraisal { window, focus, ground, .. } = self.appraisal;
        let top = ground.min(window.high[2]).max(window.centre()[2]);
        let mut levels =
            [0.04, 0.12, 0.24, 0.38, 0.55, 0.75].map(|depth| top + depth * (window.low[2] - top));
        let offset = |level: f64| (level - focus[2]).abs();
        if let Some(nearest) = levels.iter_mut().min_by(|a, b| offset(**a).total_cmp(&offset(**b)))
        {
            *nearest = focus[2];
        }
        let traces = [self.trace(0), vec![[f64::NAN; 2]], self.trace(1)].concat();
        Figure::new("").with_all(levels.map(|level| match self.property(0, 2, level) {
            map if level == focus[2] => map.outline(traces.clone()),
            map => map,
        }))
    }

    /// The line on a map of the section across `axis`.
    fn trace(&self, axis: usize) -> Vec<[f64; 2]> {
        let Appraisal { window, focus, .. } = self.appraisal;
        let end = |share: f64| {
            let mut at = [0, 1].map(|k| window.low[k] + share * window.sides()[k]);
            at[axis] = focus[axis];
            at
        };
        vec![end(1e-6), end(1.0 - 1e-6)]
    }

    fn sensitivity(&self, index: usize) -> Figure {
        let Appraisal { focus, sensitivity_profile, .. } = self.appraisal;
        let label = &self.cells.properties[index].title;
        let profile = Chart::new("Typical under the survey", label, "Height above the ground (m)")
            .line("", sensitivity_profile.iter().map(|&[value, depth]| [value, -depth]));
        let section = self.property(index, 1, focus[1]).faded(Vec::new());
        wide().with(section).with(profile.log_x())
    }

    fn property(&self, index: usize, axis: usize, at: f64) -> Map {
        let (property, [low, high]) = (&self.cells.properties[index], self.appraisal.limits[index]);
        let map = self.cut(&|cell| property.values[cell], axis, at).range(low, high);
        match property.kind {
            Kind::Density => map.label(&format!("{} (kg/m³)", property.title)).diverging(),
            Kind::Sensitivity => map.label(&property.title).log(),
            Kind::Category(names) => map.categories(names),
            Kind::Fraction | Kind::Number => map.label(&property.title),
        }
    }

    /// The plane across `axis` at the coordinate `at`.
    fn cut(&self, value: &dyn Fn(usize) -> f64, axis: usize, at: f64) -> Map {
        let window = &self.appraisal.window;
        let shown = [[1, 2], [0, 2], [0, 1]][axis];
        let edges = shown.map(|axis| self.edges(axis));
        let mut lattice = Lattice([vec![at], vec![at], vec![at]]);
        for (axis, edges) in shown.into_iter().zip(&edges) {
            lattice.0[axis] = edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        }
        let values: Vec<f64> = lattice.cells(self.cells.mesh).into_iter().map(value).collect();
        let faded = (0..values.len()).map(|p| self.appraisal.fading(lattice.position(p)));
        let faded = faded.collect();
        let [across, up] = shown.map(|axis| format!("{} (m)", AXES[axis]));
        let map = Map::cells(&edges[0], &edges[1], values).axes(&across, &up).faded(faded);
        let map = if axis < 2 { map.outline(self.floor(axis, at)) } else { map };
        let title = plane_title(axis, at, window);
        if axis < 2 && window.sides()[2] < FLATTEST * window.sides()[shown[0]] {
            map.title(&format!("{title}, heights stretched")).stretched()
        } else {
            map.title(&title)
        }
    }

    /// The depth of investigation along the section across `axis`, as dashes.
    fn floor(&self, axis: usize, at: f64) -> Vec<[f64; 2]> {
        let Appraisal { window, investigation: Some(grid), .. } = self.appraisal else {
            return Vec::new();
        };
        let point = |(index, along): (usize, f64)| {
            let [east, north] = if axis == 0 { [at, along] } else { [along, at] };
            [along, grid.value_at(east, north).filter(|_| index % 3 < 2).unwrap_or(f64::NAN)]
        };
        let places = spread(window.low[1 - axis], window.high[1 - axis], 240);
        places.into_iter().enumerate().map(point).collect()
    }

    /// The cells' own edges within the window, or even ones if those are too many.
    fn edges(&self, axis: usize) -> Vec<f64> {
        let (low, high) = (self.appraisal.window.low[axis], self.appraisal.window.high[axis]);
        let planes: Vec<f64> = match self.cells.mesh {
            Mesh::Tensor(mesh) => mesh.edges()[axis].to_vec(),
            Mesh::Octree(mesh) => {
                let (corner, side) = (mesh.corner[axis], mesh.base_sides[axis]);
                let first = ((low - corner) / side).ceil();
                (0..=MOST_PIXELS).map(|plane| corner + (first + plane as f64) * side).collect()
            }
        };
        let inner = planes.into_iter().filter(|&plane| low < plane && plane < high);
        let edges: Vec<f64> = [low].into_iter().chain(inner).chain([high]).collect();
        if edges.len() <= MOST_PIXELS { edges } else { spread(low, high, MOST_PIXELS) }
    }
}
