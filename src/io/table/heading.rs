//! A column's name, and the unit that comes with it.

use super::split::{Cells, Separator};
use crate::Field;
use crate::io::units::{Dimension, Unit, key};

#[derive(Clone, Debug)]
pub(in crate::io) struct Heading {
    /// As written.
    pub text: String,
    /// The keys of the words outside brackets.
    words: Vec<String>,
    /// How many of the words are the name; the rest are a unit, as in `elev_ft`.
    name_words: usize,
    /// What stands in brackets, or in a row of units.
    remark: String,
    /// A unit that the file gives apart from any text.
    stated: Option<Unit>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let (name, remark) = text.split_at(text.find(['(', '[', '{']).unwrap_or(text.len()));
        let words = words(name);
        // `g_e` is a field, not `g` in Eötvös.
        let is_unit =
            |from: &usize| words != ["g", "e"] && Unit::parse(&words[*from..].concat()).is_some();
        let name_words = (words.len().saturating_sub(3).max(1)..words.len()).find(is_unit);
        let name_words = name_words.unwrap_or(words.len());
        Self { text: text.to_owned(), words, name_words, remark: remark.to_owned(), stated: None }
    }

    /// The headings of a row. Between blanks, `easting (m)` is still one heading.
    pub(super) fn all(cells: &Cells<'_>, separator: Separator) -> Vec<Self> {
        let mut texts: Vec<String> = Vec::new();
        let mut open = false;
        for cell in cells {
            let (opens, closes) = (cell.contains(['(', '[']), cell.contains([')', ']']));
            match texts.last_mut() {
                Some(last)
                    if separator == Separator::Blank && (open || cell.starts_with(['(', '['])) =>
                {
                    last.extend([" ", cell]);
                }
                _ => texts.push(cell.to_string()),
            }
            open = (open || opens) && !closes;
        }
        texts.iter().map(|text| Self::new(text)).collect()
    }

    pub(super) fn set_unit(&mut self, unit: &str) {
        if !key(unit).is_empty() {
            self.remark = unit.to_owned();
        }
    }

    pub fn state_unit(&mut self, unit: Unit) {
        self.stated = Some(unit);
    }

    /// The unit that stands by itself, in brackets or apart from the text.
    pub fn stated_unit(&self) -> Option<Unit> {
        self.stated.or_else(|| Unit::parse(&self.remark))
    }

    /// The field that this names outright.
    pub fn field(&self) -> Option<Field> {
        Field::ALL.iter().copied().find(|&field| {
            self.is_any(&key(field.name()))
                || (field != Field::Gz && self.is_any(field_aliases(field)))
        })
    }

    /// The one gradient that a longer name, such as `Kauring_Gdd_2p67.ers`, holds as a word.
    pub fn field_mentioned(name: &str) -> Option<Field> {
        let words = words(name);
        let is_mentioned = |field: &&Field| {
            let own = key(field.name());
            // "gen" and "gee" are too often something else, unless written as `g_en` and `g_ee`.
            let is_word = |word: &String| {
                (*word == own && !["gen", "gee"].contains(&&*own))
                    || field_aliases(**field).split(' ').any(|alias| alias == word)
            };
            field.order() == 2
                && (words.iter().any(is_word)
                    || words.windows(2).any(|w| w[0] == "g" && w.concat() == own))
        };
        match Field::ALL.iter().filter(is_mentioned).collect::<Vec<_>>()[..] {
            [&only] => Some(only),
            _ => None,
        }
    }

    /// As [`has_word`](Self::has_word), where a capital also starts a word, as in `LonUser`.
    pub fn has_part(&self, keys: &str) -> bool {
        let (mut spaced, mut is_after_small) = (String::new(), false);
        for letter in self.text.chars().take_while(|letter| !"([{".contains(*letter)) {
            spaced.extend((is_after_small && letter.is_uppercase()).then_some(' '));
            spaced.push(letter);
            is_after_small = letter.is_lowercase();
        }
        words(&spaced).iter().any(|part| keys.split_whitespace().any(|key| key == part))
    }

    /// Whether the name, with or without its unit, is one of `keys`, which spaces separate.
    pub fn is_any(&self, keys: &str) -> bool {
        let name = &self.words[..self.name_words];
        let name = match name {
            [name @ .., last] if last == "in" => name,
            _ => name,
        };
        let names = [self.words.concat(), name.concat()];
        keys.split_whitespace().any(|key| names.iter().any(|name| name == key))
    }

    pub fn has_word(&self, keys: &str) -> bool {
        keys.split_whitespace().any(|key| self.words.iter().any(|word| word == key))
    }

    /// How well this matches a name that the user typed: 0 is exact.
    pub fn distance(&self, name: &str) -> Option<usize> {
        let same_key = || key(&self.text) == key(name);
        [self.text == name, same_key(), self.is_any(&key(name))].iter().position(|&same| same)
    }

    /// The unit, if the heading gives one. The error is text that should be a unit and is not.
    pub fn unit(&self, dimension: Dimension) -> Result<Option<Unit>, String> {
        let fitting = |unit: Unit, text: &str| match unit.dimension == dimension {
            true => Ok(Some(unit)),
            false => Err(text.to_owned()),
        };
        if let Some(unit) = self.stated_unit() {
            return fitting(unit, &self.remark);
        }
        let suffix = self.words[self.name_words..].concat();
        // The "e" of `utm_e` is east, not Eötvös.
        if let Some(unit) =
            Unit::parse(&suffix).filter(|u| suffix != "e" || u.dimension == dimension)
        {
            return fitting(unit, &suffix);
        }
        let remark = words(&self.remark);
        let of_dimension = |word: &String| Unit::parse(word).filter(|u| u.dimension == dimension);
        let is_factor = |word: &String| {
            word.trim_start_matches('x').starts_with("10") || word.starts_with("1e")
        };
        let is_datum = |word: &String| {
            let datums = "utm wgs nad gda mga etrs epsg grs egm navd osgb zone msl asl amsl ahd \
                          agd ed50 local grid ellipsoid orthometric geoid up";
            datums.split(' ').any(|datum| word.starts_with(datum))
        };
        match remark.iter().find_map(of_dimension) {
            Some(unit) if !remark.iter().any(is_factor) => Ok(Some(unit)),
            None if remark.is_empty() || remark.iter().any(is_datum) => {
                Ok(self.words.iter().skip(1).filter(|word| word.len() > 1).find_map(of_dimension))
            }
            _ => Err(self.remark.clone()),
        }
    }

    /// Whether the remark says that the values are positive downward, as in `z (depth, m)`.
    pub fn says_depth(&self) -> bool {
        let mut all = words(&self.remark).into_iter().chain(self.words.iter().cloned());
        all.any(|word| ["depth", "down", "downward", "below", "bsl", "mbsl"].contains(&&*word))
    }
}

/// The keys of a field's other names. `g_xx` and the like are left out: x is north in some programs
/// and east in others.
pub(super) fn field_aliases(field: Field) -> &'static str {
    match field {
        Field::Gz => {
            "g gd gravity grav gobs dg δg deltag anomaly gravityanomaly bouguer bougueranomaly cba \
             disturbance gravitydisturbance"
        }
        Field::Gzz => "gdd tzz tdd",
        Field::Gen => "gne tne",
        Field::Gez => "gze ged",
        Field::Gnz => "gzn gnd",
        Field::Guv => "tuv",
        _ => "",
    }
}

fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphanumeric() && !matches!(c, '°' | '\u{fffd}'));
    words.map(key).filter(|word| !word.is_empty()).collect()
}
