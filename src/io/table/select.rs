//! Which column holds a quantity, and in what unit.

use super::{Heading, KINDS, Quantity, Table};
use crate::error::ensure;
use crate::io::text::quoted;
use crate::io::units::{Dimension, Unit, key};
use crate::io::{Reader, Vertical};
use crate::{Error, Result};

/// What a cell without a value means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::io) enum Gap {
    /// An error. Geosoft's `*` drops the row instead.
    Refused,
    /// NaN.
    Allowed,
    /// NaN, as is any cell that cannot be read.
    Ignored,
}

/// A column to read.
#[derive(Clone)]
pub(in crate::io) struct Pick {
    pub column: usize,
    pub name: String,
    pub unit: Unit,
    /// Whether the header or an option gave the unit.
    pub has_unit: bool,
    pub gap: Gap,
}

impl Pick {
    /// Numbers as they are written.
    pub fn raw(column: usize, name: &str) -> Self {
        let unit = Dimension::Length.customary();
        Self { column, name: name.into(), unit, has_unit: false, gap: Gap::Refused }
    }
}

/// Splits `spheres.easting` into the kind of table and the key of the quantity.
fn scoped(name: &str) -> (Option<&str>, String) {
    name.split_once('.').map_or((None, key(name)), |(kind, name)| (Some(kind), key(name)))
}

impl Reader {
    pub(in crate::io) fn check_options(&self) -> Result<()> {
        let named_units = self.units.iter().filter_map(|entry| Some(entry.split_once('=')?.0));
        for name in self.columns.iter().map(|(name, _)| name.as_str()).chain(named_units) {
            let (kind, wanted) = scoped(name);
            ensure!(
                kind.is_none_or(|kind| KINDS.contains(&kind)),
                "'{name}' names no kind of table; choose from {}",
                KINDS.join(", ")
            );
            let is_wanted = |q: Quantity| {
                [&*q.name, q.depth_name().unwrap_or(&q.name)].map(key).contains(&wanted)
            };
            ensure!(
                Quantity::all().any(is_wanted),
                "'{name}' in --columns or --units is not a quantity; write NAME=COLUMN with a NAME \
                 such as easting, northing, upward, depth, longitude, latitude, g_z, uncertainty, \
                 name or density"
            );
        }
        for unit in self.units.iter().filter_map(|entry| entry.rsplit('=').next()) {
            ensure!(
                Unit::parse(unit).is_some(),
                "unknown unit '{unit}'; some that are known: m, km, ft, kg/m3, g/cm3, mGal, uGal, \
                 m/s2, um/s2, Eotvos"
            );
        }
        Ok(())
    }

    /// Whether an option's `name` speaks of `quantity` in this kind of table, and if so whether it
    /// must apply. A plain position is meant for the stations, if there are any.
    pub(in crate::io) fn addresses(
        &self,
        name: &str,
        kind: &str,
        quantity: &Quantity,
    ) -> Option<bool> {
        let (scope, wanted) = scoped(name);
        let names = [Some(&*quantity.name), quantity.depth_name()];
        let is_named = names.into_iter().flatten().any(|name| key(name) == wanted);
        let binding = scope.is_some()
            || kind == KINDS[0]
            || !(quantity.is_position() || quantity.name == "uncertainty")
            || !self.has_read_stations();
        (is_named && scope.is_none_or(|scope| scope == kind)).then_some(binding)
    }

    /// The unit of a quantity: from an option that names it, the heading, or a plain option.
    pub(in crate::io) fn unit(
        &self,
        kind: &str,
        quantity: &Quantity,
        heading: &Heading,
    ) -> Result<Option<Unit>> {
        let name = &quantity.name;
        let mut named = self.units.iter().filter_map(|entry| entry.split_once('='));
        if let Some((typed, text)) =
            named.rfind(|(n, _)| self.addresses(n, kind, quantity) == Some(true))
        {
            let unit = Unit::parse(text).filter(|unit| unit.dimension == quantity.dimension);
            ensure!(unit.is_some(), "--units: '{text}' is not a unit of {name}");
            self.took_effect("--units", &format!("{typed}={text}"));
            return Ok(unit);
        }
        let plain = self.units.iter().filter(|entry| !entry.contains('='));
        let plain = plain.filter_map(|text| Some((text, Unit::parse(text)?)));
        let last = plain.clone().rfind(|(_, unit)| unit.dimension == quantity.dimension);
        let taken = |unit: Option<Unit>| {
            let agreeing = plain.filter(|(_, own)| unit.is_some_and(|unit| unit.agrees_with(*own)));
            agreeing.for_each(|(text, _)| self.took_effect("--units", text));
            Ok(unit)
        };
        match heading.unit(quantity.dimension) {
            Ok(Some(unit)) => taken(Some(unit)),
            Ok(None) => taken(last.map(|(_, unit)| unit)),
            Err(_) if last.is_some() => taken(last.map(|(_, unit)| unit)),
            Err(unit) => Err(Error::invalid(format!(
                "{} in {} is not a known unit of {name}; settle it with --units {kind}.{name}=UNIT",
                quoted(&unit),
                quoted(&heading.text)
            ))),
        }
    }
}

impl Table<'_> {
    /// A column by its heading, or by its number from 1.
    pub fn column_called(&self, name: &str) -> Result<Option<usize>> {
        let closest = self.closest(|_, heading| heading.distance(name));
        match closest[..] {
            [] => Ok(name
                .parse::<usize>()
                .ok()
                .and_then(|n| n.checked_sub(1))
                .filter(|&c| c < self.layout.width)),
            [column] => Ok(Some(column)),
            _ => {
                Err(self
                    .error(format!("several columns are called {}; give a number", quoted(name))))
            }
        }
    }

    fn closest(&self, distance: impl Fn(usize, &Heading) -> Option<usize>) -> Vec<usize> {
        let headings = self.headings().iter().enumerate();
        let distances: Vec<_> =
            headings.map(|(column, heading)| distance(column, heading)).collect();
        let least = distances.iter().flatten().min();
        (0..distances.len())
            .filter(|&c| least.is_some() && distances[c].as_ref() == least)
            .collect()
    }

    /// What `--columns` says of a quantity: its column or none, and whether that holds depths.
    ///
    /// `is_wanted` says whether the quantity is being read, and not just kept from the others.
    fn assigned(
        &self,
        quantity: &Quantity,
        is_wanted: bool,
    ) -> Result<Option<(Option<usize>, bool)>> {
        for (name, column) in self.reader.columns.iter().rev() {
            let Some(binding) = self.reader.addresses(name, self.kind, quantity) else { continue };
            let found = self.column_called(column)?;
            if binding && found.is_none() && column != "none" {
                let columns = self.describe_columns();
                return Err(
                    self.error(format!("--columns {name}={column}: no such column; {columns}"))
                );
            }
            if binding || (found.is_some() && column.parse::<usize>().is_err()) {
                if is_wanted
                    || column == "none"
                    || (self.kind == KINDS[0] && quantity.is_of_stations())
                {
                    self.reader.took_effect("--columns", &format!("{name}={column}"));
                }
                return Ok(Some((found, quantity.is_depth_name(name))));
            }
        }
        Ok(None)
    }

    /// Whether `--columns` speaks of this quantity in this table.
    pub fn is_assigned(&self, quantity: &Quantity) -> bool {
        !matches!(self.assigned(quantity, false), Ok(None))
    }

    /// The columns that match a quantity best, apart from those that `--columns` gives to another.
    pub fn candidates(&self, quantity: &Quantity) -> Vec<usize> {
        let taken = Quantity::all().filter_map(|other| self.assigned(&other, false).ok()??.0);
        let taken: Vec<usize> = taken.collect();
        let vertical = self.reader.vertical;
        let opposite =
            vertical.map_or("", |v| quantity.unsigned[usize::from(v == Vertical::Height)]);
        let mut closest = self.closest(|column, heading| {
            let is_other_bound =
                quantity.unsigned[0] != quantity.unsigned[1] && heading.is_any(opposite);
            quantity.distance(heading).filter(|_| !taken.contains(&column) && !is_other_bound)
        });
        // An instrument leaves columns empty that it has no sensor for.
        if quantity.name != "name" && closest.iter().any(|&column| self.layout.numeric[column]) {
            closest.retain(|&column| self.layout.numeric[column]);
        }
        closest
    }

    /// The column that holds a quantity, and whether it holds depths.
    pub fn locate(&self, quantity: &Quantity) -> Result<Option<(usize, bool)>> {
        let found = self.search(quantity)?;
        if let Some((_, is_depth)) = found.filter(|_| !quantity.depths.is_empty()) {
            self.reader.agrees_on_vertical(is_depth);
            // It settles what such a column is, even where another is chosen.
            if self.headings().iter().any(|heading| heading.is_any(quantity.unsigned[0])) {
                self.reader.agrees_on_vertical(self.reader.vertical == Some(Vertical::Depth));
            }
        }
        Ok(found)
    }

    fn search(&self, quantity: &Quantity) -> Result<Option<(usize, bool)>> {
        let name = &quantity.name;
        let told_depth =
            self.reader.vertical == Some(Vertical::Depth) && !quantity.depths.is_empty();
        if let Some((column, depth)) = self.assigned(quantity, true)? {
            // `--vertical` may be meant for another file, so it cannot overrule a heading.
            let says_height = |heading: &Heading| {
                heading.has_part(quantity.words)
                    || heading.has_word(quantity.words)
                    || heading.is_any(&quantity.aliases)
            };
            let is_height = |column: usize| self.headings().get(column).is_some_and(says_height);
            return Ok(column.map(|column| (column, depth || (told_depth && !is_height(column)))));
        }
        let candidates = self.candidates(quantity);
        let headings: Vec<_> = candidates.iter().map(|&column| &self.headings()[column]).collect();
        let says_depth = |h: &Heading| {
            !quantity.depths.is_empty() && (h.is_any(quantity.depths) || h.says_depth())
        };
        let is_unsigned =
            |h: &Heading| quantity.unsigned.iter().any(|keys| h.is_any(keys)) && !says_depth(h);
        let names: Vec<_> = headings.iter().take(8).map(|heading| quoted(&heading.text)).collect();
        match headings[..] {
            [] => Ok(None),
            [first, ..] if self.reader.vertical.is_none() && headings.iter().all(|h| is_unsigned(h)) => {
                Err(self.error(format!(
                    "is {} a height or a depth? Settle it with --vertical height or --vertical depth",
                    quoted(&first.text)
                )))
            }
            [heading] => {
                let by_word = |heading: &&Heading| quantity.distance(heading) == Some(2);
                if quantity.distance(heading) >= Some(2) {
                    self.note(format_args!("taking {name} from {}", names[0]));
                } else if quantity.distance(heading) == Some(1)
                    && let Some(rival) = self.headings().iter().find(by_word)
                {
                    self.warn(format_args!(
                        "taking {name} from {}, not {}; --columns {name}=COLUMN chooses",
                        names[0],
                        quoted(&rival.text)
                    ));
                }
                let depth = says_depth(heading) || (is_unsigned(heading) && told_depth);
                Ok(Some((candidates[0], depth)))
            }
            _ => Err(self.error(format!(
                "{name} could be in {}; choose with --columns {name}=COLUMN",
                names.join(" or ")
            ))),
        }
    }

    pub fn find(&self, quantity: &Quantity) -> Result<Option<Pick>> {
        self.locate(quantity)?.map(|(column, depth)| self.pick(quantity, column, depth)).transpose()
    }

    pub fn pick(&self, quantity: &Quantity, column: usize, depth: bool) -> Result<Pick> {
        let heading = self.heading(column);
        let given = self.reader.unit(self.kind, quantity, &heading).map_err(|e| self.error(e))?;
        let unit = given.unwrap_or(quantity.dimension.customary());
        Ok(Pick {
            unit: if depth { unit.reversed() } else { unit },
            has_unit: given.is_some(),
            ..Pick::raw(column, &quantity.name)
        })
    }

    /// The column of `sigma`, the uncertainty of `value`, whose unit it has unless it gives its own.
    pub fn uncertainty_of(&self, value: &Pick, sigma: &Quantity) -> Result<Option<Pick>> {
        let mut sigma = sigma.clone();
        sigma.dimension = value.unit.dimension;
        let own = if value.unit.per_si() < 0.0 { value.unit.reversed() } else { value.unit };
        let in_unit = |pick: Pick| Pick {
            unit: if pick.has_unit { pick.unit } else { own },
            gap: Gap::Allowed,
            ..pick
        };
        Ok(self.find(&sigma)?.map(in_unit))
    }

    pub fn require(&self, name: &str) -> Result<Pick> {
        self.find(&Quantity::named(name))?.ok_or_else(|| self.missing(name))
    }

    pub fn missing(&self, name: &str) -> Error {
        let columns = self.describe_columns();
        self.error(format!(
            "no column holds {name}; {columns}. Name it with --columns {name}=COLUMN"
        ))
    }
}
