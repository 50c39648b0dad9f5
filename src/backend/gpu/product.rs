//! Runs the dispatches of one product, checks that they did all their work, and adds them up.

use std::collections::VecDeque;
use std::sync::Arc;

use super::device::{ALIGNMENT, Device, Launch, Submitted, WORKGROUP};
use super::dispatch::{Cut, Dispatch};
use super::records::{Paged, Unit, join, part, row, whole};
use super::shader::{Components, Job, Program};
use crate::error::ensure;
use crate::monitor::Progress;
use crate::{Field, G, Monitor, Result};

/// Submissions under way at once, so that the device works while the host plans and adds.
const IN_FLIGHT: usize = 3;

/// Dispatches in a submission, however small they are.
const MOST_DISPATCHES: usize = 256;

/// As in tasks.wgsl.
const HEADROOM: f64 = (1u64 << 40) as f64;

const UNDONE: &str =
    "left work undone, as when a watchdog ends it; close other programs that use it";
const OVERFLOW: &str = "the model's sizes or densities overflow a GPU's numbers; use --backend cpu";

/// What a product reads on the device, apart from its weights.
pub(super) struct Operands<'a> {
    pub device: &'a Device,
    pub constants: &'a wgpu::Buffer,
    pub sources: &'a Paged,
    pub targets: &'a Paged,
    pub source_slots: usize,
    pub target_slots: usize,
    /// About how many pairs there are, for the progress report.
    pub pairs: u64,
}

pub(super) struct Product<'a> {
    operands: Operands<'a>,
    cut: Cut,
    weights: Paged,
    /// What the device's sums are multiplied by.
    factor: f64,
    progress: Progress<'a>,
    waiting: Submission,
    running: VecDeque<(Submitted, Submission)>,
    /// `[output * target_slots + slot]`. f64 keeps a sum of any length within the bounds.
    sums: Vec<f64>,
}

#[derive(Default)]
struct Submission {
    /// Each with the byte offsets of its work and of its results.
    dispatches: Vec<(Arc<Dispatch>, usize, usize)>,
    work: Vec<u8>,
    result_bytes: usize,
    cost: u64,
}

impl<'a> Product<'a> {
    /// `weight` takes a source's slot and the number of one of its weights.
    pub(super) fn new(
        operands: Operands<'a>,
        cut: Cut,
        weight: impl Fn(usize, usize) -> f64 + Sync,
        monitor: &'a dyn Monitor,
    ) -> Result<Self> {
        let (slots, [_, width]) = (operands.source_slots, cut.pass.source_rows());
        let mut largest = f64::MIN_POSITIVE;
        for at in 0..slots * width {
            let value = weight(at / width, at % width);
            ensure!(value.is_finite(), "a density or datum is {value}, not a finite number");
            largest = largest.max(value.abs());
        }
        // Dividing by a power of two brings the weights within the range of f32, exactly.
        let scale = largest.log2().floor().exp2();
        Ok(Self {
            weights: Paged::new(operands.device, slots, width, |slot, at| {
                row(weight(slot, at) / scale, 0.0)
            })?,
            factor: scale / HEADROOM,
            progress: Progress::new(monitor, operands.pairs),
            waiting: Submission::default(),
            running: VecDeque::new(),
            sums: vec![0.0; cut.pass.outputs() * operands.target_slots],
            operands,
            cut,
        })
    }

    fn result_bytes(&self, dispatch: &Dispatch) -> usize {
        8 * dispatch.tasks.len() * self.cut.result_length(dispatch.kernel)
    }

    pub(super) fn push(&mut self, dispatch: Arc<Dispatch>) -> Result<()> {
        let result_bytes = self.result_bytes(&dispatch).next_multiple_of(ALIGNMENT);
        let bytes = (self.waiting.work.len() + dispatch.bytes())
            .max(self.waiting.result_bytes + result_bytes);
        if bytes > self.cut.bytes || self.waiting.cost + dispatch.cost > self.cut.budget {
            self.submit()?;
        }
        let Submission { dispatches, work, result_bytes: results_end, cost } = &mut self.waiting;
        let offsets = (work.len(), *results_end);
        work.extend_from_slice(bytemuck::cast_slice(&dispatch.tasks));
        work.extend_from_slice(bytemuck::cast_slice(&dispatch.list));
        work.resize(work.len().next_multiple_of(ALIGNMENT), 0);
        *results_end += result_bytes;
        *cost += dispatch.cost;
        dispatches.push((dispatch, offsets.0, offsets.1));
        if dispatches.len() == MOST_DISPATCHES { self.submit() } else { Ok(()) }
    }

    fn submit(&mut self) -> Result<()> {
        let mut submission = std::mem::take(&mut self.waiting);
        if submission.dispatches.is_empty() {
            return Ok(());
        }
        let Operands { device, constants, sources, targets, .. } = self.operands;
        let work = device.input(submission.work.len(), &std::mem::take(&mut submission.work))?;
        let results = device.output(submission.result_bytes)?;
        let launch = |(dispatch, work_at, results_at): &(Arc<Dispatch>, usize, usize)| Launch {
            program: Program::new(device, Job::Sum(dispatch.kernel, self.cut.pass)),
            bindings: [
                whole(constants),
                targets.bind(dispatch.patch.targets, targets.page),
                part(&work, *work_at, dispatch.bytes()),
                part(&results, *results_at, self.result_bytes(dispatch)),
                sources.bind(dispatch.patch.sources, self.cut.window),
                self.weights.bind(dispatch.patch.sources, self.cut.window),
            ],
            workgroups: dispatch.tasks.len() / WORKGROUP - usize::from(device.truncated),
        };
        let launches: Vec<_> = submission.dispatches.iter().map(launch).collect();
        let submitted = device.submit(&launches, &results)?;
        self.running.push_back((submitted, submission));
        self.collect(IN_FLIGHT - 1)
    }

    /// Adds up the oldest submissions, until only `left` are under way.
    fn collect(&mut self, left: usize) -> Result<()> {
        while self.running.len() > left
            && let Some((submitted, submission)) = self.running.pop_front()
        {
            let words = self.operands.device.collect(submitted)?;
            for (dispatch, _, results_at) in &submission.dispatches {
                self.add(dispatch, &words[results_at / 8..])?;
                self.progress.advance(dispatch.pairs)?;
            }
        }
        Ok(())
    }

    /// Checks and adds the results of one dispatch.
    fn add(&mut self, dispatch: &Dispatch, words: &[[u32; 2]]) -> Result<()> {
        let Operands { device, target_slots, .. } = self.operands;
        let results = words.chunks_exact(self.cut.result_length(dispatch.kernel));
        for (task, result) in dispatch.tasks.iter().zip(results) {
            let [receipt, undefined] = result[0];
            // The shader's count of entries, after its last loop.
            if receipt != 8 * task.count + 4 {
                return Err(device.error(UNDONE));
            }
            let first = dispatch.patch.targets + task.target as usize;
            for (output, lanes) in result[1..].chunks_exact(dispatch.kernel.lanes()).enumerate() {
                let sums = &mut self.sums[output * target_slots + first..];
                for (sum, &parts) in sums.iter_mut().zip(lanes) {
                    let value = if undefined == 0 { join(parts) } else { f64::NAN };
                    ensure!(value.is_finite() || undefined != 0, "{OVERFLOW}");
                    *sum += value;
                }
            }
        }
        Ok(())
    }

    /// The sums, as `[output * target_slots + slot]`.
    pub(super) fn finish(mut self) -> Result<Vec<f64>> {
        self.submit()?;
        self.collect(0)?;
        self.progress.advance(self.operands.pairs)?;
        self.sums.iter_mut().for_each(|sum| *sum *= self.factor);
        Ok(self.sums)
    }
}

/// Each field in SI as a weighted sum of the device's components, which are given by their places.
pub(super) fn field_terms(fields: &[Field], unit: Unit) -> Vec<Vec<(f64, usize)>> {
    let components = Components::of(fields);
    let terms = |&field: &Field| {
        let to_si = G * unit.metres().powi(2 - field.order() as i32);
        components.terms(field).map(|(weight, place)| (weight * to_si, place)).collect()
    };
    fields.iter().map(terms).collect()
}

/// One field at one slot, from a forward product's sums.
pub(super) fn field_value(terms: &[(f64, usize)], sums: &[f64], slots: usize, slot: usize) -> f64 {
    terms.iter().map(|&(weight, place)| weight * sums[place * slots + slot]).sum()
}
