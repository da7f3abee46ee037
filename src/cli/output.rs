//! Where results go. A file is written under a temporary name beside its place and renamed at the
//! end, so it appears whole or not at all. Whatever is no plain file of its own is only written to: a
//! pipe, a device, or a file that the caller has opened for this program.

use std::ffi::OsString;
use std::fs::{self, File, Metadata, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::{LazyLock, Once};

use console::Term;
use parking_lot::Mutex;
use tempfile::TempPath;
use unicode_normalization::UnicodeNormalization;

use super::writeback::WritebackFile;
use crate::error::{Error, Result, require};

/// What a signal must take away: temporary files, and directories that were made for them.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

enum Target {
    Stdout,
    /// A pipe, a device or an open file.
    Stream(File),
    Replacement {
        file: WritebackFile,
        temporary: TempPath,
        path: PathBuf,
    },
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout => io::stdout().write(bytes),
            Self::Stream(file) => file.write(bytes),
            Self::Replacement { file, .. } => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if matches!(self, Self::Stdout) { io::stdout().flush() } else { Ok(()) }
    }
}

pub(super) struct Output {
    name: String,
    writer: BufWriter<Target>,
}

/// Whether a directory lists a process's open files, as /dev/fd and /proc/self/fd do.
fn lists_descriptors(directory: &Path) -> bool {
    directory == Path::new("/dev/fd") || (directory.starts_with("/proc") && directory.ends_with("fd"))
}

/// Whether this is `NUL`, `CON`, a named pipe or the like, which Windows gives no metadata for.
fn is_windows_device(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|path| match path.components().next() {
        Some(Component::Prefix(prefix)) => matches!(prefix.kind(), Prefix::DeviceNS(_)),
        _ => false,
    })
}

/// The path with its links resolved, whether the file itself exists or not. The link from a descriptor
/// to its file is not followed.
pub(super) fn resolved(path: &Path) -> io::Result<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Some((directory, name)) = path.parent().zip(path.file_name()) else { break };
        let directory = fs::canonicalize(directory)?;
        match fs::read_link(directory.join(name)) {
            Ok(target) if !lists_descriptors(&directory) => path = directory.join(target),
            _ => return Ok(directory.join(name)),
        }
    }
    fs::canonicalize(path)
}

/// Where a file is written until it is whole. The temporary name holds the final one, so two paths share it
/// just if the file system takes them for one file, as Windows and macOS do `a.tsv` and `A.tsv`.
fn temporary_path(path: &Path) -> PathBuf {
    /// With the rest of the temporary name, a longer one could pass a file system's limit.
    const LONGEST_NAME: usize = 100;
    static THIS_RUN: LazyLock<u32> = LazyLock::new(|| RandomState::new().hash_one(()) as u32);
    let (mut temporary, name) = (OsString::from(".coldlink-"), path.file_name().unwrap_or_default());
    if name.len() <= LONGEST_NAME {
        temporary.push(name);
    } else {
        // The letters' case is taken not to count, which is the safe guess.
        let folded: String = name.to_string_lossy().to_lowercase().nfc().collect();
        temporary.push(format!("{:08x}", crc32fast::hash(folded.as_bytes())));
    }
    temporary.push(format!("-{:08x}", *THIS_RUN));
    path.with_file_name(temporary)
}

/// Standard output or standard error, if it is this file. Writing through it keeps the caller's place.
#[cfg(unix)]
fn standard_stream(file: &Metadata) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_it =
        |stream: &File| stream.metadata().is_ok_and(|own| (own.dev(), own.ino()) == (file.dev(), file.ino()));
    streams.into_iter().flatten().map(File::from).find(is_it)
}

#[cfg(not(unix))]
fn standard_stream(_: &Metadata) -> Option<File> {
    None
}

impl Output {
    /// Opens a file, or standard output for none or `-`. It refuses to replace one of `inputs`, or
    /// another output that is open.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let new = |name: String, target| Self { name, writer: BufWriter::with_capacity(1 << 16, target) };
        let Some(path) = path.filter(|path| *path != Path::new("-") && *path != Path::new("/dev/stdout"))
        else {
            return Ok(new("standard output".to_owned(), Target::Stdout));
        };
        let name = path.display().to_string();
        let failed = |error| Error::io(format!("cannot write {name}"), error);
        let append = || OpenOptions::new().append(true).open(path).map_err(failed);
        let existing = fs::metadata(path).ok();
        let is_plain = existing.as_ref().is_none_or(Metadata::is_file) && !is_windows_device(path);
        let real = |input: &&Path| {
            fs::canonicalize(if *input == "-" { Path::new("/dev/stdin") } else { input }).ok()
        };
        let inputs: Vec<PathBuf> = inputs.iter().filter_map(real).collect();
        let replaces_input = format!("the output {name} would replace an input file: choose another name");
        require!(
            !is_plain || !fs::canonicalize(path).is_ok_and(|path| inputs.contains(&path)),
            "{replaces_input}"
        );
        if let Some(stream) = existing.as_ref().and_then(standard_stream) {
            return Ok(new(name, Target::Stream(stream)));
        }
        if !is_plain || resolved(path).is_ok_and(|path| path.parent().is_some_and(lists_descriptors)) {
            let file = append()?;
            return Ok(new(name, Target::Stream(file)));
        }
        require!(!name.ends_with(std::path::is_separator), "the output {name} names a directory, not a file");
        if existing.is_some() {
            // A rename would get round a file's own protection.
            append()?;
        }
        let path = resolved(path).map_err(failed)?;
        let mut unfinished = watch_for_signals();
        let temporary = temporary_path(&path);
        let file = File::create_new(&temporary);
        require!(
            !file.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists),
            "{name} and another output are the same file: choose another name"
        );
        let (file, temporary) = (file.map_err(failed)?, TempPath::try_from_path(temporary).map_err(failed)?);
        unfinished.push(temporary.to_path_buf());
        require!(!inputs.iter().any(|input| temporary_path(input).exists()), "{replaces_input}");
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions())).map_err(failed)?;
        Ok(new(name, Target::Replacement { file: WritebackFile::new(file), temporary, path }))
    }

    pub fn is_terminal(&self) -> bool {
        match self.writer.get_ref() {
            Target::Stdout => io::stdout().is_terminal(),
            Target::Stream(file) => file.is_terminal(),
            Target::Replacement { .. } => false,
        }
    }

    pub fn is_file(&self) -> bool {
        matches!(self.writer.get_ref(), Target::Replacement { .. })
    }

    /// The characters that fit on a line, if this is a terminal. One that does not tell has the usual 80.
    pub fn width(&self) -> Option<usize> {
        let size = || [Term::stdout(), Term::stderr()].iter().find_map(Term::size_checked);
        self.is_terminal().then(|| size().map_or(80, |(_, columns)| columns.into()))
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer.write_all(bytes.as_ref()).map_err(|error| self.failure(error))
    }

    pub fn failure(&self, error: io::Error) -> Error {
        Error::io(format!("cannot write {}", self.name), error)
    }

    pub fn commit(self) -> Result<()> {
        commit_all(vec![self])
    }
}

/// Puts files in their places, but only once all of them are safely on disk.
pub(super) fn commit_all(outputs: Vec<Output>) -> Result<()> {
    let mut renames = Vec::new();
    for Output { name, mut writer } in outputs {
        let failed = |error| Error::io(format!("cannot write {name}"), error);
        writer.flush().map_err(failed)?;
        if let (Target::Replacement { file, temporary, path }, _) = writer.into_parts() {
            file.finish().map_err(failed)?;
            renames.push((temporary, path, name));
        }
    }
    let _no_signal_meanwhile = UNFINISHED.lock();
    renames.into_iter().try_for_each(|(mut temporary, path, name)| {
        // Unlike the temporary file's own call, this can replace a file that a reader on Windows has open.
        fs::rename(&temporary, path).map_err(|error| Error::io(format!("cannot write {name}"), error))?;
        temporary.disable_cleanup(true);
        Ok(())
    })
}

/// Directories that were made for an output, and go again if they are still empty at the end.
pub(super) struct Directory(Vec<PathBuf>);

impl Directory {
    pub fn make(path: &Path) -> Result<Self> {
        let missing = path.ancestors().take_while(|above| !above.as_os_str().is_empty() && !above.exists());
        let made = Self(missing.map(Path::to_owned).collect());
        let mut unfinished = watch_for_signals();
        fs::create_dir_all(path)
            .map_err(|error| Error::io(format!("cannot make the directory {}", path.display()), error))?;
        let named = made.0.iter().rev().filter(|path| path.file_name().is_some());
        unfinished.extend(named.flat_map(fs::canonicalize));
        Ok(made)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| _ = fs::remove_dir(path));
    }
}

fn watch_for_signals() -> parking_lot::MutexGuard<'static, Vec<PathBuf>> {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(install_handlers);
    UNFINISHED.lock()
}

/// Removes what is unfinished, and then calls `end` while nothing new can be begun.
fn clean_up_and(end: impl FnOnce()) {
    let unfinished = UNFINISHED.lock();
    for path in unfinished.iter().rev() {
        // On Windows and NFS a file that is open stays in its directory until it is closed, so it is first
        // moved out of those that must go.
        let staying = path.ancestors().find(|above| !unfinished.iter().any(|made| made == above));
        let moved = staying.zip(path.file_name()).map(|(directory, name)| directory.join(name));
        let moved = moved.filter(|moved| path.is_file() && fs::rename(path, moved).is_ok());
        _ = fs::remove_file(moved.as_ref().unwrap_or(path)).or_else(|_| fs::remove_dir(path));
    }
    end();
}

/// A bit for each signal that the caller has set to be ignored, as `nohup` does. Only Linux tells.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

#[cfg(unix)]
fn install_handlers() {
    use signal_hook::consts::{
        SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    };
    // Elsewhere the sign of `nohup` is that standard error is no terminal.
    let ignored = ignored_signals().unwrap_or(u64::from(!io::stderr().is_terminal()) << (SIGHUP - 1));
    let further = [SIGHUP, SIGQUIT, SIGXCPU, SIGUSR1, SIGUSR2, SIGALRM];
    let further = further.into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(further.chain([SIGINT, SIGTERM, SIGXFSZ])) {
        std::thread::spawn(move || {
            // Once the file-size signal is caught, the write fails like one to a full disk.
            if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
                clean_up_and(|| _ = signal_hook::low_level::emulate_default_handler(signal));
            }
        });
    }
}

#[cfg(not(unix))]
fn install_handlers() {
    _ = ctrlc::set_handler(|| clean_up_and(|| std::process::exit(130)));
}
