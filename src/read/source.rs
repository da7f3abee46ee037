//! The file that is being read, as every reader sees it: its name for messages, the options, and
//! the memory budget.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use itertools::Itertools;

use super::options::{InputFormat, ReadOptions};
use crate::error::{Error, Result, excerpt, require};
use crate::host::Host;
use crate::host::memory::describe;
use crate::note::{Note, NoteKind};
use crate::panics::quietly;

/// What the user is told of a panic in a decoder, whose own message is about its buffers.
pub(super) const DECODER_PANIC: &str = "its parts disagree";

/// Lists, elements or subgraphs inside one another.
pub(super) const MAX_DEPTH: usize = 256;

/// What is wrong with a file, for code that does not know where it is reading. Whoever does know adds
/// the file and the line, by [`Source::locate`].
macro_rules! fault {
    ($($cause:tt)+) => { $crate::Error::input("", None, format!($($cause)+)) };
}

/// Returns a [`fault`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($cause:tt)+) => {
        bool::then_some($condition, ()).ok_or_else(|| $crate::read::source::fault!($($cause)+))?
    };
}
pub(super) use {ensure, fault};

#[derive(Clone)]
pub(super) struct Source<'a> {
    pub name: String,
    pub options: &'a ReadOptions,
    pub host: &'a Host,
    /// Whole lines from all over a text that can be sought.
    pub excerpts: Rc<str>,
    /// Whether places are the rows of a table that has no lines.
    counts_rows: bool,
    /// Whether the file is only being looked at, so that nothing is said about it.
    is_silent: bool,
    shared: Rc<Shared>,
}

/// What a file has in common with the parts inside it.
#[derive(Default)]
struct Shared {
    /// Whether some container has taken `member` as meant for it.
    member_taken: Cell<bool>,
    /// Bytes that stay in memory while the links are gathered.
    held: Cell<u64>,
    /// The bytes of a file that have been read so far, and all its bytes, where it is read from start to end.
    position: Cell<Option<(u64, u64)>>,
    /// The name of the part that was read, and how it was understood.
    reading: RefCell<Option<(String, String)>>,
}

/// A reader that tells a watcher how many bytes each read gave, and fails if the watcher does.
pub(super) struct Watched<R, F>(pub R, pub F);

impl<R: Read, F: FnMut(u64) -> io::Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).and_then(|count| (self.1)(count as u64).map(|()| count))
    }
}

/// Up to twenty names, for a message.
pub(super) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    names.into_iter().take(20).map(|name| excerpt(name.as_ref())).join(", ")
}

impl<'a> Source<'a> {
    pub fn new(name: impl Into<String>, options: &'a ReadOptions, host: &'a Host) -> Self {
        let (name, excerpts, shared) = (name.into(), Rc::default(), Rc::default());
        Self { name, options, host, excerpts, counts_rows: false, is_silent: false, shared }
    }

    /// A file, or standard input for `-`.
    pub fn of_path(path: &Path, options: &'a ReadOptions, host: &'a Host) -> Self {
        let name =
            if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() };
        Self::new(name, options, host)
    }

    /// Has `read` read the same file's part of this name.
    pub fn inside<T>(&self, member: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let part = Self { name: format!("{} ({member})", self.name), ..self.clone() };
        read(&part).map_err(|error| part.locate(error, 0))
    }

    /// A file in this folder. What it holds in memory is free again when the next is read.
    pub fn at(&self, path: &Path) -> Self {
        Self::of_path(path, self.options, self.host)
    }

    pub fn with_excerpts(&self, excerpts: String) -> Self {
        Self { excerpts: excerpts.into(), ..self.clone() }
    }

    pub fn by_rows(&self) -> Self {
        Self { counts_rows: true, ..self.clone() }
    }

    /// A source for a look at one part, which leaves no trace.
    pub fn glance<'b>(&self, member: &str, options: &'b ReadOptions) -> Source<'b>
    where
        'a: 'b,
    {
        Source { is_silent: true, ..Source::new(format!("{} ({member})", self.name), options, self.host) }
    }

    /// Whether the name of the file, or of the part in hand, has this ending, also under `.gz` or the like.
    pub fn has_ending(&self, ending: &str) -> bool {
        let name = self.name.trim_end_matches(')').rsplit(['/', '\\', '(']).next().unwrap_or_default();
        name.split('.').skip(1).any(|part| part.eq_ignore_ascii_case(ending))
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::input(&self.name, None, cause)
    }

    /// Line 0 stands for the whole file.
    pub fn error_at(&self, line: u64, cause: impl Display) -> Error {
        match line {
            0 => self.error(cause),
            _ if self.counts_rows => self.error(format!("in row {line}, {cause}")),
            _ => Error::input(&self.name, Some(line), cause),
        }
    }

    /// Puts a [`fault`] on this line. Any other error has its place already.
    pub fn locate(&self, error: Error, line: u64) -> Error {
        match error {
            Error::Input { file, cause, .. } if file.is_empty() => self.error_at(line, cause),
            other => other,
        }
    }

    /// `line 3`, or `row 3`.
    pub fn place(&self, line: u64) -> String {
        format!("{} {line}", if self.counts_rows { "row" } else { "line" })
    }

    /// The error for a failed read, which comes from the system or from a decompressor.
    pub fn read_error(&self, line: u64, error: io::Error) -> Error {
        if error.raw_os_error().is_some() {
            return Error::io(&self.name, error);
        }
        // The words are those of zstd, which gives no kind.
        if error.kind() == io::ErrorKind::OutOfMemory || error.to_string().contains("too much memory") {
            let (name, budget) = (&self.name, describe(self.host.budget));
            return Error::Memory(format!(
                "{name}: the window of its compression needs more than half of the memory budget of {budget}: raise `memory`, or unpack the file first"
            ));
        }
        self.error_at(line, format!("the compressed data is cut off or damaged ({error})"))
    }

    /// Calls another crate's parser, which may panic on a damaged file.
    pub fn guarded<T, E: Display>(
        &self,
        what: &str,
        call: impl FnOnce() -> std::result::Result<T, E>,
    ) -> Result<T> {
        let damaged = |cause: &dyn Display| self.error(format!("the {what} is cut off or damaged ({cause})"));
        let outcome = quietly(call).map_err(|_| damaged(&DECODER_PANIC))?;
        outcome.map_err(|error| damaged(&error))
    }

    pub fn tell(&self, note: Note) {
        if !self.is_silent {
            self.host.tell(note.about(&self.name));
        }
    }

    pub fn note(&self, message: impl Display) {
        self.tell(Note::new(NoteKind::Input, message));
    }

    pub fn warn(&self, message: impl Display) {
        self.tell(Note::warning(NoteKind::Input, message));
    }

    /// Records the format and the columns that were read, for the closing note.
    pub fn describe(&self, reading: impl Display) {
        self.shared.reading.replace(Some((self.name.clone(), reading.to_string())));
    }

    /// The closing note: which part was read, how it was understood, and what came of it.
    pub fn conclude(&self, outcome: impl Display) {
        match self.shared.reading.take() {
            Some((name, reading)) => Self { name, ..self.clone() }.note(format!("{reading}: {outcome}")),
            None => self.note(outcome),
        }
    }

    pub fn is_described(&self) -> bool {
        self.shared.reading.borrow().is_some()
    }

    /// Refuses the file if these bytes, beside those that are held, are past the budget.
    #[inline]
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        let all = bytes.saturating_add(self.shared.held.get());
        if all <= self.host.budget { Ok(()) } else { self.refuse(all) }
    }

    /// The same for bytes that grow with the file. A refusal names what the whole file is likely to need.
    #[inline]
    pub fn reserve_so_far(&self, bytes: u64) -> Result<()> {
        self.reserve(bytes).or_else(|_| {
            let (done, all) = self.shared.position.get().unwrap_or((1, 1));
            // The reader is a block or two ahead of the rows, and finishing the graph takes more.
            let parsed = if done < all {
                done - done.min(self.host.budget / 32 + (1 << 19)).min(done * 2 / 3)
            } else {
                done
            };
            self.reserve((1.5 * bytes as f64 * all.max(done) as f64 / parsed.max(1) as f64) as u64)
        })
    }

    #[cold]
    fn refuse(&self, bytes: u64) -> Result<()> {
        self.host.reserve(bytes, &format!("reading {}", self.name), "").map(drop)
    }

    /// A reader that reports its progress through a file of this length.
    pub fn metered<R: Read>(&self, reader: R, length: u64) -> impl Read {
        self.shared.position.set(Some((0, length)));
        Watched(reader, move |count: u64| {
            if let Some((done, all)) = self.shared.position.get() {
                self.shared.position.set(Some((done + count, all)));
                // The readers look out for a cancellation themselves.
                _ = self.host.parallel().report((done + count).min(all) as usize, all as usize);
            }
            Ok(())
        })
    }

    /// Says that the rest of the file is read in any order.
    pub fn forget_position(&self) {
        self.shared.position.set(None);
    }

    /// Counts these bytes against the budget until the reader ends.
    pub fn hold(&self, bytes: u64) -> Result<()> {
        self.reserve(bytes).map(|()| self.shared.held.update(|held| held + bytes))
    }

    pub fn release_all(&self) {
        self.shared.held.set(0);
    }

    /// All the bytes of a reader, which are then held.
    pub fn read_whole(&self, reader: &mut dyn Read) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while reader.take(1 << 20).read_to_end(&mut bytes).map_err(|error| self.read_error(0, error))? > 0 {
            self.reserve_so_far(2 * bytes.len() as u64)?;
            self.host.check_cancelled()?;
        }
        self.hold(bytes.len() as u64)?;
        Ok(bytes)
    }

    /// The option `member`, unless a container has taken it.
    pub fn member(&self) -> Option<&'a str> {
        self.options.member.as_deref().filter(|_| !self.shared.member_taken.get())
    }

    pub fn take_member(&self) -> Option<&'a str> {
        self.member().inspect(|_| self.shared.member_taken.set(true))
    }

    /// The one of `names` that `member` picks, or else the only one of `likely`.
    pub fn pick_member<'n>(&self, kind: &str, names: &[&'n str], likely: &[&'n str]) -> Result<&'n str> {
        let (all, rivals) = (listed(names), listed(likely));
        if let Some(wanted) = self.take_member() {
            let exact = names.iter().find(|name| **name == wanted);
            let found = exact.or_else(|| names.iter().find(|name| name.eq_ignore_ascii_case(wanted)));
            let cause = format!("`member` {} names no {kind} here; there are {all}", excerpt(wanted));
            return found.copied().ok_or_else(|| self.error(cause));
        }
        Err(self.error(match likely {
            [only] => return Ok(only),
            [] if names.is_empty() => format!("it holds no {kind} that could be a network"),
            [] => format!("no {kind} looks like a network: pick one of {all} with `member`"),
            _ => format!("more than one {kind} could be the network: pick one of {rivals} with `member`"),
        }))
    }

    /// The same among parts that have a rank. A warning names the others whose rank `is_rival`.
    pub fn pick_best<'n, R: Ord + Copy>(
        &self,
        kind: &str,
        names: &[&'n str],
        ranked: &[(&'n str, R)],
        is_rival: impl Fn(R) -> bool,
    ) -> Result<&'n str> {
        let best = ranked.iter().max_set_by_key(|part| part.1).into_iter().map(|part| part.0).collect_vec();
        let (is_asked, name) = (self.member().is_some(), self.pick_member(kind, names, &best)?);
        let rivals = ranked.iter().filter(|part| part.0 != name && is_rival(part.1) && !is_asked);
        let (read, rivals) = (excerpt(name), listed(rivals.map(|part| part.0)));
        if !rivals.is_empty() {
            self.warn(format!("{read} was read, but {rivals} may hold links too: `member` picks a {kind}"));
        }
        Ok(name)
    }

    /// Names a format that has no columns, and objects to the options that it cannot follow.
    pub fn open_as(&self, title: &str, weights: Weights) -> Result<()> {
        let (name, has_no_columns) = (&self.name, !self.options.are_for_a_table());
        require!(has_no_columns, "`columns` and `header` are for tables, and {name} is {title}");
        self.open_table_as(title, weights)
    }

    /// The same for a kind of table whose columns have fixed meanings.
    pub fn open_table_as(&self, title: &str, weights: Weights) -> Result<()> {
        self.describe(title);
        if self.options.wants_times() {
            return Err(
                self.error(format!("times are read from a column of a table of links, and this is {title}"))
            );
        }
        if self.options.columns.is_some() {
            self.warn(format!("`columns` has no effect on {title}"));
        }
        match weights {
            Weights::Absent if self.options.min_weight.is_some() => {
                return Err(self.error(format!("{title} has no weights for `min_weight`")));
            }
            Weights::Unnamed if self.options.weight_column.is_some() => self.warn(format!(
                "`weight_column` has no effect on {title}, where a link has one value, which was taken"
            )),
            _ => {}
        }
        Ok(())
    }

    /// Objects to a `format` that the first bytes of a binary file rule out.
    pub fn check_format(&self, found: InputFormat) {
        let fits = |asked: InputFormat| match asked {
            InputFormat::EdgeList | InputFormat::Matrix => true,
            _ => asked == found || (asked.is_kind_of_table() && found == InputFormat::Excel),
        };
        if let Some(asked) = self.options.format.filter(|&asked| !fits(asked)) {
            self.warn(format!("`input_format={}` has no effect: this is {}", asked.name(), found.name()));
        }
    }
}

/// What a format offers to `min_weight`.
#[derive(Clone, Copy)]
pub(super) enum Weights {
    Absent,
    /// One value a link.
    Unnamed,
    /// Attributes, of which `weight_column` picks one.
    Named,
}
