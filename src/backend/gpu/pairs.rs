//! The `stable` kernel's linear map and its adjoint, with the geometry kept on the device.

use std::sync::{Arc, OnceLock};

use super::Gpu;
use super::device::Device;
use super::dispatch::{Cut, Dispatch};
use super::plan::Plan;
use super::product::{Operands, Product, field_terms, field_value};
use super::records::{self, Paged, Unit, farthest};
use super::shader::{Components, Direction};
use crate::backend::{Interactions, PairSum};
use crate::{Monitor, Result};

/// A direction's dispatches are kept if they take no more than this. Otherwise each product works
/// them out again, while the device is busy with the earlier ones.
const KEPT_BYTES: usize = 1 << 27;

pub(super) struct Pairs {
    device: Arc<Device>,
    plan: Plan,
    components: Components,
    terms: Vec<Vec<(f64, usize)>>,
    constants: wgpu::Buffer,
    cells: Paged,
    stations: Paged,
    /// For each direction, once a product has run.
    kept: [OnceLock<Option<Vec<Arc<Dispatch>>>>; 2],
}

impl Pairs {
    pub(super) fn new(gpu: &Gpu, interactions: Interactions) -> Result<Self> {
        let (device, fields) = (&gpu.device, interactions.fields.clone());
        let plan = Plan::new(interactions, gpu.precision);
        let prism = |slot: usize| plan.geometry.prism(plan.cells.members[slot]);
        let slots = plan.cells.members.len();
        let sizes = (0..slots).map(|slot| prism(slot).sides().into_iter().fold(0.0, f64::max));
        let unit =
            Unit::fitting(sizes, farthest(&plan.cells.extent().union(plan.stations.extent())));
        Ok(Self {
            device: Arc::clone(device),
            components: Components::of(&fields),
            terms: field_terms(&fields, unit),
            constants: records::constants(device, unit.0, &[])?,
            cells: Paged::new(device, slots, 1, |slot, _| unit.prism(&prism(slot)))?,
            stations: Paged::stations(device, unit, &plan.positions, plan.stations.members.len())?,
            kept: Default::default(),
            plan,
        })
    }

    fn is_empty(&self) -> bool {
        self.plan.pairs == 0 || self.terms.is_empty()
    }

    fn product(
        &self,
        direction: Direction,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        monitor: &dyn Monitor,
    ) -> Result<Vec<f64>> {
        let Self { device, constants, plan, .. } = self;
        let [sources, targets] = direction.orient([&self.cells, &self.stations]);
        let [source_slots, target_slots] = plan.sides(direction).map(|side| side.members.len());
        let cut = Cut::new(device, direction, self.components, plan.pairs / source_slots as u64);
        let operands = Operands {
            device,
            constants,
            sources,
            targets,
            source_slots,
            target_slots,
            pairs: plan.pairs,
        };
        let mut product = Product::new(operands, cut, weight, monitor)?;

        let kept = &self.kept[direction as usize];
        if let Some(Some(dispatches)) = kept.get() {
            dispatches.iter().try_for_each(|dispatch| product.push(Arc::clone(dispatch)))?;
        } else {
            let (mut seen, mut bytes) = (kept.get().is_none().then(Vec::new), 0);
            plan.dispatches(device, &cut, targets.page, &mut |dispatch| {
                let dispatch = Arc::new(dispatch);
                bytes += dispatch.bytes();
                seen.take_if(|_| bytes > KEPT_BYTES);
                seen.iter_mut().for_each(|seen| seen.push(Arc::clone(&dispatch)));
                product.push(dispatch)
            })?;
            kept.get_or_init(|| seen);
        }
        product.finish()
    }
}

impl PairSum for Pairs {
    fn forward(&self, density: &[f64], data: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        if self.is_empty() {
            data.fill(0.0);
            return Ok(());
        }
        let Plan { cells, stations, positions, .. } = &self.plan;
        let weight = |slot, _| cells.member(slot).map_or(0.0, |cell| density[cell]);
        let sums = self.product(Direction::Forward, weight, monitor)?;
        for (values, terms) in data.chunks_exact_mut(positions.len()).zip(&self.terms) {
            for (slot, &station) in stations.members[..positions.len()].iter().enumerate() {
                values[station] = field_value(terms, &sums, stations.members.len(), slot);
            }
        }
        Ok(())
    }

    fn adjoint(&self, data: &[f64], cells: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        if self.is_empty() {
            cells.fill(0.0);
            return Ok(());
        }
        let (count, width) = (self.plan.positions.len(), self.components.len());
        let members = &self.plan.stations.members;
        let mut weights = vec![0.0; members.len() * width];
        for (values, terms) in data.chunks_exact(count).zip(&self.terms) {
            for (weights, &station) in weights.chunks_exact_mut(width).zip(&members[..count]) {
                terms
                    .iter()
                    .for_each(|&(weight, place)| weights[place] += weight * values[station]);
            }
        }
        let sums =
            self.product(Direction::Adjoint, |slot, place| weights[slot * width + place], monitor)?;
        cells.fill(0.0);
        for (slot, sum) in sums.into_iter().enumerate() {
            if let Some(cell) = self.plan.cells.member(slot) {
                cells[cell] = sum;
            }
        }
        Ok(())
    }
}
