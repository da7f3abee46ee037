//! Sets out a long table on all threads, and writes it while its next rows are computed.
//!
//! The caller's items are cut into batches, which go round the formatting threads in turn. One more
//! thread takes the finished blocks in the same turn and writes them, so the rows keep their order.
//! The queues are bounded, so a slow disk holds the computation back and fills no memory.

use std::collections::VecDeque;
use std::mem::replace;
use std::panic::resume_unwind;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::block::{BLOCK_ROWS, Block};
use crate::error::{Error, Result};
use crate::host::Host;

/// Batches wait in at most so many bytes, and in this share of the memory budget.
const QUEUED_BYTES: u64 = 32 << 20;
const BUDGET_SHARE: u64 = 32;
/// About what a formatting thread holds: a batch, the block that it fills, and one that is finished.
const FORMATTER_BYTES: u64 = 1 << 20;

/// The bytes at which a block of wide rows ends.
pub(super) fn block_bytes(budget: u64) -> usize {
    (budget / (4 * BUDGET_SHARE)).clamp(1 << 15, FORMATTER_BYTES / 2) as usize
}

/// Takes the items of the next rows.
pub(crate) type Push<'a, T> = &'a mut dyn FnMut(&[T]) -> Result<()>;

/// Runs `produce`, turns each batch of its items into a block by `format`, and hands the blocks to
/// `write` in order. `bytes` tells about how wide an item's row is at most.
pub(super) fn run<T: Copy + Send, R>(
    host: &Host,
    produce: impl FnOnce(Push<T>) -> Result<R>,
    bytes: impl Fn(&T) -> usize,
    format: impl Fn(&[T]) -> Block + Sync,
    write: impl FnMut(Block) -> Result<()> + Send,
) -> Result<R> {
    thread::scope(|scope| {
        let mut stage = Stage::Alone(write);
        let produced = in_batches(produce, bytes, block_bytes(host.budget), |batch, is_last| {
            // A table of less than one block starts no thread.
            let is_long = host.threads() > 1 && !is_last;
            stage = match replace(&mut stage, Stage::Failed) {
                Stage::Alone(write) if is_long => Stage::Shared(Crew::start(scope, host, &format, write)?),
                stage => stage,
            };
            match &mut stage {
                Stage::Alone(write) => write(format(&batch)),
                Stage::Shared(crew) => crew.send(batch),
                Stage::Failed => Err(Error::Cancelled),
            }
        });
        if let Stage::Shared(crew) = stage { crew.finish().and(produced) } else { produced }
    })
}

/// Who sets the rows out and writes them.
enum Stage<'scope, T, W> {
    /// The caller's thread, which still has the function that writes.
    Alone(W),
    Shared(Crew<'scope, T>),
    /// The threads could not be started.
    Failed,
}

/// The formatting threads' queues, that of the next one first, and the thread that writes.
struct Crew<'scope, T> {
    queues: VecDeque<SyncSender<Vec<T>>>,
    writer: ScopedJoinHandle<'scope, Result<()>>,
}

impl<'scope, T: Send + 'scope> Crew<'scope, T> {
    fn start(
        scope: &'scope Scope<'scope, '_>,
        host: &Host,
        format: &'scope (impl Fn(&[T]) -> Block + Sync),
        write: impl FnMut(Block) -> Result<()> + Send + 'scope,
    ) -> Result<Self> {
        let room = QUEUED_BYTES.min(host.budget / BUDGET_SHARE);
        let formatters = host.threads().min((room / FORMATTER_BYTES).max(1) as usize);
        let depth = room as usize / (formatters * BLOCK_ROWS * size_of::<T>());
        let no_thread = |error| Error::io("cannot start a thread to write with", error);
        let (mut queues, mut finished) = (VecDeque::new(), Vec::new());
        for _ in 0..formatters {
            let ((queue, batches), (blocks, done)) = (sync_channel::<Vec<T>>(depth), sync_channel(1));
            let work = move || _ = batches.iter().try_for_each(|batch| blocks.send(format(&batch)).ok());
            thread::Builder::new().spawn_scoped(scope, work).map_err(no_thread)?;
            queues.push_back(queue);
            finished.push(done);
        }
        let work = move || finished.iter().cycle().map_while(|done| done.recv().ok()).try_for_each(write);
        Ok(Self { queues, writer: thread::Builder::new().spawn_scoped(scope, work).map_err(no_thread)? })
    }

    /// A queue closes only after the writer has failed, and its error is the one that is returned in the end.
    fn send(&mut self, batch: Vec<T>) -> Result<()> {
        self.queues[0].send(batch).map_err(|_| Error::Cancelled)?;
        self.queues.rotate_left(1);
        Ok(())
    }

    fn finish(self) -> Result<()> {
        drop(self.queues);
        self.writer.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

/// Cuts what `produce` pushes, in pieces of any length, into batches of a block each.
fn in_batches<T: Copy, R>(
    produce: impl FnOnce(Push<T>) -> Result<R>,
    bytes: impl Fn(&T) -> usize,
    most_bytes: usize,
    mut send: impl FnMut(Vec<T>, bool) -> Result<()>,
) -> Result<R> {
    let (mut batch, mut rows, mut filled) = (Vec::new(), 0, 0);
    let result = produce(&mut |mut items| {
        while let Some(last) = items.iter().position(|item| {
            (rows, filled) = ((rows + 1) % BLOCK_ROWS, filled + bytes(item));
            rows == 0 || filled >= most_bytes
        }) {
            batch.extend_from_slice(items.split_off(..=last).unwrap_or_default());
            let next = Vec::with_capacity(batch.len());
            send(replace(&mut batch, next), false)?;
            filled = 0;
        }
        batch.extend_from_slice(items);
        Ok(())
    })?;
    if !batch.is_empty() {
        send(batch, true)?;
    }
    Ok(result)
}
