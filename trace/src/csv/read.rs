//! Reads a trace, or a small table of the user's, from delimited text.

use std::ops::Range;
use std::path::Path;

use simval_files::{Error, Input, Place, Result, nearest};

use super::Separator;
use super::batch::{BATCH_BYTES, Batch, Field, Shape};
use super::numbers::{NumberStyle, with_decimal_point};
use super::scanner::{Found, Scanner};
use super::sheet::{Row, Sheet};
use crate::decimal::{Decimal, parse_whole};
use crate::draft::{Cell, Column, Draft, Layout, same_name};
use crate::part::Part;
use crate::settings::{KEYS, Settings};
use crate::{NOTHING_RAN, ReadOptions, Warning, WarningKind};

/// After an unusual row, so much text is looked at. That doubles as long as all is usual, up to so many batches a core.
const FIRST_BYTES: usize = 4 << 10;
const BATCHES_A_CORE: usize = 4;

/// More cores than this would only wait for the one that takes the batches in.
const MOST_CORES: usize = 8;

/// Reads either form of trace from `input`, which is text.
pub(crate) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let path = input.path().to_owned();
    let score = |headings: &[String]| match Layout::new(headings, options) {
        Ok(_) => usize::MAX,
        Err(_) => Layout::known(headings, options).len(),
    };
    let (mut scanner, comments) = Scanner::open(input, usize::MAX, score)?
        .ok_or_else(|| Error::invalid("the file is empty", NOTHING_RAN).at_line(1))?;
    let layout = Layout::new(&scanner.headings, options).map_err(|error| match score(&scanner.headings) {
        0 if options.columns.is_empty() => not_a_trace(&scanner.headings).at_line(scanner.line),
        _ => error.at_line(scanner.line),
    })?;

    let (header_line, numbers) = (scanner.line, NumberStyle::new(options.decimal_mark));
    let mut draft = Draft::new(options);
    draft.lay_out(&layout);
    let (separator, headings) = (scanner.separator, scanner.headings.clone());
    let shape = &Shape { separator, headings, columns: layout.columns, takes_points: numbers.takes_points() };
    let mut reader = Reader { shape, draft, numbers, first_row: None };
    for (line, comment) in comments {
        take_comment(&mut reader.draft.settings, &comment, line)?;
    }
    loop {
        match scanner.advance()? {
            Found::Row => {
                reader.take_row(&scanner).map_err(|error| error.at_line(scanner.line))?;
                reader.take_usual_rows(&mut scanner)?;
            }
            Found::Comment(comment) => reader.take_comment_among_rows(&comment, &scanner)?,
            Found::End => break,
        }
    }
    match reader.numbers.correction()? {
        None if reader.draft.nodes.is_empty() && !options.is_part => {
            Err(Error::invalid("the trace has a header and no events", NOTHING_RAN).at_line(header_line))
        }
        None => Ok(reader.draft.into()),
        Some(mark) if path.is_file() && path != Path::new("-") => {
            drop(reader);
            crate::file::read_part(&path, &ReadOptions { decimal_mark: Some(mark), ..options.clone() })
        }
        Some(_) => Err(Error::invalid("the numbers have separators between thousands", "pass --decimal-mark")),
    }
}

struct Reader<'a> {
    shape: &'a Shape,
    draft: Draft,
    numbers: NumberStyle,
    /// The line of the first row, and how many fields it has.
    first_row: Option<(u64, usize)>,
}

impl Reader<'_> {
    /// Reads up to the next row that is not usual. Each lot of batches is taken in while the next is parsed.
    fn take_usual_rows(&mut self, scanner: &mut Scanner) -> Result<()> {
        let (shape, mut line, mut bytes) = (self.shape, scanner.next_line(), FIRST_BYTES);
        if self.first_row.is_some_and(|(_, fields)| fields > shape.headings.len()) {
            return Ok(());
        }
        let mut take = |batches: Vec<Batch>| batches.iter().try_for_each(|batch| self.take_batch(batch, &mut line));
        let (mut batches, mut goes_on) = scanner.advance_by_batches(shape, bytes)?;
        while goes_on {
            bytes *= 2;
            let (taken, next) = if bytes <= BATCH_BYTES {
                (take(batches), scanner.advance_by_batches(shape, bytes))
            } else {
                bytes = bytes.min(BATCH_BYTES * BATCHES_A_CORE * rayon::current_num_threads().min(MOST_CORES));
                rayon::join(|| take(batches), || scanner.advance_by_batches(shape, bytes))
            };
            (batches, goes_on) = taken.and(next)?;
        }
        take(batches)
    }

    /// Takes in a batch that starts at `line`, and moves that past it.
    fn take_batch(&mut self, batch: &Batch, line: &mut u64) -> Result<()> {
        let (mut done, first_line) = (0, *line);
        while done < batch.rows() {
            let rows = self.draft.make_room()?.min(batch.rows() - done);
            self.draft.places.push_lines(*line, rows);
            for place in 0..self.shape.columns.len() {
                let taken = self.take_column(batch, place, done..done + rows, first_line);
                taken.map_err(|(row, error)| error.at_line(first_line + row as u64))?;
            }
            (done, *line) = (done + rows, *line + rows as u64);
        }
        Ok(())
    }

    /// Takes in some rows of the column that has this place in the shape. An error comes with its row in the batch.
    fn take_column(
        &mut self,
        batch: &Batch,
        place: usize,
        rows: Range<usize>,
        first_line: u64,
    ) -> Result<(), (usize, Error)> {
        let (column, mut next) = (self.shape.columns[place].0, rows.start);
        let take_wholes = |draft: &mut Draft, rows: Range<usize>| match rows.is_empty() {
            true => Ok(()),
            false => draft
                .push_wholes(column, batch.wholes(place, rows.clone()))
                .map_err(|(at, error)| (rows.start + at, error)),
        };
        for &(row, field) in batch.others(place, rows.clone()) {
            take_wholes(&mut self.draft, next..row)?;
            let taken = match field {
                Field::Fraction { digits, exponent } => {
                    self.take_fraction(column, Decimal { digits: digits.into(), exponent })
                }
                Field::Text(start, end) => self.take_text(column, batch.text(start, end), first_line + row as u64),
            };
            taken.map_err(|error| (row, error))?;
            next = row + 1;
        }
        take_wholes(&mut self.draft, next..rows.end)
    }

    fn take_row(&mut self, scanner: &Scanner) -> Result<()> {
        let (_, first_length) = *self.first_row.get_or_insert((scanner.line, scanner.len()));
        let (_, first_index) = self.shape.columns[0];
        let is_usual = scanner.len() == scanner.headings.len() && scanner.len() == first_length && scanner.is_whole();
        if (!is_usual || scanner.field(first_index) == scanner.headings[first_index].as_bytes())
            && !self.admit(scanner)?
        {
            return Ok(());
        }
        self.draft.make_room()?;
        self.draft.places.push(Place::Line(scanner.line));
        self.shape
            .columns
            .iter()
            .try_for_each(|&(column, index)| self.take_text(column, scanner.field(index), scanner.line))
    }

    fn take_fraction(&mut self, column: Column, number: Decimal) -> Result<()> {
        self.numbers.note_plain_point();
        self.draft.push(column, Cell::Number(number))
    }

    fn take_text(&mut self, column: Column, text: &[u8], line: u64) -> Result<()> {
        let has_semicolons = self.shape.separator == Separator::Byte(b';');
        let cell = if !column.is_number() {
            Cell::text(text)
        } else if let Some(whole) = parse_whole(text) {
            Cell::Whole(whole)
        } else if column == Column::Bytes {
            self.numbers.count(text, has_semicolons).map_or(Cell::text(text), Cell::Whole)
        } else {
            // Where semicolons separate fields, a point in a count of nanoseconds may well mark thousands.
            let counts = matches!(column, Column::Work | Column::Wall);
            Cell::text(self.numbers.plain(text, line, counts && has_semicolons))
        };
        self.draft.push(column, cell)
    }

    /// Says whether an unusual line is a row to read.
    #[cold]
    fn admit(&mut self, scanner: &Scanner) -> Result<bool> {
        let (fields, headings) = (scanner.len(), scanner.headings.len());
        let columns = || self.shape.columns.iter().copied();
        let is_header_again = columns().all(|(_, index)| scanner.field(index) == scanner.headings[index].as_bytes());
        if is_header_again || scanner.field(0) == b"```" {
            return Ok(false);
        }
        let lacking = columns()
            .find(|&(column, index)| column.needs_value() && scanner.field(index).is_empty() && index + 1 >= fields);
        if let Some((column, _)) = lacking {
            if scanner.is_whole() || self.draft.times.len() == 0 {
                let what = format!("the row ends before its {} ({fields} of {headings} fields)", column.name());
                return Err(Error::invalid(what, "complete the row, or start the line with # if it is a remark"));
            }
            self.draft.settings.warnings.push(crate::import::cut_short(Place::Line(scanner.line)));
            return Ok(false);
        }
        // A separator after the last field is harmless if every row has it. On some rows only, it shows a split field.
        let (first_line, first_length) = self.first_row.unwrap_or_default();
        let is_padding = (headings..fields).all(|index| scanner.field(index).is_empty());
        if is_padding && (fields == first_length || fields.max(first_length) <= headings) {
            return Ok(true);
        }
        let (line, fields) = if fields > headings { (scanner.line, fields) } else { (first_line, first_length) };
        let help = "put quotes around a field that holds the separator, such as a number with a decimal comma";
        Err(Error::invalid(format!("the row has {fields} fields, and the header {headings}"), help).at_line(line))
    }

    fn take_comment_among_rows(&mut self, comment: &str, scanner: &Scanner) -> Result<()> {
        let settings = &mut self.draft.settings;
        let is_setting = take_comment(settings, comment, scanner.line)?;
        let Separator::Byte(separator) = scanner.separator else { return Ok(()) };
        let looks_like_a_row = comment.split(char::from(separator)).count() + 1 >= scanner.headings.len();
        let warned = settings.warnings.iter().any(|warning| warning.kind == WarningKind::DoubtfulComment);
        if looks_like_a_row && !is_setting && !warned {
            let message =
                format!("line {} looks like a row, but starts with # and is skipped as a comment", scanner.line);
            let help = "put quotes around a name that starts with #";
            settings.warnings.push(Warning::new(WarningKind::DoubtfulComment, message, help));
        }
        Ok(())
    }
}

/// Takes the setting that `comment` holds, and says whether it holds one.
pub(crate) fn take_comment(settings: &mut Settings, comment: &str, line: u64) -> Result<bool> {
    let Some((word, value)) = comment.split_once([':', '=']).or_else(|| comment.split_once(' ')) else {
        return Ok(false);
    };
    let is_number = value.trim().starts_with(|c: char| c.is_ascii_digit()) && !value.trim().contains(' ');
    let is_marked = comment.contains([':', '=']);
    let Some(key) = KEYS.into_iter().find(|key| same_name(key, word) && (is_marked || is_number)) else {
        let is_slip = |key: &&str| is_marked && strsim::osa_distance(key, &word.trim().to_lowercase()) <= key.len() / 4;
        if let Some(key) = nearest(word.trim(), ["lookahead", "links", "tick_rate"]).filter(is_slip) {
            let message = format!("line {line} is skipped as a comment, since `{}` is not a setting", word.trim());
            settings.warnings.push(Warning::new(
                WarningKind::DoubtfulComment,
                message,
                format!("did you mean `{key}`?"),
            ));
        }
        return Ok(false);
    };
    let value = with_decimal_point(value.trim_start_matches([',', ';']).trim());
    let value =
        value.map_err(|what| Error::invalid(what, "write it with no separator but a decimal point").at_line(line))?;
    settings.set(key, &value, Some(Place::Line(line)))?;
    Ok(true)
}

fn not_a_trace(headings: &[String]) -> Error {
    let start: String = headings.join(",").chars().take(60).flat_map(char::escape_debug).collect();
    Error::invalid(
        format!("this is no trace that SimVal knows; it starts with `{start}`"),
        "a table needs the header `id,node,sim_time,work_ns,cause` or `node,event,wall_ns,sim_time`; \
         if yours has other names, map each with --column OURS=THEIRS",
    )
}

/// The rows of a table that has the columns `wanted`.
pub(crate) fn read_small_table<const N: usize>(
    path: &Path,
    wanted: [&str; N],
    options: &ReadOptions,
) -> Result<Vec<(Place, [String; N])>> {
    let help = format!("start with the header `{}`, and give every row those fields", wanted.join(","));
    let cells = |row: Row<'_>| match row.complete(wanted) {
        Some(cells) => Ok((Place::Line(row.line), cells.map(str::to_owned))),
        None => Err(row.error("the row does not fit the header", &help)),
    };
    let read =
        || Sheet::read(Input::open(path)?.into_text(options.encoding)?, &wanted, &help)?.rows().map(cells).collect();
    Result::map_err(read(), |error| error.in_file(path))
}
