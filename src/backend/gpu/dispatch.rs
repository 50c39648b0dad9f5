//! Cuts the work for one kernel into tasks and dispatches that suit the adapter.

use std::ops::Range;

use super::device::{Device, WORKGROUP};
use super::records::{Row, fitting};
use super::shader::{Components, Direction, Kernel, Pass, TILE};
use crate::Result;

/// How long a submission should take, in seconds. Watchdogs allow about 2.
const SUBMISSION_TIME: f64 = 0.03;

/// The most memory that a submission's tasks or results take.
const SUBMISSION_BYTES: usize = 1 << 24;

/// The most sources that a dispatch reads from storage.
const STORAGE_WINDOW: usize = 1 << 17;

/// How one product's sources are presented, and how much is sent at a time.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub pass: Pass,
    /// Sources in a dispatch: a power of two that divides a page.
    pub window: usize,
    /// Operations in a submission.
    pub budget: u64,
    /// Bytes of tasks, or of results, in a submission.
    pub bytes: usize,
}

impl Cut {
    /// For a product in which a source acts on about `reach` targets.
    pub(super) fn new(
        device: &Device,
        direction: Direction,
        components: Components,
        reach: u64,
    ) -> Self {
        let limits = &device.limits;
        let mut pass = Pass { direction, components, uniform: None };
        let [record, weights] = pass.source_rows();
        let source_bytes = size_of::<Row>() * record.max(weights);
        // Uniform memory is the quickest to read, but it is small. When few targets share a
        // source, one window of it would leave most of a GPU idle.
        let uniform = fitting(limits.uniform_bytes, source_bytes);
        let busy = reach * uniform as u64 >= 256 * limits.invocations as u64;
        pass.uniform = (busy || limits.slow_storage).then_some(uniform);
        Self {
            pass,
            window: pass
                .uniform
                .unwrap_or(fitting(limits.buffer_bytes, source_bytes).min(STORAGE_WINDOW)),
            budget: (SUBMISSION_TIME * limits.operations_a_second) as u64,
            bytes: limits.buffer_bytes.min(SUBMISSION_BYTES),
        }
    }

    /// Pairs of words that a task writes: its receipt, and its sums.
    pub(super) fn result_length(&self, kernel: Kernel) -> usize {
        1 + self.pass.outputs() * kernel.lanes()
    }
}

/// The first source of a window, and the first target of a page.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Patch {
    pub sources: usize,
    pub targets: usize,
}

/// One invocation's work, as tasks.wgsl reads it. Targets and sources count from the patch's.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Task {
    pub target: u32,
    first: u32,
    pub count: u32,
    listed: u32,
}

pub(super) struct Dispatch {
    pub kernel: Kernel,
    pub patch: Patch,
    /// A whole number of workgroups.
    pub tasks: Vec<Task>,
    /// The entries of the tasks that are not plain runs. They follow the tasks in memory.
    pub list: Vec<u32>,
    pub pairs: u64,
    pub cost: u64,
}

impl Dispatch {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.tasks[..]) + size_of_val(&self.list[..])
    }
}

/// Receives dispatches as they fill.
pub(super) type Sink<'a> = dyn FnMut(Dispatch) -> Result<()> + 'a;

/// Collects the tasks of one kernel in one patch.
pub(super) struct Batch {
    kernel: Kernel,
    patch: Patch,
    tasks: Vec<Task>,
    list: Vec<u32>,
    entries: usize,
    pair_cost: u64,
    /// What fills a dispatch.
    most_tasks: usize,
    most_listed: usize,
    most_entries: usize,
    invocations: usize,
}

impl Batch {
    pub(super) fn new(device: &Device, cut: &Cut, kernel: Kernel, patch: Patch) -> Self {
        let pair_cost = kernel.cost(cut.pass.components.len(), device.arithmetic);
        // Tasks and list each get under half of the bytes. Dividing tasks may double their number.
        let task_bytes = (8 * cut.result_length(kernel)).max(2 * size_of::<Task>());
        let workgroups = (cut.bytes / task_bytes / WORKGROUP).min(device.limits.workgroups);
        let most_tasks = workgroups * WORKGROUP / 2 - TILE;
        Self {
            kernel,
            patch,
            tasks: Vec::new(),
            list: Vec::new(),
            entries: 0,
            pair_cost,
            most_tasks,
            most_listed: cut.bytes / 16,
            most_entries: (cut.budget / pair_cost) as usize / (kernel.lanes() * kernel.run()),
            invocations: device.limits.invocations.min(most_tasks),
        }
    }

    /// Adds consecutive entries for at most a tile of targets.
    pub(super) fn add_run(
        &mut self,
        targets: Range<usize>,
        run: Range<usize>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let longest = self.kernel.longest_task();
        for first in run.clone().step_by(longest) {
            self.add(targets.clone(), first, longest.min(run.end - first), false, sink)?;
        }
        Ok(())
    }

    /// Adds any entries for at most a tile of targets.
    pub(super) fn add_list(
        &mut self,
        targets: Range<usize>,
        entries: &[u32],
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        for piece in entries.chunks(self.kernel.longest_task()) {
            let first = self.list.len();
            self.list.extend_from_slice(piece);
            self.add(targets.clone(), first, piece.len(), true, sink)?;
        }
        Ok(())
    }

    fn add(
        &mut self,
        targets: Range<usize>,
        first: usize,
        count: usize,
        listed: bool,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        for target in targets.step_by(self.kernel.lanes()) {
            let target = (target - self.patch.targets) as u32;
            self.tasks.push(Task {
                target,
                first: first as u32,
                count: count as u32,
                listed: listed.into(),
            });
            self.entries += count;
        }
        let full = self.tasks.len() >= self.most_tasks
            || self.list.len() >= self.most_listed
            || self.entries >= self.most_entries;
        if full { self.flush(sink) } else { Ok(()) }
    }

    /// Passes on what has been added.
    pub(super) fn flush(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        if self.tasks.is_empty() {
            return Ok(());
        }
        // Few targets make few tasks, so divide them until the adapter is busy.
        let longest = self.entries.div_ceil(self.invocations).max(4) as u32;
        let divide = |task: Task| {
            let step = task.count.div_ceil(task.count.div_ceil(longest));
            let piece = move |at: u32| Task {
                first: task.first + at,
                count: step.min(task.count - at),
                ..task
            };
            (0..task.count).step_by(step as usize).map(piece)
        };
        let mut tasks: Vec<Task> = self.tasks.drain(..).flat_map(divide).collect();
        // Neighbours then take equally long, and read the same sources at the same time.
        tasks.sort_by_key(|task| (u32::MAX - task.count, task.listed, task.first));
        tasks.resize(tasks.len().next_multiple_of(WORKGROUP), Task::default());
        let list_start = (size_of_val(&tasks[..]) / size_of::<u32>()) as u32;
        tasks.iter_mut().for_each(|task| task.first += task.listed * list_start);

        let mut list = std::mem::take(&mut self.list);
        list.resize(list.len().next_multiple_of(4), 0);
        let Self { kernel, patch, .. } = *self;
        let pairs = (std::mem::take(&mut self.entries) * kernel.lanes() * kernel.run()) as u64;
        sink(Dispatch { kernel, patch, tasks, list, pairs, cost: pairs * self.pair_cost })
    }
}
