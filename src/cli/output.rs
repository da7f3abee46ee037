//! Where results go. A file is written under a temporary name beside its place and renamed at the
//! end, so it appears whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};

use tempfile::TempPath;

use crate::error::{Error, Result, require};
use crate::host::lock;

/// What a signal must take away: temporary files, and directories that were made for them.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

enum Target {
    Stdout,
    /// A pipe or a device.
    Stream(File),
    Replacement {
        file: File,
        temporary: TempPath,
        path: PathBuf,
    },
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout => io::stdout().write(bytes),
            Self::Stream(file) | Self::Replacement { file, .. } => file.write(bytes),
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

/// The path with its links resolved, whether the file itself exists or not.
pub(super) fn resolved(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|error| {
        let absolute = std::path::absolute(path)?;
        let (directory, name) = absolute.parent().zip(absolute.file_name()).ok_or(error)?;
        Ok(fs::canonicalize(directory)?.join(name))
    })
}

impl Output {
    /// Opens a file, or standard output for none or `-`. It refuses to replace one of `inputs`.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let new = |name: String, target| Self { name, writer: BufWriter::with_capacity(1 << 16, target) };
        let Some(path) = path.filter(|path| *path != Path::new("-") && *path != Path::new("/dev/stdout"))
        else {
            return Ok(new("standard output".to_owned(), Target::Stdout));
        };
        let name = path.display().to_string();
        let failed = |error| Error::io(format!("cannot write {name}"), error);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file())
            || path.starts_with("/dev/fd")
            || path == Path::new("/dev/stderr")
        {
            let file = OpenOptions::new().append(true).open(path).map_err(failed)?;
            return Ok(new(name, Target::Stream(file)));
        }
        require!(!name.ends_with(std::path::is_separator), "the output {name} names a directory, not a file");
        let path = resolved(path).map_err(failed)?;
        let is_input = |input: &&Path| {
            fs::canonicalize(if *input == Path::new("-") { Path::new("/dev/stdin") } else { input })
                .is_ok_and(|input| input == path)
        };
        require!(
            !inputs.iter().any(is_input),
            "the output {name} would replace an input file: choose another name"
        );
        if existing.is_some() {
            // A rename would get round a file's own protection.
            OpenOptions::new().append(true).open(&path).map_err(failed)?;
        }
        let mut unfinished = watch_for_signals();
        let create = |temporary: &Path| OpenOptions::new().write(true).create_new(true).open(temporary);
        let directory = path.parent().unwrap_or(Path::new("."));
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".coldlink-")
            .make_in(directory, create)
            .map_err(failed)?
            .into_parts();
        unfinished.push(temporary.to_path_buf());
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions())).map_err(failed)?;
        Ok(new(name, Target::Replacement { file, temporary, path }))
    }

    pub fn is_terminal(&self) -> bool {
        match self.writer.get_ref() {
            Target::Stdout => io::stdout().is_terminal(),
            Target::Stream(file) => file.is_terminal(),
            Target::Replacement { .. } => false,
        }
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer
            .write_all(bytes.as_ref())
            .map_err(|error| Error::io(format!("cannot write {}", self.name), error))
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
            file.sync_data().map_err(failed)?;
            renames.push((temporary, path, name));
        }
    }
    let _no_signal_meanwhile = lock(&UNFINISHED);
    renames.into_iter().try_for_each(|(temporary, path, name)| {
        temporary.persist(path).map_err(|error| Error::io(format!("cannot write {name}"), error.error))
    })
}

/// Directories that were made for an output, and go again if they are still empty at the end.
pub(super) struct Directory(Vec<PathBuf>);

impl Directory {
    pub fn make(path: &Path) -> Result<Self> {
        let missing = path.ancestors().take_while(|above| !above.as_os_str().is_empty() && !above.exists());
        let made = Self(missing.map(Path::to_owned).collect());
        watch_for_signals().extend(made.0.iter().rev().cloned());
        fs::create_dir_all(path)
            .map_err(|error| Error::io(format!("cannot make the directory {}", path.display()), error))?;
        Ok(made)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        self.0.iter().for_each(|path| _ = fs::remove_dir(path));
    }
}

fn watch_for_signals() -> std::sync::MutexGuard<'static, Vec<PathBuf>> {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(install_handlers);
    lock(&UNFINISHED)
}

/// Removes what is unfinished, and then calls `end` while nothing new can be begun.
fn clean_up_and(end: impl FnOnce()) {
    let unfinished = lock(&UNFINISHED);
    unfinished.iter().rev().for_each(|path| _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path)));
    end();
}

#[cfg(unix)]
fn install_handlers() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // Under `nohup` standard error is no terminal, and a hang-up must stay ignored.
    let hang_up = io::stderr().is_terminal().then_some(SIGHUP);
    if let Ok(mut signals) =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hang_up))
    {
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
