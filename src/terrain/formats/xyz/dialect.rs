//! How a table is written, as its first lines show: its separator, and which column holds what.

use std::collections::BTreeMap;

use super::Fault;
use super::fields::{Separator, comment, is_blank, is_skipped, shown};
use super::names::{Certainty, Name, joined};
use super::numbers::Number;
use crate::terrain::formats::unsupported;
use crate::terrain::model::{Direction, Unit};

/// Columns are bits of a `u64`. Those further right are not looked at.
const COLUMNS_MAX: usize = 64;

/// The rows of numbers among some lines.
#[derive(Clone, Copy)]
pub(super) struct Table {
    separator: Separator,
    /// A bit for each column that holds numbers.
    numeric: u64,
    /// The index of the first line that has numbers in just those.
    first: usize,
    /// How many lines have numbers in just those columns.
    count: usize,
}

impl Table {
    /// The way to cut `lines` that gives the most rows alike.
    pub fn among(lines: &[&str]) -> Option<Self> {
        let tables = Separator::ALL.into_iter().flat_map(|separator| {
            let mut shapes = BTreeMap::new();
            for (first, line) in lines.iter().enumerate() {
                if let Some(numeric) = numeric_columns(separator, line) {
                    let count = 0;
                    let table = Self {
                        separator,
                        numeric,
                        first,
                        count,
                    };
                    shapes.entry(numeric).or_insert(table).count += 1;
                }
            }
            shapes.into_values()
        });
        tables.reduce(|best, table| {
            if table.count > best.count {
                table
            } else {
                best
            }
        })
    }

    /// Whether most of `lines` are rows of numbers, from its first on.
    pub fn fills(&self, lines: &[&str]) -> bool {
        let rest = lines[self.first..].iter().filter(|line| !is_skipped(line));
        let rows = rest
            .clone()
            .filter_map(|line| numeric_columns(self.separator, line));
        let count = rows.count();
        count >= 2 && 2 * count > rest.count()
    }

    fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..COLUMNS_MAX).filter(|column| self.numeric >> column & 1 == 1)
    }

    /// Whether `line`, which stands above the first whole `row`, is a row too, if a bad one.
    fn resembles(&self, line: &str, row: &str) -> bool {
        let [fields, whole] = [line, row].map(|it| Vec::from_iter(self.separator.split(it)));
        let pairs = self
            .numeric()
            .filter_map(|at| fields.get(at).zip(whole.get(at)));
        let is_number = |field: &str| Number::parse(field).is_some_and(|it| !it.value.is_nan());
        let numbers = Vec::from_iter(pairs.filter(|(own, _)| is_number(own)));
        // A title such as `Tile 380 5800` has its word first, and shares no coordinate with the row.
        let first = self.numeric().next().and_then(|at| fields.get(at));
        numbers.len() >= 2
            && (first.is_some_and(|it| !it.starts_with(char::is_alphabetic))
                || numbers.iter().any(|(own, other)| own == other))
    }
}

/// A bit for each field of `line` that is a number or a void, if it may be a point.
fn numeric_columns(separator: Separator, line: &str) -> Option<u64> {
    if is_skipped(line) {
        return None;
    }
    let (mut numeric, mut number_count) = (0_u64, 0);
    for (column, field) in separator.split(line).take(COLUMNS_MAX).enumerate() {
        // An empty field is a void where the height belongs, and otherwise only a spare separator.
        let counts = !field.is_empty() || (numeric.count_ones() == 2 && column > 0);
        if let Some(number) = Number::parse(field).filter(|_| counts) {
            numeric |= 1 << column;
            number_count += u32::from(!number.value.is_nan());
        }
    }
    (numeric.count_ones() >= 3 && number_count >= 2).then_some(numeric)
}

/// Which columns hold a point, and what the header says of its height.
#[derive(Default)]
pub(super) struct Columns {
    /// The indexes of the columns of x, y and z.
    pub at: [usize; 3],
    /// The index of a column that is taken for an id, but only as long as its numbers count up.
    pub counter: Option<usize>,
    pub unit: Option<Unit>,
    pub direction: Option<Direction>,
    /// Whether there is a header, which does not call the third column a height.
    pub is_guess: bool,
}

/// All that is needed to read the points of a file.
pub(super) struct Dialect {
    pub separator: Separator,
    pub columns: Columns,
    /// The lines above the first point.
    pub lines_above: usize,
    /// The fields that a line must have, and the most that may be numbers.
    pub field_counts: (usize, usize),
    /// The line that names the columns, which comes again in files that were joined.
    pub header: Option<String>,
}

impl Dialect {
    pub fn of(lines: &[&str]) -> Result<Self, Fault> {
        let table = Table::among(lines).ok_or_else(|| no_table(lines))?;
        let is_row = |line: &&str| !is_skipped(line) && table.resembles(line, lines[table.first]);
        let lines_above = lines[..table.first]
            .iter()
            .position(is_row)
            .unwrap_or(table.first);
        let (above, rows) = lines.split_at(lines_above);
        let mut named = above.iter().enumerate().rev().filter_map(|(index, line)| {
            let header = Header::of(&table, line, lines[table.first])?;
            header.has_place().then_some((index, header))
        });
        let last = || {
            let index = above.iter().rposition(|line| !is_skipped(line))?;
            let header = Header::of(&table, above[index], lines[table.first])?;
            header.is_aligned.then_some((index, header))
        };
        let header = named.next().or_else(last);
        let mut count_max = table.numeric().last().map_or(0, |last| last + 1);
        let columns = match &header {
            Some((index, header)) => {
                let columns = header.columns(&table, rows);
                let mut columns =
                    columns.map_err(|cause| ambiguous(*index, above[*index], cause))?;
                if header.is_aligned {
                    count_max = count_max.max(header.names.len());
                }
                // Loggers put the units in a row of their own.
                let below = || {
                    table
                        .separator
                        .split(above.get(index + 1)?)
                        .nth(columns.at[2])
                };
                columns.unit = (columns.unit)
                    .or_else(|| below()?.trim_matches(['(', ')', '[', ']']).parse().ok());
                columns
            }
            None => by_position(&table, rows)
                .map_err(|cause| ambiguous(table.first, lines[table.first], cause))?,
        };
        let count_min = match table.separator {
            // Here a field that is left out moves all that follow it.
            Separator::Blanks => table.numeric().last(),
            Separator::Byte(_) => columns.at.into_iter().max(),
        };
        Ok(Self {
            separator: table.separator,
            columns,
            lines_above,
            field_counts: (count_min.map_or(0, |last| last + 1), count_max),
            header: header.map(|(index, _)| above[index].trim().to_owned()),
        })
    }
}

#[cold]
fn no_table(lines: &[&str]) -> Fault {
    match lines.iter().rposition(|line| !is_skipped(line)) {
        Some(index) => Fault::no_grid(format!(
            "no line holds x, y and a height: line {} is {}",
            index + 1,
            shown(lines[index])
        )),
        None => Fault::no_grid("it has no points, only blank lines or comments"),
    }
}

#[cold]
fn ambiguous(index: usize, line: &str, cause: &str) -> Fault {
    let error = unsupported(format!("line {}: {} {cause}", index + 1, shown(line)));
    Fault::NoGrid(error.with_remedy(
        "name one column each x, y and z in a header, and use no decimal commas between commas",
    ))
}

/// The three columns of numbers, perhaps after one that counts the `rows`.
fn by_position(table: &Table, rows: &[&str]) -> Result<Columns, &'static str> {
    let counts_up = |column| {
        let ids = rows
            .iter()
            .filter_map(|row| table.separator.split(row).nth(column));
        let ids = Vec::from_iter(ids.filter_map(|id| id.parse::<u32>().ok()).map(u64::from));
        ids.len() >= 2 && ids.windows(2).all(|pair| pair[1] == pair[0] + 1)
    };
    let (counter, at) = match Vec::from_iter(table.numeric())[..] {
        [x, y, z] => (None, [x, y, z]),
        [id, x, y, z] if counts_up(id) => (Some(id), [x, y, z]),
        _ => return Err("does not show which of more than three numbers are x, y and the height"),
    };
    Ok(Columns {
        at,
        counter,
        ..Columns::default()
    })
}

/// A line above the points, taken for the names of the columns.
struct Header {
    names: Vec<Name>,
    /// Whether each name stands above its column.
    is_aligned: bool,
}

impl Header {
    /// `None` if `line` neither has a name for each field of `row`, nor lists just x, y and z.
    fn of(table: &Table, line: &str, row: &str) -> Option<Self> {
        if is_blank(line) {
            return None;
        }
        let line = comment(line).unwrap_or(line);
        let names_by = |separator: Separator| {
            let fields = separator.split(line).take(COLUMNS_MAX);
            let mut names = match separator {
                Separator::Blanks => joined(fields),
                Separator::Byte(_) => fields.map(str::to_owned).collect(),
            };
            names.truncate(
                names
                    .iter()
                    .rposition(|it| !it.is_empty())
                    .map_or(0, |at| at + 1),
            );
            Vec::from_iter(names.iter().map(|name| Name::parse(name)))
        };
        let names = names_by(table.separator);
        let field_count = table.separator.split(row).take(COLUMNS_MAX).count();
        let is_aligned = (table.numeric().last()? + 1..=field_count).contains(&names.len());
        if is_aligned {
            return Some(Self { names, is_aligned });
        }
        Separator::ALL.into_iter().find_map(|separator| {
            let mut names = names_by(separator);
            let count = names.len();
            names.retain(|name| name.role.is_some());
            let header = Self { names, is_aligned };
            let has_all = (0..3).all(|role| header.find(role) != Ok(None));
            // A sentence may have these words too, among many others.
            (has_all && count <= field_count + 3).then_some(header)
        })
    }

    fn has_place(&self) -> bool {
        self.find(0) != Ok(None) && self.find(1) != Ok(None)
    }

    /// The index of the one name that fits `role` best.
    fn find(&self, role: usize) -> Result<Option<usize>, &'static str> {
        let certainty = |name: &Name| name.role.filter(|it| it.0 == role).map(|it| it.1);
        let Some(best) = self.names.iter().filter_map(certainty).max() else {
            return Ok(None);
        };
        let mut found =
            (0..self.names.len()).filter(|&at| certainty(&self.names[at]) == Some(best));
        match (found.next(), found.next()) {
            (first, None) => Ok(first),
            _ if role == 2 => Err("names more than one column of heights"),
            _ => Err("names more than one pair of coordinates"),
        }
    }

    fn columns(&self, table: &Table, rows: &[&str]) -> Result<Columns, &'static str> {
        let found = [self.find(0)?, self.find(1)?, self.find(2)?];
        let is_sure = |at: usize| {
            self.names[at]
                .role
                .is_some_and(|it| it.1 != Certainty::Weak)
        };
        let at = |at| Columns {
            at,
            ..Columns::default()
        };
        let (columns, height) = match found {
            [Some(x), Some(y), Some(z)] if self.is_aligned => (at([x, y, z]), z),
            [Some(x), Some(y), Some(z)] if self.names.len() == 3 => {
                let columns = by_position(table, rows)?;
                let at = [x, y, z].map(|index| columns.at[index]);
                (Columns { at, ..columns }, z)
            }
            _ if !self.is_aligned => return Err("does not have a name for each column"),
            [Some(x), Some(y), None] if is_sure(x) && is_sure(y) => {
                let may_be_height = |&at: &usize| at != x && at != y && !self.names[at].is_id;
                let others = Vec::from_iter(table.numeric().filter(may_be_height));
                match others[..] {
                    [z] => (at([x, y, z]), z),
                    _ => return Err("does not say which column holds the heights"),
                }
            }
            _ => {
                let columns = by_position(table, rows)?;
                // A title of three words may start with "Elevation".
                let roles = if table.separator == Separator::Blanks {
                    2
                } else {
                    3
                };
                if (0..roles).any(|role| found[role].is_some_and(|at| at != columns.at[role])) {
                    return Err("names only some of x, y and z, and in another order");
                }
                let z = columns.at[2];
                (columns, z)
            }
        };
        Ok(Columns {
            unit: self.names[height].unit,
            direction: self.names[height].direction,
            is_guess: found[2] != Some(height),
            ..columns
        })
    }
}
