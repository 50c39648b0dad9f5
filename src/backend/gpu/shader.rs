//! Puts a shader together from the files in shaders/.

use wgpu::BufferBindingType;

use super::device::{Device, WORKGROUP};
use super::records::{BodyRecord, Row, StationRecord};
use super::{Arithmetic, regime, self_test, series};
use crate::{Field, Form, Formula};

/// Constants, targets, work, results, sources and weights.
pub(super) const BINDINGS: usize = 6;

/// Prisms or stations that are neighbours in space, and take a regime together.
pub(super) const TILE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Precision {
    Single,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Direction {
    Forward,
    Adjoint,
}

impl Direction {
    /// Turns `[cells, stations]` into `[sources, targets]`, and back.
    #[inline]
    pub(super) fn orient<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self == Self::Forward { [first, second] } else { [second, first] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rule {
    /// The terms above the degree `wide` are small enough for f32.
    Series {
        degree: usize,
        wide: usize,
    },
    Lines,
    Closed,
    Sphere,
    Cylinder,
    Classic(Formula, Form),
    /// Zhou's formula with a polynomial density, or an exponential one for degree 0.
    Graded {
        degree: usize,
    },
}

/// One way to compute a pair. Each is a pipeline of its own, so lanes never disagree on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Kernel {
    pub rule: Rule,
    pub precision: Precision,
}

impl Kernel {
    /// Targets in an invocation.
    pub(super) fn lanes(self) -> usize {
        if matches!(self.rule, Rule::Series { .. }) { 4 } else { 1 }
    }

    /// Sources in an entry of a task.
    pub(super) fn run(self) -> usize {
        if matches!(self.rule, Rule::Series { .. }) { TILE } else { 1 }
    }

    /// The most entries in a task, which keeps it below llvmpipe's 65,535 turns of all loops.
    pub(super) fn longest_task(self) -> usize {
        match self.rule {
            Rule::Classic(Formula::Zhou, _) | Rule::Graded { .. } => 2,
            _ => 256,
        }
    }

    /// Roughly how many operations a pair takes.
    pub(super) fn cost(self, components: usize, arithmetic: Arithmetic) -> u64 {
        let single = match self.rule {
            Rule::Series { degree, .. } => 50 + 12 * degree * degree * components,
            Rule::Sphere => 150,
            Rule::Cylinder => 400,
            Rule::Lines | Rule::Closed | Rule::Classic(Formula::Stable, _) => {
                1200 + 100 * components
            }
            Rule::Classic(Formula::Zhou, _) | Rule::Graded { .. } => 10_000,
            Rule::Classic(..) => 1500,
        };
        let factor = match (self.precision, arithmetic) {
            (Precision::Single, Arithmetic::Fenced) => 1,
            (Precision::Single, Arithmetic::Integer) => 3,
            (Precision::Double, Arithmetic::Fenced) => 10,
            (Precision::Double, Arithmetic::Integer) => 60,
        };
        factor * single as u64
    }
}

/// A set of the potential's derivatives along east, north and up.
///
/// Each goes by the field that equals it but for sign, and has that field's place in `Field::ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Components(u16);

impl Components {
    const FIELDS: usize = 10;

    /// Those that `fields` are made of.
    pub(super) fn of(fields: &[Field]) -> Self {
        let terms = fields.iter().flat_map(|field| field.derivatives());
        Self(terms.fold(0, |set, &(_, orders)| set | 1 << Self::number(orders)))
    }

    fn number(orders: [usize; 3]) -> usize {
        Field::ALL.iter().take_while(|field| field.derivatives()[0].1 != orders).count()
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Field> {
        Field::ALL[..Self::FIELDS]
            .iter()
            .copied()
            .filter(move |&field| self.0 >> field as usize & 1 == 1)
    }

    pub(super) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// A field as a weighted sum of components, which are given by their places in this set.
    pub(super) fn terms(self, field: Field) -> impl Iterator<Item = (f64, usize)> {
        let place = move |orders| Self(self.0 & ((1 << Self::number(orders)) - 1)).len();
        field.derivatives().iter().map(move |&(weight, orders)| (weight, place(orders)))
    }
}

/// What all the kernels of one product share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pass {
    pub direction: Direction,
    pub components: Components,
    /// The number of sources in a uniform window, or `None` if they are read from storage.
    pub uniform: Option<usize>,
}

impl Pass {
    /// The rows of a source's record, and of its weights.
    pub(super) fn source_rows(self) -> [usize; 2] {
        match self.direction {
            Direction::Forward => [size_of::<BodyRecord>() / size_of::<Row>(), 1],
            Direction::Adjoint => {
                [size_of::<StationRecord>() / size_of::<Row>(), self.components.len()]
            }
        }
    }

    /// Sums for each target.
    pub(super) fn outputs(self) -> usize {
        if self.direction == Direction::Forward { self.components.len() } else { 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Job {
    SelfTest { operations: usize },
    Sum(Kernel, Pass),
}

/// Everything that decides a shader's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Program {
    job: Job,
    arithmetic: Arithmetic,
    unfenced: bool,
}

macro_rules! files {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

impl Program {
    pub(super) fn new(device: &Device, job: Job) -> Self {
        Self { job, arithmetic: device.arithmetic, unfenced: device.unfenced }
    }

    pub(super) fn bindings(self) -> [BufferBindingType; BINDINGS] {
        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        let uniform = matches!(self.job, Job::Sum(_, Pass { uniform: Some(_), .. }));
        let window = if uniform { BufferBindingType::Uniform } else { read };
        [BufferBindingType::Uniform, read, read, write, window, window]
    }

    pub(super) fn source(self) -> String {
        let (kernel, job) = match self.job {
            Job::Sum(kernel, pass) => (kernel, sum(kernel, pass)),
            Job::SelfTest { operations } => (
                Kernel { rule: Rule::Closed, precision: Precision::Double },
                format!("const OPERATIONS = {operations}u;\n{}", files!("self_test")),
            ),
        };
        let exact = match self.arithmetic {
            Arithmetic::Fenced => files!("arithmetic/exact_fenced"),
            Arithmetic::Integer => files!("arithmetic/exact_integer"),
        };
        let precision = match kernel.precision {
            Precision::Single => files!("arithmetic/single"),
            Precision::Double => files!("arithmetic/double"),
        };
        let lanes = match kernel.lanes() {
            1 => files!("arithmetic/lanes_one", "arithmetic/elementary"),
            _ => files!("arithmetic/lanes_four"),
        };
        let shared = files!("bindings", "arithmetic/common");
        let source =
            format!("const WORKGROUP = {WORKGROUP}u;\n{shared}{exact}{precision}{lanes}{job}");
        if self.unfenced { source.replace("| U(zero)", "") } else { source }
    }

    /// A program of every kind.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let (every, vertical) = (Components::of(Field::ALL), Components::of(&[Field::Gz]));
        let mut jobs = vec![Job::SelfTest { operations: self_test::OPERATION_COUNT }];
        for precision in [Precision::Single, Precision::Double] {
            let mut add = |rule, direction, components, uniform| {
                jobs.push(Job::Sum(
                    Kernel { rule, precision },
                    Pass { direction, components, uniform },
                ));
            };
            for (components, uniform) in [(vertical, Some(512)), (every, None)] {
                let tiers = regime::series_tiers(precision, components.len());
                for rule in tiers.iter().map(|tier| tier.rule).chain([Rule::Lines, Rule::Closed]) {
                    add(rule, Direction::Forward, components, uniform);
                    add(rule, Direction::Adjoint, components, uniform);
                }
            }
            add(Rule::Sphere, Direction::Forward, every, None);
            add(Rule::Cylinder, Direction::Forward, every, None);
            let formulas = Formula::ALL.iter().filter(|&&formula| formula != Formula::Stable);
            let classic = formulas.flat_map(|&formula| {
                Form::ALL.iter().map(move |&form| Rule::Classic(formula, form))
            });
            for rule in classic.chain([0, 3].map(|degree| Rule::Graded { degree })) {
                add(rule, Direction::Forward, vertical, Some(512));
            }
        }
        let both = |job| {
            [Arithmetic::Fenced, Arithmetic::Integer].map(|arithmetic| Self {
                job,
                arithmetic,
                unfenced: false,
            })
        };
        jobs.into_iter().flat_map(both)
    }
}

/// The declarations, kernel and driver of a sum.
fn sum(kernel: Kernel, pass: Pass) -> String {
    let count = pass.components.len();
    let mut lines =
        vec![format!("const COMPONENTS = {count}u;"), format!("const RUN = {}u;", kernel.run())];
    let components = pass.components.iter().enumerate();
    lines.extend(
        components.map(|(place, field)| format!("const COMPONENT_{place} = {};", field as usize)),
    );
    for ((binding, name), rows) in
        [(4, "sources"), (5, "weights")].into_iter().zip(pass.source_rows())
    {
        let (space, length) = match pass.uniform {
            Some(window) => ("uniform", format!(", {}", window * rows)),
            None => ("storage, read", String::new()),
        };
        lines.push(format!(
            "@group(0) @binding({binding}) var<{space}> {name}: array<vec4<f32>{length}>;"
        ));
    }

    let driver = match pass.direction {
        Direction::Forward => files!("sum/tasks", "sum/forward"),
        Direction::Adjoint => files!("sum/tasks", "sum/adjoint"),
    };
    for line in driver.lines().chain(rule(kernel.rule, pass.components).lines()) {
        let copies = if line.contains('$') { count } else { 1 };
        lines.extend((0..copies).map(|place| line.replace('$', &place.to_string())));
    }
    lines.join("\n")
}

fn rule(rule: Rule, components: Components) -> String {
    let classic = |formula: &str, form| {
        let shared = files!("kernel/prism", "classic/shared");
        format!("const GUARDED = {};\n{shared}{formula}", form == Form::Guarded)
    };
    let zhou =
        |profile: &str, form| classic(files!("kernel/gauss", "classic/zhou"), form) + profile;
    let corners = |term: &str, form| classic(files!("classic/corners"), form) + term;
    match rule {
        Rule::Series { degree, wide } => {
            series::polynomials(components, degree, wide) + files!("kernel/series")
        }
        Rule::Lines => {
            files!("kernel/prism", "kernel/segment", "kernel/gauss", "kernel/lines").into()
        }
        Rule::Closed | Rule::Classic(Formula::Stable, _) => {
            files!("kernel/prism", "kernel/segment", "kernel/closed").into()
        }
        Rule::Sphere => files!("kernel/prism", "kernel/sphere").into(),
        Rule::Cylinder => files!("kernel/prism", "kernel/segment", "kernel/cylinder").into(),
        Rule::Classic(Formula::Sorokin, form) => corners(files!("classic/sorokin"), form),
        Rule::Classic(Formula::HaazJungPlouff, form) => {
            corners(files!("classic/haaz_jung_plouff"), form)
        }
        Rule::Classic(Formula::Okabe, form) => corners(files!("classic/okabe"), form),
        Rule::Classic(Formula::Nagy, form) => corners(files!("classic/nagy"), form),
        Rule::Classic(Formula::Zhou, form) => zhou(files!("classic/density_uniform"), form),
        Rule::Graded { degree } => {
            format!(
                "const DEGREE = {degree}u;\n{}",
                zhou(files!("classic/density_graded"), Form::Guarded)
            )
        }
    }
}
